"""From an eap-config file or an Apple profile, through oncctl import, to a packet past hostapd."""

import pytest

from lab import bus, causes, net, nm, onc, oncd, wait_until
from lab import profiles as p
from test_8021x import assert_connects, assert_server_refused

ACCOUNT = {"UserName": onc.IDENTITY, "Password": onc.PASSWORD}


@pytest.fixture
def try_servers(cleanup, tmp_path):
    """Imports a copy of the file for each server, and tries them side by side, each on its port."""
    nm.automatic_profiles(False)

    def run(make_file, *servers):
        cases = []
        for number, (certificate, options, check) in enumerate(servers):
            wire = cleanup.enter_context(net.Wire(number))
            device = bus.call(nm.NAME, nm.PATH, nm.NAME, "GetDeviceByIpIface", "s", wire.interface)
            bus.put(nm.NAME, device, f"{nm.NAME}.Device", "Autoconnect", "b", False)
            wire.authenticate(certificate, **options)
            file = p.Conversion(tmp_path, make_file(f"port{number}.example.org"))
            file.assert_quiet()
            oncd.oncctl("import", "--system", "--yes", file.path)
            cases.append((file.network["GUID"], wire, check))
        for guid, wire, _ in cases:
            nm.nmcli("--wait", 0, "connection", "up", oncd.uuid(guid), "ifname", wire.interface)
        for guid, wire, check in cases:
            check(wire, guid)
    return run


def wired(method):
    return lambda name: p.eap_config(p.provider(method, places=[p.WIRED], realm=name, name=name))


def the_server_and_impostors(ca, other_ca, **options):
    """One has the right name from another CA, and one a name below the right one."""
    return [(ca.server(), options, assert_connects),
            (other_ca.server(), {**options, "client_ca": ca}, assert_server_refused),
            (ca.server(f"evil.{p.SERVER_NAME}"), options, assert_server_refused)]


@pytest.mark.parametrize("outer, inner, options", [
    (p.PEAP, p.inner(26), {"outer": "PEAP", "inner": "MSCHAPV2"}),
    (p.TTLS, p.inner(1, "NonEAPAuthMethod"), {"outer": "TTLS", "inner": "TTLS-PAP"}),
], ids=["peap", "ttls"])
def test_a_tunnel_from_eap_config(try_servers, ca, other_ca, outer, inner, options):
    method = p.method(outer, inner, cas=[ca], OuterIdentity="anonymous@example.org", **ACCOUNT)
    try_servers(wired(method), *the_server_and_impostors(ca, other_ca, **options))


def test_tls_from_a_signed_apple_profile(try_servers, ca, other_ca):
    anchor, client = p.root(ca), p.identity(ca.client())

    def make_file(name):
        network = p.payload("globalethernet.managed", PayloadDisplayName=name,
                            PayloadCertificateUUID=client["PayloadUUID"],
                            EAPClientConfiguration=p.eap(p.TLS, anchors=[anchor],
                                                         TLSMinimumVersion="1.2"))
        content = p.mobileconfig(anchor, client, network, PayloadIdentifier=name)
        return p.signed(content, other_ca.client("Signer"), "-stream")

    try_servers(make_file, *the_server_and_impostors(ca, other_ca, outer="TLS"))


def assert_gives_up(wire, guid):
    """A client that finds the server's proof wrong falls silent."""
    wire.hostapd.wait_for("method=52")
    wait_until(lambda: "failure" in causes.connection(guid), "the client to give up")
    assert "CTRL-EVENT-EAP-SUCCESS" not in wire.hostapd.log()
    assert oncd.uuid(guid) not in nm.active()


def test_pwd_from_eap_config(try_servers, ca, tmp_path):
    nm.configure("[connection]\n802-1x.auth-timeout=6\nconnection.auth-retries=1\n")

    def knowing(password):
        users = tmp_path / password
        users.write_text(f'"{onc.IDENTITY}" PWD "{password}"\n')
        return {"settings": {"eap_user_file": users}}

    try_servers(wired(p.method(p.PWD, names=[], **ACCOUNT)),
                (ca.server(), knowing(onc.PASSWORD), assert_connects),
                (ca.server(), knowing("a guess"), assert_gives_up))


@pytest.mark.parametrize("hint, refused, accepted", [
    ("true", "carol@staff.example.org", "carol@example.org"),
    ("false", "carol@badexample.org", "carol@staff.example.org"),
], ids=["exact", "suffix"])
def test_the_user_name_must_be_in_the_realm(ca, tmp_path, hint, refused, accepted):
    method = p.method(p.PEAP, p.inner(26), cas=[ca], InnerIdentitySuffix="example.org",
                      InnerIdentityHint=hint)
    file = p.Conversion(tmp_path, p.eap_config(p.provider(method)))
    guid = file.network["GUID"]
    command = "import", "--system", "--yes", file.path, "--username"

    result = oncd.oncctl(*command, refused, check=(1, 2))
    assert "name@example.org" in result.stderr and not oncd.network(guid)
    oncd.oncctl(*command, accepted)
    assert oncd.profile(guid)["802-1x"]["identity"] == accepted
