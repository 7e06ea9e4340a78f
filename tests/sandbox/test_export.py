"""oncctl export, on profiles that nmcli made and on those that oncd made."""

import base64

import pytest

from lab import net, nm, onc, oncd, pki, users

PROXY = {"Type": "Manual", "Manual": {"SOCKS": {"Host": "socks5://s.example", "Port": 1080}},
         "ExcludeDomains": ["<local>", "*.example.org"]}


def export(*arguments, **options):
    return oncd.oncctl("export", *arguments, **options)


def add(name, kind, *properties):
    nm.nmcli("connection", "add", "type", kind, "con-name", name, *properties)


def add_peap(name, *properties):
    add(name, "ethernet", "802-1x.eap", "peap", "802-1x.phase2-auth", "mschapv2",
        "802-1x.identity", onc.IDENTITY, "802-1x.password", onc.PASSWORD, *properties)


def test_policy_comes_back_as_the_same_profiles(ca, other_ca):
    checks = {"DomainSuffixMatch": ["a.example", "b.example"], "SubjectMatch": "/O=Example",
              "SubjectAlternativeNameMatch": [{"Type": "URI", "Value": "https://a.example/"}]}
    static = {"IPAddress": "192.0.2.7", "RoutingPrefix": 24, "Gateway": "192.0.2.1", "MTU": 1400,
              "NameServers": ["192.0.2.53", "fd00::53"], "SearchDomains": ["example.org"],
              "IncludedRoutes": ["10.0.0.0/8"]}
    oncd.apply(
        onc.authority("ca", ca), onc.authority("other", other_ca),
        onc.client("client", ca.intermediate("Clients").client()),
        onc.wifi("open", {"Metered": True, "Priority": 3, "ProxySettings": PROXY}),
        onc.wifi("wep", {"ProxySettings": {"Type": "Direct"}},
                 Security="WEP-PSK", Passphrase="0x0123456789"),
        onc.wifi("psk", {"ProxySettings": {"Type": "WPAD"}}, HexSSID="ff00", HiddenSSID=True,
                 Passphrase="pass phrase", AutoConnect=True,
                 BSSIDAllowlist=["02:00:00:00:00:02", "02:00:00:00:00:01"]),
        onc.wifi("wpa2", Security="WPA2", Passphrase="pass phrase"),
        onc.wifi("both", Security="WPA2-WPA3", Passphrase="pass phrase"),
        onc.wifi("sae", Security="WPA3", Passphrase="short"),
        onc.wifi("union", Security="WPA3-Enterprise",
                 EAP=onc.eap(Inner="Automatic", ServerCARefs=["ca"], UseSystemCAs=True, **checks)),
        onc.wifi("tls", Security="WPA3-Enterprise_192",
                 EAP=onc.eap("EAP-TLS", ClientCertRef="client", ServerCARefs=["other", "ca"])),
        onc.wifi("asks", EAP=onc.eap("EAP-TTLS", Inner="GTC", Identity=None, Password=None,
                                     SaveCredentials=False, TLSVersionMax="1.2", **checks)),
        onc.ethernet("static", {"StaticIPConfig": static}),
        onc.ethernet("island", {"StaticIPConfig": {
            "IPAddress": "192.0.2.9", "RoutingPrefix": 24, "Gateway": "0.0.0.0"}}),
        onc.ethernet("two", {"NameServers": ["192.0.2.53"], "IPConfigs": [
            {"Type": "IPv4", "IPAddress": "192.0.2.8", "RoutingPrefix": 24},
            {"Type": "IPv6", "IPAddress": "fd00::8", "RoutingPrefix": 64, "Gateway": "fd00::1"}]},
            EAP=onc.eap("EAP-FAST", Inner=None, ServerCARefs=["ca"])),
        onc.entry("mobile", "Cellular", {"AllowRoaming": True, "ICCID": "8949", "CustomAPNList": [
            {"AccessPointName": "z", "Username": "u", "Password": "p", "Authentication": "PAP"},
            {"AccessPointName": "y", "IpType": "IPv6"}, {"AccessPointName": "x"}]}))
    before = nm.profiles(secrets=True)

    result = export("--secrets")
    assert result.stderr == ""
    assert len(result.json()["Certificates"]) == 3
    oncd.withdraw()
    assert nm.profiles() == {}
    oncd.push(result.json())
    assert nm.profiles(secrets=True) == before


