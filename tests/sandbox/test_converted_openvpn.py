"""From an .ovpn file to a packet, and beside what NetworkManager's own importer makes of a file."""

import re
from pathlib import Path
from unittest.mock import ANY

import pytest
from vpn_site import (ELSEWHERE, LABORATORY, OFFICE, SERVER, SERVER_NAME, Site, assert_direct,
                      assert_tunnelled, crypt_v2_keys, install)

from lab import nm, onc, oncd, users
from lab.providers import block, ovpn, static_key, wg_quick, wireguard_key
from lab.users import ALICE

pytestmark = pytest.mark.usefixtures("ordinary_user")

CHECKS = ("remote-cert-tls server", f"verify-x509-name {SERVER_NAME} name")

# Our value, and that of nmcli's import.
OF_EVERY_IMPORT = {
    # Importing does not connect. nmcli starts a WireGuard tunnel at once and at every boot.
    "connection.autoconnect": (False, None),
    # A user's import is private.
    "connection.permissions": ([f"user:{ALICE}:"], None),
    # Ours follows from the GUID, and theirs is random.
    "connection.uuid": (ANY, ANY),
    # How the daemon recognises its profiles.
    "user.data": (ANY, None)}


@pytest.fixture
def site(ca):
    with Site(ca) as opened:
        install()
        yield opened


def do_import(text, *options, name="acme.ovpn", check=0):
    """The network of the result, and the whole of that."""
    report = oncd.oncctl("import", "--json", *options, users.write(ALICE, name, text), user=ALICE,
                         check=check).json()
    return (report["networks"] or [None])[0], report


def test_tls_crypt_connects_and_a_second_import_updates_the_first(site, ca):
    key = static_key()
    site.openvpn_server("port 1195", crypt=key, push=("redirect-gateway def1",
                                                      f"dhcp-option DNS {OFFICE}"))
    first, report = do_import(ovpn(ca, site.client, *CHECKS, block("tls-crypt", key),
                                   remote=SERVER))
    assert {one["severity"] for one in report["sources"][0]["findings"]} <= {"info"}
    assert not oncd.codes("warning")
    text = ovpn(ca, site.client, "up /bin/false", *CHECKS, block("tls-crypt", key),
                remote=f"{SERVER} 1195")
    second, report = do_import(text.replace("\n", "\r\n").encode("utf-16"), name="acme (1).ovpn")
    assert (1, "not-converted") in [(one.get("line"), one["code"])
                                    for one in report["sources"][0]["findings"]]
    assert second["uuids"] == first["uuids"]
    assert [one["name"] for one in oncd.status(ALICE)["networks"]].count("acme") == 1

    nm.up(second["uuids"][0])
    assert_tunnelled(ELSEWHERE, OFFICE)


def test_tls_crypt_v2_with_a_password_and_the_files_own_routes(site, ca):
    server_key, client_key = crypt_v2_keys()
    site.openvpn_server("proto tcp", "verify-client-cert none", "data-ciphers AES-128-CBC",
                        crypt_v2=server_key, password=onc.PASSWORD)
    users.write(ALICE, "account", f"{onc.IDENTITY}\r\n{onc.PASSWORD}\r\n")
    users.write(ALICE, "v2.key", client_key)
    network, _ = do_import(ovpn(ca, None, *CHECKS, "proto tcp", "tls-crypt-v2 v2.key",
                                "auth-user-pass account", "data-ciphers AES-128-CBC",
                                "route 10.60.0.0 255.255.0.0", remote=SERVER))
    nm.up(network["uuids"][0])
    assert_tunnelled(OFFICE, LABORATORY)
    assert_direct(ELSEWHERE)


@pytest.mark.parametrize("impostor", ["other-ca", "namesake"])
def test_an_impostor_is_refused(site, ca, other_ca, impostor):
    key = static_key()
    server = site.openvpn_server(crypt=key, certificate={
        "other-ca": other_ca.server(SERVER_NAME),
        "namesake": ca.server(f"{SERVER_NAME}.example.net")}[impostor])
    network, _ = do_import(ovpn(ca, site.client, *CHECKS, block("tls-crypt", key), remote=SERVER))
    nm.nmcli("--wait", "0", "connection", "up", "uuid", network["uuids"][0])
    server.wait_for("ECONNREFUSED")  # the client has hung up
    assert "Peer Connection Initiated" not in server.log()
    assert_direct(OFFICE)


def test_the_certificate_can_come_beside_the_file_or_afterwards(site, ca):
    site.openvpn_server()
    text = ovpn(ca, None, *CHECKS, remote=SERVER)
    bundle = users.write(ALICE, "me.p12", site.client.pkcs12("open"))
    password = users.write(ALICE, "password", "open")
    network, _ = do_import(text, "--certificate", bundle, "--certificate-password-file", password)
    assert network["state"] == "applied"
    oncd.oncctl("forget", "acme", user=ALICE)

    assert do_import(text)[0]["state"] == "waiting"
    (network,) = oncd.oncctl("certificate", "add", "--json", "--password-file", password, bundle,
                             user=ALICE).json()["networks"]
    nm.up(network["uuids"][0])
    assert_tunnelled(OFFICE)


