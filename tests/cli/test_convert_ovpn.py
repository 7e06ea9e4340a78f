"""OpenVPN's files: each option is applied, named with its line, or without effect."""

import base64

import pytest
from converted import convert
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12

from lab import CORPUS, run
from lab.providers import block, ovpn, static_key

KEY = static_key()
SAMPLES = CORPUS / "other-formats/ovpn"


@pytest.fixture(scope="module")
def client(ca):
    return ca.client()


@pytest.fixture
def file(tmp_path):
    return tmp_path / "acme.ovpn"


def at(value, path):
    for key in path.split("."):
        value = value.get(key) if value else None
    return value


def certificate(converted, guid):
    (entry,) = [entry for entry in converted.document["Certificates"] if entry["GUID"] == guid]
    return entry


def client_of(converted):
    entry = certificate(converted, at(converted.network, "VPN.OpenVPN.ClientCertRef"))
    return pkcs12.load_pkcs12(base64.b64decode(entry["PKCS12"]), b"")


def comparable(converted):
    """A PKCS#12 has a random salt."""
    return (converted.network, client_of(converted).cert.certificate,
            [entry["GUID"] for entry in converted.document["Certificates"]])


def test_an_installers_file_gives_no_warning(file, ca, client):
    converted = convert(file, ovpn(
        ca, client, "proto udp", "remote-cert-tls server", "verify-x509-name server_x1 name",
        "auth SHA256", "cipher AES-128-GCM", "tls-client", "tls-version-min 1.2",
        "tls-cipher TLS-ECDHE-ECDSA-WITH-AES-128-GCM-SHA256",
        block("tls-crypt", "#\n# key\n" + KEY)))
    assert converted.of("warning", "error") == []
    network = converted.network
    (authority,) = network["VPN"]["OpenVPN"].pop("ServerCARefs")
    assert certificate(converted, authority)["X509"] == ca.pem
    assert client_of(converted).cert.certificate == client.x509
    del network["GUID"], network["VPN"]["OpenVPN"]["ClientCertRef"]
    assert network == {"Name": "acme", "Type": "VPN", "VPN": {
        "Type": "OpenVPN", "Host": "vpn.example.org", "OpenVPN": {
            "Port": 1194, "Proto": "udp", "UserAuthenticationType": "None", "ClientCertType": "Ref",
            "TLSCryptContents": KEY, "RemoteCertTLS": "server", "Auth": "SHA256",
            "Cipher": "AES-128-GCM", "VerifyX509": {"Name": "server_x1", "Type": "name"},
            "TLSVersionMin": "1.2", "IgnoreDefaultRoute": False}}}


def test_a_providers_file_gives_no_warning(file, ca):
    converted = convert(file, ovpn(
        ca, None, "remote-random", "tun-mtu 1500", "tun-mtu-extra 32", "mssfix 1450", "ping 15",
        "ping-restart 0", "ping-timer-rem", "reneg-sec 0", "comp-lzo no", "auth-user-pass",
        "fast-io", "cipher AES-256-CBC", "auth SHA512", "key-direction 1", block("tls-auth", KEY),
        "script-security 2", "up /etc/openvpn/update-resolv-conf", "setenv CLIENT_CERT 0"))
    assert converted.of("warning", "error") == []
    assert at(converted.network, "VPN.OpenVPN.ClientCertType") == "None"


