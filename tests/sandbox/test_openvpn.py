"""OpenVPN from an ONC file to a packet through the tunnel, against a real server."""

import pytest

from lab import nm, onc, oncd, run, wait_until
from lab.providers import static_key
from vpn_site import (ELSEWHERE, ELSEWHERE6, LABORATORY, OFFICE, OFFICE6, OFFICE_PRINTER,
                      OWN_ADDRESS, ROUTER, SERVER_NAME, UPLINK, Site, account, answered_by,
                      assert_direct, assert_full, assert_open, assert_split, assert_tunnelled,
                      connect, install, leaks, routes, wait_tunnel)

AWKWARD_PASSWORD = ' a "quoted" back\\slash; #ü '
REDIRECT = ("redirect-gateway def1",)
ROUTE = ("route 10.50.0.0 255.255.0.0",)
NAMES = (f"dhcp-option DNS {OFFICE}",)


@pytest.fixture
def site(ca):
    with Site(ca) as opened:
        yield opened


def own_routes():
    return run("ip", "route", "show", "table", "all", "protocol", "79").stdout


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
    connect(*site.openvpn(routes(excluded=["fd00:50::/64"])))
    assert "dev tun" in run("ip", "route", "get", "fd00:50:1::1").stdout
    assert_direct(OFFICE6)


@pytest.mark.parametrize("topology, options", [
    ("subnet", ()), ("net30", ()), ("p2p", ("client-to-client",))], ids=["subnet", "net30", "p2p"])
def test_nothing_goes_past_a_tunnel_that_the_server_makes_a_full_one(site, topology, options):
    site.openvpn_server(*options, topology=topology, push=REDIRECT + NAMES)
    install(*site.openvpn())
    assert_open()
    uuid = connect(*site.openvpn())
    assert_full()
    assert "no-default-route" not in oncd.codes()
    assert ("default-route-guessed" in oncd.codes()) == (topology != "subnet")

    nm.down(uuid)
    assert_open()
    assert answered_by() == ROUTER
    assert not own_routes()


def test_a_route_by_the_net_gateway_goes_past_a_full_tunnel(site):
    site.openvpn_server(topology="net30",
                        push=(*REDIRECT, *NAMES, "route 10.60.0.0 255.255.0.0 net_gateway"))
    connect(*site.openvpn())
    assert_full()
    assert_direct(LABORATORY)


@pytest.mark.parametrize("topology", ["subnet", "net30"])
def test_a_split_tunnel_stays_split(site, topology):
    site.openvpn_server(topology=topology, push=ROUTE + NAMES)
    connect(*site.openvpn(IgnoreDefaultRoute=topology == "subnet"))
    assert_split()
    assert not own_routes()


def test_a_redirection_beside_a_route_is_warned_of_and_the_advice_works(site, tmp_path):
    site.openvpn_server(push=REDIRECT + ROUTE + NAMES)
    path = onc.write(tmp_path / "vpn.onc", onc.document(*site.openvpn()))
    imported = oncd.oncctl("import", "--system", "--yes", path)
    assert "warning" in imported.stderr and "no default route" in imported.stderr
    oncd.oncctl("forget", "vpn")

    uuid = connect(*site.openvpn())
    wait_tunnel(False)
    assert "no-default-route" in oncd.codes("warning")
    assert "connected with no default route" in oncd.oncctl("status").stdout

    nm.down(uuid)
    connect(*site.openvpn(routes(["0.0.0.0/0"])))
    assert_full()
    assert not {"default-route", "no-default-route"} & set(oncd.codes())


@pytest.mark.parametrize("push", [("redirect-gateway def1 ipv6", *ROUTE), REDIRECT],
                         ids=["pushed", "implied"])
def test_a_full_tunnel_with_ipv6_carries_it(site, push):
    site.openvpn_server("server-ipv6 fd00:8::/64", push=push + NAMES)
    connect(*site.openvpn())
    assert_full()
    assert_tunnelled(ELSEWHERE6)


def test_ipv6_ends_beside_a_tunnel_too_narrow_for_it_unless_it_is_excluded(site):
    site.openvpn_server(push=REDIRECT + NAMES)
    connect(*site.openvpn({"StaticIPConfig": {"MTU": 1200, "ExcludedRoutes": ["fd00:50::/64"]}}))
    assert_full()
    assert_direct(OFFICE6)
    assert "tunnel-leaks" not in oncd.codes()


