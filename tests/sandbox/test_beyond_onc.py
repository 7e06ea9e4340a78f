"""The fields that oncd adds to ONC, from a file to a packet, against real servers."""

import pytest

from lab import bus, causes, net, nm, onc, oncd, run, wait_until
from lab.providers import static_key
from vpn_site import (ELSEWHERE, OFFICE, ROUTER, SECOND_SERVER, SERVER, Site, assert_direct,
                      assert_tunnelled, connect, crypt_v2_keys)

OLD_TLS = {"tls_flags": "[DISABLE-TLSv1.2][DISABLE-TLSv1.3]",
           "openssl_ciphers": "DEFAULT@SECLEVEL=0"}


@pytest.fixture
def site(ca):
    with Site(ca) as opened:
        yield opened


def assert_export_is_the_same(*secrets):
    before = nm.profile(oncd.uuid("vpn"))["vpn"]
    shown = oncd.oncctl("export").stdout + oncd.oncctl("show", "vpn").stdout
    assert not [secret for secret in secrets if secret in shown]
    result = oncd.oncctl("export", "--secrets")
    assert result.stderr == ""
    oncd.withdraw()
    oncd.push(result.json())
    nm.wait_active(oncd.uuid("uplink"))
    assert nm.profile(oncd.uuid("vpn"))["vpn"] == before


def assert_turned_away(server, evidence):
    uuid = oncd.uuid("vpn")
    nm.nmcli("--wait", "0", "connection", "up", "uuid", uuid)
    server.wait_for(evidence)
    assert "Peer Connection Initiated" not in server.log() and uuid not in nm.active()
    assert_direct(OFFICE)


def make_keys(kind):
    """The server's option, and the network's field."""
    if kind == "crypt":
        key = static_key()
        return {kind: key}, {"TLSCryptContents": key}
    server, client = crypt_v2_keys()
    return {kind: server}, {"TLSCryptV2Contents": client}


@pytest.mark.parametrize("kind", ["crypt", "crypt_v2"])
def test_an_encrypted_control_channel(site, other_ca, kind):
    option, field = make_keys(kind)
    ((name, key),) = field.items()
    with site.openvpn_server(**option):
        connect(*site.openvpn(**{name: key.replace("\n", " ")}))
        assert_tunnelled(OFFICE)
        assert_export_is_the_same(key.splitlines()[2])

    # Each customer of a provider has the key, so it does not replace the check of the server.
    impostor = site.openvpn_server(certificate=other_ca.server(ip=[SERVER]), **option)
    assert_turned_away(impostor, "ECONNREFUSED")


def test_data_ciphers_fragments_and_a_host_with_its_own_protocol(site):
    server = site.openvpn_server("port 53", "fragment 1000",
                                 "data-ciphers AES-256-GCM:CAMELLIA-256-CBC")
    connect(*site.openvpn(DataCiphers=["AES-128-CBC", "CAMELLIA-256-CBC"], Port=53,
                          FragmentSize=1000))
    assert_tunnelled(OFFICE)
    server.wait_for("cipher 'CAMELLIA-256-CBC'")
    assert_export_is_the_same()

    server.stop()
    site.openvpn_server("proto tcp", "port 443", "data-ciphers AES-192-CBC")
    connect(*site.openvpn(vpn={"Host": SECOND_SERVER}, ExtraHosts=[f"{SERVER}:443:tcp"],
                          ServerPollTimeout=1, DataCiphers=["AES-192-CBC"],
                          DataCiphersFallback="AES-256-CBC"))
    assert_tunnelled(OFFICE)


def test_a_full_tunnel_through_a_web_proxy_with_a_password(site, other_ca):
    configuration = site.write("proxy.conf", f"Listen {SECOND_SERVER}\nPort 3128\nTimeout 60\n"
                                             "BasicAuth guest proxy-secret\n")
    proxy = site.spawn("stdbuf", "-oL", "tinyproxy", "-d", "-c", configuration)
    proxy.wait_for("Accepting connections")
    entries = site.openvpn(Proto="tcp", HTTPProxy={
        "Host": SECOND_SERVER, "Port": 3128, "Username": "guest", "Password": "proxy-secret"})
    with site.openvpn_server("proto tcp", push=("redirect-gateway def1",)):
        connect(*entries)
        assert_tunnelled(OFFICE, ELSEWHERE)
        proxy.wait_for(f'Established connection to host "{SERVER}"')
        assert_export_is_the_same("proxy-secret")

    impostor = site.openvpn_server("proto tcp", certificate=other_ca.server(ip=[SERVER]))
    assert_turned_away(impostor, "Connection reset")


