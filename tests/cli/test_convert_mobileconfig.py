"""Apple profiles, as oncctl convert prints them."""

import codecs
import hashlib
import ipaddress
import plistlib
import re

import pytest

from lab import run
from lab import profiles as p
from lab.profiles import LEAP, PEAP, TLS, TTLS, eap, mobileconfig, payload, root, vpn, wifi

HOST = "vpn.example.org"
SECRET = "a shared secret of some length"


@pytest.fixture
def convert(tmp_path):
    def convert(*payloads, options=(), **keys):
        is_file = isinstance(payloads[0], (bytes, str))
        return p.Conversion(tmp_path, payloads[0] if is_file else mobileconfig(*payloads, **keys),
                            *options)
    return convert


@pytest.fixture(scope="module")
def anchor(ca):
    return root(ca)


@pytest.fixture(scope="module")
def client(ca):
    return p.identity(ca.client())


@pytest.fixture(scope="module")
def ordinary(anchor):
    """With the keys that Apple Configurator writes by itself."""
    settings = eap(PEAP, TTLS, anchors=[anchor], UserName="zoë", UserPassword="a&b $ECRET",
                   OuterIdentity="anonymous", TLSMinimumVersion="1.2", TLSMaximumVersion="1.2",
                   TTLSInnerAuthentication="MSCHAPv2", EAPFASTProvisionPAC=False)
    return [anchor, wifi(EAPClientConfiguration=settings, AutoJoin=True, CaptiveBypass=False,
                         DisableAssociationMACRandomization=False, HIDDEN_NETWORK=False,
                         IsHotspot=False, ProxyType="None")]


def enterprise(*types, **keys):
    return wifi(EAPClientConfiguration=eap(*types or [PEAP], **keys))


def ikev2(more=None, **keys):
    return vpn("IKEv2", IKEv2={"RemoteAddress": HOST, "RemoteIdentifier": HOST,
                               "AuthenticationMethod": "None", "ExtendedAuthEnabled": 1,
                               "AuthName": "carol", "AuthPassword": "pw", **keys}, **more or {})


def scep(**keys):
    return payload("security.scep", PayloadContent={
        "URL": "http://ca.example.org/scep", "Subject": [[["CN", "%SerialNumber%"]], [["O", "Ex"]]],
        "Challenge": "once", "Keysize": 2048, "Key Type": "RSA", "Key Usage": 5, **keys})


def test_an_ordinary_profile(convert, ordinary, ca):
    result = convert(*ordinary, PayloadRemovalDisallowed=False, PayloadOrganization="Example")
    result.assert_quiet()
    settings = result.network["WiFi"]
    assert result.authorities(settings["EAP"].pop("ServerCARefs")) == [ca.pem]
    assert settings == {
        "SSID": "Office", "AutoConnect": True, "Security": "WPA2-WPA3-Enterprise", "EAP": {
            "Outer": "PEAP", "Identity": "zoë", "Password": "a&b $ECRET", "SaveCredentials": True,
            "AnonymousIdentity": "anonymous", "TLSVersionMin": "1.2", "TLSVersionMax": "1.2",
            "UseSystemCAs": False,
            "SubjectAlternativeNameMatch": [{"Type": "DNS", "Value": p.SERVER_NAME}]}}


def test_the_same_profile_in_every_form(convert, ordinary, ca):
    text = mobileconfig(*ordinary).decode()
    binary = mobileconfig(*ordinary, binary=True)
    commented = {**ordinary[0], "PayloadContent": b"Our CA:\r\n" + ca.pem.encode()}
    signer = ca.server("signer.example.org")
    expected = convert(text).document
    for name, content in {
        "binary": binary,
        "der": p.signed(text.encode(), signer),
        "ber around binary": p.signed(binary, signer, "-stream"),
        "sha-1": p.signed(text.encode(), signer, "-md", "sha1"),
        "crlf": text.replace("\n", "\r\n"),
        "bom": codecs.BOM_UTF8 + text.encode(),
        "utf-16": text.replace("UTF-8", "UTF-16").encode("utf-16"),
        "utf-16 that says utf-8": codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        "utf-8 that says utf-16": text.replace("UTF-8", "utf-16"),
        "letter case": re.sub(r"<key>.*|WPA2|com\.apple.*", lambda m: m[0].swapcase().replace(
            "KEY>", "key>").replace("STRING>", "string>"), text),
        "comments": "\n<!-- ours -->\n" + text.replace("<dict>", "<dict><!-- <key>x</key> -->"),
        "prefixes": re.sub(r"<(/?)(\w)", r"<\1a:\2", text).replace(
            "<a:plist", '<a:plist xmlns:a="urn:example"'),
        "text before pem": mobileconfig(commented, ordinary[1]),
    }.items():
        result = convert(content)
        result.assert_quiet()
        assert result.document == expected, name


