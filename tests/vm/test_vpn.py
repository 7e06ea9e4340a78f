"""Every kind of VPN from an ONC file to a packet through the tunnel, against real servers."""

from pathlib import Path

import pytest

import vpn_servers as servers
from lab import causes, files, login, nm, onc, oncd, run, users, wait_until
from lab.providers import static_key, wg_quick, wireguard_key
from vpn_networks import (BY_CERTIFICATE, BY_EAP, IKEV2_BY_PSK, by_psk, ikev1, ikev2, l2tp,
                          needs_ikev1)
from vpn_site import (ELSEWHERE, LABORATORY, OFFICE, OFFICE6, OFFICE_PRINTER, OLD_SERVER, ROUTER,
                      SECOND_SERVER, SERVER, SERVER_NAME, UPLINK, Site, account, answered_by,
                      assert_direct, assert_full, assert_open, assert_refused, assert_split,
                      assert_tunnelled, connect, install, leaks, routes, seen_as, wait_tunnel)

IKEV2_SPLIT = {**IKEV2_BY_PSK, "LocalIdentity": servers.SPLIT_IDENTITY}
OWN_NAMES = {"NameServersConfigType": "Static", "StaticIPConfig": {"NameServers": [OFFICE]}}
REDIRECT = ("redirect-gateway def1", f"dhcp-option DNS {OFFICE}")


@pytest.fixture(scope="module")
def site(ca):
    with Site(ca) as opened:
        opened.charon = servers.start_strongswan(opened)
        yield opened


@pytest.fixture
def l2tp_server(site):
    """A new one each time: xl2tpd confuses a tunnel with a dead one from the same address."""
    with servers.start_l2tp(site):
        yield


@pytest.fixture(scope="module")
def wireguard_server(site):
    return servers.WireGuard(site, wireguard_key())


@pytest.fixture(autouse=True)
def resolv_conf():
    nm.write_resolv_conf()


@pytest.fixture
def resolved():
    """systemd-resolved, as Ubuntu and Fedora set it up."""
    link = Path("/etc/resolv.conf")
    run("systemctl", "start", "systemd-resolved")
    link.unlink()
    link.symlink_to("/run/systemd/resolve/stub-resolv.conf")
    nm.configure("[main]\ndns=systemd-resolved\n")
    yield
    link.unlink()
    link.touch()
    run("systemctl", "stop", "systemd-resolved")
    nm.configure("")


@pytest.fixture
def apparmor():
    """Confines OpenVPN's client. A server must be running before this is called."""
    profile = Path(__file__).with_name("openvpn.apparmor")
    yield lambda: run("apparmor_parser", "--skip-cache", "--replace", profile)
    run("apparmor_parser", "--skip-cache", "--remove", profile)


def test_openvpn_with_a_certificate_fails_over_to_a_server_with_cbc_alone(site):
    with site.openvpn_server("data-ciphers AES-256-CBC", "auth SHA256") as server:
        connect(*site.openvpn(vpn={"Host": SECOND_SERVER}, ExtraHosts=[SERVER], Auth="SHA256",
                              ServerPollTimeout=4, Cipher="AES-256-CBC"))
        assert_tunnelled(OFFICE)
        assert_direct(ELSEWHERE)
        server.wait_for("cipher 'AES-256-CBC'")


def test_openvpn_with_a_password_takes_the_pushed_default_route(site):
    with site.openvpn_server("verify-client-cert none", password=onc.PASSWORD,
                             push=REDIRECT):
        connect(*site.openvpn(routes(excluded=["10.60.0.0/16"]), ClientCertType="None",
                              UserAuthenticationType="Password", **account()))
        assert_full()
        assert_direct(LABORATORY)


def test_openvpn_with_both_and_tls_auth_connects_by_itself(site):
    key = static_key()
    with site.openvpn_server(password=onc.PASSWORD, key=key):
        install(*site.openvpn(vpn={"AutoConnect": True}, UserAuthenticationType="Password",
                              TLSAuthContents=key, KeyDirection="1", **account()))
        assert_tunnelled(OFFICE)


