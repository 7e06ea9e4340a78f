"""GlobalNetworkConfiguration, as far as it shows without radios and logins."""

import re
from pathlib import Path

import pytest

from enforcing import (add_profile, is_disallowed, modify, slow_down_disconnecting, value,
                       wait_logged, wait_value)
from lab import Process, bus, files, net, nm, onc, oncd, run, users, wait_until

CONFIG = Path("/run/NetworkManager/conf.d/90-oncd.conf")
RUNTIME_PROFILES = Path("/run/NetworkManager/system-connections")
ETHERNET = "802-3-ethernet"
AUTOCONNECT = "connection.autoconnect"
PSK = "802-11-wireless-security.psk"


def restrict(*entries, **fields):
    oncd.configure(Restrictions={"Always": True})
    return oncd.apply(*entries, GlobalNetworkConfiguration=fields)


@pytest.fixture
def own(installer, wire):
    return installer


def test_nothing_is_restricted_while_nobody_is_logged_in(own):
    status = oncd.apply(GlobalNetworkConfiguration={"DisableNetworkTypes": ["Ethernet"]})
    assert status["restrictions"] == "suspended"
    assert own in nm.active() and not CONFIG.exists()


@pytest.mark.parametrize("lift", ["policy", "crash", "stop", "purge"])
def test_a_disabled_type_goes_down_and_returns(own, lift):
    assert restrict(DisableNetworkTypes=["Ethernet"])["restrictions"] == "in-force"
    wait_until(lambda: not nm.active().get(own), "the connection to end")
    assert is_disallowed(own, "eth0")

    if lift in ("crash", "purge"):
        oncd.kill()
        assert is_disallowed(own, "eth0")
    if lift == "stop":
        oncd.stop()
    elif lift == "purge":
        run(oncd.PROGRAM, "--purge")
    else:
        oncd.withdraw()
    nm.wait_active(own)
    assert not CONFIG.exists() and not (oncd.STATE_DIR / "restrictions.json").exists()


def test_a_profile_that_was_refused_all_along_starts_once_it_may(cleanup):
    nm.automatic_profiles(False)
    cleanup.enter_context(net.Wire())
    restrict(DisableNetworkTypes=["Ethernet"])
    own = add_profile("own", ETHERNET)
    nm.restart()
    nm.wait_device("eth0")
    assert is_disallowed(own, "eth0")
    oncd.withdraw()
    nm.wait_active(own)


def test_cables_are_restricted_only_if_policy_has_a_wired_network(own):
    restrict(onc.wifi("office"), AllowOnlyPolicyNetworksToConnect=True)
    assert own in nm.active()
    assert f"uuid:{oncd.uuid('office')}" in CONFIG.read_text()

    restrict(onc.ethernet("lan"), AllowOnlyPolicyNetworksToConnect=True)
    nm.wait_active(oncd.uuid("lan"))
    assert is_disallowed(own, "eth0")
    restrict(onc.ethernet("another"), AllowOnlyPolicyNetworksToConnect=True)
    nm.wait_active(oncd.uuid("another"))
    oncd.withdraw()
    nm.wait_active(own)


def test_the_refusals_follow_the_profiles():
    restrict(onc.wifi("Guest"), BlacklistedHexSSIDs=[b"Guest".hex().upper()],
             AllowCellularHotspot=False, AllowAPNModification=False)
    harmless, blocked = add_profile("home"), add_profile("Guest")
    hotspot = add_profile("hotspot", mode="ap")
    nm.nmcli("connection", "add", "type", "gsm", "con-name", "sim", "apn", "mine")
    sim = next(u for u, p in nm.profiles().items() if p["connection"]["id"] == "sim")

    def refused():
        return {u for u in nm.profiles() if f"except:uuid:{u}" in CONFIG.read_text()}
    always = {hotspot, sim}
    wait_until(lambda: refused() >= always | {blocked}, "the profiles to be refused")
    assert harmless not in refused() and oncd.uuid("Guest") not in refused()
    modify(blocked, "802-11-wireless.ssid", "Other")
    modify(harmless, "802-11-wireless.ssid", "Guest")
    wait_until(lambda: harmless in refused() and blocked not in refused(), "the list to follow")