def test_a_working_profile_becomes_policy(wire, ca, tmp_path):
    bundle = tmp_path / "client.p12"
    bundle.write_bytes(ca.client().pkcs12("key password"))
    add("laptop", "ethernet", "autoconnect", "no", "802-1x.eap", "tls", "802-1x.identity", "carol",
        "802-1x.ca-cert", ca.path, "802-1x.domain-match", "radius.example.org",
        "802-1x.private-key-password", "key password", "802-1x.private-key", bundle)
    document = export("--secrets", "laptop").json()
    (network,) = document["NetworkConfigurations"]
    assert network["Ethernet"]["EAP"]["SubjectAlternativeNameMatch"] == [
        {"Type": "DNS", "Value": "radius.example.org"}]
    nm.nmcli("connection", "delete", "laptop")
    bundle.unlink()

    wire.authenticate(ca.server(), outer="TLS")
    oncd.push(document)
    nm.wait_active(oncd.uuid(network["GUID"]))
    net.ping(wire.address)


def test_secrets_only_on_request(ca):
    client = ca.client()
    add("home", "wifi", "ssid", "home", "wifi-sec.key-mgmt", "sae", "wifi-sec.psk", "pass phrase")
    add_peap("office", "802-1x.ca-cert", ca.path, "802-1x.client-cert", client.path,
             "802-1x.private-key-password-flags", 4, "802-1x.private-key", client.key_path)
    result = export()
    for secret in "pass phrase", onc.PASSWORD, "PKCS12":
        assert secret not in result.stdout + result.stderr
    assert "--secrets" in result.stderr

    home, office = result.json()["NetworkConfigurations"]
    assert office["Ethernet"]["EAP"]["ClientCertPattern"] == {"Issuer": {"CommonName": "Test CA"}}
    status = oncd.push(result.json())
    assert {n["guid"]: n["state"] for n in status["networks"]} == {
        home["GUID"]: "applied", office["GUID"]: "waiting"}


def test_a_user_gets_no_secrets_of_the_system():
    add("home", "wifi", "ssid", "home", "wifi-sec.key-mgmt", "sae", "wifi-sec.psk", "pass phrase")
    assert export("home", user=users.BOB).json()["NetworkConfigurations"][0]["Name"] == "home"
    assert "pass phrase" not in export("--secrets", user=users.BOB, check=3).stdout


@pytest.mark.parametrize("lost, properties", [
    ("ca-path", ["802-1x.ca-path", "/etc/ssl/certs"]),
    ("domain-match", ["802-1x.domain-match", "a.example", "802-1x.altsubject-matches", "DNS:b"]),
])
def test_a_server_check_does_not_vanish(lost, properties):
    add("plain", "ethernet")
    add_peap("strict", *properties)
    refused = export(check=1)
    assert lost in refused.stderr
    assert [n["Name"] for n in refused.json()["NetworkConfigurations"]] == ["plain"]

    allowed = export("--allow-weaker", "strict")
    assert lost in allowed.stderr
    assert [n["Name"] for n in allowed.json()["NetworkConfigurations"]] == ["strict"]


def test_what_is_left_behind_is_named():
    add("home", "wifi", "ssid", "home", "wifi.band", "a", "ipv4.route-metric", 7)
    add("bridge", "bridge", "autoconnect", "no")
    result = export()
    assert "802-11-wireless.band, ipv4.route-metric" in result.stderr
    assert [n["Name"] for n in result.json()["NetworkConfigurations"]] == ["home"]
    assert "cannot describe" in export("bridge", check=1).stderr
    assert "nowhere" in export("nowhere", check=1).stderr


