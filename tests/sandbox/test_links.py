"""IP settings as the kernel has them, and profiles as NetworkManager has them."""

import ipaddress
import re

import pytest

from lab import bus, net, nm, onc, oncd, run

STATIC = {"IPAddressConfigType": "Static", "NameServersConfigType": "Static"}
ADDRESS = {"IPAddress": "10.1.0.7", "RoutingPrefix": 24, "Gateway": "10.1.0.1"}


def connect(network):
    oncd.apply(onc.ethernet("wired", network))
    nm.wait_active(oncd.uuid("wired"))


def route_to(address):
    (route,) = run("ip", "-json", "route", "get", address).json()
    return route["dev"], route.get("gateway")


def resolver():
    """The name servers and search domains that NetworkManager hands to the system."""
    entries = bus.get(nm.NAME, f"{nm.PATH}/DnsManager", f"{nm.NAME}.DnsManager", "Configuration")
    return [{item for entry in entries for item in entry.get(key, [])}
            for key in ("nameservers", "domains")]


def test_static_ipv4(wire):
    wire.ip("address add 198.51.100.1/32 dev lo")
    connect({**STATIC, "Metered": True, "StaticIPConfig": {
        **ADDRESS, "NameServers": ["10.1.0.53", "0.0.0.0"], "SearchDomains": ["corp.example.org"],
        "MTU": 1400}})
    assert nm.addresses("eth0") == [ipaddress.ip_interface("10.1.0.7/24")]
    assert resolver() == [{"10.1.0.53"}, {"corp.example.org"}]
    assert run("ip", "-json", "link", "show", "eth0").json()[0]["mtu"] == 1400
    assert nm.nmcli("-g", "GENERAL.METERED", "device", "show", "eth0").stdout == "yes\n"
    net.ping("198.51.100.1")


def test_static_ipv6_beside_dhcp(wire):
    wire.ip("address add 2001:db8::1/128 dev lo")
    connect({**STATIC, "StaticIPConfig": {
        "Type": "IPv6", "IPAddress": "fd00:1::7", "RoutingPrefix": 64, "Gateway": wire.address6,
        "NameServers": ["fd00:1::53"]}})
    net.ping("2001:db8::1", "-I", "fd00:1::7")
    net.ping(wire.address)
    assert resolver()[0] == {"fd00:1::53"}


def test_older_form(wire):
    connect({"NameServers": ["10.1.0.53"], "SearchDomains": ["example.org"], "IPConfigs": [
        {"Type": "IPv4", **ADDRESS},
        {"Type": "IPv6", "IPAddress": "fd00:1::7", "RoutingPrefix": 64}]})
    net.ping(wire.address, "-I", "10.1.0.7")
    net.ping(wire.address6, "-I", "fd00:1::7")
    assert resolver() == [{"10.1.0.53"}, {"example.org"}]


def test_routes_steer_traffic_past_another_default_route(wire):
    with net.Wire(1) as other:
        nm.nmcli("connection", "add", "type", "ethernet", "con-name", "other", "ifname", "eth1",
                 "ipv4.route-metric", 1)
        nm.nmcli("connection", "up", "other")
        connect({**STATIC, "StaticIPConfig": {
            **ADDRESS, "NameServers": ["10.1.0.53"], "IncludedRoutes": ["172.16.0.0/12"],
            "ExcludedRoutes": ["172.20.0.0/16"]}})
        assert route_to("172.16.0.1") == route_to("172.21.0.1") == ("eth0", wire.address)
        assert route_to("172.20.0.1") == route_to("192.0.2.1") == ("eth1", other.address)


def test_cellular_reads_back():
    apns = [{"Id": "a", "AccessPointName": "fallback"},
            {"Id": "b", "AccessPointName": "corp.example", "Username": "modem", "Password": "p;w",
             "Authentication": "CHAP", "IpType": "IPv4"}]
    oncd.apply(onc.entry("mobile", "Cellular", {"AdminAssignedAPNIds": ["b", "a"],
                                                "ICCID": "8949000000000000001"}),
               AdminAPNList=apns)
    first, second = map(nm.profile, oncd.uuids("mobile"))
    assert first["gsm"] == {"apn": "corp.example", "username": "modem", "password": "p;w",
                            "sim-id": "8949000000000000001", "home-only": True}
    assert first["ppp"]["refuse-pap"] and "refuse-chap" not in first["ppp"]
    assert first["ipv6"]["method"] == "disabled"
    assert second["gsm"]["apn"] == "fallback"
    assert second["connection"]["autoconnect-priority"] == -1


AWKWARD = ['say "hi" it\'s', "back\\slash\\n\\", "semi;colon;", "1;2;3;4;5;", "../../../etc/x",
           " spaces around ", "[wifi]#=%s%n", "$(id)`id`${x}", "caf\u00e9 \u202e\U0001f4f6"]
CONTROL = ["line\n[ipv4]\nmethod=shared", "return\rescape\x1b[2J", "tab\there\x7f"]


def test_text_arrives_unchanged_or_is_refused():
    texts = AWKWARD + CONTROL
    entries = [onc.wifi(f"name{i}", {"Name": text}, SSID=text, Security="WPA2",
                        Passphrase="password") for i, text in enumerate(texts)]
    entries += [onc.wifi(f"psk{i}", Security="WPA2", Passphrase=text)
                for i, text in enumerate(texts)]
    entries += [onc.wifi(f"eap{i}", EAP=onc.eap(Identity=text, Password=text, SubjectMatch=text))
                for i, text in enumerate(texts)]
    status = oncd.push(onc.document(*entries))
    profiles = nm.profiles(secrets=True)
    found = {n["guid"]: profiles[n["uuids"][0]] for n in status["networks"] if n["uuids"]}

    for i, text in enumerate(texts):
        assert found[f"name{i}"]["connection"]["id"] == text
        assert found[f"name{i}"]["802-11-wireless"]["ssid"] == text.encode()
        assert found[f"name{i}"]["ipv4"]["method"] == "auto"
        for key in "identity", "password", "subject-match":
            assert found[f"eap{i}"]["802-1x"][key] == text
        if text in CONTROL:
            assert f"psk{i}" not in found
        else:
            assert found[f"psk{i}"]["802-11-wireless-security"]["psk"] == text
    assert oncd.codes("error") == ["bad-passphrase"] * len(CONTROL)
    assert all(re.fullmatch(r"oncd-[-0-9a-f]{36}\.nmconnection", path.name)
               for path in nm.PROFILE_DIR.iterdir())


@pytest.mark.parametrize("name", CONTROL[:2] + AWKWARD[-1:])
def test_names_stay_text_in_output(name):
    """The network has a warning, so that its name is printed and logged."""
    oncd.apply(onc.wifi("wep", {"Name": name}, Security="WEP-PSK", Passphrase="0x0123456789"))
    outputs = [oncd.log(), oncd.oncctl("status").stdout]
    for command in "validate", "plan":
        result = oncd.oncctl(command, oncd.policy_path())
        outputs.append(result.stdout + result.stderr)
    for output in outputs:
        assert name[:4] in output
        assert not re.search("[\r\x1b\u202e]|^method=shared", output, re.MULTILINE)
