"""eap-config files, as oncctl convert prints them."""

import codecs
import re

import pytest

from lab import run
from lab import profiles as p
from lab.profiles import PEAP, PWD, TLS, TTLS, WIRED, element, inner, method, provider, wireless


@pytest.fixture
def convert(tmp_path):
    return lambda content, *options: p.Conversion(tmp_path, content, *options)


@pytest.fixture
def peap(ca):
    return method(PEAP, inner(26), cas=[ca], OuterIdentity="anonymous@example.org",
                  InnerIdentitySuffix="example.org", Password="pä<ss> word ",
                  UserName="a@example.org")


@pytest.fixture
def ordinary(peap):
    return p.eap_config(provider(peap, places=[wireless(MinRSNProto="CCMP"),
                                               wireless(None, ConsortiumOID="001bc50460")]))


def one(*methods, **options):
    return p.eap_config(provider(*methods, **options))


def test_an_ordinary_file(convert, ordinary, ca):
    result = convert(ordinary)
    result.assert_quiet()
    result.assert_says("info", "ConsortiumOID", "Passpoint", at="<ConsortiumOID")
    wifi = result.network["WiFi"]
    assert result.authorities(wifi["EAP"].pop("ServerCARefs")) == [ca.pem]
    assert wifi == {"SSID": "eduroam", "Security": "WPA2-Enterprise", "AutoConnect": True, "EAP": {
        "Outer": "PEAP", "Inner": "MSCHAPv2", "UseSystemCAs": False, "SaveCredentials": True,
        "SubjectAlternativeNameMatch": [{"Type": "DNS", "Value": p.SERVER_NAME}],
        "Identity": "a@example.org", "Password": "pä<ss> word ",
        "AnonymousIdentity": "anonymous@example.org"}}


def test_the_same_file_as_people_save_it(convert, ordinary, ca):
    expected = convert(ordinary).document
    as_utf16 = ordinary.replace("UTF-8", "UTF-16")
    for name, content in {
        "crlf": ordinary.replace("\n", "\r\n"),
        "bom": codecs.BOM_UTF8 + ordinary.encode(),
        "utf-16": as_utf16.encode("utf-16"),
        "utf-16 that says utf-8": codecs.BOM_UTF16_BE + ordinary.encode("utf-16-be"),
        "utf-8 that says utf-16": as_utf16,
        "lower case": re.sub(r"</?\w+", lambda tag: tag[0].lower(), ordinary),
        "comments": "\n<!-- ours -->\n" + ordinary.replace("edu", "e<!-- x -->du"),
        "prefixes": re.sub(r"<(/?)(\w)", r"<\1e:\2", ordinary).replace(
            "List>", 'List xmlns:e="urn:example">', 1),
        "pem": ordinary.replace(ca.base64, "Our CA:\n" + ca.pem),
        "a large logo": ordinary.replace(
            "<Helpdesk>", "<ProviderLogo>" + "é" * 6000000 + "</ProviderLogo><Helpdesk>"),
        "cdata": ordinary.replace("pä&lt;ss&gt; word ", "<![CDATA[pä<ss> word ]]>"),
        "padded": re.sub(r"<(ServerID|Type)>(.*)<", r"<\1>\n  \2\n<", ordinary),
    }.items():
        result = convert(content)
        result.assert_quiet()
        assert result.document == expected, name


@pytest.mark.parametrize("outer, inside, expected", [
    (TTLS, inner(26), "EAP-MSCHAPv2"), (TTLS, inner(1, "NonEAPAuthMethod"), "PAP"),
    (TTLS, inner(2, "NonEAPAuthMethod"), "MSCHAP"),
    (TTLS, inner(3, "NonEAPAuthMethod"), "MSCHAPv2"),
    (PEAP, inner(6), "GTC"), (PEAP, "", None), (PEAP, inner(99) + inner(26), "MSCHAPv2")],
    ids=lambda value: re.sub(r"<.*?>|\n", "", str(value)))
def test_inner_methods(convert, ca, outer, inside, expected):
    eap = convert(one(method(outer, inside, cas=[ca]))).network["WiFi"]["EAP"]
    assert eap.get("Inner") == expected


