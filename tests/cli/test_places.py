"""Each finding about a file gives the line and the column of what it is about."""

import pytest

from lab import envelope, onc, run

TEXT = '''// A comment with "Security" in it.
{
  "NetworkConfigurations": [
    {"GUID": "fine", "Name": "Café", "Type": "Ethernet", "Ethernet": {}, "Colour": 1},
    {
      "GUID": "office", "Name": "Office", "Type": "WiFi",
      "wifi": {
        "SSID": "office", "AutoConnect": true, "Security": "WPA-EAP",
        "EAP": {
          "Outer": "PEAP",
          "ServerCARefs": [
            "nobody"]
        }
      }
    },
    {"GUID": "short", "Name": "Short", "Type": "WiFi", "WiFi": {
      "SSID": "short", "AutoConnect": true, "Security": "WPA2",
      "Passphrase": "tiny"}},
    {"GUID": "bare", "Name": "Bare", "Type": "WiFi",
     "WiFi": {"SSID": "bare"}}
  ]
}
'''
PLACES = {
    ("unknown-field", "NetworkConfigurations[0].Colour"): (4, 74),
    ("dangling-ref", "NetworkConfigurations[1].WiFi.EAP.ServerCARefs[0]"): (12, 13),
    # This one comes from the plugin, long after the text has been read.
    ("bad-passphrase", "NetworkConfigurations[2].WiFi.Passphrase"): (18, 7),
    ("missing-field", "NetworkConfigurations[3].WiFi.Security"): (20, 6),
}


def findings(content, *options):
    result = run("oncctl", "validate", "--json", *options, "-", input=onc.encode(content),
                 check=(0, 1))
    return result.json()["sources"][0]["findings"]


def places(content, *options):
    return {(f["code"], f["path"]): (f["line"], f["column"]) for f in findings(content, *options)}


@pytest.mark.parametrize("content", [
    TEXT, TEXT.replace("\n", "\r\n"), TEXT.replace("\n", "\r"), TEXT.encode("utf-16"),
    TEXT.encode("utf-8-sig")], ids=["LF", "CRLF", "CR", "UTF-16", "BOM"])
@pytest.mark.parametrize("origin", ["device-policy", "user-policy", "import"])
def test_findings_of_the_schema_and_of_plugins_have_places(content, origin):
    assert PLACES.items() <= places(content, "--as", origin).items()


def test_a_wrapper_and_a_missing_array_do_not_lead_astray():
    text = ('{"openNetworkConfiguration": {\n"NetworkConfigurations":\n'
            '{"GUID": "a", "Name": "a", "Type": "Ethernet",\n"Ethernet": {"Colour": 1}}}}')
    assert places(text) == {
        ("converted", "NetworkConfigurations"): (2, 1),
        ("unknown-field", "NetworkConfigurations[0].Ethernet.Colour"): (4, 14)}


def test_the_places_in_an_encrypted_file_are_those_of_its_clear_text(tmp_path):
    (tmp_path / "passphrase").write_text("open sesame\n")
    sealed = envelope.seal(TEXT, "open sesame")
    assert PLACES.items() <= places(sealed, "--passphrase-file", tmp_path / "passphrase").items()


@pytest.mark.parametrize("name", ["/etc/ssl/certs/ca.pem", "ca.crt", "~/Downloads/root",
                                  "C:\\certs\\root", "file:///etc/ca", "CAROL.P12"])
@pytest.mark.parametrize("entry, advice", [
    (lambda name: onc.ethernet("lan", EAP=onc.eap(ServerCARefs=[name])), "X509"),
    (lambda name: onc.ethernet("lan", EAP=onc.eap("EAP-TLS", ClientCertRef=name)), "PKCS12"),
    (lambda name: onc.ethernet("lan", EAP=onc.eap(ServerCAPEMs=[name])), "paste"),
    (lambda name: {"GUID": "ca", "Type": "Authority", "X509": name}, "paste"),
    (lambda name: {"GUID": "me", "Type": "Client", "PKCS12": name}, "base64 -w0")])
def test_a_path_in_place_of_a_certificate_says_how_to_embed_it(entry, advice, name):
    (error,) = [f for f in findings(onc.document(entry(name))) if f["severity"] == "error"]
    assert "names a file" in error["message"] and advice in error["message"]


@pytest.mark.parametrize("origin, fields, expected", [
    ("device-policy", {}, ["info"]), ("user-policy", {}, ["info"]), ("import", {}, []),
    ("device-policy", {"AutoConnect": False}, []), ("device-policy", {"AutoConnect": True}, []),
    ("device-policy", {"Recommended": ["AutoConnect"]}, [])])
def test_wifi_that_will_not_connect_by_itself_is_noted_and_still_passes(origin, fields, expected):
    document = onc.document(onc.simple("office", **{"AutoConnect": None, **fields}))
    assert [f["severity"] for f in findings(document, "--as", origin)
            if f["code"] == "no-autoconnect"] == expected
    run("oncctl", "validate", "--strict", "--as", origin, "-", input=onc.encode(document))