def test_a_full_tunnel_without_name_servers_says_so_and_takes_the_files(site):
    site.openvpn_server(push=REDIRECT)
    uuid = connect(*site.openvpn())
    assert_full(name_server=None)
    assert "no-name-servers" in oncd.codes("warning")

    nm.down(uuid)
    connect(*site.openvpn({"NameServersConfigType": "Static",
                           "StaticIPConfig": {"NameServers": [OFFICE]}}))
    assert_full()
    assert "no-name-servers" not in oncd.codes()


def test_an_imported_full_tunnel_that_its_user_has_split_stays_split(site, tmp_path):
    site.openvpn_server(push=ROUTE + NAMES)
    install()
    path = onc.write(tmp_path / "vpn.onc", onc.document(*site.openvpn(routes(["0.0.0.0/0"]))))
    oncd.oncctl("import", "--system", "--yes", path)
    uuid = oncd.uuid("vpn")
    nm.up(uuid)
    assert_full()

    nm.down(uuid)
    nm.nmcli("connection", "modify", uuid, "ipv4.never-default", "yes")
    nm.up(uuid)
    assert_split()


def test_a_full_tunnel_wins_over_a_link_with_a_lower_metric(site):
    site.openvpn_server(push=NAMES)
    install(*site.openvpn(routes(["0.0.0.0/0"])))
    run("ip", "route", "add", "default", "via", ROUTER, "metric", "10")
    nm.up(oncd.uuid("vpn"))
    assert_full()


def test_what_a_split_tunnel_excludes_stays_inside_a_full_one(site):
    site.openvpn_server("duplicate-cn", push=REDIRECT + NAMES)
    split = site.openvpn(routes(["198.51.0.0/16"], ["::/0", "10.50.0.0/16", "198.51.100.0/24"]),
                         IgnoreDefaultRoute=True)[0]
    connect(*site.openvpn(), {**split, "GUID": "split", "Name": "split"})
    nm.up(oncd.uuid("split"))
    wait_until(lambda: oncd.network("split").get("full_tunnel") is False, "the second tunnel")
    assert_full()


def test_a_name_server_outside_a_full_tunnel_is_asked_with_a_warning(site):
    site.openvpn_server(push=REDIRECT + NAMES)
    connect(*site.openvpn(routes(excluded=["10.50.0.0/16"])))
    wait_tunnel(True)
    assert answered_by() == OFFICE
    assert "name-server-outside" in oncd.codes("warning")


def test_a_resolv_conf_that_networkmanager_leaves_alone_is_warned_of(site):
    site.openvpn_server(push=REDIRECT + NAMES)
    nm.configure("[main]\ndns=none\n")
    connect(*site.openvpn())
    wait_tunnel(True)
    assert "name-servers-unused" in oncd.codes("warning")


def test_a_full_tunnel_can_run_on_the_port_of_name_servers(site):
    site.openvpn_server("port 53", push=REDIRECT + NAMES)
    connect(*site.openvpn(Port=53))
    assert_full()


def test_openvpn_itself_may_look_its_server_up_past_the_tunnel(site):
    site.openvpn_server(push=REDIRECT)
    connect(*site.openvpn())
    wait_tunnel(True)
    assert ROUTER in run("getent", "ahostsv4", SERVER_NAME, user="nm-openvpn").stdout


def test_a_stopped_daemon_lets_no_packet_past_and_leaves_nothing_behind(site):
    site.openvpn_server(push=REDIRECT + NAMES)
    uuid = connect(*site.openvpn())
    wait_tunnel(True)
    oncd.restart()
    assert_full()

    oncd.stop()
    assert leaks() <= {"names"}
    nm.down(uuid)
    assert_open()

    nm.up(uuid)
    wait_until(lambda: "tunnel-unknown" in oncd.codes("warning"), "a warning")


@pytest.mark.parametrize("server, value", [((), "false"), (("comp-lzo no",), "adaptive"),
                                           (("comp-lzo no", 'push "comp-lzo no"'), "false")],
                         ids=["none", "framed", "pushed"])
