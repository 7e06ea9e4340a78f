"""Mistakes of the first hour, each of which would otherwise pass in silence."""

import os

import pytest

import keystore
from lab import envelope, files, onc, oncd, wait_until
from lab.users import ALICE


def found(code):
    return [finding for finding in oncd.findings() if finding["code"] == code]


def test_a_secret_that_others_can_read():
    text = ('{"NetworkConfigurations": [{"GUID": "a", "Name": "a", "Type": "WiFi", "WiFi": {\n'
            '"SSID": "a", "Security": "WPA3", "AutoConnect": true,\n'
            '  "Passphrase": "open sesame"}}]}')
    path = files.replace(oncd.policy_path(), text.encode(), 0o644)
    oncd.reload()
    (finding,) = oncd.findings()
    assert (finding["code"], finding["line"], finding["column"]) == ("readable-secrets", 3, 3)
    assert f"chmod 600 {path}" in finding["message"]
    assert oncd.network("a")["state"] == "applied"
    assert "readable-secrets" in oncd.log() and "sesame" not in oncd.log()
    path.chmod(0o600)
    wait_until(lambda: not oncd.findings(), "the warning to go")


@pytest.mark.parametrize("content, mode, group, folder_mode, warned", [
    (onc.document(onc.simple("a")), 0o640, 100, 0o755, True),
    (onc.document(onc.simple("a")), 0o640, 0, 0o755, False),
    (onc.document(onc.simple("a")), 0o644, 0, 0o700, False),
    (onc.document(onc.wifi("a")), 0o644, 0, 0o755, False),
    (envelope.seal(onc.document(onc.simple("a")), "guarded"), 0o644, 0, 0o755, False),
    (envelope.seal(onc.document(onc.simple("a")), ""), 0o644, 0, 0o755, True),
], ids=["group", "root's group", "closed folder", "no secret", "encrypted", "empty passphrase"])
def test_which_files_give_their_secrets_away(cleanup, content, mode, group, folder_mode, warned):
    files.replace(oncd.CONFIG_DIR / "passphrases.d/site", b"guarded\n", 0o600)
    path = files.replace(oncd.policy_path(), onc.encode(content), mode)
    os.chown(path, 0, group)
    cleanup.callback(path.parent.chmod, 0o755)
    path.parent.chmod(folder_mode)
    oncd.reload()
    assert oncd.network("a")["state"] == "applied"
    assert bool(found("readable-secrets")) == warned


def test_files_that_are_passed_over():
    content = onc.document(onc.simple("office"))
    for name in ("README.md", "office.onc.bak", "old.onc.disabled"):
        oncd.write_policy(content, name)
    oncd.reload()
    assert oncd.status()["sources"] == []

    strays = [oncd.write_policy(content, "office.json"), oncd.write_policy(content, "a.onc.txt"),
              oncd.write_policy(content, "site/office.onc").parent,
              oncd.write_policy(content, "vpn.ONC", ALICE)]
    wait_until(lambda: len(found("file-ignored")) == len(strays), "the warnings")
    shown = oncd.oncctl("status").stdout
    assert all(f'"{path}"' in shown and f'"{path}"' in oncd.log() for path in strays)
    assert oncd.status("bob")["sources"] == []

    strays[0].rename(strays[0].with_suffix(".onc"))
    wait_until(lambda: oncd.network("office"), "the network")
    assert len(found("file-ignored")) == len(strays) - 1


def test_wifi_that_will_not_connect_by_itself():
    oncd.apply(onc.simple("office", AutoConnect=None))
    assert oncd.codes("warning") == ["no-autoconnect"]


def folder_findings():
    return {finding["path"]: finding for finding in oncd.reload()["client_store"]["findings"]}


def test_a_misnamed_key_is_named_by_its_path(ca):
    client = ca.client()
    oncd.apply(onc.ethernet("lan", EAP=keystore.by_pattern("carol")))
    assert str(keystore.FOLDER) in found("no-client-certificate")[0]["message"]

    certificate = files.replace(keystore.FOLDER / "pc.crt", client.chain_pem.encode())
    key = files.replace(keystore.FOLDER / "pc-key.key", client.key_pem.encode(), 0o600)
    assert set(folder_findings()) == {str(certificate), str(key)}
    assert "pc-key.crt" in folder_findings()[str(key)]["message"]
    assert "pc.key" in folder_findings()[str(certificate)]["message"]
    key = key.rename(keystore.FOLDER / "pc.privkey")
    assert "NAME.key" in folder_findings()[str(key)]["message"]

    key = key.rename(keystore.FOLDER / "pc.key")
    assert folder_findings() == {} and keystore.installed("lan") == client.chain_pem
    key.chmod(0o644)
    keystore.FOLDER.chmod(0o755)
    assert folder_findings()[str(key)]["code"] == "readable-secrets"


def test_a_machine_certificate_that_runs_out(ca):
    keystore.put("pc", ca.client(since=-300, until=3))
    oncd.apply(onc.ethernet("lan", EAP=keystore.by_pattern("carol")))
    (finding,) = found("expires-soon")
    assert str(keystore.FOLDER / "pc.crt") in finding["message"] and finding["line"] > 1

    keystore.put("renewed", ca.client(until=300))
    oncd.reload()
    assert not found("expires-soon")
