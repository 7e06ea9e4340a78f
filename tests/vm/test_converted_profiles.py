"""From an Apple profile or an eap-config file, through oncctl import, to a packet."""

import vpn_servers as servers
from lab import causes, net, nm, onc, oncd, wait_until, wifi
from lab import profiles as p
from vpn_site import OFFICE, SERVER, SERVER_NAME, Site, assert_direct, assert_tunnelled, install

ATTEMPTS = 3  # a busy emulator can miss the fixed deadlines of a radio or of a VPN service


def import_file(folder, content):
    """Returns the GUID of its network."""
    file = p.Conversion(folder, content)
    file.assert_quiet()
    oncd.oncctl("import", "--system", "--yes", file.path)
    return file.network["GUID"]


def bring_up(uuid):
    assert any(nm.up(uuid, check=(0, 4)).returncode == 0 for _ in range(ATTEMPTS))


def failure(guid):
    return causes.connection(guid).get("failure", {}).get("cause")


def test_ikev2_from_an_apple_profile(ca, other_ca, tmp_path):
    client = p.identity(ca.client())
    content = p.mobileconfig(p.root(ca), client, p.vpn("IKEv2", IKEv2={
        "RemoteAddress": SERVER, "RemoteIdentifier": SERVER_NAME,
        "AuthenticationMethod": "Certificate", "PayloadCertificateUUID": client["PayloadUUID"],
        "ServerCertificateIssuerCommonName": ca.name.rfc4514_string().removeprefix("CN="),
        "IKESecurityAssociationParameters": {
            "EncryptionAlgorithm": "AES-256", "IntegrityAlgorithm": "SHA2-256",
            "DiffieHellmanGroup": 19}}))
    nm.write_resolv_conf()
    with Site(ca) as site:
        charon = servers.start_strongswan(site)
        install()
        guid = import_file(tmp_path, content)
        uuid = oncd.uuid(guid)
        with servers.presenting(site, charon, other_ca.server(SERVER_NAME)):
            for _ in range(ATTEMPTS):
                nm.up(uuid, check=(4,))
                if "IKE_AUTH response" in charon.log():
                    break
            wait_until(lambda: failure(guid) == "server-untrusted", "the refusal")
            assert_direct(OFFICE)

        bring_up(uuid)
        assert_tunnelled(OFFICE)
        assert "AES_CBC_256/HMAC_SHA2_256_128/PRF_HMAC_SHA2_256/ECP_256" in charon.log()


def test_eduroam_from_eap_config(access_point, ca, other_ca, tmp_path):
    method = p.method(p.PEAP, p.inner(26), cas=[ca], OuterIdentity="anonymous@example.org",
                      UserName=onc.IDENTITY, Password=onc.PASSWORD)
    content = p.eap_config(p.provider(method, places=[p.wireless(MinRSNProto="CCMP")]))
    point = access_point()
    wifi.scan_one_channel()
    point.start("eduroam", "wpa2-enterprise", certificate=other_ca.server())
    guid = import_file(tmp_path, content)
    wait_until(lambda: failure(guid) == "server-untrusted", "the refusal")
    assert "CTRL-EVENT-EAP-SUCCESS" not in point.hostapd.log()

    point.start("eduroam", "wpa2-enterprise", certificate=ca.server())
    bring_up(oncd.uuid(guid))
    assert wifi.joined() == point.bssid
    net.ping(point.address)