@pytest.mark.parametrize("lines, path, value", [
    ("proto tcp-client", "Proto", "tcp"),
    ("--proto TCP6", "Proto", "tcp6"),
    ("remote a.example.org\nrport 443", "Port", 443),
    ("remote a 1\nremote b 1\nremote fd00::1 2 tcp", "ExtraHosts",
     ["b", "[fd00::1]:2:tcp", "vpn.example.org:1194"]),
    ("port 9\n<connection>\nremote a\n</connection>\n<connection>\nremote b\nproto tcp\nport 443\n"
     "</connection>", "ExtraHosts", ["b:443:tcp", "vpn.example.org:1194"]),
    ("cipher AES-128-CBC\ncipher aes-256-cbc", "Cipher", "AES-256-CBC"),
    ("data-ciphers AES-256-GCM:?CHACHA20-POLY1305", "DataCiphers",
     ["AES-256-GCM", "?CHACHA20-POLY1305"]),
    ("setenv opt ncp-ciphers AES-128-GCM", "DataCiphers", ["AES-128-GCM"]),
    ("data-ciphers-fallback AES-256-CBC", "DataCiphersFallback", "AES-256-CBC"),
    ("comp-lzo", "CompLZO", "adaptive"),
    ("comp-lzo yes", "CompLZO", "true"),
    ("compress", "CompressionAlgorithm", "FramingOnly"),
    ("compress lz4-v2", "CompressionAlgorithm", "LZ4-V2"),
    ("", "RemoteCertTLS", "none"),
    ("remote-cert-ku a0 88", "RemoteCertKU", ["a0", "88"]),
    ('remote-cert-eku "TLS Web Server Authentication"', "RemoteCertEKU",
     "TLS Web Server Authentication"),
    (r'verify-x509-name "O=A \"B\" #1, CN=c\\d"', "VerifyX509",
     {"Name": r'O=A "B" #1, CN=c\d', "Type": "subject"}),
    (r"verify-x509-name 'a\b' name-prefix ; why", "VerifyX509",
     {"Name": r"a\b", "Type": "name-prefix"}),
    ("tls-version-min 1.3 or-highest", "TLSVersionMin", "1.3"),
    (block("tls-auth", KEY) + "\ntls-auth [inline] 1", "KeyDirection", "1"),
    ("key-direction 0\n" + block("tls-auth", KEY), "KeyDirection", "0"),
    ("key-direction 1", "KeyDirection", None),
    (block("auth-user-pass", "ann\na #secret"), "Password", "a #secret"),
    ("proto tcp\nhttp-proxy 10.0.0.1 3128\n" + block("http-proxy-user-pass", "ann\nsecret"),
     "HTTPProxy", {"Host": "10.0.0.1", "Port": 3128, "Username": "ann", "Password": "secret"}),
    ("reneg-sec 0", "RenegSec", 0),
    ("connect-timeout 4", "ServerPollTimeout", 4),
    ("fragment 1300", "FragmentSize", 1300),
    ("push-peer-info", "PushPeerInfo", True),
    ("setenv PUSH_PEER_INFO", "PushPeerInfo", True),
    ("setenv SERVER_POLL_TIMEOUT 4", "ServerPollTimeout", 4),
    ("remote a.example.org\nremote fd00::1\nremote-random-hostname", "ExtraHosts",
     ["fd00::1", "oncd.vpn.example.org"]),
    ("compress migrate\nclient-cert-not-required\npasstos", "CompressionAlgorithm", None),
    ('pull-filter ignore "redirect-gateway"', "IgnoreDefaultRoute", True),
])
def test_an_option_is_applied(file, ca, client, lines, path, value):
    converted = convert(file, ovpn(ca, client, lines))
    assert at(converted.network, f"VPN.OpenVPN.{path}") == value
    assert converted.of("warning", "error") == []


def test_routes_and_name_servers(file, ca, client):
    converted = convert(file, ovpn(
        ca, client, "redirect-gateway def1 ipv6", "route 10.1.0.0 255.255.0.0 vpn_gateway",
        "route 10.1.2.3 default net_gateway", "route remote_host 255.255.255.255 net_gateway",
        "route-ipv6 fd00::/8", "dhcp-option DNS 10.1.0.1", "dhcp-option DOMAIN example.org",
        "tun-mtu 1400"))
    assert converted.network["NameServersConfigType"] == "Static"
    assert converted.network["StaticIPConfig"] == {
        "IncludedRoutes": ["0.0.0.0/0", "::/0", "10.1.0.0/16", "fd00::/8"],
        "ExcludedRoutes": ["10.1.2.3/32"], "NameServers": ["10.1.0.1"],
        "SearchDomains": ["example.org"], "MTU": 1400}
    assert converted.findings == []


def test_name_servers_as_newer_versions_give_them(file, ca, client):
    converted = convert(file, ovpn(
        ca, client, "dns server 0 address 10.1.0.1 fd00::1", "dns server 0 transport plain",
        "dns server 0 resolve-domains a.example.org", "dns search-domains b.example.org",
        "dhcp-option DOMAIN-ROUTE ."))
    assert converted.network["StaticIPConfig"] == {
        "NameServers": ["10.1.0.1", "fd00::1"],
        "SearchDomains": [".", "a.example.org", "b.example.org"]}
    assert converted.of("warning", "error") == []