@pytest.mark.parametrize("unplugged", [False, True], ids=["plugged", "unplugged"])
def test_the_dropped_connection_returns_and_not_another_profile(own, wire, unplugged):
    nm.configure("[device]\ncarrier-wait-timeout=500\n")
    nm.nmcli("connection", "add", "type", "ethernet", "con-name", "bench", "ipv4.method", "manual",
             "ipv4.addresses", "192.168.77.50/24")
    restrict(DisableNetworkTypes=["Ethernet"])
    wait_until(lambda: nm.device_state(wire.interface) <= nm.DEVICE_DISCONNECTED, "the link to go")
    if unplugged:
        wire.ip(f"link set {wire.port} down")
        wait_until(lambda: nm.device_state(wire.interface) < nm.DEVICE_DISCONNECTED)
    oncd.withdraw()
    wire.ip(f"link set {wire.port} up")
    nm.wait_active(own)
    net.ping(wire.address)


def slow_down_vpns(cleanup):
    """Has the service appear while NetworkManager is ending the VPN."""
    description = Path("/usr/lib/NetworkManager/VPN/nm-openvpn-service.name").read_text()
    service = Path(re.search(r"^program=(.*)", description, re.M)[1])
    real = service.rename(service.with_suffix(".real"))
    cleanup.callback(real.rename, service)
    files.replace(service, f'#!/bin/sh\nsleep 0.5\nexec {real} "$@"\n'.encode(), 0o755)
    slow_down_disconnecting(cleanup)


@pytest.mark.parametrize("slow", [False, True])
def test_a_vpn_is_ended_as_it_starts(slow, own, cleanup):
    if slow:
        slow_down_vpns(cleanup)
    restrict(DisableNetworkTypes=["VPN"])
    nm.nmcli("connection", "add", "type", "vpn", "vpn-type", "openvpn", "con-name", "tunnel",
             "vpn.data", "remote=10.1.0.1,connection-type=password,username=u,password-flags=0,"
             "ca=/etc/ssl/certs/ca-certificates.crt", "vpn.secrets", "password=p")
    # Left alone, it would wait a minute for its server, and nmcli would end with 3.
    nm.nmcli("--wait", "30", "connection", "up", "tunnel", check=4)
    wait_logged('"tunnel": policy\'s DisableNetworkTypes')
    assert own in nm.active()


@pytest.mark.parametrize("crash", [False, True])
def test_autoconnect_is_held_and_given_back_exactly(crash):
    home, manual = add_profile("home", psk="a passphrase"), add_profile("manual", autoconnect=False)
    before, stamps = nm.profiles(secrets=True), files.stamps(nm.PROFILE_DIR)
    restrict(onc.wifi("office", AutoConnect=True), AllowOnlyPolicyNetworksToAutoconnect=True)
    assert (value(home, AUTOCONNECT), value(home, PSK)) == (False, "a passphrase")
    assert value(oncd.uuid("office"), AUTOCONNECT) is None

    if crash:
        oncd.kill()
    oncd.withdraw()
    assert nm.profiles(secrets=True) == before and value(manual, AUTOCONNECT) is False
    assert files.stamps(nm.PROFILE_DIR) == stamps
    assert not any(home in path.read_text() for path in RUNTIME_PROFILES.iterdir())


def test_edits_made_while_autoconnect_is_held_are_kept():
    restrict(AllowOnlyPolicyNetworksToAutoconnect=True)
    saved, unsaved, insistent, gone = uuids = [add_profile(name, psk="old passphrase")
                                               for name in "abcd"]
    for uuid in uuids:
        wait_value(uuid, AUTOCONNECT, False)
    modify(saved, PSK, "new passphrase")
    modify(unsaved, PSK, "new passphrase", temporary=True)
    modify(insistent, PSK, "new passphrase", AUTOCONNECT, "yes")
    nm.nmcli("connection", "delete", "uuid", gone)
    wait_value(insistent, AUTOCONNECT, False)

    oncd.withdraw()
    nm.restart()
    assert {uuid: (value(uuid, AUTOCONNECT), value(uuid, PSK)) for uuid in nm.profiles()} == \
        dict.fromkeys([saved, unsaved, insistent], (None, "new passphrase"))


