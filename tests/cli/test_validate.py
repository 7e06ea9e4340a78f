"""oncctl validate and render, which need no daemon."""

import os
import pty
import stat

import pytest

from lab import onc, pki, run

GOOD = onc.document(onc.wifi("home", Security="WPA3", Passphrase="long enough"))
WARNED = onc.document(onc.wifi("guest", Autoconect=True))
PARTIAL = onc.document(onc.ethernet("lan"), onc.wifi("bad", Security="WPA9"))


def validate(document, *options, check):
    return run("oncctl", "validate", *options, "-", input=onc.encode(document), check=check)


@pytest.mark.parametrize("document, plain, strict, summary", [
    (GOOD, 0, 0, "-: valid (networks: 1, certificates: 0)"),
    (WARNED, 0, 1, "-: valid (networks: 1, certificates: 0)"),
    (PARTIAL, 1, 1, "-: partly refused (usable networks: 1 of 2)"),
    ("", 1, 1, "-: refused")])
def test_exit_status(document, plain, strict, summary):
    assert validate(document, check=plain).stdout.splitlines()[-1] == summary
    validate(document, "--strict", check=strict)


def test_portable_warns_of_each_field_beyond_onc():
    document = onc.document(onc.wifi("a", MACAddressRandomizationMode="Hardware"), onc.wifi("b"),
                            onc.wifi("c", MACAddressRandomizationMode="Automatic"))
    validate(document, "--strict", check=0)
    validate(GOOD, "--portable", "--strict", check=0)
    (source,) = validate(document, "--portable", "--strict", "--json", check=1).json()["sources"]
    assert [(finding["code"], finding["path"]) for finding in source["findings"]] == [
        ("not-portable", f"NetworkConfigurations[{i}].WiFi.MACAddressRandomizationMode")
        for i in (0, 2)]


@pytest.mark.parametrize("arguments", [
    (), ("frobnicate",), ("validate",), ("validate", "--as", "king", "-"), ("validate", "--x", "-"),
    ("render", "-"), ("status", "now"), ("forget",)])
def test_wrong_usage(arguments):
    result = run("oncctl", *arguments, check=2)
    assert "--help" in result.stderr and not result.stdout


def test_a_finding_reads_like_a_compilers(tmp_path):
    office = onc.wifi("x", {"Name": "Office"}, EAP=onc.eap(ServerCARefs=["ca-1"]))
    authority = onc.authority("{ca-1}", pki.authority())
    path = onc.write(tmp_path / "office.onc", onc.document(office, authority))
    line = 1 + path.read_text().splitlines().index('      "ca-1"')
    result = run("oncctl", "validate", "office.onc", cwd=tmp_path, check=1)
    assert result.stdout.splitlines()[0] == (
        f'office.onc:{line}:7: NetworkConfigurations[0].WiFi.EAP.ServerCARefs[0]: error: "Office": '
        'no certificate has the GUID "ca-1"; did you mean "{ca-1}"? [dangling-ref]')


def test_each_file_is_judged_on_its_own(tmp_path):
    result = run("oncctl", "validate", "--json", onc.write(tmp_path / "a.onc", GOOD),
                 tmp_path / "missing.onc", tmp_path, check=1).json()
    assert [source["state"] for source in result["sources"]] == ["applied", "refused", "refused"]
    assert "No such file" in result["sources"][1]["findings"][0]["message"]
    assert "regular file" in result["sources"][2]["findings"][0]["message"]


def test_colour_only_on_a_terminal(tmp_path):
    path = onc.write(tmp_path / "a.onc", WARNED)
    seen = []
    pty.spawn(["env", "TERM=xterm", "NO_COLOR=", "oncctl", "validate", str(path)],
              lambda fd: seen.append(os.read(fd, 4096)) or seen[-1], lambda fd: b"")
    assert b"\033[1;33mwarning:" in b"".join(seen)
    assert "\033" not in run("oncctl", "validate", path).stdout


def tree(root):
    return {str(path.relative_to(root)): (stat.S_IMODE(path.stat().st_mode), path.stat().st_ino)
            for path in root.rglob("*")}


def test_render_follows_the_policy_from_run_to_run(tmp_path):
    root = tmp_path / "image"
    (root / "etc/pki/ca-trust/source/anchors").mkdir(parents=True)
    ca = pki.authority()
    policy = onc.write(tmp_path / "a.onc", onc.document(
        onc.wifi("../../tls", EAP=onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertRef="me")),
        onc.authority("ca", ca, web=True), onc.client("me", ca.client())))
    result = run("sh", "-c", 'umask 077; oncctl render --root "$1" "$2"', "-", root, policy)
    assert "update-ca-trust" in result.stdout
    first = tree(root)
    modes = {os.path.splitext(name)[1] or name: mode for name, (mode, _) in first.items()}
    assert {".nmconnection": 0o600, ".key": 0o600, ".pem": 0o644, ".crt": 0o644, ".json": 0o600,
            "var/lib/oncd": 0o700, "etc/pki/oncd": 0o755}.items() <= modes.items()
    (profile,) = root.rglob("*.nmconnection")
    assert "ca-cert=/etc/pki/oncd/" in profile.read_text()

    run("oncctl", "render", "--root", root, policy)
    assert tree(root) == first
    run("oncctl", "render", "--root", root, onc.write(policy, "{"), check=1)
    assert tree(root).keys() == first.keys()
    plan = run("oncctl", "plan", "--root", root, onc.write(policy, GOOD))
    assert 'remove "../../tls"' in plan.stdout
    run("oncctl", "render", "--root", root, policy)
    assert [p.suffix for p in (root / "etc").rglob("*") if p.is_file()] == [".nmconnection"]
