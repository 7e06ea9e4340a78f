"""WireGuard's files, several files at once, and the formats that are only recognised."""

import base64

import pytest
from converted import convert

from lab import CORPUS, onc, pki, run
from lab.providers import ovpn, wg_quick, wireguard_key

PRIVATE, PUBLIC, SHARED, OTHER = (wireguard_key() for _ in range(4))
WHOLE = f"""[Interface]
PrivateKey = {PRIVATE}
Address = 10.6.0.2/24, fd00:6::2/64
Address = 10.7.0.2
DNS = 10.50.0.1, fd00:50::1, example.org
MTU = 1380
Table = auto
SaveConfig = false

[Peer]
PublicKey = {PUBLIC}
PresharedKey = {SHARED}
AllowedIPs = 0.0.0.0/0,
AllowedIPs = ::/0
Endpoint = [2001:db8::1]:51820
PersistentKeepalive = 25

[Peer]
PublicKey = {OTHER}
AllowedIPs = 10.9.0.0/16
Endpoint = b.example.org:1
PersistentKeepalive = off
"""


@pytest.fixture
def file(tmp_path):
    return tmp_path / "wg0.conf"


def sample(name):
    if not (path := CORPUS / "other-formats" / name).exists():
        pytest.skip("the corpus is absent")
    return convert(path)


def test_every_key_of_a_client_is_applied(file):
    converted = convert(file, WHOLE)
    assert converted.findings == []
    assert {key: value for key, value in converted.network.items() if key != "GUID"} == {
        "Name": "wg0", "Type": "VPN", "NameServersConfigType": "Static",
        "StaticIPConfig": {"NameServers": ["10.50.0.1", "fd00:50::1"],
                           "SearchDomains": ["example.org"], "MTU": 1380},
        "VPN": {"Type": "WireGuard", "WireGuard": {
            "PrivateKey": PRIVATE, "IPAddresses": ["10.6.0.2/24", "fd00:6::2/64", "10.7.0.2"],
            "Peers": [{"PublicKey": PUBLIC, "PresharedKey": SHARED, "AllowedIPs": "0.0.0.0/0,::/0",
                       "Endpoint": "[2001:db8::1]:51820", "PersistentKeepalive": 25},
                      {"PublicKey": OTHER, "AllowedIPs": "10.9.0.0/16",
                       "Endpoint": "b.example.org:1", "PersistentKeepalive": 0}]}}}


@pytest.mark.parametrize("saved", [
    WHOLE.replace("\n", "\r\n").encode("utf-16"),
    WHOLE.replace("\n", "\r").encode("utf-8-sig"),
    WHOLE.replace(" = ", "=").replace("\n", " # Büro\n\t").encode("latin-1"),
    "".join(key.upper() + equals + value for key, equals, value in
            (line.partition("=") for line in WHOLE.splitlines(True))
            ).replace("off", "OFF").encode(),
    WHOLE.replace(" ", "\u00a0").encode(),
], ids=["utf-16", "bom", "comments", "case", "no-break"])
def test_it_does_not_matter_how_it_was_saved(file, saved):
    assert convert(file, saved) == convert(file, WHOLE)


@pytest.mark.parametrize("key, value, words", [
    ("PostUp", "iptables -I OUTPUT -j REJECT", "kill switch"), ("PreDown", "true", "kill switch"),
    ("Table", "off", "routed through"), ("FwMark", "0x1", "mark"), ("Jc", "4", "does not know")])
def test_what_would_make_a_difference_is_named_with_its_line(file, key, value, words):
    converted = convert(file, wg_quick({key: value}))
    assert converted.of("warning") == [(2, "not-converted")] and words in converted.stderr
    assert converted.network


