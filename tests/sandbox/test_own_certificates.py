"""An ordinary user's import with a certificate from a second file, or with several CAs."""

import pytest

from lab import envelope, nm, onc, oncd, pki, users, wait_until
from lab.users import ALICE
from vpn_site import OFFICE, Site, assert_tunnelled, install

PASSWORD = "pässword of the key"

pytestmark = pytest.mark.usefixtures("ordinary_user")


def do_import(content, *options, check=0, **keywords):
    return oncd.oncctl("import", "--yes", *options, users.write(ALICE, "a.onc", content),
                       check=check, **{"user": ALICE, **keywords})


def import_with(client, content, *options, password=PASSWORD, encoding="utf-8", check=0):
    path = users.write(ALICE, "me.p12", client.pkcs12(PASSWORD))
    return do_import(content, "--certificate", path, "--certificate-password-file", "-", *options,
                     input=f"{password}\r\n".encode(encoding), check=check)


def tls(ca, **fields):
    return onc.document(onc.wifi("lab", EAP=onc.eap("EAP-TLS", ServerCARefs=["ca"], **fields)),
                        onc.authority("ca", ca))


def by_pattern(ca, **pattern):
    return tls(ca, ClientCertType="Pattern", ClientCertPattern={"IssuerCARef": ["ca"], **pattern})


def installed_client():
    return nm.certificate_path(oncd.profile("lab")["802-1x"]["client-cert"]).read_text()


def test_a_providers_two_files_become_a_tunnel(ca):
    with Site(ca) as site:
        site.openvpn_server()
        install()
        network, *certificates = site.openvpn(ClientCertType="Pattern",
                                              ClientCertPattern={"IssuerCARef": ["ca"]})
        import_with(ca.client(), onc.document(
            network, *(entry for entry in certificates if entry["Type"] != "Client")))
        oncd.restart()
        nm.up(oncd.uuid("vpn"))
        assert_tunnelled(OFFICE)
    saved = "".join(path.read_text(errors="replace") for folder in (oncd.STATE_DIR, nm.PROFILE_DIR)
                    for path in folder.iterdir() if path.is_file())
    assert PASSWORD not in saved + oncd.log() and "PRIVATE KEY" not in saved


def test_it_fills_every_way_of_naming_a_client(ca):
    client = ca.client()
    for kind, field in {"Ref": "ClientCertRef", "PKCS11Id": "ClientCertPKCS11Id",
                        "ProvisioningProfileId": "clientcertprovisioningprofileid",
                        "KeyPairAlias": "ClientCertKeyPairAlias"}.items():
        import_with(client, {"openNetworkConfiguration": tls(ca, ClientCertType=kind,
                                                             **{field: "0:ab"})})
        assert installed_client() == client.pem, kind
        oncd.oncctl("forget", "lab", user=ALICE)


def test_it_ends_the_wait_of_an_encrypted_file_with_an_expansion(ca):
    client = ca.client(ALICE)
    sealed = envelope.seal(by_pattern(ca, Subject={"CommonName": "${LOGIN_ID}"}), "sesame")
    option = "--passphrase-file", users.write(ALICE, "passphrase", "sesame")
    do_import(sealed, *option)
    assert oncd.network("lab")["state"] == "waiting"
    import_with(client, sealed, *option, encoding="utf-16")
    assert installed_client() == client.pem


def test_a_certificate_that_cannot_serve_is_explained_and_nothing_is_imported(ca, other_ca):
    wanting = by_pattern(ca)
    for client, content, password, words in [
        (ca.client(), wanting, "wrong", "password of the private key is wrong"),
        (ca.client(), wanting, "", "does not start with a password"),
        (other_ca.client(), wanting, PASSWORD, "not the certificate that the network asks for"),
        (ca.client(since=-9, until=-2), wanting, PASSWORD, "is valid only from"),
        (ca.client(), onc.document(onc.wifi("cafe")), PASSWORD, "no network"),
    ]:
        assert words in import_with(client, content, password=password, check=1).stderr
    assert "--certificate-password-file" in do_import(
        wanting, "--certificate", users.home(ALICE) / "me.p12", check=1).stderr
    assert not oncd.status()["networks"]


@pytest.mark.parametrize("second", ["pinned", "system"])
def test_a_second_ca_connects_or_the_import_names_the_way_that_does(wire, ca, other_ca, second):
    wire.authenticate(other_ca.server())
    pinned = ["ca", "other"] if second == "pinned" else ["ca"]
    if second == "system":
        oncd.apply(onc.authority("public", other_ca, web=True))
        wait_until(lambda: pki.system_trusts(other_ca.server()), "the trust store")
    content = onc.document(
        onc.authority("ca", ca), onc.authority("other", other_ca),
        onc.ethernet("desk", EAP=onc.eap(ServerCARefs=pinned, UseSystemCAs=second == "system",
                                         DomainSuffixMatch=["example.org"])))
    said = do_import(content).stderr
    if "first-ca-only" in said:
        assert "--system" in said
        nm.nmcli("--wait", 0, "connection", "up", "uuid", oncd.uuid("desk"))
        wire.hostapd.wait_for("CTRL-EVENT-EAP-FAILURE")
        oncd.oncctl("forget", "desk", user=ALICE)
        assert "first-ca-only" not in do_import(content, "--system", user=None).stderr
    nm.up(oncd.uuid("desk"))
    assert "CTRL-EVENT-EAP-SUCCESS" in wire.hostapd.log()