def test_signatures_and_encryption(convert, ordinary, ca):
    content = p.signed(mobileconfig(*ordinary), ca.server("signer.example.org"))
    result = convert(content)
    result.assert_says("info", "signer.example.org", "not verified")
    assert "TrustBits" not in result.document["Certificates"][0]
    convert(content.replace(b"Office", b"Off1ce")).assert_refused("signature is wrong")
    convert(content[:-100]).assert_refused("cut short")
    convert(*ordinary, EncryptedPayloadContent=b"x").assert_refused("encrypted", at="EncryptedPay")
    sealed = run("openssl", "cms", "-encrypt", "-outform", "DER", ca.server(key="rsa").path,
                 input=mobileconfig(*ordinary)).stdout
    convert(sealed.encode(errors="surrogateescape")).assert_refused("encrypted")


def test_guids_stay_in_a_new_version(convert):
    def guids(*payloads, **keys):
        return [network["GUID"] for network in convert(*payloads, **keys).networks]

    first, tunnel = guids(wifi(Password="first one"), ikev2())
    assert guids(ikev2(RemoteAddress="192.0.2.1"), wifi(Password="second one")) == [tunnel, first]
    assert guids(wifi(Password="first one"), PayloadIdentifier="org.example.other") != [first]
    assert len({guids(wifi(ssid, Password="first one", PayloadIdentifier="org.example.wifi"))[0]
                for ssid in ("Old", "New")}) == 1
    assert len(set(guids(wifi(Password="first one"), wifi(Password="first one")))) == 2


def test_kinds_of_wifi(convert):
    kinds = {"Any": "WPA-PSK", "WPA": "WPA-PSK", "WPA2": "WPA2-WPA3", "WPA3": "WPA3",
             "WEP": "WEP-PSK"}
    result = convert(*(wifi(kind, EncryptionType=kind, Password="thirteen char") for kind in kinds),
                     wifi("None", EncryptionType="None", AutoJoin=False, HIDDEN_NETWORK=True,
                          DisableAssociationMACRandomization=True),
                     wifi(None, DomainName="example.org", IsHotspot=True))
    result.assert_says("info", "Passpoint")
    *closed, unprotected = (network["WiFi"] for network in result.networks)
    assert {each["SSID"]: each["Security"] for each in closed} == kinds
    assert unprotected == {"SSID": "None", "Security": "None", "AutoConnect": False,
                           "HiddenSSID": True, "MACAddressRandomizationMode": "Hardware"}
    convert(wifi(EncryptionType="Any")).assert_refused("needs a passphrase")
    convert(wifi(EncryptionType="WPA4")).assert_refused("WPA4", at="EncryptionType")


def test_proxies(convert):
    server = {"Host": "proxy", "Port": 8080}
    result = convert(
        wifi("a", EncryptionType="None", ProxyType="Manual", ProxyServer="proxy",
             ProxyServerPort=8080, ProxyPassword="hunter2"),
        wifi("b", EncryptionType="None", ProxyType="Auto"),
        wifi("c", EncryptionType="None", ProxyType="Auto", ProxyPACURL="http://proxy/%C3%A9.pac"),
        ikev2({"Proxies": {"HTTPEnable": 0, "HTTPSEnable": 1, "HTTPSProxy": "proxy",
                           "HTTPSPort": 8080}}))
    result.assert_says("warning", "ProxyPassword", at="ProxyPassword")
    assert "hunter2" not in result.messages
    assert [network["ProxySettings"] for network in result.networks] == [
        {"Type": "Manual", "Manual": {"HTTPProxy": server, "SecureHTTPProxy": server}},
        {"Type": "WPAD"}, {"Type": "PAC", "PAC": "http://proxy/%C3%A9.pac"},
        {"Type": "Manual", "Manual": {"SecureHTTPProxy": server}}]