def test_openvpn_refuses_an_impostor(site, other_ca):
    with site.openvpn_server(certificate=other_ca.server(SERVER_NAME)):
        assert_refused("server-untrusted", "VERIFY ERROR", *site.openvpn())


def test_openvpn_reads_its_files_under_apparmor(site, apparmor):
    key = static_key()
    entries = site.openvpn(TLSAuthContents=key, KeyDirection="1")
    with site.openvpn_server(key=key):
        apparmor()
        uuid = connect(*entries)
        assert_tunnelled(OFFICE)
        client = run("pgrep", "--uid", "nm-openvpn", "openvpn").stdout.strip()
        assert Path(f"/proc/{client}/attr/current").read_text() == "openvpn (enforce)\n"

        # The profile does keep it from the folder of the other networks' files.
        elsewhere = files.replace(oncd.CREDENTIAL_DIR / "other.conf", b"version\n")
        assert "Error opening" in run("openvpn", "--config", elsewhere, check=1).stdout

        nm.down(uuid)
        install()
        with login.Session(users.ALICE) as session:
            path = users.write(users.ALICE, "vpn.onc", onc.document(*entries))
            session.run("oncctl", "import", "--yes", path)
            session.run("nmcli", "connection", "up", "vpn")
            assert_tunnelled(OFFICE)


def test_openvpn_under_resolved_takes_all_names_only_as_a_full_tunnel(site, resolved):
    with site.openvpn_server(topology="net30", push=REDIRECT):
        uuid = connect(*site.openvpn())
        assert_full()

        # NetworkManager overwrites what resolved knows of every link.
        nm.nmcli("general", "reload", "dns-full")
        wait_until(lambda: answered_by() == OFFICE, "the tunnel to take the names again")
        run("systemctl", "restart", "systemd-resolved")
        wait_until(lambda: answered_by() == OFFICE, "the tunnel to take the names again")
        assert not leaks()
        nm.down(uuid)
    assert_open()

    with site.openvpn_server(push=("route 10.50.0.0 255.255.0.0", f"dhcp-option DNS {OFFICE}",
                                   "dhcp-option DOMAIN office.example.org")):
        connect(*site.openvpn())
        assert_split()
        assert [answered_by("office.example.org"), answered_by()] == [OFFICE, ROUTER]


def test_ikev2_with_a_psk_and_an_excluded_route(site):
    connect(ikev2(IKEV2_BY_PSK, routes(excluded=["10.60.0.0/16"])))
    assert_full()
    assert_direct(LABORATORY)


def test_ikev2_under_resolved_takes_all_names_only_as_a_full_tunnel(site, resolved):
    domain = {"StaticIPConfig": {"SearchDomains": ["office.example.org"]}}
    uuid = connect(ikev2(IKEV2_BY_PSK, domain))
    assert_full()
    nm.down(uuid)

    connect(ikev2(IKEV2_SPLIT, domain))
    assert_split()
    assert [answered_by("office.example.org"), answered_by()] == [OFFICE, ROUTER]


def test_ikev2_drops_what_the_file_wants_tunnelled_and_the_server_does_not_grant(site):
    connect(ikev2(IKEV2_SPLIT, routes(["0.0.0.0/0"])))
    wait_tunnel(True)
    assert_tunnelled(OFFICE)
    assert not leaks()
    assert "tunnel-narrowed" in oncd.codes("warning")


def test_a_missing_plugin_of_strongswan_is_a_finding(site):
    plugin = Path("/usr/lib/ipsec/plugins/libstrongswan-eap-mschapv2.so")
    install(ikev2(BY_EAP), *site.certificates())
    assert not oncd.codes("warning")
    hidden = plugin.rename(plugin.with_suffix(".hidden"))
    try:
        oncd.reload()
        assert oncd.codes("warning") == ["missing-ipsec-plugin"]
    finally:
        hidden.rename(plugin)


def test_ikev2_with_a_certificate_and_a_split_tunnel(site):
    connect(ikev2({**BY_CERTIFICATE, "RemoteIdentity": SERVER_NAME},
                  routes(["10.50.0.0/16"], ["10.50.5.0/24"])), *site.certificates())
    assert_split()
    assert_direct(OFFICE_PRINTER)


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
    assert_refused("server-untrusted", site.ca.name.rfc4514_string(), ikev2(fields),
                   *site.certificates(other_ca))


