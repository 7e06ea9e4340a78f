"""oncctl show and GetNetwork."""

import json
import re
from pathlib import Path

from enforcing import modify, show
from lab import nm, onc, oncd, run, users, wait_until
from lab.process import paused


def test_each_value_says_where_it_comes_from():
    oncd.apply(onc.wifi("office", Passphrase="hush hush", AutoConnect=True,
                        Recommended=["AutoConnect"], network={"Name": "Office\x1b[2J"}))
    modify(oncd.uuid("office"), "connection.autoconnect", "no")
    oncd.reload()

    shown = show("office")
    assert shown == json.loads(oncd.call("GetNetwork", "s", "office"))
    assert [shown[key] for key in ("GUID", "Type", "Source", "ConnectionState")] == \
        ["office", "WiFi", "DevicePolicy", "NotConnected"]
    assert shown["WiFi"]["AutoConnect"] == {
        "Active": False, "Effective": "SharedSetting", "SharedSetting": False,
        "DevicePolicy": True, "DeviceEditable": True}
    assert shown["WiFi"]["Passphrase"] == {
        "Active": "********", "Effective": "DevicePolicy", "DevicePolicy": "********"}

    table = oncd.oncctl("show", "office").stdout
    assert re.search(r"^WiFi\.AutoConnect +false +shared setting +yes$", table, re.M)
    assert re.search(r"^WiFi\.SSID +office +device policy +no$", table, re.M)
    assert "hush" not in table and "\x1b" not in table


def test_a_connected_network_has_its_live_state(wire):
    oncd.apply(onc.ethernet("lan"))
    nm.wait_active(oncd.uuid("lan"))
    # Newer NetworkManagers can publish the addresses a moment after the state.
    wait_until(lambda: "IPv4" in [c["Type"] for c in show("lan").get("IPConfigs", [])], "IPv4")
    shown = show("lan")
    (address,) = [a for a in nm.addresses("eth0") if a.version == 4]
    (config,) = [c for c in shown["IPConfigs"] if c["Type"] == "IPv4"]
    assert shown["ConnectionState"] == "Connected" and "ErrorState" not in shown
    assert shown["MacAddress"].lower() == Path("/sys/class/net/eth0/address").read_text().strip()
    assert [config[key] for key in ("IPAddress", "RoutingPrefix", "Gateway", "NameServers")] == \
        [str(address.ip), 24, wire.address, [wire.address]]
    assert f"Address: {address}" in oncd.oncctl("show", "lan").stdout

    nm.stop()
    wait_until(lambda: show("lan")["ConnectionState"] == "NotConnected", "the state to follow")
    run("ip", "address", "flush", "dev", "eth0")


def test_the_last_failure_is_given(wire, ca):
    oncd.apply(onc.authority("ca", ca),
               onc.ethernet("lan", EAP=onc.eap(ServerCARefs=["ca"], Password=None)))
    nm.up(oncd.uuid("lan"), check=4)
    reason = wait_until(lambda: show("lan").get("ErrorState"), "the failure")
    assert re.search("password|secret", reason, re.I)
    assert f"Last error: {reason}" in oncd.oncctl("show", "lan").stdout


def test_a_failure_that_is_over_before_the_daemon_looks_is_given(wire, ca):
    nm.nmcli("device", "set", wire.interface, "autoconnect", "no")
    nm.nmcli("device", "disconnect", wire.interface)
    oncd.apply(onc.authority("ca", ca),
               onc.ethernet("lan", EAP=onc.eap(ServerCARefs=["ca"], Password=None)))
    uuid = oncd.uuid("lan")
    assert "ErrorState" not in show("lan")
    with paused(oncd.pid()):
        nm.up(uuid, check=4)
        wait_until(lambda: uuid not in nm.active(), "the attempt to end")
    reason = wait_until(lambda: show("lan").get("ErrorState"), "the failure")
    failure = oncd.network("lan")["connection"]["failure"]
    assert (failure["cause"], failure["message"]) == ("secret-needed", reason)
    assert f"Last error: {reason} [secret-needed]\n" in oncd.oncctl("show", "lan").stdout