def test_methods(convert, anchor, client):
    result = convert(
        anchor, client,
        enterprise(18, LEAP, TLS, TTLS, anchors=[anchor], TTLSInnerAuthentication="PAP",
                   OneTimeUserPassword=True),
        payload("firstactiveethernet.managed", PayloadCertificateUUID=client["PayloadUUID"],
                EAPClientConfiguration=eap(TLS, PEAP, anchors=[anchor], OuterIdentity="pc@x.org")))
    wireless, wired = result.networks[0]["WiFi"]["EAP"], result.networks[1]["Ethernet"]["EAP"]
    assert (wireless["Outer"], wireless["Inner"], wireless["SaveCredentials"]) == (
        "EAP-TTLS", "PAP", False)
    assert (wired["Outer"], wired["Identity"], wired["ClientCertType"]) == (
        "EAP-TLS", "pc@x.org", "Ref")
    convert(enterprise(18)).assert_refused("no method")
    convert(wifi(EAPClientConfiguration=eap(TLS), PayloadCertificateUUID="gone")).assert_refused(
        "no client certificate", at="PayloadCertificateUUID")


def test_no_check_of_an_8021x_server_is_lost(convert, anchor, ca, other_ca):
    pinned, other = root(ca.server(), "pkcs1"), root(other_ca, "pem")
    for name in "*.example.org", "wpa.*.example.org", "$RADIUS_SERVER":
        convert(anchor, enterprise(anchors=[anchor], names=[name])).assert_refused(
            "TLSTrustedServerNames[0] checks the server", at=name)
    convert(enterprise(anchors=[anchor])).assert_refused("names no CA", at=anchor["PayloadUUID"])
    convert(anchor, pinned, enterprise(anchors=[pinned])).assert_refused("pins the server's own")
    convert(enterprise(TLSMinimumVersion="1.3")).assert_refused("checks", at="TLSMinimumVersion")
    convert(enterprise(TLSTrustedServerName="a")).assert_refused("checks", at="TrustedServerName<")
    convert(anchor, enterprise(LEAP, anchors=[anchor])).assert_refused("checks the server")

    for keys, expected in (({"anchors": [other]}, [other_ca]), ({}, [ca, other_ca]),
                           ({"TLSTrustedCertificates": [ca.der]}, [ca])):
        result = convert(anchor, other, enterprise(**keys))
        settings = result.network["WiFi"]["EAP"]
        assert result.authorities(settings["ServerCARefs"]) == [each.pem for each in expected]
        assert settings["UseSystemCAs"] is False


def test_a_refused_network_leaves_its_key_behind(convert, client):
    result = convert(client, wifi("Guests", EncryptionType="None"),
                     wifi(EAPClientConfiguration=eap(18),
                          PayloadCertificateUUID=client["PayloadUUID"]))
    assert len(result.networks) == 1 and "Certificates" not in result.document


def test_cas_are_trusted_for_the_web_on_request_only(convert, anchor):
    payloads = anchor, wifi(EncryptionType="None")
    result = convert(*payloads)
    result.assert_says("warning", "--trust-web")
    assert "Certificates" not in result.document
    result = convert(*payloads, options=["--trust-web"])
    assert result.document["Certificates"][0]["TrustBits"] == ["Web"]


def test_what_is_left_out_is_named_with_its_line_or_path(convert):
    payloads = (payload("mail.managed", EmailAddress="a@example.org"),
                wifi(EnableIPv6=False, SetupModes=["System", "Loginwindow"],
                     EAPClientConfiguration=eap(PEAP, Novelty=1, UserName="$FLEET_VAR_HOST_USER",
                                                UserPassword="${PASSWORD}")))
    result = convert(*payloads, Oddity="x")
    for name in "EnableIPv6", "Novelty", "Oddity", "UserName", "UserPassword":
        result.assert_says("warning", name, at=name)
    result.assert_says("warning", "SetupModes[1]", at="Loginwindow")
    result.assert_says("warning", "com.apple.mail.managed")
    assert not {"Identity", "Password"} & set(result.network["WiFi"]["EAP"])
    convert(*payloads, binary=True).assert_says(
        "warning", "PayloadContent[1].EAPClientConfiguration.Novelty")

    twice = mobileconfig(wifi(Password="first one")).replace(
        b"<key>SSID_STR", b"<key>Password</key><string>second one</string><key>SSID_STR")
    result = convert(twice)
    result.assert_says("warning", "Password", "twice", at="<key>Password")
    assert result.network["WiFi"]["Passphrase"] == "second one"


