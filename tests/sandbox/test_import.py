"""Imports, and who may do what."""

import json
import os
import pty
from pathlib import Path

import pytest

from lab import bus, files, nm, onc, oncd, pki, run, users, wait_until
from lab.process import paused
from lab.users import ALICE, BOB

SECRET = "open sesame 1"


def home(guid="home", **fields):
    return onc.wifi(guid, **{"Security": "WPA3", "Passphrase": SECRET, **fields})


def do_import(*entries, user=None, options=(), check=0):
    return oncd.oncctl("import", "--yes", *options, "-", user=user, check=check,
                       input=onc.encode(onc.document(*entries)))


@pytest.fixture(scope="module", autouse=True)
def users_may_import():
    """Here they have no seat, at which polkit would let them."""
    with users.polkit_rule(ALICE, "org.oncd.import-own"):
        yield


@pytest.fixture
def bob_too():
    with users.polkit_rule(BOB, "org.oncd.import-own"):
        yield


def keyfile_text(guid):
    return oncd.keyfile(oncd.uuid(guid)).read_text()


def test_an_import_is_the_callers_own_and_lasts_until_forgotten():
    do_import(home(), user=ALICE)
    oncd.restart()
    network = oncd.network("home")
    assert (network["source"], network["user"], network["state"]) == ("User", ALICE, "applied")
    assert oncd.profile("home")["connection"]["permissions"] == ["user:alice:"]
    assert SECRET not in (oncd.STATE_DIR / "state.json").read_text()
    assert oncd.network("home", user=ALICE) and not oncd.status(user=BOB)["networks"]
    oncd.oncctl("forget", "home", user=ALICE)
    assert not nm.names() and not oncd.status()["sources"]
    assert "nothing with this GUID" in oncd.oncctl("forget", "home", user=ALICE, check=1).stderr


def test_remove_and_deleting_the_profile_end_an_import(ca):
    corp = onc.wifi("corp", EAP=onc.eap(ServerCARefs=["ca"]))
    do_import(home(), corp, onc.authority("ca", ca), options=["--system"])
    assert oncd.network("home")["source"] == "Device"
    do_import({"GUID": "home", "Remove": True}, options=["--system"])
    assert nm.names() == ["corp"]
    nm.nmcli("connection", "delete", "corp")
    wait_until(lambda: not oncd.status()["networks"], "the import to end")
    wait_until(lambda: not list(oncd.CREDENTIAL_DIR.iterdir()), "its CA to go")
    assert not nm.names()


def test_a_networkmanager_that_does_not_answer_has_not_deleted_a_moved_import():
    do_import(home(), options=["--system"])
    keyfile = oncd.keyfile(oncd.uuid("home"))
    with paused(nm.pid()):
        keyfile.rename(keyfile.with_name("mine.nmconnection"))
        oncd.call("Reload")
    assert oncd.network("home")["state"] == "applied"
    assert nm.names() == ["home"]


def test_a_users_edit_of_an_import_stays():
    do_import(home(), options=["--system"])
    nm.nmcli("connection", "modify", "home", "connection.autoconnect-priority", "7")
    oncd.restart()
    oncd.reload()
    assert oncd.profile("home")["connection"]["autoconnect-priority"] == 7


def test_an_import_replaces_one_with_its_guid_or_its_ssid_and_class():
    do_import(home("first", SSID="flat"), onc.wifi("open", SSID="flat"), user=ALICE)
    do_import(home("second", HexSSID=b"flat".hex().upper(), Security="WPA2"), user=ALICE)
    assert [n["guid"] for n in oncd.status()["networks"]] == ["open", "second"]
    do_import(home("second", Passphrase="changed at last"), user=ALICE)
    assert "changed at last" in keyfile_text("second")
    do_import(home("second", Security="WPA9"), user=ALICE, check=1)
    assert "changed at last" in keyfile_text("second")


def test_users_imports_do_not_meet(bob_too):
    do_import(home(), user=ALICE)
    do_import(home(Passphrase="bob's own secret"), user=BOB)
    assert nm.names() == ["home", "home"]
    oncd.oncctl("forget", "home", user=BOB)
    oncd.oncctl("forget", "home", user=BOB, check=1)
    assert SECRET in keyfile_text("home")