def test_an_import_can_be_replaced_and_forgotten_while_it_is_held():
    restrict(AllowOnlyPolicyNetworksToAutoconnect=True)
    for passphrase in "old passphrase", "new passphrase":
        oncd.oncctl("import", "--system", "--yes", "-", input=onc.encode(onc.document(
            onc.wifi("cafe", Security="WPA3", Passphrase=passphrase, AutoConnect=True))))
        cafe = oncd.uuid("cafe")
        wait_value(cafe, AUTOCONNECT, False)
        assert value(cafe, PSK) == passphrase
    oncd.oncctl("forget", "cafe")
    assert not nm.profiles()


def test_policys_own_profiles_cost_no_call_each():
    with Process("busctl", "monitor", "--json=short", nm.NAME) as monitor:
        monitor.wait_until(lambda: nm.profiles() or "ListConnections" in monitor.log(), "a call")
        for priority in 1, 2:
            restrict(*(onc.wifi(f"net{i}", network={"Priority": priority}) for i in range(40)),
                     BlockedHexSSIDs=["00"], AllowOnlyPolicyNetworksToAutoconnect=True)
        bus.call(nm.NAME, nm.PATH, nm.NAME, "GetLogging")
        monitor.wait_for("GetLogging")
        calls = monitor.log().split("GetLogging")[0]
    assert calls.count('"LoadConnections"') == 2 and calls.count('"GetSettings"') < 10


@pytest.mark.parametrize("withdrawn", [False, True], ids=["in force", "withdrawn meanwhile"])
def test_what_is_ephemeral_goes_at_boot_but_not_at_a_restart(tmp_path, withdrawn):
    installers = add_profile("installer's", ETHERNET)
    networks = (onc.wifi("office", AutoConnect=True, Recommended=["AutoConnect"]),
                onc.wifi("optional", network={"Recommended": ["."]}))
    oncd.apply(*networks,
               GlobalNetworkConfiguration={"RecommendedValuesAreEphemeral": True,
                                           "UserCreatedNetworkConfigurationsAreEphemeral": True})
    office, lasting = oncd.uuid("office"), set(nm.profiles())
    lasting |= {installers, add_profile("private", owner=users.ALICE)}
    shared = {add_profile("cafe"), add_profile("hotel", ETHERNET)}
    nm.nmcli("connection", "delete", "uuid", oncd.uuid("optional"))
    modify(office, AUTOCONNECT, "no")
    oncd.restart()
    oncd.reload()
    assert value(office, AUTOCONNECT) is False and shared < set(nm.profiles())

    expected = (False, set(nm.profiles())) if withdrawn else (None, lasting)
    oncd.stop()
    if withdrawn:
        oncd.write_policy(onc.document(*networks))
    boot_id = Path("/proc/sys/kernel/random/boot_id")
    (tmp_path / "boot_id").write_text("01234567-89ab-4def-8123-456789abcdef\n")
    run("mount", "--bind", tmp_path / "boot_id", boot_id)
    try:
        oncd.reload()
        assert (value(office, AUTOCONNECT), set(nm.profiles())) == expected
    finally:
        run("umount", boot_id)


def test_what_cannot_be_enforced_is_a_finding(tmp_path):
    document = onc.document(GlobalNetworkConfiguration={"AllowCellularSimLock": False})
    oncd.push(document)
    assert oncd.codes() == ["not-enforced"]
    result = oncd.oncctl("validate", "--as", "device-policy", "--strict",
                         onc.write(tmp_path / "global.onc", document), check=1)
    assert "Configuration.AllowCellularSimLock: warning" in result.stdout + result.stderr
