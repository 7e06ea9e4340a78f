"""A cable works wherever it is plugged in, and policy has it wherever policy works."""

import signal

import pytest
from commits import stop_after
from enforcing import modify, value, wait_logged
from trials import static

from lab import net, nm, onc, oncd, past, users, wait_until

GUID = "office"
PRIORITY = "connection.autoconnect-priority"
OFFICE = {**static("10.9.0.5", "10.9.0.1"),
          "ProxySettings": {"Type": "PAC", "PAC": "http://proxy.example.org/proxy.pac"}}
FIRST_RETRY_SECONDS = 30
QUICK_FAILURE = "[connection]\n802-1x.auth-timeout=5\nconnection.auth-retries=1\n"


def with_eap(ca, network=None, **eap):
    return (onc.ethernet(GUID, network, EAP=onc.eap(ServerCARefs=["ca"], **eap)),
            onc.authority("ca", ca))


def addresses(wire):
    return [str(address.ip) for address in nm.addresses(wire.interface) if address.version == 4]


def wait_plain(wire):
    """Returns the profile that is not oncd's and has the wire, once it carries a packet."""
    def plain():
        ours = [uuid for network in oncd.status()["networks"] for uuid in network["uuids"]]
        up = [profile for uuid in nm.active() if uuid not in ours
              and (profile := nm.profile(uuid)) and profile["connection"]["type"] != "loopback"]
        return up and [a for a in addresses(wire) if a.startswith(f"{wire.prefix}.1")] and up[0]

    profile = wait_until(plain, "a plain connection")
    net.ping(wire.address)
    return profile


def wait_finding(code):
    return wait_until(lambda: next((f for f in oncd.findings() if f["code"] == code), None), code)


def pull_and_plug(wire):
    wire.ip(f"link set {wire.port} down")
    wait_until(lambda: nm.device_state(wire.interface) < nm.DEVICE_DISCONNECTED, "the link to go")
    wire.ip(f"link set {wire.port} up")


def restart_both():
    """As after a reboot, NetworkManager has started policy's profile before the daemon is there."""
    uuid = oncd.uuid(GUID)
    oncd.stop()
    nm.up(uuid)
    oncd.start()


@pytest.mark.parametrize("has_past", [False, True], ids=["new", "installed"])
def test_802_1x_policy_leaves_a_plain_port_its_network(cleanup, ca, has_past):
    net.need_supplicant()
    installer = past.installer_profile() if has_past else None
    oncd.apply(*with_eap(ca, OFFICE))
    home = cleanup.enter_context(net.Wire())
    profile = wait_plain(home)
    assert profile["connection"]["uuid"] == installer or not has_past
    assert len(nm.profiles()) == 2
    assert "10.9.0.5" not in addresses(home) and not profile["proxy"]
    # It was oncd that cut the attempt short, not NetworkManager's much longer wait.
    assert "does not ask for 802.1X; using" in oncd.log() and "took too long" not in nm.log()
    assert wait_finding("other-port")["severity"] == "info"
    assert "rival-wins" not in oncd.codes()


def test_a_push_at_home_does_not_touch_the_connection(installer, wire, ca):
    nm.wait_active(installer)
    connection = nm.active()[installer]
    oncd.apply(*with_eap(ca), onc.ethernet("static", OFFICE))
    wait_until(lambda: oncd.codes().count("other-port") == 2, "both to find the port silent")
    assert nm.active()[installer] == connection


def test_the_static_address_stays_in_the_office(cleanup):
    oncd.apply(onc.ethernet(GUID, OFFICE))
    with net.Wire() as home:
        wait_plain(home)
        assert "10.9.0.5" not in addresses(home)
    office = cleanup.enter_context(net.Wire(8))
    nm.wait_active(oncd.uuid(GUID))
    net.ping(office.address)


def test_a_static_address_returns_with_its_gateway(cleanup):
    oncd.apply(onc.ethernet(GUID, OFFICE))
    wire = cleanup.enter_context(net.Wire())
    wait_plain(wire)
    wire.ip(f"address add 10.9.0.1/24 dev {wire.port}")
    nm.wait_active(oncd.uuid(GUID))
    net.ping("10.9.0.1")