@pytest.mark.parametrize("text, line, code", [
    (wg_quick({"PrivateKey": PRIVATE[:20]}), 2, "bad-value"),
    (wg_quick({"Address": "10.6.0.300"}), 2, "bad-value"),
    (wg_quick({"MTU": "large"}), 2, "broken-source"),
    (wg_quick({"Endpoint": "a:1"}), 2, "broken-source"),
    (wg_quick(peer={"Endpoint": "no-port"}), 6, "bad-value"),
    (wg_quick().replace("[Peer]", "[Pear]"), 5, "broken-source"),
    (wg_quick().replace("[Peer]", PRIVATE[:-1]), 5, "broken-source"),
    (wg_quick().split("[Peer]")[0], 1, "broken-source"),
    (wg_quick(peer={"Endpoint": None}), 1, "not-convertible"),
], ids="key address mtu misplaced endpoint section stray cut server".split())
def test_a_broken_file_is_refused_at_its_line(file, text, line, code):
    converted = convert(file, text)
    assert converted.of("error") == [(line, code)] and converted.document is None
    assert PRIVATE[:20] not in converted.stderr


def test_a_split_tunnels_name_servers_get_all_lookups(file, tmp_path):
    converted = convert(file, wg_quick({"DNS": "10.50.0.1, example.org"}))
    assert converted.findings == []
    run("oncctl", "render", "--root", tmp_path / "root",
        onc.write(tmp_path / "a.onc", converted.document))
    (keyfile,) = (tmp_path / "root").rglob("*.nmconnection")
    assert "dns-search=example.org;~;" in keyfile.read_text()


def test_a_long_list_is_refused_before_it_is_read(file):
    converted = convert(file, wg_quick({"DNS": "a.b," * 1000000}))
    assert converted.of("error") == [(2, "limit")]


@pytest.mark.parametrize("text, advice", [
    (wg_quick(peer={"AllowedIPs": "0.0.0.0/0"}), 'the line "DNS = '),
    (wg_quick() + f"[Peer]\nPublicKey = {OTHER}\nAllowedIPs = 10.9.0.0/16", "no fixed port"),
], ids=["name-servers", "endpoint"])
def test_advice_is_in_the_words_of_the_file(file, text, advice):
    (finding,) = convert(file, text).findings
    assert finding.severity == "warning" and advice in finding.message


def test_the_guid_stays_for_a_new_version_and_differs_for_another_server(file):
    def guid(key, **interface):
        return convert(file, wg_quick(interface, {"PublicKey": key})).network["GUID"]

    assert guid("A" * 43 + "=") == "wg-quick-1e6591f0864c2906"
    assert guid(PUBLIC) == guid(PUBLIC, Address="10.7.0.9") != guid(OTHER)


def test_the_samples():
    client = sample("wg-quick/client.conf")
    wireguard = client.network["VPN"]["WireGuard"]
    (peer,) = wireguard["Peers"]
    assert client.findings == [] and wireguard["IPAddresses"] == ["10.200.100.8/24"]
    assert client.network["StaticIPConfig"] == {"NameServers": ["10.200.100.1"]}
    assert peer["AllowedIPs"] == "0.0.0.0/0" and peer["PresharedKey"]
    assert sample("wg-quick/server.conf").of("error") == [(1, "not-convertible")]
    assert "Windows profile" in sample("windows-xml/wpa2-personal.xml").stderr


def test_several_files_become_one_valid_document(tmp_path):
    ca = pki.authority()
    files = {"a.ovpn": ovpn(ca, ca.client()), "b.txt": ovpn(ca, ca.client()), "c": wg_quick()}
    paths = [onc.write(tmp_path / name, text) for name, text in files.items()]
    document = run("oncctl", "convert", *paths).stdout
    assert "valid (networks: 3, certificates: 3)" in \
        run("oncctl", "validate", "-", input=document).stdout

    broken = onc.write(tmp_path / "d.ovpn", "client\n")
    result = run("oncctl", "convert", paths[0], broken, paths[2], paths[2], check=1)
    assert [network["Name"] for network in result.json()["NetworkConfigurations"]] == ["a", "c"]
    assert "names no server" in result.stderr and "an earlier file" in result.stderr