def test_an_empty_element_checks_nothing(convert, ca):
    inside = inner(26).replace("</Inner", element("ServerSideCredential") + "</Inner")
    assert convert(one(method(PEAP, inside, cas=[ca]))).network["WiFi"]["EAP"]["ServerCARefs"]


def test_the_first_method_that_works(convert, ca):
    result = convert(one(method(55), method(PEAP, inner(1, "NonEAPAuthMethod")),
                         method(TLS, cas=[ca]), method(TTLS, inner(26), cas=[ca]), method(PWD)))
    result.assert_quiet()
    assert result.network["WiFi"]["EAP"]["Outer"] == "EAP-TTLS"
    assert len([line for line in result.said("info") if "AuthenticationMethod" in line]) == 4


def test_pwd_has_no_server_certificate(convert, ca):
    result = convert(one(method(PWD, cas=[ca], UserName="a", Password="b", OuterIdentity="c")))
    result.assert_says("info", "OuterIdentity", at="<OuterIdentity")
    assert result.network["WiFi"]["EAP"] == {"Outer": "EAP-PWD", "Identity": "a", "Password": "b",
                                             "SaveCredentials": True}


def test_client_certificates(convert, ca, tmp_path):
    text = p.pkcs12_text(ca.client(), "open up")
    result = convert(one(method(TLS, cas=[ca], OuterIdentity="x@example.org",
                                ClientCertificate=text, Passphrase="open up")))
    result.assert_quiet()
    eap = result.network["WiFi"]["EAP"]
    assert eap["Identity"] == "x@example.org" and eap["ClientCertRef"].startswith("client-")

    locked = one(method(TLS, cas=[ca], ClientCertificate=text))
    convert(locked).assert_refused("passphrase", at="<ClientCertificate")
    (tmp_path / "key").write_text("open up\n")
    convert(locked, "--passphrase-file", tmp_path / "key").assert_quiet()

    result = convert(one(method(TLS, cas=[ca])))
    result.assert_says("warning", "oncctl certificate add")
    pattern = result.network["WiFi"]["EAP"]["ClientCertPattern"]
    assert result.authorities(pattern["IssuerCARef"]) == [ca.pem]


def test_providers_and_places(convert, peap):
    result = convert(p.eap_config(
        provider(peap, places=[wireless(), wireless("old", MinRSNProto="TKIP"), wireless(), WIRED]),
        provider(method(55), realm="broken.example", name="Broken"),
        provider(peap, realm="example.com", name="College")))
    result.assert_says("error", "Broken", "none of the EAP methods")
    assert [(each["Name"], each.get("WiFi", {}).get("Security")) for each in result.networks] == [
        ("eduroam (Example University)", "WPA2-Enterprise"),
        ("old (Example University)", "WPA-EAP"),
        ("Example University", None), ("eduroam (College)", "WPA2-Enterprise")]
    assert len(result.document["Certificates"]) == 1


def test_guids_stay_in_a_new_version(convert, peap, other_ca):
    guid = convert(one(peap)).network["GUID"]
    renewed = one(method(TTLS, cas=[other_ca]), name="Renamed", places=[WIRED, wireless()])
    assert convert(renewed).networks[0]["GUID"] == guid
    assert convert(one(peap, realm="example.com")).network["GUID"] != guid
    assert len({convert(one(peap, realm="undefined", name=name)).network["GUID"]
                for name in "ab"}) == 2


def test_what_is_left_out_is_named_with_its_line(convert, ca):
    content = one(method(PEAP, element("Novelty"), cas=[ca], InnerIdentityPrefix="STAFF/"),
                  places=[element("IEEE8023", p.texts(NetworkID="lab"), colour="red")],
                  more=p.texts(ValidUntil="2020-01-01T00:00:00Z") + element("VendorSpecific"))
    result = convert(content)
    for name in "Novelty", "InnerIdentityPrefix", "NetworkID", "VendorSpecific", "colour":
        result.assert_says("warning", name, at=name)
    result.assert_says("warning", "was valid until 2020", at="<ValidUntil")
    assert len(result.said("warning")) == 6
    assert not any("valid until" in line
                   for line in convert(content.replace("2020", "2999")).said("warning"))