def test_ikev2_refuses_a_server_of_another_name(site):
    assert_refused("server-name", "constraint check failed", ikev2(BY_EAP, Host=SECOND_SERVER),
                   *site.certificates())


def test_ikev2_refuses_a_server_with_another_psk(site):
    assert_refused("unknown", "AUTHENTICATION_FAILED",
                   ikev2({**IKEV2_BY_PSK, "PSK": "not the key that the server has"}))


@needs_ikev1
def test_ikev1_with_xauth_and_an_excluded_route(site):
    connect(ikev1(servers.GROUP_PSK, routes(excluded=["10.60.0.0/16"])))
    assert_full()
    assert_direct(LABORATORY)


def test_a_private_vpn_has_a_finding_just_where_networkmanager_refuses_it(site):
    install()
    with login.Session(users.ALICE) as session:
        oncd.push(onc.document(ikev1(servers.GROUP_PSK)), "vpn.onc", users.ALICE)
        result = session.run("nmcli", "--wait", "0", "connection", "up", "vpn", check=False)
        refused = "doesn't support private connections" in result.stderr
        assert refused or result.returncode == 0, result.stderr
        assert ("no-private-vpn" in oncd.codes("warning")) == refused


@needs_ikev1
def test_ikev1_refuses_a_server_with_another_psk(site):
    assert_refused("credentials", "hash comparison failed",
                   ikev1("not the key that the server has"))


@needs_ikev1
def test_l2tp_with_a_psk_takes_all_traffic(l2tp_server):
    connect(l2tp(by_psk(servers.L2TP_PSK), username=servers.DOMAIN_USER))
    assert_full()


@needs_ikev1
def test_l2tp_under_resolved_with_a_space_in_the_user_name(l2tp_server, resolved):
    connect(l2tp(by_psk(servers.L2TP_PSK), username=servers.SPACED_USER))
    assert_full()


def test_l2tp_has_a_finding_just_where_strongswan_lacks_ikev1(site):
    install(l2tp(by_psk(servers.L2TP_PSK)))
    assert oncd.codes("warning") == ([] if servers.has_ikev1() else ["no-ikev1"])


@needs_ikev1
def test_l2tp_with_a_certificate_and_an_excluded_route(site, l2tp_server):
    connect(l2tp(BY_CERTIFICATE, routes(excluded=["10.60.0.0/16"])), *site.certificates())
    assert_full()
    assert_direct(LABORATORY)


@needs_ikev1
def test_l2tp_refuses_a_server_from_another_ca(site, other_ca):
    assert_refused("server-untrusted", f'issuer is "{site.ca.name.rfc4514_string()}"',
                   l2tp(BY_CERTIFICATE), *site.certificates(other_ca))


@pytest.mark.parametrize("kind", ["ikev2", pytest.param("ikev1", marks=needs_ikev1),
                                  pytest.param("l2tp", marks=needs_ikev1)])
def test_an_old_server_connects_only_with_its_proposals(site, kind):
    def network(**fields):
        return {"ikev2": ikev2({**IKEV2_BY_PSK, **fields}, Host=OLD_SERVER),
                "ikev1": ikev1(servers.OLD_PSK, host=OLD_SERVER, **fields),
                "l2tp": l2tp({**by_psk(servers.OLD_PSK), **fields}, host=OLD_SERVER)}[kind]

    with servers.start_l2tp(site, OLD_SERVER):
        install(network())
        mismatches = site.charon.log().count("configured proposals:")
        nm.up(oncd.uuid("vpn"), check=4)
        assert site.charon.log().count("configured proposals:") > mismatches

        ike, esp = servers.OLD_PROPOSALS[kind]
        connect(network(IKEProposals=[ike], ESPProposals=[esp]))
        assert_tunnelled(OFFICE)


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
    assert_tunnelled(OFFICE6)
    assert_split()
    assert causes.connection("vpn")["state"] == "connected"

    oncd.restart()
    install(wireguard(wireguard_server, "10.50.0.0/16",
                      routes(["10.60.0.0/16"], ["10.50.5.0/24"])))
    assert_tunnelled(LABORATORY, OFFICE)
    assert_direct(OFFICE_PRINTER, ELSEWHERE)