def test_a_user_keeps_what_is_recommended_and_no_more(ca):
    proxy = {"Host": "proxy", "Port": 3128, "Username": "guest", "Password": "theirs",
             "Recommended": ["Password"]}
    oncd.apply(onc.authority("ca", ca), onc.vpn("vpn", Type="OpenVPN", Host="vpn", OpenVPN={
        "ServerCARefs": ["ca"], "ClientCertType": "None", "Proto": "tcp", "HTTPProxy": proxy,
        "TLSCryptContents": static_key(), "DataCiphers": ["AES-256-GCM"],
        "Recommended": ["DataCiphers"]}))
    before = oncd.profile("vpn")["vpn"]
    nm.nmcli("connection", "modify", oncd.uuid("vpn"), "+vpn.secrets", "http-proxy-password=mine",
             "+vpn.data", "data-ciphers=AES-128-GCM,proxy-server=other,tls-crypt=/other")
    wait_until(lambda: oncd.profile("vpn")["vpn"]["data"]["proxy-server"] == "proxy", "the repair")
    oncd.restart()
    oncd.reload()
    after = oncd.profile("vpn")["vpn"]
    assert after["data"] == {**before["data"], "data-ciphers": "AES-128-GCM"}
    assert after["secrets"] == {"http-proxy-password": "mine"}


def test_eap_pwd_and_the_oldest_tls(cleanup, ca):
    """Side by side, since wpa_supplicant takes 2 s to begin."""
    nm.automatic_profiles(False)
    nm.configure("[connection]\n802-1x.auth-timeout=6\nconnection.auth-retries=1\n")
    accounts = {"pwd": f'"{onc.IDENTITY}" PWD "{onc.PASSWORD}"',
                "impostor": f'"{onc.IDENTITY}" PWD "a guess"'}
    wires = {}
    for name in *accounts, "new", "old":
        wire = wires[name] = cleanup.enter_context(net.Wire(len(wires)))
        device = bus.call(nm.NAME, nm.PATH, nm.NAME, "GetDeviceByIpIface", "s", wire.interface)
        bus.put(nm.NAME, device, f"{nm.NAME}.Device", "Autoconnect", "b", False)
        settings = OLD_TLS if name == "old" else {}
        if name in accounts:
            settings = {"eap_user_file": wire.write("pwd-users", accounts[name] + "\n")}
        wire.authenticate(ca.server(), settings)
    pwd = onc.eap("EAP-PWD", Inner=None)
    peap = onc.eap(ServerCARefs=["ca"], TLSVersionMin="1.2")
    oncd.apply(*(onc.ethernet(name, EAP=pwd if name in accounts else peap) for name in wires),
               onc.authority("ca", ca))
    assert not oncd.codes("warning")
    for name, wire in wires.items():
        nm.nmcli("--wait", 0, "connection", "up", name, "ifname", wire.interface)

    for name in "pwd", "new":
        nm.wait_active(oncd.uuid(name))
        assert "CTRL-EVENT-EAP-SUCCESS" in wires[name].hostapd.log()
        net.ping(wires[name].address)
    wires["old"].hostapd.wait_for("CTRL-EVENT-EAP-FAILURE")
    causes.assert_fails("impostor", "unknown", "password may be wrong", "impostor")
    assert not {oncd.uuid("impostor"), oncd.uuid("old")} & set(nm.active())

    before = [oncd.profile(name)["802-1x"] for name in wires]
    oncd.push(oncd.oncctl("export", "--secrets").json())
    assert [oncd.profile(name)["802-1x"] for name in wires] == before


def test_the_mac_address_that_the_gateway_sees():
    def seen(mode):
        """In two connections."""
        static = {"IPAddress": "10.1.0.50", "RoutingPrefix": 24, "Gateway": ROUTER}
        oncd.apply(onc.ethernet("desk", {"StaticIPConfig": static},
                                MACAddressRandomizationMode=mode))
        (network,) = oncd.oncctl("export", "desk").json()["NetworkConfigurations"]
        assert network["Ethernet"]["MACAddressRandomizationMode"] == mode
        addresses = set()
        for _ in range(2):
            nm.up(oncd.uuid("desk"))
            wire.ip("neighbour flush dev lan")
            net.ping(ROUTER)
            addresses.add(wire.run("ip", "-json", "neighbour", "show",
                                   static["IPAddress"]).json()[0]["lladdr"])
        return addresses

    nm.automatic_profiles(False)
    with net.Wire(dhcp=False) as wire:
        own = run("ip", "-json", "link", "show", wire.interface).json()[0]["address"]
        stable, changing = seen("Automatic"), seen("PerConnection")
        assert len(stable) == 1 and len(changing) == 2
        assert len(stable | changing | {own}) == 4
        assert seen("Hardware") == {own}