def test_ikev2(convert, anchor, client, ca, other_ca):
    algorithms = {"EncryptionAlgorithm": "AES-256-GCM", "IntegrityAlgorithm": "SHA2-512",
                  "DiffieHellmanGroup": 20, "LifeTimeInMinutes": 1440}
    result = convert(anchor, client, ikev2(
        {"DNS": {"ServerAddresses": ["10.0.0.1"],
                 "SupplementalMatchDomains": ["corp.example", ""]}},
        AuthenticationMethod="Certificate", ExtendedAuthEnabled=0, AuthName="", AuthPassword="",
        PayloadCertificateUUID=client["PayloadUUID"], LocalIdentifier="carol", EnablePFS=True,
        ServerCertificateCommonName=HOST, IKESecurityAssociationParameters=algorithms,
        DeadPeerDetectionRate="Medium", DisableMOBIKE=0, EnableCertificateRevocationCheck=0,
        OnDemandEnabled=1, OnDemandRules=[{"Action": "Connect"}]))
    result.assert_quiet()
    network = result.network
    ipsec = network["VPN"].pop("IPsec")
    assert result.authorities(ipsec.pop("ServerCARefs")) == [ca.pem] and ipsec.pop("ClientCertRef")
    assert network["VPN"] == {"Type": "IPsec", "Host": HOST, "AutoConnect": True}
    assert network["StaticIPConfig"] == {"NameServers": ["10.0.0.1"],
                                         "SearchDomains": ["corp.example"]}
    assert ipsec == {"IKEVersion": 2, "AuthenticationType": "Cert", "ClientCertType": "Ref",
                     "LocalIdentity": "carol", "RemoteIdentity": HOST,
                     "IKEProposals": ["aes256gcm16-prfsha512-ecp384"],
                     "ESPProposals": ["aes256gcm16-ecp384"]}

    result = convert(root(other_ca), anchor,
                     ikev2(ServerCertificateIssuerCommonName=ca.name.rfc4514_string()[3:]))
    ipsec = result.network["VPN"]["IPsec"]
    assert result.authorities(ipsec["ServerCARefs"]) == [ca.pem]
    assert ipsec["EAP"] == {"Outer": "MSCHAPv2", "Identity": "carol", "Password": "pw",
                            "SaveCredentials": True, "UseSystemCAs": False}
    result = convert(ikev2(ExtendedAuthEnabled=0, SharedSecret=SECRET))
    assert result.network["VPN"]["IPsec"]["PSK"] == SECRET


@pytest.mark.parametrize("key, value", [
    ("ServerCertificateCommonName", "other.example.org"), ("EnableCertificateRevocationCheck", 1),
    ("ServerCertificateIssuerCommonName", "Issuing CA"),
    ("ServerCertificateIssuerCommonName", "R3"),
    ("RemoteIdentifier", "*.example.org"), ("RemoteIdentifier", "%any"),
    ("RemoteIdentifier", "0.0.0.0"), ("RemoteIdentifier", "10.0.0.0/8"), ("PPK", b"key")])
def test_no_check_of_an_ikev2_server_is_lost(convert, anchor, ca, key, value):
    convert(anchor, root(ca.intermediate("Issuing CA")), ikev2(**{key: value})).assert_refused(
        f"{key} checks the server", at=key)


def test_no_traffic_goes_past_a_tunnel_silently(convert):
    result = convert(ikev2(IncludeAllNetworks=1, OnDemandEnabled=1,
                           OnDemandRules=[{"Action": "EvaluateConnection"}]))
    assert result.network["StaticIPConfig"] == {"IncludedRoutes": ["0.0.0.0/0", "::/0"]}
    result.assert_says("warning", "while the tunnel is down", at="IncludeAllNetworks")
    result.assert_says("warning", "goes past it", at="OnDemandRules")
    convert(ikev2(EnforceRoutes=1)).assert_says("warning", "EnforceRoutes", at="EnforceRoutes")
    convert(ikev2({"DNS": {"DNSProtocol": "TLS"}})).assert_refused("encrypted", at="DNSProtocol")