def test_a_missing_file_fails_its_profile(tmp_path):
    path = tmp_path / "ca.pem"
    path.write_text(pki.authority().pem)
    add_peap("office", "802-1x.ca-cert", path)
    path.unlink()
    result = export(check=1)
    assert str(path) in result.stderr
    assert result.json()["NetworkConfigurations"] == []


def test_vpns_come_back_with_their_secrets(ca):
    def key(byte):
        return base64.b64encode(bytes([byte]) * 32).decode()

    static_key = "\n".join(["-----BEGIN OpenVPN Static key V1-----", *["0f" * 16] * 16,
                            "-----END OpenVPN Static key V1-----\n"])
    oncd.apply(
        onc.authority("ca", ca), onc.client("client", ca.client()),
        onc.vpn("openvpn", Type="OpenVPN", Host="vpn.example.org", OpenVPN={
            "ServerCARefs": ["ca"], "ClientCertType": "Ref", "ClientCertRef": "client",
            "UserAuthenticationType": "Password", "Username": "carol", "Password": onc.PASSWORD,
            "SaveCredentials": True, "TLSAuthContents": static_key, "KeyDirection": "1"}),
        onc.vpn("wireguard", Type="WireGuard", WireGuard={
            "IPAddresses": ["10.9.0.2"], "PrivateKey": key(64), "Peers": [{
                "PublicKey": key(1), "PresharedKey": key(2), "AllowedIPs": "10.9.0.0/24",
                "Endpoint": "192.0.2.1:51820"}]}))
    before = nm.profiles(secrets=True)

    without = export().stdout
    for secret in onc.PASSWORD, "0f0f", key(64), key(2), "PKCS12":
        assert secret not in without
    result = export("--secrets")
    assert result.stderr == ""
    oncd.withdraw()
    oncd.push(result.json())
    assert nm.profiles(secrets=True) == before


def test_a_default_route_that_the_profile_only_implies_is_announced(ca):
    def routes(result):
        (network,) = result.json()["NetworkConfigurations"]
        return network.get("StaticIPConfig", {}).get("IncludedRoutes")

    add("vpn", "vpn", "vpn-type", "openvpn", "vpn.data",
        f"remote=vpn.example.org,connection-type=password,username=carol,ca={ca.path}")
    result = export("vpn")
    assert routes(result) == ["0.0.0.0/0", "::/0"]
    assert "IncludedRoutes has 0.0.0.0/0" in result.stderr
    assert "IncludedRoutes has ::/0" in result.stderr

    nm.nmcli("connection", "modify", "vpn", "ipv4.never-default", "yes",
             "ipv6.never-default", "yes")
    result = export("vpn")
    assert routes(result) is None and "IncludedRoutes" not in result.stderr


def test_a_narrow_routing_rule_does_not_become_a_wide_exclusion():
    conditions = ["dport 22", "to 10.0.0.0/8 ipproto 6", "uidrange 5-5", "iif eth9",
                  "not to 10.0.0.0/8", "to 192.168.0.0/16"]
    add("wg", "wireguard", "ifname", "wg9", "autoconnect", "no", "ipv4.method", "manual",
        "ipv4.addresses", "10.9.0.2/32", "ipv4.routing-rules",
        ",".join(f"priority 9 {'' if 'to ' in condition else 'from 0.0.0.0/0'} {condition} "
                 "table 254" for condition in conditions))
    result = export("wg")
    (network,) = result.json()["NetworkConfigurations"]
    assert network["StaticIPConfig"]["ExcludedRoutes"] == ["192.168.0.0/16"]
    assert result.stderr.count("cannot express one of the routing rules") == 5
