"""oncctl check, the recipes of docs/monitoring.md, and what the status prints of the same."""

import re
from datetime import timezone
from pathlib import Path

import pytest

from lab import SOURCE, files, net, nm, onc, oncd, pki, run, users, wait_until
from lab.causes import assert_fails
from lab.process import paused
from lab.users import ALICE, BOB

MANUAL = (SOURCE / "docs/monitoring.md").read_text()


def report(*options, **arguments):
    result = oncd.oncctl("check", "--json", *options, check=(0, 1), **arguments)
    assert result.json()["healthy"] == (result.returncode == 0) == (not result.json()["problems"])
    return result.json()


def problems(*options, **arguments):
    return sorted((p["kind"], p.get("name") or p.get("subject") or p.get("file"), p.get("cause"))
                  for p in report(*options, **arguments)["problems"])


def metrics(*options):
    """By series. promtool accepts one that occurs twice, but node_exporter does not."""
    text = oncd.oncctl("check", "--prometheus", *options, check=(0, 1)).stdout
    run("promtool", "check", "metrics", input=text)
    lines = [line.rsplit(" ", 1) for line in text.split("\n") if line and line[0] != "#"]
    assert len(dict(lines)) == len(lines)
    return {series: int(value) for series, value in lines}


def by_machine(guid, **network):
    return onc.wifi(guid, network, SSID=guid[:8], EAP=onc.eap(
        "EAP-TLS", ServerCARefs=["ca"], ClientCertType="ProvisioningProfileId",
        ClientCertProvisioningProfileId="machine"))


def install_client(client):
    files.replace(oncd.CONFIG_DIR / "certificates.d/machine.pem",
                  (client.pem + client.key_pem).encode(), 0o600)
    oncd.reload()


def test_files_and_entries(ca):
    oncd.write_policy(onc.document(onc.simple("later")), user=oncd.EVERYONE)
    oncd.write_policy(onc.document(onc.simple("hers")), user=ALICE)
    oncd.write_policy(onc.document(onc.simple("kept")), "broken.onc")
    oncd.apply(onc.simple("Edited"))
    assert oncd.network("hers")["state"] == "waiting"
    assert oncd.oncctl("check").stdout == "The machine is healthy.\n"

    oncd.write_policy("{\n!", "broken.onc")
    oncd.push(onc.document(onc.wifi("Edited", Security="WPA9"), by_machine("w", Name="Lobby"),
                           onc.authority("ca", ca)))
    assert problems() == [
        ("entry-refused", "test.onc", "bad-value"), ("file-refused", "broken.onc", "syntax"),
        ("network-stale", "Edited", None), ("network-stale", "kept", None),
        ("network-waiting", "Lobby", None)]
    text = oncd.oncctl("check", check=1).stdout
    assert len(text.splitlines()) == 5 and '"broken.onc" is refused: line 2, column 1' in text
    status = oncd.oncctl("status").stdout
    assert "\nEdited: stale: " in status and "\nLobby: waiting: " in status
    notes = status.split("\n\n")[-1] + text
    assert all(line.count(name) <= 1 for line in notes.splitlines() for name in ("Edited", "Lobby"))


def test_files_that_are_passed_over(ca):
    assert "no network" in oncd.oncctl("check").stdout
    stray = oncd.write_policy(onc.document(onc.simple("desk")), "desk.json")
    oncd.reload()
    assert problems() == [("file-ignored", None, "file-ignored")]
    assert str(stray) in oncd.oncctl("check", check=1).stdout
    stray.unlink()

    locked = files.replace(oncd.CONFIG_DIR / "certificates.d/machine.p12",
                           ca.client().pkcs12("its password"), 0o600)
    oncd.apply(by_machine("office"), onc.authority("ca", ca))
    text = oncd.oncctl("check", check=1).stdout
    assert "as machine.crt with machine.key" in text and str(locked.with_suffix(".pin")) in text
    files.replace(locked.with_suffix(".pin"), b"its password\n", 0o600)
    oncd.reload()
    assert problems() == []


def test_certificates_that_run_out(ca):
    client, old = ca.client("laptop", until=3), pki.authority("Old", since=-9, until=-1)
    oncd.apply(by_machine("office"), onc.authority("ca", ca), onc.authority("unused", old))
    install_client(client)
    assert problems() == [("certificate-expiring", "CN=laptop", None)]
    assert problems("--days", 2) == []
    end = client.x509.not_valid_after.replace(tzinfo=timezone.utc)
    assert metrics()['oncd_certificate_expiry_timestamp_seconds{subject="CN=laptop",'
                     f'fingerprint="{client.sha256}",role="client"}}'] == end.timestamp()
    assert re.search(rf"^CN=laptop +{end:%FT%TZ} +/etc/oncd/certificates.d/machine.pem$",
                     oncd.oncctl("status").stdout, re.M)

    oncd.apply(by_machine("office"), onc.authority("ca", old))
    assert problems("--days", 0) == [("certificate-expired", "CN=Old", None)]


def test_an_absent_network_is_no_problem_but_a_failing_one_is(cleanup, ca):
    def office(password):
        return onc.ethernet("office", EAP=onc.eap(ServerCARefs=["ca"], Password=password))

    net.need_supplicant()
    nm.configure("[connection]\n802-1x.auth-timeout=4\nconnection.auth-retries=1\n")
    nm.automatic_profiles(False)
    oncd.apply(office("wrong"), onc.authority("ca", ca))
    wire = cleanup.enter_context(net.Wire())
    assert_fails("office", "no-authenticator")
    assert problems() == []

    wire.authenticate(ca.server())
    nm.nmcli("--wait", 0, "connection", "up", "office")
    wait_until(lambda: problems() == [("network-failing", "office", "credentials")], "the failure")
    assert re.search(r"^office: last failure: .* \[credentials\]$",
                     oncd.oncctl("status").stdout, re.M)