def test_standard_input_and_onc_itself():
    assert run("oncctl", "convert", "-", input=wg_quick()).json()["NetworkConfigurations"]
    result = run("oncctl", "convert", "-", input="{}", check=1)
    assert "ONC already" in result.stderr and not result.stdout


@pytest.mark.parametrize("content, words", [
    ('<?xml version="1.0"?>\r\n<!-- a -->\r\n<LANProfile/>'.encode("utf-16"), "Windows profile"),
    ('ctrl_interface=/run/a\nnetwork = {\n ssid="a"\n}\n', "wpa_supplicant.conf"),
    ('{"uuid": "a", "name": "b", "type": "ikev2-eap", "remote": {"addr": "c"}}', "strongSwan"),
    ('<MgmtTree xmlns="syncml:dmddf1.2"><Node/></MgmtTree>', "Passpoint"),
    (base64.encodebytes(b"Content-Type: multipart/mixed; boundary=a\n"), "Passpoint"),
    ("[connection]\nid=a\ntype=wifi\n", "oncctl export"),
    (lambda: pki.authority().client().pkcs12("secret"), "oncctl certificate add"),
    (lambda: pki.authority().client().key_pem, "oncctl certificate add"),
], ids="windows supplicant sswan passpoint android keyfile p12 pem".split())
def test_other_formats_are_explained(file, content, words):
    converted = convert(file, content() if callable(content) else content)
    assert converted.of("error") == [(0, "other-format")] and words in converted.stderr
    assert words in run("oncctl", "validate", file, check=1).stdout


def test_policy_stays_onc_and_names_the_command(tmp_path):
    path = onc.write(tmp_path / "a.onc", wg_quick())
    result = run("oncctl", "render", "--root", tmp_path / "root", path, check=1)
    assert '"oncctl convert"' in result.stdout + result.stderr
    assert not list((tmp_path / "root").rglob("*.nmconnection"))
    assert '"oncctl convert"' in run("oncctl", "encrypt", path, check=1).stderr


def test_broken_onc_is_not_taken_for_another_format(file):
    text = '// for the\n// client\n{"Name": "\nremote a\n[Peer]\n'
    assert convert(file, text).of("error")[0][1] in ("syntax", "truncated")


@pytest.mark.parametrize("key", ["rsa", "p256"])
def test_other_programs_read_the_client_that_it_writes(tmp_path, key):
    """ChromeOS reads it with NSS."""
    ca = pki.authority()
    intermediate = ca.intermediate("Issuing CA")
    client = intermediate.client(key=key)
    first, second = (convert(tmp_path / "a.ovpn", ovpn(ca, client)).document for _ in range(2))
    assert first == second
    (text,) = [entry["PKCS12"] for entry in first["Certificates"] if entry["Type"] == "Client"]
    (tmp_path / "me.p12").write_bytes(base64.b64decode(text))

    read = run("openssl", "pkcs12", "-in", tmp_path / "me.p12", "-passin", "pass:", "-noenc",
               "-info")
    assert "MAC: sha256" in read.stderr
    assert all(pem in read.stdout for pem in (client.pem, intermediate.pem, client.key_pem))
    run("certutil", "-N", "-d", tmp_path, "--empty-password")
    run("pk12util", "-i", tmp_path / "me.p12", "-d", tmp_path, "-W", "")
    assert "carol" in run("certutil", "-K", "-d", tmp_path).stdout


def test_a_providers_many_files_stay_within_the_limits(tmp_path):
    ca = pki.authority()
    paths = [onc.write(tmp_path / f"{n}.ovpn", ovpn(ca, ca.client())) for n in range(30)]
    assert "valid (networks: 30, certificates: 31)" in \
        run("oncctl", "validate", "-", input=run("oncctl", "convert", *paths).stdout).stdout