def test_a_refused_network_says_why():
    oncd.push(onc.document(onc.wifi("office", Security="WPA9")))
    assert show("office")["ErrorState"] == oncd.findings()[0]["message"]


def test_users_see_the_devices_networks_and_their_own():
    oncd.apply(onc.wifi("office"))
    with users.polkit_rule(users.ALICE, "org.oncd.import-own"):
        oncd.oncctl("import", "--yes", "-", user=users.ALICE, input=onc.encode(
            onc.document(onc.wifi("home", Passphrase="hush hush"))))
    modify(oncd.uuid("home"), "connection.id", "Renamed")

    assert show("office", users.BOB)["Source"] == "DevicePolicy"
    for user in users.ALICE, None:
        shown = show("home", user)
        assert shown["Source"] == "User" and "hush" not in json.dumps(shown)
        assert shown["Name"] == {"Active": "Renamed", "Effective": "UserSetting",
                                 "UserSetting": "home"}
    hidden, absent = (oncd.oncctl("show", guid, user=users.BOB, check=1).stderr.replace(guid, "")
                      for guid in ("home", "nowhere"))
    assert hidden == absent


def do_import(guid, name, *options, user=None):
    oncd.oncctl("import", "--yes", *options, "-", user=user,
                input=onc.encode(onc.document(onc.simple(guid, network={"Name": name}))))


def test_show_and_forget_take_names():
    oncd.apply(onc.simple("a", network={"Name": "Twin"}), onc.simple("b", network={"Name": "Twin"}),
               onc.simple("c", network={"Name": "a"}), onc.simple("d", network={"Name": "Café"}))
    assert [show(word)["GUID"] for word in ("Café", "a", oncd.uuid("b"))] == ["d", "a", "b"]
    choices = oncd.oncctl("show", "Twin", check=1).stderr
    assert '"a" (WiFi, test.onc)' in choices and '"b" (WiFi, test.onc)' in choices
    assert "policy" in oncd.oncctl("forget", "Café", check=1).stderr

    do_import("e", "Twin", "--system")
    do_import("f", "Twin", "--system")
    choices = oncd.oncctl("forget", "Twin", check=1).stderr
    assert '"e"' in choices and '"f"' in choices and '"a"' not in choices
    oncd.oncctl("forget", "e")
    oncd.oncctl("forget", "Twin")
    assert sorted(n["guid"] for n in oncd.status()["networks"]) == ["a", "b", "c", "d"]


def test_a_name_never_leads_to_another_network_with_its_guid():
    with users.polkit_rule(users.ALICE, "org.oncd.import-own"):
        do_import("home", "Hers", user=users.ALICE)
    do_import("home", "Shared", "--system")
    assert '"Shared"' in oncd.oncctl("show", "Hers", check=1).stderr
    oncd.oncctl("forget", "Hers", check=1)
    assert nm.names() == ["Hers", "Shared"]


def test_a_user_cannot_divert_roots_commands():
    oncd.apply(onc.simple("wifi-office", network={"Name": "Office"}),
               onc.simple("wifi-lab", network={"Name": "Lab"}))
    with users.polkit_rule(users.ALICE, "org.oncd.import-own"):
        do_import("Office", "Mine", user=users.ALICE)
        do_import("hers", "Lab", user=users.ALICE)
    assert [show(name)["GUID"] for name in ("Office", "Lab")] == ["wifi-office", "wifi-lab"]
    assert f"\nUser: {users.ALICE}\n" in oncd.oncctl("show", "Mine").stdout
    for name in "Office", "Lab", "Mine":
        oncd.oncctl("forget", name, check=1)
    oncd.oncctl("forget", "hers")
    assert nm.names() == ["Lab", "Mine", "Office"]


def test_credentials_takes_a_name():
    oncd.apply(onc.wifi("a", {"Name": "Campus"}, EAP=onc.eap(Password=None,
                                                             Recommended=["Password"])))
    given = oncd.oncctl("credentials", "--json", "--system", "--password-file", "-", "Campus",
                        input="open sesame")
    assert given.json()["guid"] == "a"