@pytest.mark.parametrize("line", [
    "dns server 0 address 10.1.0.1:5353",
    "up /usr/bin/touch", "plugin /a.so", "route intranet.example.org", "route-nopull",
    "pull-filter reject route", "redirect-gateway def1 block-local", "setenv UV_ID 7",
    "tls-version-max 1.2", "scramble obfuscate x", "dhcp-option WINS 10.0.0.1"])
def test_what_would_make_a_difference_is_named_with_its_line(file, ca, client, line):
    converted = convert(file, ovpn(ca, client, "# first", line))
    assert converted.of("warning") == [(2, "not-converted")] and converted.network


@pytest.mark.parametrize("line, code", [
    ("crl-verify crl.pem", "check-lost"),
    (block("crl-verify", "x"), "check-lost"),
    ("peer-fingerprint AB:CD", "check-lost"),
    ("setenv opt verify-hash AB:CD", "check-lost"),
    ("tls-verify /bin/true", "check-lost"),
    ("remote-cert-tls client", "check-lost"),
    ("verify-x509-nane server", "check-lost"),
    ("verify-x509-name=server", "check-lost"),
    ("crl-verify\u00a0crl.pem", "check-lost"),
    ("tls-cert-profile suiteb", "check-lost"),
    ("dns server 0 transport DoT", "check-lost"),
    ("dns server 0 dnssec yes", "check-lost"),
    ("x509-username-field OU\nverify-x509-name a name", "check-lost"),
    ("remote-cert-eku 1.2.3", "unsupported-server-check"),
    ("dev-type tap", "not-convertible"),
    ("config more.conf", "not-convertible"),
    ("socks-proxy 127.0.0.1", "not-convertible"),
    ("server 10.8.0.0 255.255.255.0", "not-convertible"),
    ("remote a.example.org 70000", "broken-source"),
    ("remote a.example.org 1 tcp-server", "broken-source"),
    ("route 10.0.0.0 255.0.255.0", "broken-source"),
    ("route 10.0.0.0/8", "broken-source"),
    ("route 10.0.0 255.0.0.0", "bad-address"),
    ("cipher", "broken-source"),
    ("reneg-sec soon", "broken-source"),
    ('verify-x509-name "a', "broken-source"),
    ("<tls-crypt>", "broken-source"),
    ("</ca>", "broken-source"),
    ("<ca> text", "broken-source"),
    (block("tls-crypt", "0123"), "bad-value"),
    ("tls-crypt absent.key", "file-not-read"),
    ("tls-crypt /dev/zero", "file-not-read"),
    ("verify-x509-name B\udcfcro", "encoding"),
])
def test_what_cannot_be_kept_refuses_the_file_at_its_line(file, ca, client, line, code):
    text = ovpn(ca, client, "# first", line)
    converted = convert(file, text.encode(errors="surrogateescape"))
    assert converted.of("error") == [(2, code)] and converted.document is None


def test_a_file_that_is_cut_short_anywhere_gives_no_client(file, ca, client):
    text = ovpn(ca, client)
    for end in range(text.index("<ca>"), len(text) - 2, 97):
        converted = convert(file, text[:end])
        assert converted.of("error") and converted.document is None, text[:end][-30:]


def test_nothing_is_run_and_no_stray_secret_is_repeated(file, ca, client, tmp_path):
    mark, secrets = tmp_path / "ran", [client.key_pem.splitlines()[1], KEY.splitlines()[1]]
    converted = convert(file, ovpn(ca, client, "script-security 2", f'up "/usr/bin/touch {mark}"',
                                   *secrets))
    assert [line for line, _ in converted.of("warning")] == [2, 3, 4] and not mark.exists()
    assert not any(secret.lower()[:12] in converted.stderr.lower() for secret in secrets)