def test_other_vpns(convert, anchor):
    shared = {"AuthenticationMethod": "SharedSecret", "SharedSecret": SECRET.encode()}
    result = convert(
        vpn("IPSec", IPv4={"OverridePrimary": 1}, IPSec={
            **shared, "RemoteAddress": HOST, "LocalIdentifier": "staff", "XAuthEnabled": 1,
            "XAuthName": "carol", "XAuthPasswordEncryption": "Prompt"}),
        vpn("L2TP", IPv4={"OverridePrimary": 1}, IPSec=shared, PPP={"CommRemoteAddress": HOST}),
        vpn("VPN", VPNSubType="com.cisco.anyconnect", VendorConfig={"Group": "staff"},
            VPN={"RemoteAddress": f"{HOST}:8443/sales", "AuthName": "carol"}))
    cisco, l2tp, anyconnect = result.networks
    assert cisco["StaticIPConfig"] == {"IncludedRoutes": ["0.0.0.0/0"]}
    assert cisco["VPN"]["IPsec"] == {
        "IKEVersion": 1, "Group": "staff", "AuthenticationType": "PSK", "PSK": SECRET,
        "SaveCredentials": True, "XAUTH": {"Username": "carol", "SaveCredentials": False}}
    assert l2tp["VPN"]["Type"] == "L2TP-IPsec" and "StaticIPConfig" not in l2tp
    assert anyconnect["VPN"] == {"Type": "OpenConnect", "Host": HOST, "OpenConnect": {
        "Protocol": "AnyConnect", "Port": 8443, "Path": "sales", "Username": "carol",
        "Group": "staff"}}

    convert(vpn("VPN", VPNSubType="com.wireguard.macos")).assert_refused("com.wireguard.macos")
    convert(vpn("AlwaysOn")).assert_refused("AlwaysOn", at="VPNType")
    convert({**ikev2(), "PayloadType": "com.apple.vpn.managed.applayer"}).assert_refused(
        "single apps")
    convert(ikev2(AuthenticationMethod="SharedSecret")).assert_refused("shared secret")


def test_advice_is_in_the_words_of_the_profile(convert, anchor, ca):
    app = vpn("VPN", VPNSubType="com.cisco.anyconnect", VPN={"RemoteAddress": HOST})
    convert(anchor, app).assert_says("warning", '"Office VPN": beside', "cannot be turned off")
    convert(ikev2()).assert_says("info", "system's CAs", "as a payload")
    convert(enterprise(names=[])).assert_says("warning", "public CA", "ask for a file")
    convert(root(ca.intermediate("Issuing CA")), enterprise()).assert_says(
        "warning", "ask for a file with the root CA")


def test_scep(convert, anchor, ca, other_ca):
    other = root(other_ca)
    digest = hashlib.sha1(ca.der)
    for pin, expected in ((digest.digest(), [ca]), (digest.hexdigest().upper().encode(), [ca]),
                          (hashlib.sha256(ca.der).digest(), [ca]), (b"", [other_ca, ca])):
        request = scep(CAFingerprint=pin, Name="Issuer", SubjectAltName={"dNSName": ["a.example"]})
        result = convert(other, anchor, request, wifi(
            EAPClientConfiguration=eap(TLS, anchors=[other]),
            PayloadCertificateUUID=request["PayloadUUID"]))
        (entry,) = result.document["CertificateProvisioningProfiles"]
        assert result.authorities(entry.pop("CARefs")) == [each.pem for each in expected]
        assert entry == {
            "Id": result.network["WiFi"]["EAP"]["ClientCertProvisioningProfileId"],
            "Protocol": "SCEP", "URL": "http://ca.example.org/scep", "CAProfile": "Issuer",
            "Challenge": "once", "KeyType": "RSA-2048",
            "Subject": {"CommonName": "${DEVICE_SERIAL_NUMBER}", "Organization": "Ex"},
            "SubjectAlternativeNames": [{"Type": "DNS", "Value": "a.example"}]}

    result = convert(other, scep(CAFingerprint=digest.digest(), Challenge="$FLEET_VAR_CHALLENGE"))
    result.assert_says("warning", digest.hexdigest(), "CARefs", at="CAFingerprint")
    result.assert_says("warning", "placeholder", at="Challenge")
    assert not {"CARefs", "Challenge"} & set(result.document["CertificateProvisioningProfiles"][0])


