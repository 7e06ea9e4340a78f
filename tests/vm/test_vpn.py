"""Every kind of VPN from an ONC file to a packet through the tunnel, against real servers."""

import base64
import os

import pytest

import vpn_servers as servers
from lab import login, nm, onc, oncd, run, users
from vpn_site import (ELSEWHERE, LABORATORY, OFFICE, OFFICE6, OFFICE_PRINTER, SECOND_SERVER, SERVER,
                      SERVER_NAME, UPLINK, Site, account, assert_direct, assert_refused,
                      assert_tunnelled, connect, install, routes, seen_as, static_key)

BY_CERTIFICATE = {"AuthenticationType": "Cert", "ClientCertType": "Ref", "ClientCertRef": "client",
                  "ServerCARefs": ["ca"]}
BY_EAP = {"AuthenticationType": "EAP", "ServerCARefs": ["ca"],
          "EAP": {"Outer": "MSCHAPv2", **account(name="Identity")}}
IKEV2_BY_PSK = {"AuthenticationType": "PSK", "PSK": servers.IKEV2_PSK, "SaveCredentials": True,
                "LocalIdentity": "laptop.example.org", "RemoteIdentity": SERVER_NAME}


def by_psk(psk):
    return {"AuthenticationType": "PSK", "PSK": psk, "SaveCredentials": True}


def new_key():
    return base64.b64encode(os.urandom(32)).decode()


@pytest.fixture(scope="module")
def site(ca):
    with Site(ca) as opened:
        servers.start_strongswan(opened)
        yield opened


@pytest.fixture
def l2tp_server(site):
    """A new one each time: xl2tpd confuses a tunnel with a dead one from the same address."""
    with servers.start_l2tp(site):
        yield


@pytest.fixture(scope="module")
def wireguard_server(site):
    return servers.WireGuard(site, new_key())


def test_openvpn_with_a_certificate_fails_over_to_a_server_with_cbc_alone(site):
    with site.openvpn_server("data-ciphers AES-256-CBC", "auth SHA256") as server:
        connect(*site.openvpn(vpn={"Host": SECOND_SERVER}, ExtraHosts=[SERVER], Auth="SHA256",
                              ServerPollTimeout=4, Cipher="AES-256-CBC"))
        assert_tunnelled(OFFICE)
        assert_direct(ELSEWHERE)
        server.wait_for("cipher 'AES-256-CBC'")


def test_openvpn_with_a_password_takes_the_pushed_default_route(site):
    with site.openvpn_server("verify-client-cert none", password=onc.PASSWORD,
                             push=("redirect-gateway def1",)):
        connect(*site.openvpn(routes(excluded=["10.60.0.0/16"]), ClientCertType="None",
                              UserAuthenticationType="Password", **account()))
        assert_tunnelled(ELSEWHERE)
        assert_direct(LABORATORY)


def test_openvpn_with_both_and_tls_auth_connects_by_itself(site):
    key = static_key()
    with site.openvpn_server(password=onc.PASSWORD, key=key):
        install(*site.openvpn(vpn={"AutoConnect": True}, UserAuthenticationType="Password",
                              TLSAuthContents=key, KeyDirection="1", **account()))
        assert_tunnelled(OFFICE)


def test_openvpn_refuses_an_impostor(site, other_ca):
    with site.openvpn_server(certificate=other_ca.server(SERVER_NAME)):
        assert_refused("VERIFY ERROR", *site.openvpn())


def ikev2(fields, network=None, **vpn):
    return onc.vpn("vpn", network, **{"Type": "IPsec", "Host": SERVER,
                                      "IPsec": {"IKEVersion": 2, **fields}, **vpn})


def test_ikev2_with_a_psk_and_an_excluded_route(site):
    connect(ikev2(IKEV2_BY_PSK, routes(excluded=["10.60.0.0/16"])))
    assert_tunnelled(OFFICE, ELSEWHERE)
    assert_direct(LABORATORY)


def test_ikev2_with_a_certificate_and_a_split_tunnel(site):
    connect(ikev2({**BY_CERTIFICATE, "RemoteIdentity": SERVER_NAME},
                  routes(["10.50.0.0/16"], ["10.50.5.0/24"])), *site.certificates())
    assert_tunnelled(OFFICE)
    assert_direct(OFFICE_PRINTER, ELSEWHERE)


def test_ikev2_with_eap_tls(site):
    eap = {"Outer": "EAP-TLS", "ClientCertType": "Ref", "ClientCertRef": "client",
           "Identity": servers.TLS_IDENTITY, "SaveCredentials": True}
    connect(ikev2({**BY_EAP, "EAP": eap}), *site.certificates())
    assert_tunnelled(OFFICE)


def test_ikev2_with_eap_connects_by_itself_through_the_second_of_two_cas(site, other_ca):
    install(ikev2({**BY_EAP, "ServerCARefs": ["other", "ca"]}, AutoConnect=True),
            onc.authority("other", other_ca), *site.certificates())
    assert nm.wait_active(*oncd.uuids("vpn")) == oncd.uuids("vpn")[1]
    assert_tunnelled(OFFICE, ELSEWHERE)


@pytest.mark.parametrize("fields", [BY_CERTIFICATE, BY_EAP], ids=["certificate", "eap"])
def test_ikev2_refuses_a_server_from_another_ca(site, other_ca, fields):
    assert_refused("no trusted ECDSA public key found", ikev2(fields), *site.certificates(other_ca))


def test_ikev2_refuses_a_server_of_another_name(site):
    assert_refused("constraint check failed", ikev2(BY_EAP, Host=SECOND_SERVER),
                   *site.certificates())