def test_an_import_never_overrides_or_shadows_policy():
    do_import(home("early", SSID="corp"), user=ALICE)
    oncd.apply(home("policy", SSID="corp"))
    assert nm.names() == ["policy"]
    before = files.stamps(nm.PROFILE_DIR)
    for entry in home("policy"), home("mine", SSID="corp"), {"GUID": "policy", "Remove": True}:
        assert "managed-by-policy" in do_import(entry, user=ALICE, check=1).stderr
        assert "managed-by-policy" in do_import(entry, options=["--system"], check=1).stderr
    assert "policy" in oncd.oncctl("forget", "policy", check=1).stderr
    assert files.stamps(nm.PROFILE_DIR) == before


def test_a_key_is_readable_by_root_and_its_owner_alone(ca):
    do_import(onc.wifi("tls", EAP=onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertRef="me")),
              onc.authority("ca", ca), onc.client("me", ca.client(), form="rc2"), user=ALICE)
    key = nm.certificate_path(oncd.profile("tls")["802-1x"]["private-key"])
    assert run("cat", key, user=ALICE).stdout.startswith("-----BEGIN PRIVATE KEY-----")
    run("cat", key, user=BOB, check=1)
    assert "PRIVATE KEY" not in (oncd.STATE_DIR / "state.json").read_text()


@pytest.mark.parametrize("arguments", [
    ("reload",), ("import", "--yes", "--system", "-"), ("import", "--yes", "--trust-web", "-"),
    ("forget", "shared")])
def test_an_ordinary_user_is_refused_what_polkit_denies(arguments, ca):
    do_import(home("shared"), options=["--system"])
    text = onc.encode(onc.document(home(), onc.authority("ca", ca, web=True)))
    assert "not authorised" in oncd.oncctl(*arguments, input=text, user=ALICE, check=3).stderr
    assert nm.names() == ["shared"] and not list(oncd.ANCHOR_DIR.glob("oncd-*"))


def test_polkit_is_asked_before_the_text_is_read():
    denied = oncd.busctl("Import", "sa{sv}", "not json", "0", user=BOB, check=1)
    assert "authentication" in denied.stderr or "denied" in denied.stderr
    allowed = oncd.busctl("Import", "sa{sv}", "not json", "0", user=ALICE).json()
    assert json.loads(allowed["data"][0])["sources"][0]["state"] == "refused"
    with users.polkit_rule(BOB, "org.oncd.read", allow=False):
        oncd.oncctl("status", user=BOB, check=3)


def test_what_polkit_grants_works(ca):
    authority = onc.authority("ca", ca, web=True)
    assert "web-trust-not-applied" in do_import(authority, user=ALICE).stderr
    assert not list(oncd.ANCHOR_DIR.glob("oncd-*"))
    with users.polkit_rule(ALICE, "org.oncd.trust-web", "org.oncd.import-system"):
        do_import(home(), authority, user=ALICE, options=["--system", "--trust-web"])
        wait_until(lambda: pki.system_trusts(ca.server()), "the CA to be trusted")
        assert "permissions" not in keyfile_text("home")
        oncd.oncctl("forget", "ca", user=ALICE)
    assert not list(oncd.ANCHOR_DIR.glob("oncd-*"))


def test_importing_a_path_is_for_root_alone():
    path = users.write(ALICE, "home.onc", onc.document(home()))
    oncd.busctl("ImportFile", "sa{sv}", path, "0", user=ALICE, check=1)
    assert not nm.names()
    oncd.busctl("ImportFile", "sa{sv}", path, "1", "system", "b", "true")
    assert oncd.network("home")["file"] == "home.onc"
    for bad, cause in ((("x.onc", "0"), "slash"), ((path, "1", "sytem", "b", "true"), "sytem"),
                       ((path, "1", "system", "s", "yes"), "type b")):
        assert cause in oncd.busctl("ImportFile", "sa{sv}", *bad, check=1).stderr


def test_an_encrypted_import(tmp_path):
    (tmp_path / "key").write_text("pass phrase\n")
    sealed = oncd.oncctl("encrypt", "--passphrase-file", tmp_path / "key", "-",
                         input=onc.encode(onc.document(home()))).stdout
    with pytest.raises(bus.Error, match="Error.Passphrase"):
        oncd.call("Import", "sa{sv}", sealed, {})
    assert "passphrase" in oncd.oncctl("import", "-", input=sealed, check=1).stderr
    oncd.oncctl("import", "--passphrase-file", tmp_path / "key", "-", input=sealed.encode("utf-16"))
    assert SECRET in keyfile_text("home")


