"""The Ansible role, under real ansible-core, with the sandbox as its host."""

import json
import re

import pytest

import lab
from lab import envelope, files, nm, onc, oncd, run, users

WIFI_SECRET = "a Wi-Fi passphrase"
FILE_SECRET = "a file's \"passphrase\""


def network(name):
    return onc.document(onc.wifi(name, Security="WPA3", Passphrase=WIFI_SECRET))


@pytest.fixture
def play(tmp_path):
    """Runs the role on these files, and returns its output and how many tasks made a change."""
    def run_role(contents, *options, check=0, **variables):
        for name, content in contents.items():
            onc.write(tmp_path / name, content)
        variables.setdefault("oncd_policy", [{"src": name} for name in contents])
        playbook = tmp_path / "site.yml"
        playbook.write_text(json.dumps([{
            "hosts": "all", "gather_facts": False, "roles": ["oncd"],
            "vars": {"ansible_python_interpreter": "/usr/bin/python3", **variables}}]))
        result = run("ansible-playbook", "--inventory=localhost,", "--connection=local", "--diff",
                     "-v", *options, playbook, check=check, timeout=900,
                     env={"ANSIBLE_ROLES_PATH": str(lab.SOURCE / "data/ansible/roles"),
                          "ANSIBLE_PIPELINING": "1"})
        output = result.stdout + result.stderr
        assert WIFI_SECRET not in output and "a file's" not in output
        assert not list(oncd.RUNTIME_DIR.parent.glob("oncd-ansible.*"))
        return output, int(re.search(r"localhost +: ok=\d+ +changed=(\d+)", output)[1])
    return run_role


def test_it_changes_only_what_differs(play):
    contents = {"office.onc": json.dumps(network("office")).encode("utf-16"),
                "sealed.onc": envelope.seal(network("sealed"), FILE_SECRET),
                "hers.onc": network("hers")}
    variables = {"oncd_settings": {"Fallback": {"Enabled": False, "ExpiryDays": 3}},
                 "oncd_policy": [{"src": "office.onc"}, {"src": "hers.onc", "user": users.ALICE},
                                 {"src": "sealed.onc", "passphrase": FILE_SECRET}]}

    assert play(contents, "--check", **variables)[1] > 0
    assert not files.stamps(oncd.CONFIG_DIR) and not oncd.pid()

    assert play(contents, **variables)[1] > 0
    assert nm.names() == ["office", "sealed"]
    assert [(source["name"], source["state"]) for source in oncd.status()["sources"]] == [
        ("office.onc", "applied"), ("sealed.onc", "applied"),
        ("user-policy.d/alice/hers.onc", "applied")]
    assert "[Fallback]\nEnabled=false\nExpiryDays=3\n" in (
        oncd.CONFIG_DIR / "oncd.conf").read_text()

    before = files.stamps(oncd.CONFIG_DIR, nm.PROFILE_DIR)
    assert play(contents, **variables)[1] == 0
    assert files.stamps(oncd.CONFIG_DIR, nm.PROFILE_DIR) == before


def test_it_takes_files_away(play):
    for name in "kept", "named", "unlisted":
        oncd.push(network(name), f"{name}.onc")
    passphrase = files.replace(oncd.PASSPHRASE_DIR / "ansible:policy.d:named.onc", b"old\n", 0o600)

    assert play({}, oncd_policy=[{"src": "named.onc", "state": "absent"}])[1] == 1
    assert nm.names() == ["kept", "unlisted"] and not passphrase.exists()
    assert play({"kept.onc": network("kept")}, oncd_exclusive=True)[1] == 1
    assert nm.names() == ["kept"]


def test_one_invalid_file_keeps_all_from_being_pushed(play):
    dangling = onc.document(onc.wifi("bad", EAP=onc.eap(ServerCARefs=["missing"])))
    output, changed = play({"good.onc": network("good"), "bad.onc": dangling}, check=2)
    assert "[dangling-ref]" in output
    assert changed == 0 and not files.stamps(oncd.CONFIG_DIR)


def test_a_refusal_by_the_daemon_fails_the_host(play):
    oncd.POLICY_DIR.chmod(0o777)
    output, _ = play({"good.onc": network("good")}, check=2)
    assert "oncctl" in output and "chmod" in output
    assert nm.names() == []


def test_a_file_that_oncd_would_pass_over_fails_the_host(play):
    output, changed = play({"office.json": network("office")}, check=2)
    assert "NAME.onc" in output and changed == 0


def test_it_can_assert_health(play, ca):
    def document(name):
        return onc.document(
            onc.authority("ca", ca), onc.client("me", ca.client(until=20)),
            onc.wifi("office", {"Name": name},
                     EAP=onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertRef="me")))

    # A name is no template.
    output, _ = play({"office.onc": document("{{ 6 * 7 }}")}, oncd_assert_health=True, check=2)
    assert re.search(r"fatal: .*CN=carol.* expires at .*\{\{ 6 \* 7 \}\}", output)

    output, changed = play({}, oncd_assert_health=True, oncd_health_days=10)
    assert changed == 0 and '"healthy": true' in output
