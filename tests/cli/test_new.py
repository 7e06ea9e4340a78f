"""oncctl new. That its files connect is shown in sandbox/test_tutorial.py."""

import base64
import json
import os
import pty
import re
import stat

import pytest

from lab import pki, run

CA = pki.authority()
CLIENT = CA.client()
SECRET = 'a "secret" \\ of more than twenty bytes */ ü'
KEY = base64.b64encode(bytes([64]) * 32).decode()
SERVER = "--ca ca.pem --server-name radius.example.org"
LOGIN = "--username carol --password-file secret"
VPN = "--host 192.0.2.1"
WIREGUARD = f"wireguard --address 10.6.0.2 --peer-key {KEY}"
# These tell of the machine on which the test runs, and not of the file.
OF_MACHINE = {"missing-vpn-plugin", "missing-ipsec-plugin", "missing-ipsec-daemon", "no-ikev1"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    static_key = "\n".join(["-----BEGIN OpenVPN Static key V1-----", *["0f" * 16] * 16,
                            "-----END OpenVPN Static key V1-----\n"])
    for name, text in {"ca.pem": CA.pem, "me.crt": CLIENT.pem, "me.key": CLIENT.key_pem,
                       "secret": SECRET + "\n", "ascii": "a plain passphrase\n", "key": KEY,
                       "ta.key": static_key, "empty": ""}.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "ca.der").write_bytes(CA.der)
    (tmp_path / "me.p12").write_bytes(CLIENT.pkcs12("a plain passphrase"))
    monkeypatch.chdir(tmp_path)


def new(words, *more, **options):
    return run("oncctl", "new", *words.split(), *more, **options)


def parse(text):
    return json.loads(re.sub(r"^ *//.*\n", "", text, flags=re.M))


def network(text):
    (only,) = parse(text)["NetworkConfigurations"]
    return only


def lookup(value, path):
    for key in path.split("."):
        value = value[0] if key == "0" else value[key]
    return value