def test_ikev2_refuses_a_server_with_another_psk(site):
    assert_refused("AUTHENTICATION_FAILED",
                   ikev2({**IKEV2_BY_PSK, "PSK": "not the key that the server has"}))


def ikev1(psk, network=None):
    return onc.vpn("vpn", network, Type="IPsec", Host=SECOND_SERVER, IPsec={
        "IKEVersion": 1, "Group": servers.GROUP, "XAUTH": account(), **by_psk(psk)})


def test_ikev1_with_xauth_and_an_excluded_route(site):
    connect(ikev1(servers.GROUP_PSK, routes(excluded=["10.60.0.0/16"])))
    assert_tunnelled(OFFICE, ELSEWHERE)
    assert_direct(LABORATORY)


def test_ikev1_refuses_a_server_with_another_psk(site):
    assert_refused("hash comparison failed", ikev1("not the key that the server has"))


def l2tp(fields, network=None, username=onc.IDENTITY):
    return onc.vpn("vpn", network, Type="L2TP-IPsec", Host=SERVER,
                   IPsec={"IKEVersion": 1, **fields}, L2TP={**account(), "Username": username})


def test_l2tp_with_a_psk_takes_all_traffic(l2tp_server):
    connect(l2tp(by_psk(servers.L2TP_PSK), username=servers.DOMAIN_USER))
    assert_tunnelled(OFFICE, ELSEWHERE)


def test_l2tp_with_a_certificate_and_an_excluded_route(site, l2tp_server):
    connect(l2tp(BY_CERTIFICATE, routes(excluded=["10.60.0.0/16"])), *site.certificates())
    assert_tunnelled(OFFICE, ELSEWHERE)
    assert_direct(LABORATORY)


def test_l2tp_refuses_a_server_from_another_ca(site, other_ca):
    assert_refused("no trusted ECDSA public key found", l2tp(BY_CERTIFICATE),
                   *site.certificates(other_ca))


def wireguard(server, allowed, network=None, private_key=None, **peer):
    peer = {"PublicKey": server.public_key, "Endpoint": server.ENDPOINT, "AllowedIPs": allowed,
            **peer}
    fields = {"IPAddresses": server.ADDRESSES, "Peers": [peer]}
    if private_key:
        fields["PrivateKey"] = private_key
    return onc.vpn("vpn", network, Type="WireGuard", AutoConnect=True, WireGuard=fields)


def test_wireguard_generates_a_key_and_keeps_it_across_updates(wireguard_server):
    install(wireguard(wireguard_server, "10.50.0.0/16, fd00:50::/64"))
    wireguard_server.register(oncd.network("vpn")["public_key"])
    assert_tunnelled(OFFICE, OFFICE6)
    assert_direct(LABORATORY, ELSEWHERE)

    oncd.restart()
    install(wireguard(wireguard_server, "10.50.0.0/16",
                      routes(["10.60.0.0/16"], ["10.50.5.0/24"])))
    assert_tunnelled(LABORATORY, OFFICE)
    assert_direct(OFFICE_PRINTER, ELSEWHERE)


@pytest.mark.parametrize("excluded", [None, ["10.60.0.0/16"]], ids=["all", "excluded"])
def test_wireguard_full_tunnel_with_a_preshared_key(wireguard_server, excluded):
    private_key, preshared_key = new_key(), new_key()
    wireguard_server.register(servers.public_key(private_key), preshared_key)
    network = {**routes(excluded=excluded), "NameServersConfigType": "Static"}
    network["StaticIPConfig"].update(NameServers=[OFFICE], MTU=1360)
    install(wireguard(wireguard_server, "0.0.0.0/0,::/0", network, private_key,
                      PresharedKey=preshared_key, PersistentKeepalive="25"))
    assert_tunnelled(ELSEWHERE, OFFICE6)
    (assert_direct if excluded else assert_tunnelled)(LABORATORY)

    interface = oncd.profile("vpn")["connection"]["interface-name"]
    assert "mtu 1360" in run("ip", "link", "show", interface).stdout
    assert nm.nmcli("-g", "IP4.DNS", "device", "show", interface).stdout.split() == [OFFICE]


def test_wireguard_sends_nothing_to_a_server_with_another_key(wireguard_server):
    private_key = new_key()
    wireguard_server.register(servers.public_key(private_key))
    network = wireguard(wireguard_server, "10.50.0.0/16,::/0", private_key=private_key,
                        PublicKey=servers.public_key(new_key()))
    network["VPN"]["WireGuard"]["IPAddresses"] = wireguard_server.ADDRESSES[:1]
    install(network)
    nm.wait_active(oncd.uuid("vpn"))
    assert [seen_as(OFFICE), seen_as(OFFICE)] == [None, None]
    assert "dev wg-" in run("ip", "route", "get", OFFICE6).stdout


def test_a_private_vpn_connects_only_while_its_user_is_logged_in(site):
    install()
    oncd.push(onc.document(ikev2(IKEV2_BY_PSK, AutoConnect=True)), "vpn.onc", users.ALICE)
    with login.Session(users.ALICE):
        assert_tunnelled(OFFICE)
    assert_direct(OFFICE)

    oncd.forget_log()
    nm.up(oncd.uuid("uplink"))
    oncd.reload()
    assert "connecting automatically" not in oncd.log()
    with login.Session(users.ALICE):
        assert_tunnelled(OFFICE)


def test_an_imported_vpn_connects_by_itself_after_a_reboot(site, machine, tmp_path):
    if machine.boot == 0:
        document = onc.document(UPLINK, ikev2(IKEV2_BY_PSK, AutoConnect=True))
        oncd.oncctl("import", "--system", "--yes", onc.write(tmp_path / "vpn.onc", document))
        assert_tunnelled(OFFICE)
        machine.reboot()
    assert_tunnelled(OFFICE)