@pytest.mark.parametrize("with_8021x", [False, True], ids=["static", "802.1X"])
def test_the_office_does_not_follow_a_quick_change_of_cable(installer, wire, ca, with_8021x):
    wire.ip(f"address add 10.9.0.1/24 dev {wire.port}")
    if with_8021x:
        wire.authenticate(ca.server())
    oncd.apply(*with_eap(ca, OFFICE) if with_8021x else [onc.ethernet(GUID, OFFICE)])
    nm.wait_active(oncd.uuid(GUID))
    net.ping("10.9.0.1")

    wire.stop_hostapd()
    wire.ip(f"link set {wire.port} down", f"address del 10.9.0.1/24 dev {wire.port}")
    wait_until(lambda: nm.nmcli("-g", "WIRED-PROPERTIES.CARRIER", "device", "show",
                                wire.interface).stdout == "off\n", "the carrier to go")
    wire.ip(f"link set {wire.port} up")
    assert wait_plain(wire)["connection"]["uuid"] == installer
    assert "10.9.0.5" not in addresses(wire)


def test_a_private_import_leaves_the_port_to_everybody_else(cleanup, ca, ordinary_user):
    path = users.write(ordinary_user, "campus.onc", onc.document(*with_eap(ca)))
    oncd.oncctl("import", path, user=ordinary_user)
    profile = wait_plain(cleanup.enter_context(net.Wire()))
    assert not profile["connection"]["permissions"]


@pytest.mark.parametrize("how", ["withdrawn", "purged"])
def test_the_port_keeps_a_network_when_policy_goes(cleanup, how):
    oncd.apply(onc.ethernet(GUID))
    uuid = oncd.uuid(GUID)
    oncd.stop()
    wire = cleanup.enter_context(net.Wire())
    nm.wait_active(uuid)
    oncd.policy_path().unlink()
    if how == "purged":
        assert oncd.spawn("--purge").popen.wait() == 0
    wait_plain(wire)


@pytest.mark.parametrize("ports, provided", [
    ("*", []), ("eth0", ["eth1"]), ("interface-name:eth*,except:interface-name:eth0", ["eth0"])])
def test_no_plain_profile_where_networkmanager_would_make_none(cleanup, ca, ports, provided):
    nm.configure(f"[main]\nno-auto-default={ports}\n")
    oncd.apply(*with_eap(ca))
    nm.nmcli("connection", "add", "type", "ethernet", "con-name", "spare", "ifname", "eth2",
             "autoconnect", "no")
    for index in range(3):
        cleanup.enter_context(net.Wire(index))
    # The daemon has looked at every port before it ends.
    oncd.stop()
    oncd.policy_path().unlink()
    assert oncd.spawn("--purge").popen.wait() == 0
    assert nm.names() == [f"Wired connection ({name})" for name in provided] + ["spare"]


def test_a_restriction_forbids_the_plain_connection_until_it_is_lifted(installer, cleanup, ca):
    net.need_supplicant()
    oncd.configure(Restrictions={"Always": True})
    oncd.apply(*with_eap(ca),
               GlobalNetworkConfiguration={"AllowOnlyPolicyNetworksToConnect": True})
    nm.configure("[connection]\n802-1x.auth-timeout=10\nconnection.auth-retries=1\n")
    wire = cleanup.enter_context(net.Wire())
    wait_until(lambda: "took too long" in nm.log(), "802.1X to fail")
    assert not addresses(wire) and installer not in nm.active()
    oncd.configure(Restrictions={"Always": False})
    wait_plain(wire)


def test_policy_replaces_the_installers_profile_and_leaves_it_alone(installer, wire, ca):
    nm.wait_active(installer)
    path = nm.PROFILE_DIR / past.INSTALLER_NAME
    before = path.read_bytes()
    wire.authenticate(ca.server())
    oncd.apply(*with_eap(ca))
    uuid = nm.wait_active(oncd.uuid(GUID))
    assert "CTRL-EVENT-EAP-SUCCESS" in wire.hostapd.log()
    assert path.read_bytes() == before

    # NetworkManager prefers it by itself, though the other was used last.
    oncd.stop()
    nm.up(installer)
    pull_and_plug(wire)
    assert nm.wait_active(uuid, installer) == uuid


