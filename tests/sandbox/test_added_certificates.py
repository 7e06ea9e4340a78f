"""oncctl certificate add and remove: a client certificate that comes after its network."""

import base64

import pytest

from lab import bus, nm, onc, oncd, run, users, wait_until
from lab.process import Process
from lab.users import ALICE, BOB

PASSWORD = "pässword of the key"

pytestmark = pytest.mark.usefixtures("ordinary_user")


def certificate(*arguments, user=ALICE, **options):
    return oncd.oncctl("certificate", *arguments, user=user, **options)


def add(client, *options, user=ALICE, **keywords):
    path = users.write(user or ALICE, "me.p12", client.pkcs12(PASSWORD))
    return certificate("add", "--password-file", "-", *options, path, user=user,
                       input=f"{PASSWORD}\n", **keywords)


def listed(user=ALICE):
    return certificate("list", "--json", user=user).json()["certificates"]


def document(ca, build=onc.wifi, **selector):
    selector = selector or {"ClientCertType": "Pattern",
                            "ClientCertPattern": {"IssuerCARef": ["ca"]}}
    return onc.document(build("lab", EAP=onc.eap("EAP-TLS", ServerCARefs=["ca"], **selector)),
                        onc.authority("ca", ca))


def do_import(content, user=ALICE):
    oncd.oncctl("import", "--yes", users.write(user, "a.onc", content), user=user)


def installed_client():
    return nm.certificate_path(oncd.profile("lab")["802-1x"]["client-cert"]).read_text()


def keys_on_disk():
    return [path for folder in (oncd.STATE_DIR, oncd.CREDENTIAL_DIR) for path in folder.rglob("*")
            if path.is_file() and b"PRIVATE KEY" in path.read_bytes()]


def test_a_waiting_import_connects_with_it_and_waits_again_without(wire, ca):
    wire.authenticate(ca.server())
    do_import(document(ca, onc.ethernet))
    assert "oncctl certificate add" in oncd.network("lab")["reason"]
    client = ca.client(ALICE)
    assert 'The network "lab" uses it now' in add(client).stdout
    oncd.restart()
    nm.up(oncd.uuid("lab"))
    assert "CTRL-EVENT-EAP-SUCCESS" in wire.hostapd.log()
    assert PASSWORD not in oncd.log()

    uuid = oncd.uuid("lab")
    assert 'The network "lab" used it' in certificate("remove", client.sha256[:8]).stdout
    assert oncd.network("lab")["state"] == "waiting"
    assert not nm.profile(uuid) and not keys_on_disk() and not listed()
    add(client)
    assert installed_client() == client.pem


def test_it_takes_the_name_that_is_awaited_and_a_renewal_keeps_that(ca):
    do_import(document(ca, ClientCertType="KeyPairAlias", ClientCertKeyPairAlias="../corp key"))
    assert not add(ca.client("other"), "--name", "spare", "--json").json()["networks"]
    for client in ca.client(ALICE), ca.client(ALICE):
        result = add(client, "--json").json()
        assert (result["name"], result["fingerprint"]) == ("../corp key", client.sha256)
        assert [network["guid"] for network in result["networks"]] == ["lab"]
        assert installed_client() == client.pem
    assert {entry["name"] for entry in listed()} == {"spare", "../corp key"}


def test_one_name_from_two_issuers_loses_no_key(ca, other_ca):
    clients = [ca.client(ALICE), other_ca.client(ALICE)]
    for client in clients:
        add(client)
    assert {entry["fingerprint"] for entry in listed()} == {client.sha256 for client in clients}


def test_changed_is_emitted_though_no_network_uses_it(ca):
    oncd.reload()
    client = ca.client(ALICE)
    for change in lambda: add(client), lambda: certificate("remove", client.sha256):
        with Process("stdbuf", "-oL", "busctl", "monitor", "--match",
                     f"type=signal,interface={oncd.INTERFACE}") as monitor:
            monitor.wait_for("Monitoring")
            change()
            monitor.wait_for("Member=Changed")


def test_a_refused_import_leaves_the_certificates_of_the_one_before(ca, other_ca):
    do_import(document(ca))
    before = oncd.status()["certificates"]
    refused = document(other_ca, lambda guid, **fields: onc.wifi(guid, Security="None?", **fields))
    oncd.oncctl("import", "--yes", users.write(ALICE, "a.onc", refused), user=ALICE, check=1)
    assert before and oncd.status()["certificates"] == before


def test_it_serves_nobody_else(ca):
    oncd.push(document(ca, lambda guid, **fields: onc.wifi("shared", **fields)))
    client = ca.client(ALICE)
    add(client)
    with users.default_rights(BOB):
        do_import(document(ca), BOB)
        assert not listed(BOB)
        certificate("remove", client.sha256, user=BOB, check=1)
        add(client, "--system", user=BOB, check=3)
    assert {network["state"] for network in oncd.status()["networks"]} == {"waiting"}
    assert all(run("cat", path, user=BOB, check=1) for path in keys_on_disk()) and keys_on_disk()

    result = add(ca.client("machine"), "--system", "--json", user=None).json()
    assert [network["guid"] for network in result["networks"]] == ["shared"]
    assert oncd.network("lab")["state"] == "waiting"
    assert [entry["name"] for entry in listed()] == [ALICE]


def test_what_cannot_be_used_is_refused(ca):
    assert "expired on" in add(ca.client(since=-9, until=-2), check=1).stderr
    for text, error in ("*", "Invalid"), ("AAAA", "Invalid"), ("A" * 70000, "Limit"):
        with pytest.raises(bus.Error, match=error):
            oncd.call("AddCertificate", "sa{sv}", text, {})
    assert not listed(None)


def test_a_user_has_a_quota(ca):
    text = base64.b64encode(ca.client().pkcs12()).decode()

    def add_as(name, check=0):
        return oncd.busctl("AddCertificate", "sa{sv}", text, 1, "name", "s", name, user=ALICE,
                           check=check)
    for number in range(32):
        add_as(number)
    assert "may add 32" in add_as("more", check=1).stderr
    add_as(0)


def test_it_goes_with_its_account(ca, cleanup):
    run("useradd", "--create-home", "dora")
    cleanup.callback(run, "userdel", "--remove", "dora", check=False)
    with users.default_rights("dora"):
        add(ca.client("dora"), user="dora")
    assert keys_on_disk()
    run("userdel", "--remove", "dora")
    wait_until(lambda: not keys_on_disk())


def test_a_converted_import_has_no_lines():
    text = onc.encode(onc.document(onc.wifi("a", Nonsense=1, Security="WEP-PSK"))).decode()
    for converted in True, False:
        result = oncd.busctl("Import", "sa{sv}", text, 1, "converted", "b", converted).stdout
        assert "unknown-field" in result and ("column" in result) != converted


def test_a_stray_file_of_another_format_is_named():
    oncd.push("client\nremote vpn.example.org 1194\ndev tun\n", "acme.ovpn")
    [finding] = oncd.findings()
    assert finding["code"] == "file-ignored" and "oncctl convert" in finding["message"]