@pytest.mark.parametrize("words, fields", [
    ("wifi --ssid Home --password-file ascii", {
        "GUID": "wifi-Home", "WiFi.Passphrase": "a plain passphrase", "WiFi.AutoConnect": True,
        "WiFi.Security": "WPA2-WPA3"}),
    ("wifi --ssid Home --ask-users --hidden --name N --guid G", {
        "GUID": "G", "Name": "N", "WiFi.HiddenSSID": True}),
    ("wifi --ssid Cafe --security None", {"WiFi.Security": "None"}),
    (f"wifi --ssid W --eap peap {SERVER} {LOGIN}", {
        "WiFi.EAP.Password": SECRET, "WiFi.EAP.UseSystemCAs": False,
        "WiFi.EAP.DomainSuffixMatch": ["radius.example.org"]}),
    (f"wifi --ssid W --eap ttls --inner PAP --anonymous-identity anon {SERVER} --ask-users", {
        "WiFi.EAP.Inner": "PAP", "WiFi.EAP.Recommended": ["Identity", "Password"]}),
    (f"wifi --ssid W --eap peap --system-cas --server-name a.example {LOGIN}", {
        "WiFi.EAP.UseSystemCAs": True}),
    (f"wifi --ssid W --eap tls {SERVER} --machine-certificate m", {
        "WiFi.EAP.ClientCertProvisioningProfileId": "m"}),
    (f"wifi --ssid W --eap tls {SERVER} --certificate me.p12 --certificate-password-file ascii", {
        "WiFi.EAP.ClientCertRef": f"client-{CLIENT.sha256[:16]}"}),
    ("ethernet", {"Ethernet.Authentication": "None"}),
    (f"ethernet --eap tls {SERVER} --ca ca.der --certificate me.crt --key me.key", {
        "Ethernet.EAP.ServerCARefs": [f"authority-{CA.sha256[:16]}"]}),
    (f"openvpn {VPN} {SERVER} {LOGIN} --route 0.0.0.0/0 --tcp --port 443", {
        "VPN.OpenVPN.Port": 443, "VPN.OpenVPN.Proto": "tcp", "VPN.AutoConnect": True,
        "VPN.OpenVPN.VerifyX509.Name": "radius.example.org"}),
    (f"openvpn {VPN} {SERVER} --machine-certificate m --server-routes --tls-auth ta.key "
     "--key-direction 1", {"VPN.OpenVPN.IgnoreDefaultRoute": True,
                           "VPN.OpenVPN.UserAuthenticationType": "None"}),
    (f"openvpn {VPN} {SERVER} --ask-users --route 10.0.0.0/8", {"VPN.AutoConnect": False}),
    (f"ikev2 {VPN} --psk-file secret --no-autoconnect", {
        "VPN.IPsec.PSK": SECRET, "VPN.AutoConnect": False}),
    (f"ikev2 {VPN} --ca ca.pem {LOGIN} --route 10.0.0.0/8", {
        "VPN.IPsec.RemoteIdentity": "192.0.2.1", "VPN.IPsec.EAP.Identity": "carol",
        "StaticIPConfig.IncludedRoutes": ["10.0.0.0/8"]}),
    (f"ikev2 {VPN} {SERVER} --machine-certificate m", {"VPN.IPsec.AuthenticationType": "Cert"}),
    (f"ikev1 {VPN} --group g --psk-file ascii {LOGIN}", {"VPN.IPsec.XAUTH.Password": SECRET}),
    (f"l2tp {VPN} --psk-file ascii {LOGIN}", {"VPN.L2TP.Password": SECRET}),
    (f"l2tp {VPN} --ca ca.pem --certificate me.crt --key me.key --ask-users", {
        "VPN.IPsec.AuthenticationType": "Cert"}),
    (f"{WIREGUARD} {VPN} --route 10.0.0.0/8 --route fd00::/16", {
        "VPN.WireGuard.Peers.0.AllowedIPs": "10.0.0.0/8,fd00::/16"}),
    (f"{WIREGUARD} --host fd00::1 --route 0.0.0.0/0 --dns 10.6.0.1 --private-key-file key "
     "--psk-file key", {"VPN.WireGuard.Peers.0.Endpoint": "[fd00::1]:51820",
                        "VPN.WireGuard.PrivateKey": KEY}),
])
def test_each_common_case_is_valid_without_warnings(words, fields):
    result = new(words)
    assert {path: lookup(network(result.stdout), path) for path in fields} == fields
    (source,) = run("oncctl", "validate", "--json", "--portable", "-",
                    input=result.stdout).json()["sources"]
    assert [f for f in source["findings"]
            if f["severity"] != "info" and f["code"] not in OF_MACHINE] == []
    lines = result.stdout.splitlines()
    assert all(above.lstrip().startswith("// ") for above, line in zip(lines, lines[1:])
               if line.lstrip().startswith('"'))


def test_users_text_stays_text_and_out_of_comments():
    hostile = '*/ "x": \\\n// \x1b[2J\u202e%s'
    text, plain = (new(f"wifi --eap peap {SERVER} --password-file secret --username c", "--ssid",
                       name, env={"LC_ALL": "C"}).stdout for name in (hostile, "plain"))
    assert network(text)["Name"] == network(text)["WiFi"]["SSID"] == hostile
    assert all(line.isprintable() for line in text.split("\n"))
    assert re.findall(r"^ *//.*", text, re.M) == re.findall(r"^ *//.*", plain, re.M)


