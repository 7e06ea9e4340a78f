"""Client certificates that a network searches for."""

import re
import time
from pathlib import Path

import pytest

import keystore
from lab import files, net, nm, onc, oncd, past, run, users, wait_until

SECOND = 1 / 86400
IMPORT_OWN = "org.oncd.import-own"


def wait_installed(guid, client):
    wait_until(lambda: keystore.installed(guid) == client.chain_pem, "the client certificate")


def test_waits_then_connects_and_follows_a_renewal(wire, ca, other_ca):
    issuing = ca.intermediate("Issuing CA")
    server = wire.authenticate(ca.server())
    pattern = {"IssuerCARef": ["issuing"], "EnrollmentURI": ["https://pki.example.org/enroll"]}
    eap = onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertType="Pattern",
                  ClientCertPattern=pattern, Identity="${CERT_SAN_UPN}")
    keystore.put("namesake", other_ca.intermediate("Issuing CA").client(upn="forged@example.org"))
    oncd.apply(onc.ethernet("lan", EAP=eap), onc.authority("ca", ca),
               onc.authority("issuing", issuing))
    assert oncd.network("lan")["state"] == "waiting"
    assert oncd.network("lan")["waiting_for"] == {
        "kind": "certificate", "enrollment_uri": "https://pki.example.org/enroll"}
    assert set(nm.names()) <= {past.INSTALLER_NAME}
    (finding,) = [f for f in oncd.findings() if f["code"] == "no-client-certificate"]
    assert '["issuing"]' in finding["message"]
    assert "https://pki.example.org/enroll" in finding["message"]

    first = issuing.client(upn="first@example.org", since=-2)
    keystore.put("pc", first)
    wait_installed("lan", first)
    nm.up(oncd.uuid("lan"))
    assert "CTRL-EVENT-EAP-SUCCESS" in server.log()
    net.ping(wire.address)

    old_key = nm.certificate_path(oncd.profile("lan")["802-1x"]["private-key"])
    second = issuing.client(upn="second@example.org")
    keystore.put("pc", second)
    wait_installed("lan", second)
    assert oncd.profile("lan")["802-1x"]["identity"] == "second@example.org"
    wait_until(lambda: not old_key.exists(), "the old key to go")


@pytest.mark.parametrize("place", ["folder", "file"])
def test_takes_a_certificate_when_it_becomes_valid(ca, place):
    present, coming = ca.client("pc"), ca.client("pc", since=3 * SECOND)
    keystore.put("present", present)
    entries = [onc.wifi("air", EAP=keystore.by_pattern("pc"))]
    if place == "folder":
        keystore.put("coming", coming)
    else:
        entries.append(onc.client("coming", coming))
    oncd.apply(*entries)
    wait_installed("air", coming)


def test_keeps_its_profile_when_the_certificate_goes(ca):
    client = ca.client("pc")
    keystore.put("pc", client)
    oncd.apply(onc.wifi("air", EAP=keystore.by_pattern("pc")))
    files.replace(keystore.FOLDER / "pc.key", b"half")
    status = oncd.reload()
    assert [f["path"] for f in status["client_store"]["findings"]] == [f"{keystore.FOLDER}/pc.crt"]
    assert oncd.network("air")["state"] == "applied"

    oncd.restart()
    oncd.reload()
    assert oncd.network("air")["state"] != "applied"
    assert keystore.installed("air") == client.pem


def test_pkcs12_by_name_in_another_folder(ca, cleanup):
    folder = Path("/etc/pki/enrolled")
    cleanup.callback(files.remove, folder)
    oncd.configure(Certificates={"Folder": folder})
    oncd.apply(onc.wifi("air", EAP=onc.eap("EAP-TLS", ClientCertType="ProvisioningProfileId",
                                           ClientCertProvisioningProfileId="wifi")))
    client = ca.client()
    files.replace(folder / "wifi.pin", b"sesame\n", 0o600)
    files.replace(folder / "wifi.p12", client.pkcs12("sesame"), 0o600)
    wait_installed("air", client)