def test_named_files_are_found_beside_it_and_shown(file, ca, tmp_path):
    intermediate = ca.intermediate("Issuing CA")
    client = intermediate.client()
    files = {"keys/my ca.crt": ("ca", ("Bag Attributes\n" + ca.pem).encode("utf-16")),
             "me.crt": ("cert", client.pem.encode()), "me.key": ("key", client.key_pem.encode()),
             "more.crt": ("extra-certs", intermediate.pem.encode()),
             "ta.key": ("tls-auth", KEY.encode("utf-8-sig")),
             "account": ("auth-user-pass", b"ann\r\n p\xc3\xa4ss \r\n")}
    (tmp_path / "keys").mkdir()
    for name, (_, content) in files.items():
        (tmp_path / f"{name}.real").write_bytes(content)
        (tmp_path / name).symlink_to(tmp_path / f"{name}.real")
    converted = convert(file, ovpn(None, None, *(f'{option} "{name}"'
                                                 for name, (option, _) in files.items())))
    assert [(one.line, one.message.split(" file ")[1]) for one in converted.findings
            if one.code == "file-read"] == \
        [(line, f"{tmp_path}/{name}.real") for line, name in enumerate(files, 1)]
    openvpn = converted.network["VPN"]["OpenVPN"]
    assert (openvpn["Username"], openvpn["Password"], openvpn["TLSAuthContents"]) == \
        ("ann", " päss ", KEY)
    assert [one.certificate for one in client_of(converted).additional_certs] == [intermediate.x509]


def test_a_pkcs12_file_brings_its_own_ca(file, ca, client, tmp_path):
    bundle = pkcs12.serialize_key_and_certificates(
        b"me", client.key, client.x509, [ca.x509], serialization.BestAvailableEncryption(b"open"))
    (tmp_path / "password").write_text("open\n")
    converted = convert(file, ovpn(None, None, "askpass password",
                                   block("pkcs12", base64.encodebytes(bundle).decode())))
    (authority,) = at(converted.network, "VPN.OpenVPN.ServerCARefs")
    assert certificate(converted, authority)["X509"] == ca.pem
    assert client_of(converted).cert.certificate == client.x509


@pytest.mark.parametrize("form", [serialization.PrivateFormat.PKCS8,
                                  serialization.PrivateFormat.TraditionalOpenSSL])
def test_a_protected_key_needs_its_passphrase(file, ca, tmp_path, form):
    client = ca.client(key="rsa")
    locked = client.key.private_bytes(serialization.Encoding.PEM, form,
                                      serialization.BestAvailableEncryption(b"open sesame"))
    text = ovpn(ca, None, block("cert", client.pem), block("key", locked.decode()))
    assert "--passphrase-file" in convert(file, text).stderr
    for passphrase, errors in ("wrong", [(1, "passphrase")]), ("open sesame", []):
        (tmp_path / "passphrase").write_text(passphrase)
        converted = convert(file, text, "--passphrase-file", tmp_path / "passphrase")
        assert converted.of("error") == errors
    assert client_of(converted).cert.certificate == client.x509


def test_a_file_without_credentials_waits_for_the_users_certificate(file, ca):
    openvpn = convert(file, ovpn(ca, None)).network["VPN"]["OpenVPN"]
    assert openvpn["ClientCertPattern"] == {"IssuerCARef": openvpn["ServerCARefs"]}


def shout(text):
    return "".join(line if line.startswith("-") or "=" in line or len(line) > 31 or " " not in line
                   and not line.startswith("<") else line.upper()
                   for line in text.splitlines(True))


@pytest.mark.parametrize("save", [
    lambda text: text.replace("\n", "\r\n").encode(),
    lambda text: text.replace("\n", "\r").encode(),
    lambda text: text.encode("utf-8-sig"),
    lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    lambda text: text.encode("utf-16-be"),
    lambda text: text.rstrip().encode(),
    lambda text: shout(text).replace("VPN.EXAMPLE.ORG", "vpn.example.org").encode(),
    lambda text: ("# Büro\n; [Peer] {\n" + text).encode("latin-1"),
    lambda text: text.replace("\n", " \t\n\u00a0 ").encode(),
    lambda text: text.replace("-----BEGIN", "Certificate:\n    Data: x\n-----BEGIN").encode(),
], ids="crlf cr bom utf-16 utf-16-be unended case latin-1 spaces preamble".split())
def test_it_does_not_matter_how_it_was_saved(file, ca, client, save):
    text = ovpn(ca, client, "proto tcp", "cipher AES-256-CBC", "remote-cert-tls server",
                block("tls-crypt", KEY))
    clean, saved = convert(file, text), convert(file, save(text))
    assert comparable(saved) == comparable(clean) and saved.of("warning", "error") == []