def test_packets_flow_without_compression(site, server, value):
    site.openvpn_server(*server)
    connect(*site.openvpn(CompLZO=value))
    assert_tunnelled(OFFICE)


def test_every_ca_of_a_bundle_is_trusted(site, ca, other_ca):
    site.openvpn_server()
    network, authority, client = site.openvpn()
    connect(network, {**authority, "X509": other_ca.pem + ca.pem}, client)
    assert_tunnelled(OFFICE)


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


def test_losing_the_link_is_not_taken_for_a_lack_of_name_servers(site):
    site.openvpn_server(push=REDIRECT + NAMES)
    connect(*site.openvpn())
    assert_full()
    nm.nmcli("device", "set", "eth0", "managed", "no")
    wait_until(lambda: not own_routes(), "the tunnel's routes to go")
    assert "no name servers" not in oncd.log()


def test_ignoring_the_default_route_covers_a_redirection_of_ipv6(site):
    site.openvpn_server("server-ipv6 fd00:8::/64",
                        push=("redirect-gateway def1 ipv6", "route-ipv6 fd00:50::/64", *ROUTE))
    connect(*site.openvpn(IgnoreDefaultRoute=True))
    wait_tunnel(False)
    assert_tunnelled(OFFICE, OFFICE6)
    assert_direct(ELSEWHERE, ELSEWHERE6)


def replug(site):
    site.ip(f"link set {site.port} down")
    wait_until(lambda: "off" in nm.nmcli("-g", "WIRED-PROPERTIES.CARRIER", "device", "show",
                                         site.interface).stdout)
    site.ip(f"link set {site.port} up")


def test_a_vpn_returns_when_the_daemon_has_logged_in_again_below_it(site, ca):
    nm.write_resolv_conf()
    site.authenticate(ca.server())
    site.openvpn_server(push=REDIRECT + NAMES)
    oncd.apply({**UPLINK, **onc.ethernet("uplink", EAP=onc.eap(ServerCARefs=["ca"]))},
               *site.openvpn())
    nm.wait_active(oncd.uuid("uplink"))
    uuid = oncd.uuid("vpn")
    nm.up(uuid)
    first = nm.active()[uuid]
    replug(site)
    wait_until(lambda: nm.active().get(uuid, first) != first, "the VPN to be back")
    assert_full()


def test_a_takeover_waits_for_a_vpn_that_was_started_by_hand(site):
    nm.nmcli("connection", "add", "type", "ethernet", "con-name", "by hand", "ifname",
             site.interface, "ip4", f"{OWN_ADDRESS}/24", "gw4", ROUTER)
    nm.nmcli("connection", "up", "by hand")
    site.openvpn_server(push=REDIRECT + NAMES)
    oncd.apply(*site.openvpn())
    uuid = oncd.uuid("vpn")
    nm.up(uuid)
    connection = nm.active()[uuid]
    oncd.apply(UPLINK, *site.openvpn())
    wait_until(lambda: "a VPN runs over it" in str(oncd.findings()), "the finding")
    assert nm.active()[uuid] == connection
    nm.down(uuid)
    nm.wait_active(oncd.uuid("uplink"))


def test_a_vpn_that_outlived_the_login_below_it_can_be_disconnected(site, ca, tmp_path):
    site.authenticate(ca.server())
    site.openvpn_server(push=ROUTE)
    oncd.apply({**UPLINK, **onc.ethernet("uplink", EAP=onc.eap(ServerCARefs=["ca"]))},
               onc.authority("ca", ca))
    uplink = nm.wait_active(oncd.uuid("uplink"))
    oncd.oncctl("import", "--system", "--yes",
                onc.write(tmp_path / "vpn.onc", onc.document(*site.openvpn())))
    uuid = oncd.uuid("vpn")
    nm.nmcli("connection", "modify", uuid, "vpn.persistent", "yes")
    nm.up(uuid)
    before = nm.active()
    replug(site)
    wait_until(lambda: nm.active().get(uplink, before[uplink]) != before[uplink], "a new login")
    assert wait_until(lambda: nm.active().get(uuid), "the VPN") == before[uuid]

    nm.down(uuid)
    wait_until(lambda: "disconnected on request" in oncd.log(), "the daemon to notice")
    oncd.reload()
    assert "starting a VPN again" not in oncd.log()