def test_hostile_names_give_sound_and_bounded_metrics(ca):
    hostile = 'a"b\\c\nd\x1b} 1'
    oncd.push(onc.document(
        by_machine("one", Name=hostile), by_machine("two", Name=hostile), onc.authority("ca", ca),
        *(by_machine("é" * 200 + middle + "é" * 200, Name="long") for middle in "ab"),
        *(onc.wifi(guid, Security="WPA9") for guid in "xy")))
    found = metrics()
    assert found['oncd_problems{kind="network-waiting"}'] == 4
    assert found['oncd_problems{kind="entry-refused"}'] == 2
    assert len([s for s in found if s.startswith(r'oncd_network_connected{name="a\"b\\c')]) == 2
    assert len([s for s in found if s.startswith('oncd_network_connected{name="long"')]) == 2
    assert all(series.isprintable() and len(series.encode()) < 300 for series in found)
    assert len(oncd.oncctl("check", check=1).stdout.splitlines()) == 6

    oncd.push(onc.document(*(by_machine(f"n{i}") for i in range(230)), onc.authority("ca", ca)))
    many = report()
    assert (len(many["problems"]), many["omitted"], many["counts"]["network-waiting"]) == \
        (200, 30, 230)
    assert len(metrics()) < 430
    assert oncd.oncctl("check", check=1).stdout.endswith("not listed: 30\n")


def test_a_users_problem_is_not_another_users(ca):
    with users.polkit_rule(ALICE, "org.oncd.import-own"):
        oncd.oncctl("import", "--yes", "-", user=ALICE, input=onc.encode(onc.document(
            onc.wifi("own", EAP=onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertRef="me")),
            onc.authority("ca", ca), onc.client("me", ca.client(until=3)))))
    assert problems() == problems(user=ALICE) == [("certificate-expiring", "CN=carol", None)]
    assert report()["problems"][0]["user"] == ALICE
    assert problems(user=BOB) == problems("--device-only") == []


def test_a_daemon_or_networkmanager_that_does_not_answer(cleanup):
    oncd.apply(onc.simple("office"))
    assert [metrics()[name] for name in ("oncd_up", "oncd_healthy")] == [1, 1]
    with paused(oncd.pid()):
        found = metrics("--timeout", 1)
    assert (found["oncd_up"], found["oncd_healthy"]) == (0, 0)
    assert found['oncd_problems{kind="daemon-unreachable"}'] == 1
    with users.polkit_rule(BOB, "org.oncd.read", allow=False):
        assert problems(user=BOB) == [("daemon-unreachable", None, None)]
    nm.stop()
    wait_until(lambda: problems() == [("networkmanager-stopped", None, None)], "the problem")


def test_the_manual_has_each_kind_member_and_metric(ca):
    oncd.apply(by_machine("office"), onc.authority("ca", ca))
    install_client(ca.client(until=3))
    shown = report()
    kinds = MANUAL.split("## Kinds of problem")[1].split("\n## ")[0]
    assert re.findall(r"^\| `(.*?)`", kinds, re.M) == list(shown["counts"])
    assert all(f"`{key}`" in MANUAL for key in [*shown, *shown["problems"][0],
                                                *shown["networks"][0]])
    assert set(re.findall(r"^\| `(oncd_\w+)` \|.*\|.*\|", MANUAL, re.M)) == \
        {series.split("{")[0] for series in metrics()}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.S)


@pytest.fixture
def collected(cleanup):
    path = Path("/var/lib/prometheus/node-exporter/oncd.prom")
    path.parent.mkdir(parents=True, exist_ok=True)
    cleanup.callback(path.unlink, missing_ok=True)
    return path


def test_the_recipes(cleanup, tmp_path, collected, ca):
    collector, plugin = blocks("sh")
    script = files.replace(Path("/usr/local/sbin/oncd-metrics"), collector.encode(), 0o755)
    cleanup.callback(script.unlink)
    units = [onc.write(tmp_path / text.split()[1], text) for text in blocks("ini")]
    verified = run("systemd-analyze", "verify", *units)
    assert "oncd-metrics" not in verified.stderr
    run("promtool", "check", "rules", onc.write(tmp_path / "rules.yml", blocks("yaml")[0]))

    def observe(status, word, healthy):
        assert run("sh", "-c", plugin, user=BOB, check=status).stdout.startswith(f"ONCD {word} - ")
        run(script)
        assert f"\noncd_healthy {healthy}\n" in collected.read_text()
        assert not collected.with_suffix(".prom.new").exists()

    observe(0, "OK", 1)
    oncd.apply(by_machine("office"), onc.authority("ca", ca))
    observe(2, "CRITICAL", 0)
    install_client(ca.client(until=3))
    observe(1, "WARNING", 0)

    refused = run("ansible-playbook", "--inventory=localhost,", "--connection=local",
                  "--extra-vars=ansible_python_interpreter=/usr/bin/python3",
                  onc.write(tmp_path / "health.yml", blocks("yaml")[1]), check=2,
                  env={"ANSIBLE_ROLES_PATH": str(SOURCE / "data/ansible/roles"),
                       "ANSIBLE_PIPELINING": "1"})
    assert re.search("fatal: .*CN=carol.* expires at", refused.stdout)