def test_the_guid_stays_for_a_new_version_and_differs_for_another_vpn(tmp_path, ca, client):
    def guid(name, *lines, **options):
        return convert(tmp_path / name, ovpn(ca, ca.client(), *lines, **options)).network["GUID"]

    assert guid("client.ovpn") == "ovpn-d043abf52b27e431"
    assert guid("client (1).ovpn", "proto tcp", remote="VPN.example.org 443") == guid("client.ovpn")
    assert guid("client.ovpn", remote="vpn.example.net") != guid("client.ovpn")
    assert guid("client-full.ovpn") != guid("client.ovpn")


@pytest.mark.parametrize("text", ["client\n" + "\n" * 200001, "client\n" + "remote a\n" * 65,
                                  "remote a\n" + "odd\n" * 1001,
                                  "remote a\ndata-ciphers " + "A" * 300000,
                                  "remote a\n" + f"data-ciphers {'A:' * 100000}\n" * 6],
                         ids=["lines", "servers", "findings", "line", "values"])
def test_an_oversized_file_is_refused(file, text):
    converted = convert(file, text)
    assert "limit" in dict(map(reversed, converted.of("error"))) and converted.document is None


def test_validate_gives_the_lines_of_the_original(file, ca, client):
    file.write_text(ovpn(ca, client, "cipher BF-CBC", block("tls-crypt", KEY)))
    (source,) = run("oncctl", "validate", "--json", "--portable", file).json()["sources"]
    assert [(one["line"], one["code"]) for one in source["findings"]
            if one["severity"] == "warning"] == [(1, "weak-cipher"), (2, "not-portable")]


def sample(name, tmp_path, **files):
    """The sample as it is, and then with the files that it names."""
    if not SAMPLES.exists():
        pytest.skip("the corpus is absent")
    alone = convert(SAMPLES / name)
    (tmp_path / "keys").mkdir()
    for path, content in files.items():
        (tmp_path / path).write_text(content)
    return alone, convert(tmp_path / name, (SAMPLES / name).read_bytes())


def keys(ca, client):
    return {"keys/mg8.ca": ca.pem, "keys/clee.crt": client.pem, "keys/clee.key": client.key_pem,
            "keys/46.key": KEY}


def test_the_sample_with_routes(tmp_path, ca, client):
    alone, whole = sample("route.ovpn", tmp_path, **keys(ca, client))
    assert alone.of("error") == [(line, "file-not-read") for line in (17, 18, 19, 21)]
    assert whole.network["StaticIPConfig"]["IncludedRoutes"] == \
        ["1.2.3.0/24", "5.6.7.8/30", "192.168.0.0/16"]
    assert [line for line, _ in whole.of("warning")] == [1, 1, 3, 11]


def test_the_sample_with_tls_crypt(tmp_path, ca, client):
    alone, whole = sample("tls3.ovpn", tmp_path, **keys(ca, client))
    assert alone.of("error") == [(line, "file-not-read") for line in (15, 16, 17, 19)]
    # It checks two different names, of which OpenVPN can be told only one.
    assert whole.of("error") == [(21, "unsupported-server-check")]
    one_name = convert(tmp_path / "tls3.ovpn",
                       (SAMPLES / "tls3.ovpn").read_text().replace("tls-remote", "#"))
    assert at(one_name.network, "VPN.OpenVPN.TLSCryptContents") == KEY


def test_the_sample_with_a_proxy(tmp_path, ca):
    _, whole = sample("proxy-http.ovpn", tmp_path, **{"cacert.pem": ca.pem})
    vpn = whole.network["VPN"]
    assert (vpn["Host"], vpn["OpenVPN"]["Port"], vpn["OpenVPN"]["Proto"]) == \
        ("aa:bb::1", 1194, "udp")
    assert vpn["OpenVPN"]["UserAuthenticationType"] == "Password"
    assert whole.of("warning") == [(15, "not-converted")]
    assert (30, "not-converted") in whole.of("info")


def test_the_sample_with_a_static_key(tmp_path):
    assert sample("static.ovpn", tmp_path)[0].of("error") == [(4, "not-convertible")]