@pytest.mark.parametrize("excluded", [None, ["10.60.0.0/16"]], ids=["all", "excluded"])
def test_wireguard_full_tunnel_with_a_preshared_key(wireguard_server, excluded):
    private_key, preshared_key = wireguard_key(), wireguard_key()
    wireguard_server.register(servers.public_key(private_key), preshared_key)
    network = {**routes(excluded=excluded), "NameServersConfigType": "Static"}
    network["StaticIPConfig"].update(NameServers=[OFFICE], MTU=1360)
    install(wireguard(wireguard_server, "0.0.0.0/0,::/0", network, private_key,
                      PresharedKey=preshared_key, PersistentKeepalive="25"))
    assert_full()
    assert_tunnelled(OFFICE6)
    (assert_direct if excluded else assert_tunnelled)(LABORATORY)

    interface = oncd.profile("vpn")["connection"]["interface-name"]
    assert "mtu 1360" in run("ip", "link", "show", interface).stdout
    assert nm.nmcli("-g", "IP4.DNS", "device", "show", interface).stdout.split() == [OFFICE]


@pytest.mark.parametrize("network, name_server", [(OWN_NAMES, OFFICE), (None, None)],
                         ids=["name-servers", "none"])
def test_wireguard_for_all_of_ipv4_lets_nothing_past_under_resolved(wireguard_server, resolved,
                                                                    network, name_server):
    private_key = wireguard_key()
    wireguard_server.register(servers.public_key(private_key))
    entry = wireguard(wireguard_server, "0.0.0.0/0", network, private_key)
    entry["VPN"]["WireGuard"]["IPAddresses"] = wireguard_server.ADDRESSES[:1]
    install(entry)
    assert_full(name_server)
    assert oncd.codes("warning") == ([] if name_server else ["no-name-servers"])

    nm.down(oncd.uuid("vpn"))
    assert_open()


def test_a_wg_quick_file_connects_and_sends_nothing_to_an_impostor(wireguard_server, tmp_path):
    private_key, preshared_key = wireguard_key(), wireguard_key()
    wireguard_server.register(servers.public_key(private_key), preshared_key)
    install()

    def import_and_connect(server_key):
        text = wg_quick({"PrivateKey": private_key, "Address": wireguard_server.ADDRESSES[0],
                         "DNS": OFFICE},
                        {"PublicKey": server_key, "PresharedKey": preshared_key,
                         "AllowedIPs": "0.0.0.0/0", "Endpoint": wireguard_server.ENDPOINT})
        path = onc.write(tmp_path / "wg0.conf", text)
        (network,) = oncd.oncctl("import", "--json", "--system", path).json()["networks"]
        nm.up(network["uuids"][0])
        return network["guid"]

    guid = import_and_connect(servers.public_key(wireguard_key()))
    assert [seen_as(OFFICE), seen_as(ELSEWHERE)] == [None, None]
    oncd.oncctl("forget", guid)
    assert_direct(OFFICE)

    import_and_connect(wireguard_server.public_key)
    assert_tunnelled(OFFICE, ELSEWHERE)
    assert answered_by() == OFFICE


def test_wireguard_sends_nothing_to_a_server_with_another_key(wireguard_server):
    private_key = wireguard_key()
    wireguard_server.register(servers.public_key(private_key))
    network = wireguard(wireguard_server, "10.50.0.0/16,::/0", private_key=private_key,
                        PublicKey=servers.public_key(wireguard_key()))
    network["VPN"]["WireGuard"]["IPAddresses"] = wireguard_server.ADDRESSES[:1]
    install(network)
    nm.wait_active(oncd.uuid("vpn"))
    assert [seen_as(OFFICE), seen_as(OFFICE)] == [None, None]
    assert "dev wg-" in run("ip", "route", "get", OFFICE6).stdout
    causes.assert_fails("vpn", "unknown", "never answered")
    assert causes.connection("vpn")["state"] == "connecting"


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