def test_policy_ranks_just_above_its_rival(installer):
    oncd.apply(onc.ethernet(GUID), onc.ethernet("high", {"Priority": 50}),
               onc.wifi("home", AutoConnect=True), onc.wifi("cafe", AutoConnect=True))
    assert [value(oncd.uuid(guid), PRIORITY) for guid in (GUID, "high", "home")] == [1, 50, None]

    modify(installer, PRIORITY, "20")
    past.wifi_profile("cafe", None, PRIORITY, "998", "connection.permissions", "user:alice")
    past.wifi_profile("home", None, PRIORITY, "7")
    wait_until(lambda: [value(oncd.uuid(guid), PRIORITY) for guid in (GUID, "high", "home", "cafe")]
               == [21, 50, 8, None], "policy to follow")
    nm.nmcli("connection", "delete", "uuid", installer)
    wait_until(lambda: value(oncd.uuid(GUID), PRIORITY) is None, "policy's own priority")


def test_a_working_link_comes_back_when_policy_fails(installer, wire, ca):
    nm.configure(QUICK_FAILURE)
    nm.wait_active(installer)
    wire.authenticate(ca.server())
    oncd.apply(*with_eap(ca, Password="wrong password"))
    wire.hostapd.wait_for("CTRL-EVENT-EAP-FAILURE")
    finding = wait_finding("rival-wins")
    assert finding["severity"] == "warning" and past.INSTALLER_NAME in finding["message"]
    assert wait_plain(wire)["connection"]["uuid"] == installer

    oncd.apply(*with_eap(ca))
    nm.wait_active(oncd.uuid(GUID))
    wait_until(lambda: "rival-wins" not in oncd.codes(), "the finding to go")


def test_an_address_that_does_not_work_gives_the_port_back(installer, wire):
    nm.wait_active(installer)
    net.ping(wire.address)
    oncd.apply(onc.ethernet(GUID, static("10.9.0.5", wire.address)))
    assert "gateway does not answer" in wait_finding("rival-wins")["message"]
    assert wait_plain(wire)["connection"]["uuid"] == installer
    restart_both()
    assert wait_plain(wire)["connection"]["uuid"] == installer


@pytest.mark.parametrize("advertises", [False, True], ids=["silent", "ipv6-only"])
def test_a_port_without_dhcp_keeps_its_hand_made_address(cleanup, advertises):
    nm.nmcli("connection", "add", "type", "ethernet", "con-name", "by hand", "ifname", "eth0",
             "ip4", "10.1.0.150/24", "gw4", "10.1.0.1")
    wire = cleanup.enter_context(net.Wire(dhcp=False))
    if advertises:
        wire.spawn("dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--port=0", "--leasefile-ro",
                   "--enable-ra", f"--dhcp-range={wire.prefix6},ra-only")
    wait_plain(wire)
    oncd.apply(onc.ethernet(GUID, {"ProxySettings": OFFICE["ProxySettings"]}))
    assert "every-cable" in oncd.codes("info")
    assert "no DHCP server" in wait_finding("rival-wins")["message"]
    assert wait_plain(wire)["connection"]["id"] == "by hand"
    if advertises:
        restart_both()
        assert wait_plain(wire)["connection"]["id"] == "by hand"


def test_an_impostor_gets_no_credentials(installer, wire, ca, other_ca):
    nm.configure(QUICK_FAILURE)
    wire.authenticate(other_ca.server())
    oncd.apply(*with_eap(ca, AnonymousIdentity="anonymous"))
    wire.hostapd.wait_for("SSL3 alert: read (remote end reported an error)")
    wait_finding("rival-wins")
    wait_plain(wire)
    assert onc.IDENTITY not in wire.hostapd.log()


def test_a_port_is_not_asked_for_a_login_that_cannot_follow(installer, wire, ca):
    wire.authenticate(ca.server(), {"logger_stdout_level": 0})
    nm.wait_active(installer)
    oncd.apply(*with_eap(ca, Identity=None))
    assert "oncctl credentials" in wait_finding("rival-wins")["message"]
    assert "EAPOL-Start" not in wire.hostapd.log()
    oncd.apply(*with_eap(ca))
    wire.hostapd.wait_for("EAPOL-Start")