def test_named_files_are_read_with_the_callers_rights_and_a_refusal_changes_nothing(ca):
    network, _ = do_import(ovpn(ca, ca.client()))
    before = oncd.keyfile(network["uuids"][0]).read_text()
    for line, words in (("auth-user-pass /etc/shadow", "Permission denied"),
                        ("crl-verify crl.pem", "revocation list")):
        _, report = do_import(ovpn(ca, ca.client(), line), check=1)
        (finding,) = report["sources"][0]["findings"]
        assert finding["line"] == 1 and words in finding["message"]
    assert oncd.keyfile(network["uuids"][0]).read_text() == before


@pytest.mark.parametrize("login", ["", "auth-user-pass"])
def test_a_certificate_beside_the_file_may_come_from_any_ca(ca, other_ca, login):
    client = other_ca.client()
    network, _ = do_import(ovpn(ca, None, login), "--certificate",
                           users.write(ALICE, "me.p12", client.pkcs12()))
    assert flatten(nm.profile(network["uuids"][0]))["vpn.cert"] == client.pem.strip()


def test_a_renewed_certificate_replaces_the_old_one(ca):
    for client in ca.client(), ca.client():
        network, _ = do_import(ovpn(ca, client))
        assert [one["fingerprint"] for one in oncd.status(ALICE)["certificates"]
                if one["type"] == "Client"] == [client.sha256]
        assert flatten(nm.profile(network["uuids"][0]))["vpn.cert"] == client.pem.strip()


def flatten(profile):
    """Settings by their names as nmcli has them, with a file's content in place of its path."""
    flat = {}
    for setting, values in profile.items():
        for key, value in values.items():
            if key == "data" and setting == "vpn":
                flat.update({f"vpn.{name}": one for name, one in value.items()})
            # Newer versions of NetworkManager leave an empty list out.
            elif key not in ("addresses", "routes") and value != []:
                flat[f"{setting}.{key}"] = value
    for key in ("vpn.ca", "vpn.cert", "vpn.key", "vpn.tls-crypt"):
        if key in flat:
            with open(flat[key]) as file:
                flat[key] = file.read().strip()
    return flat


def differences(kind, name, text):
    """Each setting that differs, with our value and theirs."""
    ours = flatten(nm.profile(do_import(text, name=name)[0]["uuids"][0]))
    said = nm.nmcli("connection", "import", "--temporary", "type", kind, "file",
                    users.home(ALICE) / name).stdout
    theirs = flatten(nm.profile(re.search(r"\(([\w-]{36})\)", said)[1]))
    return {key: (ours.get(key), theirs.get(key)) for key in {*ours, *theirs}
            if ours.get(key) != theirs.get(key)}


def test_each_difference_from_nmclis_import_of_an_ovpn_file_has_a_reason(ca):
    found = differences("openvpn", "acme.ovpn", ovpn(
        ca, ca.client(), *CHECKS, "proto tcp", "auth SHA256", "cipher AES-256-CBC", "reneg-sec 0",
        "data-ciphers AES-256-GCM:AES-256-CBC", "tls-version-min 1.2", "tun-mtu 1400", "ping 10",
        "compress lz4", "route 10.60.0.0 255.255.0.0", "push-peer-info", "remote b.example.org 443",
        block("tls-crypt", static_key())))
    # Newer plugins mark a one-time code as never to be saved, which NetworkManager does by itself.
    (plugin,) = Path("/usr/lib").glob("*/NetworkManager/libnm-vpn-plugin-openvpn.so")
    marks_codes = b"challenge-response" in plugin.read_bytes()
    assert found == {
        **OF_EVERY_IMPORT,
        **({"vpn.challenge-response-flags": (None, "2")} if marks_codes else {}),
        # The daemon adds the default route if the server asks for it; nmcli's always has it.
        "ipv4.never-default": (True, None),
        "ipv6.never-default": (True, None),
        # The key has no password, so the desktop must not ask for one.
        "vpn.cert-pass-flags": ("4", None),
        # That is the plugin's default.
        "vpn.dev": (None, "tun"),
        # ONC has no such field. A finding says so, and the server's setting applies.
        "vpn.ping": (None, "10"),
        # The same servers and ports: ONC gives the first one's port apart.
        "vpn.port": ("443", None),
        "vpn.remote": ("b.example.org, vpn.example.org:1194",
                       "b.example.org:443, vpn.example.org:1194")}


def test_each_difference_from_nmclis_import_of_a_wg_quick_file_has_a_reason():
    found = differences("wireguard", "wg0.conf", wg_quick(
        {"Address": "10.6.0.2/24, fd00:6::2/64", "DNS": "10.50.0.1, example.org", "MTU": 1380,
         "ListenPort": 51821},
        {"AllowedIPs": "0.0.0.0/0, ::/0", "PresharedKey": wireguard_key(),
         "PersistentKeepalive": 25}))
    assert found == {
        **OF_EVERY_IMPORT,
        # Two users may both have a wg0.conf, and a file's name need not suit an interface.
        "connection.interface-name": (ANY, "wg0"),
        # A full tunnel takes all name lookups, as it does under wg-quick.
        "ipv4.dns-priority": (-50, None),
        "ipv4.dns-search": (["example.org", "~"], ["example.org"]),
        # These do nothing, as a tunnel has no DHCP, and this one no name server for IPv6.
        "ipv4.ignore-auto-dns": (True, None),
        "ipv6.ignore-auto-dns": (True, None),
        "ipv6.dns-search": (None, ["example.org"]),
        # ONC has no such field. A finding says so, and a client needs no fixed port.
        "wireguard.listen-port": (None, 51821)}