def test_broken_profiles(convert, ordinary):
    text = mobileconfig(*ordinary).decode()

    def changed(old, new):
        return convert(text.replace(old, new, 1))

    changed("<data>", "<data>!").assert_refused(
        "not base64", at="<key>PayloadContent</key>\n\t\t\t<d")
    changed("<data>", "<data>$FLEET_VAR_DATA").assert_refused("placeholder")
    changed("<true/>", "").assert_refused("one value", at="AutoJoin")
    changed("<true/>", "<string>maybe</string>").assert_refused("true or false", at="AutoJoin")
    changed("<true/>", "<yes/>").assert_refused("<yes>", at="<yes")
    changed("<string>Office</string>", "<array/>").assert_refused("<string>", at="SSID_STR")
    changed("Office", "&office;").assert_refused("not valid XML", at="&office")
    changed('.dtd">', '.dtd" [<!ENTITY a "b">]>').assert_refused("never expanded", at="DOCTYPE")
    convert(plistlib.dumps({"Label": "a launch agent"})).assert_refused("no configuration profile")
    convert(mobileconfig(*ordinary, binary=True)[:-9]).assert_refused("damaged")
    for text in "a\0b", "é\0b":
        for keys in {text: 1}, {"Password": text}:
            convert(wifi(**keys), binary=True).assert_refused("damaged")


def test_a_binary_profile_that_refers_to_one_value_many_times(convert):
    tree, deep = ["leaf"], []
    for _ in range(40):
        tree = [tree, tree]
    for _ in range(70):
        deep = [deep]
    for value, cause in (tree, "500000"), ([b"x" * 2 ** 20] * 9000, "16 MiB"), (deep, "64 levels"):
        convert(wifi(EncryptionType="None"), binary=True, More=value).assert_refused(cause)


def test_the_corpus(convert, corpus):
    def sample(name):
        return (corpus / f"other-formats/mobileconfig/{name}.mobileconfig").read_bytes()

    convert(sample("apple-wifi-psk")).assert_refused("New item", at="New item")
    result = convert(plistlib.dumps(plistlib.loads(sample("apple-wifi-psk"))["New item"]))
    result.assert_quiet()
    assert result.network["WiFi"] == {"SSID": "Example", "HiddenSSID": True, "AutoConnect": True,
                                      "Security": "WPA-PSK", "Passphrase": "Password123"}

    result = convert(sample("apple-scep"))
    result.assert_says("warning", "no CA is pinned")
    (entry,) = result.document["CertificateProvisioningProfiles"]
    assert (entry["Protocol"], entry["KeyType"], result.networks) == ("SCEP", "RSA-2048", [])

    result = convert(sample("apple-ethernet-peap"))
    result.assert_says("info", "no CA and no server")
    result.assert_says("warning", "can pose as this network")
    assert result.network["Ethernet"] == {"Authentication": "8021X", "EAP": {
        "Outer": "PEAP", "Identity": "user", "Password": "password", "SaveCredentials": True}}
    assert convert(sample("derived-binary")).document == result.document
    wrapped = convert(sample("derived-signed-ber"))
    wrapped.assert_says("info", "not verified")
    assert wrapped.document == result.document

    network = convert(sample("apple-l2tp")).network
    assert network["VPN"] == {
        "Type": "L2TP-IPsec", "Host": "vpn.example.com",
        "IPsec": {"IKEVersion": 1, "AuthenticationType": "PSK", "PSK": "QXBwbGUxMjMh",
                  "SaveCredentials": True},
        "L2TP": {"Username": "username", "Password": "password", "SaveCredentials": True}}
    outside = [ipaddress.ip_network(block) for block in network["StaticIPConfig"]["ExcludedRoutes"]]
    assert sum(block.num_addresses for block in outside) == 2 ** 32 - 2 ** 24 - 2 ** 20 - 2 ** 16
    assert not any(ipaddress.ip_address(address) in block for block in outside
                   for address in ("10.1.2.3", "172.31.0.1", "192.168.9.9"))