def test_connects_with_keys_in_a_token(wire, ca, cleanup):
    wire.authenticate(ca.server())
    uri = cleanup.enter_context(keystore.token("machine"))
    files.replace(keystore.FOLDER / "machine.token", uri.encode())
    files.replace(keystore.FOLDER / "machine.pin", keystore.PIN.encode(), 0o600)
    by_id = onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertType="PKCS11Id",
                    ClientCertPKCS11Id="0:00C0FFEE")
    oncd.apply(onc.ethernet("lan", EAP=by_id), onc.authority("ca", ca))
    assert oncd.network("lan")["state"] == "waiting"

    # Both come first, since wpa_supplicant looks at the tokens only once.
    ec, rsa = ca.client("ec"), ca.client("rsa", key="rsa")
    keystore.put_in_token(uri, rsa, "01")
    keystore.put_in_token(uri, ec, "00c0ffee")
    wait_installed("lan", ec)
    nm.up(oncd.uuid("lan"))
    net.ping(wire.address)

    oncd.apply(onc.ethernet("lan", EAP=keystore.by_pattern("rsa", ServerCARefs=["ca"])),
               onc.authority("ca", ca))
    assert keystore.installed("lan") == rsa.pem
    server = wire.authenticate(ca.server())
    nm.up(oncd.uuid("lan"))
    assert "CTRL-EVENT-EAP-SUCCESS" in server.log()
    assert not any(b"PRIVATE KEY" in p.read_bytes() for p in files.stamps(oncd.CREDENTIAL_DIR))
    assert keystore.PIN not in oncd.log() + str(oncd.status())

    written = files.stamps(nm.PROFILE_DIR, oncd.CREDENTIAL_DIR)
    oncd.restart()
    assert oncd.network("lan")["state"] == "applied"
    assert files.stamps(nm.PROFILE_DIR, oncd.CREDENTIAL_DIR) == written


def test_rests_although_its_own_scans_touch_the_token(ca, cleanup):
    def wake_ups():
        return [re.findall(r"ctxt_switches:.*", path.read_text())
                for path in Path(f"/proc/{pid}/task").glob("*/status")]

    def rests():
        """For longer than the daemon lets a token warm up."""
        before = wake_ups()
        time.sleep(2.5)
        return wake_ups() == before

    client = ca.client("card")
    keystore.put_in_token(cleanup.enter_context(keystore.token("card")), client, "01")
    oncd.apply(onc.wifi("air", EAP=keystore.by_pattern("card")))
    wait_installed("air", client)
    pid = oncd.pid()
    wait_until(rests, "the daemon to rest")


def test_asks_for_the_pin_of_an_unclaimed_token(ca, cleanup):
    client = ca.client("card")
    keystore.put_in_token(cleanup.enter_context(keystore.token("card")), client, "01")
    oncd.apply(onc.wifi("air", EAP=keystore.by_pattern("card")))
    wait_installed("air", client)
    settings = oncd.profile("air")["802-1x"]
    assert settings["private-key"].startswith(b"pkcs11:")
    assert settings["private-key-password-flags"] == 3


def test_an_import_gets_only_its_users_own_keys(ca, cleanup):
    own = ca.client("pc", since=-9)
    keystore.put("device", ca.client("pc"))
    keystore.put("bob/pc", ca.client("pc"))
    keystore.put_in_token(cleanup.enter_context(keystore.token("machine")), ca.client("pc"), "01")
    oncd.apply(onc.wifi("shared", EAP=keystore.by_pattern("pc")),
               onc.client("own", ca.client("pc")))
    wait_until(lambda: len(oncd.status()["client_store"]["certificates"]) == 3, "the token")
    assert oncd.status(users.ALICE)["client_store"]["certificates"] == []

    cleanup.enter_context(users.polkit_rule(users.ALICE, IMPORT_OWN))
    path = users.write(users.ALICE, "a.onc",
                       onc.document(onc.wifi("mine", EAP=keystore.by_pattern("pc"))))
    refused = oncd.oncctl("import", "--yes", path, user=users.ALICE, check=(0, 1))
    assert "no-client-certificate" in refused.stdout + refused.stderr
    assert nm.names() == ["shared"]

    keystore.put("alice/pc", own)
    oncd.oncctl("import", "--yes", path, user=users.ALICE)
    assert keystore.installed("mine") == own.pem
    key = nm.certificate_path(nm.profile(oncd.uuid("mine"), False)["802-1x"]["private-key"])
    assert "PRIVATE KEY" in run("cat", key, user=users.ALICE).stdout
    run("cat", key, user=users.BOB, check=1)
