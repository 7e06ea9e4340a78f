"""OpenVPN from an ONC file to a packet through the tunnel, against a real server."""

import pytest

from lab import nm, onc, oncd, run, wait_until
from vpn_site import (ELSEWHERE, LABORATORY, OFFICE, OFFICE6, OFFICE_PRINTER, SERVER_NAME, Site,
                      account, assert_direct, assert_tunnelled, connect, install, routes,
                      seen_as, static_key)

AWKWARD_PASSWORD = ' a "quoted" back\\slash; #ü '
REDIRECT = ("redirect-gateway def1",)


@pytest.fixture
def site(ca):
    with Site(ca) as opened:
        yield opened


def own_routes():
    return run("ip", "route", "show", "protocol", "79").stdout


def test_a_file_in_the_manner_of_generators_connects_and_takes_only_pushed_routes(site):
    site.openvpn_server("proto tcp", "port 443", "compress lzo", "server-ipv6 fd00:8::/64",
                        'push "route-ipv6 fd00:50::/64"')
    connect(*site.openvpn(Proto="tcp", Port=443, Auth="SHA1", Cipher="BF-CBC", CompLZO="true",
                          NsCertType="server", Verb="3", ServerPollTimeout=360, RemoteCertKU=["a0"],
                          RemoteCertEKU="TLS Web Server Authentication", TLSRemote=SERVER_NAME,
                          TLSVersionMin="1.2", PushPeerInfo=True, SaveCredentials=True))
    assert_tunnelled(OFFICE, OFFICE6)
    assert_direct(ELSEWHERE, LABORATORY)


def test_a_password_arrives_as_it_is_and_tls_auth_survives_losing_its_line_breaks(site):
    key = static_key()
    site.openvpn_server("verify-client-cert none", password=AWKWARD_PASSWORD, key=key)
    connect(*site.openvpn({"StaticIPConfig": {"MTU": 1300}}, ClientCertType="None",
                          TLSAuthContents=key.replace("\n", ""), KeyDirection="1",
                          VerifyX509={"Name": f"CN={SERVER_NAME}"}, **account(AWKWARD_PASSWORD)))
    assert_tunnelled(OFFICE)


def test_a_server_that_wants_no_authentication(site):
    site.openvpn_server("verify-client-cert none", "auth-user-pass-optional", "script-security 2",
                        "auth-user-pass-verify /bin/true via-file")
    connect(*site.openvpn(ClientCertType="None", UserAuthenticationType="None"))
    assert_tunnelled(OFFICE)


def test_a_one_time_code_is_asked_for_and_never_stored(site):
    site.openvpn_server(password="123456")
    oncd.apply(*site.openvpn(UserAuthenticationType="OTP", Username=onc.IDENTITY, OTP="123456",
                             SaveCredentials=True))
    uuid = oncd.uuid("vpn")
    assert "password=" not in oncd.keyfile(uuid).read_text()
    with pytest.raises(AssertionError, match="secrets"):
        connect(*site.openvpn(UserAuthenticationType="OTP", Username=onc.IDENTITY))
    nm.up(uuid, "passwd-file", site.write("code", "vpn.secrets.password:123456\n"))
    assert_tunnelled(OFFICE)


@pytest.mark.parametrize("impostor", ["no-purpose", "namesake"])
def test_another_certificate_of_the_right_ca_cannot_pose_as_the_server(site, ca, impostor):
    server = site.openvpn_server(certificate={
        "no-purpose": ca.server(SERVER_NAME, eku=[]),
        "namesake": ca.server(f"{SERVER_NAME}.example.net")}[impostor])
    install(*site.openvpn(VerifyX509={"Name": SERVER_NAME, "Type": "name"}))
    nm.nmcli("--wait", "0", "connection", "up", "uuid", oncd.uuid("vpn"))
    server.wait_for("ECONNREFUSED")  # the client has hung up
    assert "Peer Connection Initiated" not in server.log()
    nm.down(oncd.uuid("vpn"))

    # It was the checks that kept it out.
    connect(*site.openvpn(RemoteCertTLS="none" if impostor == "no-purpose" else "server"))
    assert_tunnelled(OFFICE)


@pytest.mark.parametrize("push", [REDIRECT, ("route 0.0.0.0 0.0.0.0",)], ids=["redirect", "route"])
def test_a_pushed_default_route_takes_all_but_the_excluded(site, push):
    site.openvpn_server(push=push)
    uuid = connect(*site.openvpn(routes(excluded=["10.60.0.0/16"])))
    assert_tunnelled(ELSEWHERE, OFFICE)
    assert_direct(LABORATORY)

    oncd.restart()
    oncd.reload()
    assert_tunnelled(ELSEWHERE)
    assert_direct(LABORATORY)

    nm.down(uuid)
    wait_until(lambda: not own_routes(), "the daemon's routes to go")
    assert_direct(ELSEWHERE)


@pytest.mark.parametrize("push, ignore", [((), False), (REDIRECT, True)], ids=["none", "ignored"])
def test_no_default_route_otherwise(site, push, ignore):
    site.openvpn_server(push=push)
    connect(*site.openvpn(routes(["10.60.0.0/16"]), IgnoreDefaultRoute=ignore))
    assert_tunnelled(LABORATORY)
    oncd.reload()
    assert_direct(ELSEWHERE, OFFICE)
    assert not own_routes()


def test_excluded_routes_win_over_included_and_pushed_ones(site):
    site.openvpn_server(push=("route 10.50.0.0 255.255.0.0", "route 10.60.0.0 255.255.255.0"))
    connect(*site.openvpn(routes(["0.0.0.0/0"], ["10.50.5.0/24", "10.60.0.0/16"])))
    assert_tunnelled(OFFICE, ELSEWHERE)
    assert_direct(OFFICE_PRINTER, LABORATORY)


def test_an_excluded_ipv6_block_goes_past_the_tunnel(site):
    site.openvpn_server("server-ipv6 fd00:8::/64", push=("route-ipv6 fd00:50::/32",))
    install(*site.openvpn(routes(excluded=["fd00:50::/64"])))
    run("ip", "address", "add", "fd00:1::50/64", "dev", site.interface, "nodad")
    run("ip", "route", "add", "::/0", "via", site.address6)
    nm.up(oncd.uuid("vpn"))
    assert "dev tun" in run("ip", "route", "get", "fd00:50:1::1").stdout
    wait_until(lambda: seen_as(OFFICE6) == "fd00:1::50", "a packet to go past the tunnel")


def test_an_export_connects_like_its_original(site):
    key = static_key()
    site.openvpn_server(password=onc.PASSWORD, key=key)
    install(*site.openvpn(routes(["10.60.0.0/16"], ["10.50.5.0/24"]), TLSAuthContents=key,
                          KeyDirection="1", **account()))
    exported = oncd.oncctl("export", "--secrets", "vpn")
    assert "cannot" not in exported.stderr
    (network,) = exported.json()["NetworkConfigurations"]

    install()
    connect({**network, "GUID": "vpn"}, *exported.json()["Certificates"])
    assert_tunnelled(OFFICE, LABORATORY)
    assert_direct(OFFICE_PRINTER, ELSEWHERE)
