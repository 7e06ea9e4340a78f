"""oncctl new, validate --portable and schema, for what oncd adds to ONC."""

import json
import re

import pytest

from lab import SOURCE, onc, pki, run, samples

CA = pki.authority()
OPENVPN = "openvpn --host vpn --ca ca.pem --server-name vpn --ask-users --server-routes"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ca.pem").write_text(CA.pem)
    (tmp_path / "v1.key").write_text(samples.STATIC_KEY)
    run("openvpn", "--genkey", "tls-crypt-v2-server", "server.key")
    run("openvpn", "--tls-crypt-v2", "server.key", "--genkey", "tls-crypt-v2-client", "v2.key")


def warnings(text):
    """The code and the field of each. The missing plugin is the machine's fault."""
    (source,) = run("oncctl", "validate", "--json", "--portable", "-",
                    input=text).json()["sources"]
    return sorted((f["code"], f["path"].split(".")[-1]) for f in source["findings"]
                  if f["severity"] != "info" and f["code"] != "missing-vpn-plugin")


@pytest.mark.parametrize("words, field", [
    (f"{OPENVPN} --tls-crypt v1.key", "TLSCryptContents"),
    (f"{OPENVPN} --tls-crypt v2.key", "TLSCryptV2Contents"),
    ("ethernet --eap pwd --ask-users", "Outer"),
    ("openconnect --host vpn --protocol GlobalProtect --ca ca.pem --system-cas", "OpenConnect"),
])
def test_new_writes_it_and_only_portable_warns(words, field):
    assert warnings(run("oncctl", "new", *words.split()).stdout) == [("not-portable", field)]


@pytest.mark.parametrize("words, status, complaint", [
    (f"{OPENVPN} --tls-crypt server.key", 1, "client's whole key file"),
    (f"{OPENVPN} --tls-crypt v1.key --tls-auth v1.key", 2, "--tls-crypt has no use"),
    ("ethernet --eap pwd --ask-users --ca ca.pem", 2, "--ca has no use"),
    ("openconnect --host vpn --password-file v1.key", 2, "--password-file has no use"),
    ("openconnect --host vpn --protocol sstp", 1, "GlobalProtect"),
])
def test_new_refuses(words, status, complaint):
    assert complaint in run("oncctl", "new", *words.split(), check=status).stderr


def test_portable_warns_of_each():
    fields = {"DataCiphers": ["AES-256-GCM"], "DataCiphersFallback": "AES-256-CBC",
              "HTTPProxy": {"Host": "proxy", "Port": 3128}, "ExtraHosts": ["b:443:tcp", "c:443"],
              "FragmentSize": 0}
    document = onc.document(
        onc.authority("ca", CA),
        onc.vpn("vpn", Type="OpenVPN", Host="vpn", OpenVPN={
            "ServerCARefs": ["ca"], "ClientCertType": "None", "Proto": "tcp",
            "IgnoreDefaultRoute": True, **fields}),
        onc.ethernet("desk", MACAddressRandomizationMode="PerConnection",
                     EAP=onc.eap(ServerCARefs=["ca"], TLSVersionMin="1.2")))
    assert warnings(onc.encode(document)) == [
        ("not-portable", name)
        for name in sorted([*fields, "MACAddressRandomizationMode", "TLSVersionMin"])]


def test_the_manual_has_each_field_of_openconnect():
    schema = json.loads(run("oncctl", "schema").stdout)
    fields = set(schema["definitions"]["OpenConnect"]["properties"])
    manual = (SOURCE / "docs/vpn.md").read_text().split("## OpenConnect")[1].split("\n## ")[0]
    missing = fields - set(re.findall(r"`(\w+)`", manual))
    assert "Protocol" in fields and not [f for f in missing if not f.startswith("ClientCert")]