@pytest.mark.parametrize("words, status, said", [
    ("token-ring", 2, ["wireguard"]),
    ("wifi --eap peap", 2, ["--ssid", "--ca", "--server-name", "--username"]),
    ("ethernet --eap leap", 2, ["peap, ttls, tls or pwd"]),
    (f"ethernet --eap tls {SERVER}", 2, ["--machine-certificate"]),
    (f"openvpn {VPN} {SERVER} {LOGIN} --port 0", 2, ["--server-routes", "65535"]),
    ("wireguard", 2, ["--host", "--address", "--peer-key", "--route"]),
    ("wifi --ssid W --ca ca.pem", 2, ["--ca has no use"]),
    ("wifi --ssid W --security None --password-file secret", 2, ["--password-file has no use"]),
    (f"l2tp {VPN} {SERVER} {LOGIN} --machine-certificate m", 2, ["--server-name has no use"]),
    (f"wifi --ssid W --security WPA3 --eap peap {SERVER} {LOGIN}", 2, ["WPA3-Enterprise"]),
    (f"ethernet --eap peap --ca ca.pem --server-name https://a.b/ {LOGIN}", 2, ["takes a name"]),
    (f"ethernet --eap peap --system-cas --server-name org {LOGIN}", 2, ["that you own"]),
    (f"ethernet --eap tls {SERVER} --machine-certificate m.crt", 2, ["--certificate"]),
    (f"ethernet --eap tls {SERVER} --certificate me.crt", 1, ["no private key"]),
    ("ikev2 --host h:500 --psk-file secret", 2, ["--port"]),
    ("wifi --ssid W --ssid X", 2, ["only once"]),
    ("wifi --ssid \udcff", 2, ["UTF-8"]),
    ("wifi --ssid W", 1, ["--password-file"]),
    ("wifi --ssid W --password-file empty", 1, ["is empty"]),
    ("wifi --ssid W --password-file hunter2", 1, ["cannot be read"]),
    ("wifi --ssid W --password-file ascii --security WPA9", 1, ["[bad-value]"]),
    (f"ethernet --eap peap --ca secret --server-name a.example {LOGIN}", 1, ["secret: "]),
    (f"ethernet --eap tls {SERVER} --certificate me.p12", 1, ["--certificate-password-file"]),
    (f"ethernet --eap tls {SERVER} --certificate ca.pem --key me.key", 1, ["ca.pem: "]),
])
def test_it_says_what_is_wrong_and_writes_nothing(words, status, said):
    result = new(words, "-o", "out.onc", check=status)
    assert [text for text in said if text not in result.stderr] == []
    assert not os.path.exists("out.onc")
    assert "twenty" not in result.stderr and "hunter2" not in result.stderr


def test_a_warning_is_passed_on():
    assert "[no-name-servers]" in new(f"{WIREGUARD} {VPN} --route 0.0.0.0/0").stderr


def test_a_name_that_the_daemon_would_pass_over():
    assert "ends in .onc" in new("ethernet -o desk.json").stderr


def test_the_output_is_private_and_replaces_nothing(tmp_path):
    assert new("wifi --ssid W --password-file - -o out.onc", input="from a pipe\n").stdout == ""
    assert stat.S_IMODE(os.stat("out.onc").st_mode) == 0o600
    assert "exists" in new("ethernet -o out.onc", check=1).stderr
    assert network((tmp_path / "out.onc").read_text())["WiFi"]["Passphrase"] == "from a pipe"
    os.symlink("elsewhere", "link.onc")
    new("ethernet -o link.onc", check=1)
    assert not os.path.exists("elsewhere")


def on_terminal(words, *answers):
    """The exit status, and all that the terminal showed."""
    pid, terminal = pty.fork()
    if pid == 0:
        os.execvp("oncctl", ["oncctl", "new", *words.split()])
    shown, answers = b"", list(answers)
    with open(terminal, "r+b", buffering=0) as stream, pytest.raises(OSError):
        while True:
            shown += stream.read(4096)
            if answers and shown.endswith(b": "):
                stream.write(answers.pop(0).encode() + b"\n")
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), shown.decode()


def test_a_terminal_asks_twice_and_never_shows_a_secret(tmp_path):
    status, shown = on_terminal("wifi --ssid W --password-file ascii")
    assert status == 2 and "--output" in shown and "plain" not in shown
    status, shown = on_terminal("wifi --ssid W -o out.onc", "typed once", "typed twice")
    assert status == 1 and "differ" in shown
    status, shown = on_terminal("wifi --ssid W -o out.onc", "typed twice", "typed twice")
    assert status == 0 and "typed" not in shown
    assert network((tmp_path / "out.onc").read_text())["WiFi"]["Passphrase"] == "typed twice"