def test_a_choice_made_by_hand_stands(installer, wire, ca):
    wire.authenticate(ca.server())
    oncd.apply(*with_eap(ca))
    nm.wait_active(oncd.uuid(GUID))
    nm.up(installer)
    connection = nm.active()[installer]
    assert "disconnected it" in wait_finding("rival-wins")["message"]
    oncd.restart()
    oncd.apply(*with_eap(ca, {"Metered": True}))
    assert "disconnected it" in wait_finding("rival-wins")["message"]
    assert nm.active()[installer] == connection


def test_only_the_port_with_a_gateway_goes_to_policy(cleanup):
    for name, *settings in [("eth0", "ipv4.method", "manual", "ipv4.addresses", "10.1.0.9/24",
                             "ipv6.method", "disabled"), ("eth1",)]:
        nm.nmcli("connection", "add", "type", "ethernet", "con-name", name, "ifname", name,
                 *settings)
    storage, uplink = (cleanup.enter_context(net.Wire(index)) for index in range(2))
    wait_until(lambda: addresses(storage) and addresses(uplink), "both links")
    oncd.apply(onc.ethernet(GUID))
    nm.wait_active(oncd.uuid(GUID))
    assert nm.nmcli("-g", "GENERAL.DEVICES", "connection", "show", GUID).stdout == "eth1\n"
    assert addresses(storage) == ["10.1.0.9"] and value(oncd.uuid(GUID), PRIORITY) is None


def test_802_1x_is_used_as_soon_as_the_port_asks_for_it(cleanup, ca):
    oncd.apply(*with_eap(ca))
    wire = cleanup.enter_context(net.Wire())
    wait_plain(wire)
    wire.authenticate(ca.server())
    nm.wait_active(oncd.uuid(GUID))
    assert "CTRL-EVENT-EAP-SUCCESS" in wire.hostapd.log()


@pytest.fixture
def radius(cleanup, ca):
    """A switch, not yet plugged in, and the server that it asks, which is not answering."""
    net.need_supplicant()
    wire = cleanup.enter_context(net.Wire(plugged=False))
    settings = {"driver": "none", "interface": "radius", **wire.eap_server(ca.server()),
                "ieee8021x": 0,
                "radius_server_clients": wire.write("clients", "127.0.0.1 secret\n")}
    text = "".join(f"{key}={item}\n" for key, item in settings.items())
    server = wire.spawn("stdbuf", "-oL", "hostapd", wire.write("radius.conf", text))
    server.wait_for("AP-ENABLED").popen.send_signal(signal.SIGSTOP)
    cleanup.callback(server.popen.send_signal, signal.SIGCONT)
    wire.start_hostapd({"driver": "wired", "use_pae_group_addr": 1, "ieee8021x": 1,
                        "auth_server_addr": "127.0.0.1", "auth_server_shared_secret": "secret",
                        "logger_stdout_level": 0})
    return wire, lambda: server.popen.send_signal(signal.SIGCONT)


def test_a_slow_server_is_waited_for(radius, ca):
    wire, answer = radius
    oncd.apply(*with_eap(ca))
    wire.plug()
    # The second repeat comes 9 s after the question, later than a plain port would be given up.
    wait_until(lambda: wire.hostapd.log().count("Resending RADIUS message") >= 2, "the repeats")
    answer()
    nm.wait_active(oncd.uuid(GUID))
    assert "instead" not in oncd.log()


def test_it_authenticates_when_the_server_returns(radius, ca):
    wire, answer = radius
    nm.configure(QUICK_FAILURE)
    oncd.apply(*with_eap(ca))
    wire.plug()
    wait_finding("rival-wins")
    wait_plain(wire)
    answer()
    wait_until(lambda: oncd.uuid(GUID) in nm.active(), "the next try", 120)