def eduroam(ca):
    eap = onc.eap(ServerCARefs=["ca"], Identity=None, Password=None)
    return onc.wifi("eduroam", EAP=eap), onc.authority("ca", ca)


def test_a_missing_identity_is_taken_from_the_option(ca):
    assert "identity-needed" in do_import(*eduroam(ca)).stderr
    do_import(*eduroam(ca), options=["--username", "zoë@example.org"])
    assert oncd.profile("eduroam")["802-1x"]["identity"] == "zoë@example.org"


def converse(path, *exchanges, options=()):
    """Runs an import on a terminal, answering each question. Returns its exit status."""
    pid, terminal = pty.fork()
    if pid == 0:
        os.execvp("oncctl", ["oncctl", "import", *map(str, options), str(path)])
    for question, answer in exchanges:
        seen = b""
        while question.encode() not in seen:
            seen += os.read(terminal, 1024)
        os.write(terminal, answer.encode() + b"\n")
    status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    os.close(terminal)
    return status


def test_a_missing_identity_is_asked_for_on_a_terminal(ca, tmp_path):
    path = onc.write(tmp_path / "eduroam.onc", onc.document(*eduroam(ca)))
    assert converse(path, ("User name", "sam"), ("[y/N]", "")) == 1
    assert not nm.names()
    assert converse(path, ("User name", "sam"), ("[y/N]", "y")) == 0
    assert oncd.profile("eduroam")["802-1x"]["identity"] == "sam"


def test_the_password_of_a_certificate_is_asked_for_on_a_terminal(ca, tmp_path):
    eap = onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertRef="not in the file")
    path = onc.write(tmp_path / "a.onc",
                     onc.document(onc.wifi("lab", EAP=eap), onc.authority("ca", ca)))
    client = onc.write(tmp_path / "me.p12", ca.client().pkcs12("right"))
    assert converse(path, ("me.p12: ", "wrong"), ("me.p12: ", "right"), ("[y/N]", "y"),
                    options=["--certificate", client]) == 0
    assert oncd.network("lab")["state"] == "applied"


def test_an_import_waits_for_its_certificate(ca):
    eap = onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertType="Pattern",
                  ClientCertPattern={"IssuerCARef": ["ca"]})
    do_import(onc.wifi("tls", EAP=eap), onc.authority("ca", ca), options=["--system"])
    oncd.restart()
    assert oncd.network("tls")["state"] == "waiting"
    client = ca.client()
    files.replace(Path("/etc/oncd/certificates.d/device.p12"), client.pkcs12(), 0o600)
    wait_until(lambda: oncd.network("tls")["state"] == "applied", "the certificate to be found")
    before = files.stamps(nm.PROFILE_DIR)
    oncd.restart()
    oncd.reload()
    assert files.stamps(nm.PROFILE_DIR) == before


def test_an_import_with_its_own_key_is_never_read_again(ca):
    certificates = onc.authority("ca", ca), onc.client("me", ca.client())
    pattern = onc.eap("EAP-TLS", ClientCertType="Pattern",
                      ClientCertPattern={"IssuerCARef": ["ca"]})
    do_import(onc.wifi("own", EAP=pattern), *certificates, user=ALICE)
    assert oncd.network("own")["state"] == "applied"
    unknown = onc.eap("EAP-TLS", ClientCertRef="me", Identity="${LOGIN_EMAIL}")
    assert "cannot-wait" in do_import(onc.wifi("waits", EAP=unknown), *certificates, user=ALICE,
                                      check=1).stderr
    assert "recipe" not in (oncd.STATE_DIR / "state.json").read_text()


def test_one_user_cannot_fill_the_disk():
    result = do_import(*[home(f"net{i}") for i in range(205)], user=ALICE, check=1)
    assert result.stderr.count("import-quota") == 5
    assert len(oncd.status()["networks"]) == 200


def test_without_the_service_the_exit_status_is_3():
    result = oncd.oncctl("status", env={"DBUS_SYSTEM_BUS_ADDRESS": "unix:path=/run/none"}, check=3)
    assert "cannot be reached" in result.stderr