def test_no_check_of_the_server_is_lost(convert, ca, peap):
    for name in "*.example.org", "Example RADIUS Server", "a.example.org;b.example.org", "":
        convert(one(method(PEAP, cas=[ca], names=[name]))).assert_refused(
            "ServerID checks the server", at="<ServerID")
    convert(one(method(PEAP, cas=[ca.server()]))).assert_refused("pins the server's own", at="<CA")
    convert(one(peap).replace("<ServerID>", "<Pin>00</Pin>\n<ServerID>")).assert_refused(
        "Pin checks the server", at="<Pin")
    convert(one(method(PEAP, element("ServerSideCredential"), cas=[ca]))).assert_refused(
        "ServerSideCredential checks the server")

    result = convert(one(method(PEAP, cas=[ca], names=["*.example.org", p.SERVER_NAME])))
    result.assert_says("warning", "wildcard", at="*.example")
    assert result.network["WiFi"]["EAP"]["SubjectAlternativeNameMatch"] == [
        {"Type": "DNS", "Value": p.SERVER_NAME}]


def test_a_file_cannot_ask_for_the_login_password(convert, ca):
    result = convert(one(method(PEAP, cas=[ca], Password="${PASSWORD}")))
    result.assert_says("warning", "placeholder", at="<Password")
    assert "Password" not in result.network["WiFi"]["EAP"]


def test_broken_files(convert, ordinary, ca, tmp_path):
    def changed(old, new):
        return convert(ordinary.replace(old, new, 1))

    changed(ca.base64, ca.base64[:40] + "!").assert_refused("CA is not base64", at="<CA")
    changed(ca.base64, ca.base64[:40]).assert_refused("CA:", at="<CA")
    changed("</SSID>", "</ESSID>").assert_refused("end tag", at="</ESSID")
    changed("CCMP", "WEP").assert_refused("MinRSNProto", at="<MinRSNProto")
    convert(ordinary[:ordinary.index("<ProviderInfo")]).assert_refused("cut short")
    convert(one(method(PEAP), places=[wireless(None, ConsortiumOID="00")])).assert_refused(
        "no SSID")

    result = changed("pä&lt;", "pä&hunter2;")
    result.assert_refused("&amp;", at="<Password")
    assert "hunter2" not in result.messages

    (tmp_path / "private").write_text("eduroam")
    doctype = f'?>\n<!DOCTYPE x [<!ENTITY e SYSTEM "{tmp_path}/private">]>'
    convert(ordinary.replace("?>", doctype).replace("eduroam", "&e;")).assert_refused(
        "never expanded", at="<!ENTITY")


def test_limits(convert, ordinary, peap):
    def with_more(text):
        return convert(ordinary.replace("<ProviderInfo>", text + "<ProviderInfo>"))

    with_more("<a>" * 70 + "</a>" * 70).assert_refused("64 levels", at="<a>")
    with_more("<a/>" * 10001).assert_refused("10000", at="<a/>")
    with_more(("<a>" + "<b/>" * 10000 + "</a>") * 50).assert_refused("500000", at="<a>")
    with_more("<a " + " ".join(f'a{i}=">"' for i in range(99999)) + "/>").assert_refused(
        "attributes", at="<a ")
    with_more("".join(f"<?a{i}?>" for i in range(99999))).assert_refused("different names")
    convert(one(peap, places=[wireless(str(i)) for i in range(257)])).assert_refused("256 networks")


def test_the_corpus(convert, corpus):
    folder = corpus / "other-formats/eap-config"
    result = convert((folder / "eva-eap.eap-config").read_bytes())
    assert len([line for line in result.said("info") if "ConsortiumOID" in line]) == 2
    result.assert_says("info", "edu.nl", "user names")
    wifi = result.network["WiFi"]
    assert len(wifi["EAP"].pop("ServerCARefs")) == 1
    assert wifi == {"SSID": "eduroam", "Security": "WPA2-Enterprise", "AutoConnect": True, "EAP": {
        "Outer": "PEAP", "Inner": "MSCHAPv2", "UseSystemCAs": False, "SaveCredentials": True,
        "SubjectAlternativeNameMatch": [{"Type": "DNS", "Value": "edu.nl"}],
        "AnonymousIdentity": "anonymous@edu.nl"}}
    run("oncctl", "validate", result.path)
    convert((folder / "eva-eap-changed.eap-config").read_bytes()).assert_refused(
        "cut short", at="<CA")