def test_the_fallback_is_not_fooled_by_the_plain_connection(installer, wire, ca):
    net.need_supplicant()
    oncd.apply(onc.ethernet(GUID, static("10.1.0.5", wire.address)))
    nm.wait_active(oncd.uuid(GUID))
    oncd.apply(*with_eap(ca))
    wait_logged("going back to the previous version")
    wait_until(lambda: addresses(wire) == ["10.1.0.5"], "the previous version")
    network = oncd.network(GUID)
    assert network["state"] == "stale" and "802.1X" in network["reason"]
    assert "the new version works" not in oncd.log()


def test_a_takeover_that_ends_before_the_daemon_looks_does_not_block_the_next(installer, wire):
    oncd.write_policy(onc.document(onc.ethernet(GUID)))
    daemon = oncd.spawn(env=stop_after("ActivateConnection"))
    try:
        wait_logged("fault: ActivateConnection")
        wait_until(lambda: installer not in nm.active(), "the takeover")
        nm.up(installer)
    finally:
        daemon.popen.send_signal(signal.SIGCONT)
    assert "somebody disconnected it" in wait_finding("rival-wins")["message"]
    oncd.apply(onc.ethernet("next"))
    nm.wait_active(oncd.uuid("next"))


@pytest.mark.parametrize("network, is_noted", [
    ({"NameServersConfigType": "Static", "StaticIPConfig": {"NameServers": ["10.9.0.53"]}}, True),
    (static("192.168.1.50", "192.168.1.1"), True), (OFFICE, False), ({}, False),
], ids=["name servers", "a home's gateway", "an office's gateway", "nothing local"])
def test_what_would_follow_the_cable_home_is_noted(network, is_noted):
    oncd.apply(onc.ethernet(GUID, network))
    assert ("every-cable" in oncd.codes()) == is_noted


def test_an_imported_static_address_gets_its_port_when_the_gateway_answers(wire, tmp_path):
    oncd.oncctl("import", "--system", onc.write(tmp_path / "office.onc",
                                                onc.document(onc.ethernet(GUID, OFFICE))))
    wait_finding("other-port")
    wire.ip(f"address add 10.9.0.1/24 dev {wire.port}")
    nm.wait_active(oncd.uuid(GUID))


def test_a_network_that_failed_is_not_tried_again_over_a_choice_by_hand(installer, wire, ca):
    nm.nmcli("connection", "add", "type", "ethernet", "con-name", "lab", "autoconnect", "no",
             "ip4", "192.168.7.2/24")
    nm.configure(QUICK_FAILURE)
    wire.authenticate(ca.server())
    oncd.apply(*with_eap(ca, Password="wrong"))
    wait_finding("rival-wins")
    nm.wait_active(installer)
    nm.nmcli("connection", "up", "lab")
    wire.authenticate(ca.server())
    with pytest.raises(AssertionError):
        wait_until(lambda: addresses(wire) != ["192.168.7.2"], timeout=FIRST_RETRY_SECONDS + 5)
    oncd.apply(*with_eap(ca))
    nm.wait_active(oncd.uuid(GUID))


def test_the_very_profile_that_was_displaced_returns(installer, wire, ca):
    nm.nmcli("connection", "add", "type", "ethernet", "con-name", "lab", "autoconnect", "no",
             "ip4", "192.168.7.2/24")
    nm.nmcli("connection", "up", "lab")
    nm.configure(QUICK_FAILURE)
    wire.authenticate(ca.server())
    oncd.apply(*with_eap(ca, Password="wrong"))
    wait_logged('using "lab" on eth0 instead')
    wait_until(lambda: addresses(wire) == ["192.168.7.2"], "the address that was there before")


def test_a_port_without_dhcp_keeps_its_link_local_address(cleanup):
    nm.nmcli("connection", "add", "type", "ethernet", "con-name", "camera", "ifname", "eth0",
             "ipv4.method", "link-local")
    wire = cleanup.enter_context(net.Wire(dhcp=False))
    wire.spawn("dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--port=0", "--leasefile-ro",
               "--enable-ra", f"--dhcp-range={wire.prefix6},ra-only")
    camera = nm.wait_active(*nm.profiles())
    oncd.apply(onc.ethernet(GUID))
    assert "no DHCP server" in wait_finding("rival-wins")["message"]
    nm.wait_active(camera)
