"""Wired 802.1X against hostapd: the right server is accepted, and each kind of impostor refused."""

import pytest

from lab import bus, net, nm, onc, oncd, pki, run, wait_until

SUBJECT = {"O": "Example", "CN": "radius.example.org"}
NAMES = {"dns": ["radius.example.org"], "email": "noc@example.org", "uri": "https://example.org/r"}


def assert_connects(wire, guid):
    nm.wait_active(oncd.uuid(guid))
    assert "CTRL-EVENT-EAP-SUCCESS" in wire.hostapd.log(), guid
    net.ping(wire.address)


def assert_server_refused(wire, guid):
    """It is the client that must end the handshake, before it has sent any credentials."""
    wait_until(lambda: "SSL3 alert: read (remote end reported an error)" in wire.hostapd.log(),
               f"the client's alert in {guid}")
    wire.hostapd.wait_for("CTRL-EVENT-EAP-FAILURE")
    assert "CTRL-EVENT-EAP-SUCCESS" not in wire.hostapd.log(), guid
    assert oncd.uuid(guid) not in nm.active()


class Switch:
    """Runs cases side by side, each on a port of its own: wpa_supplicant takes 2 s to begin."""

    def __init__(self, cleanup):
        self.cleanup = cleanup
        self.cases = []

    def add(self, name, eap, server, check=assert_connects, **options):
        wire = self.cleanup.enter_context(net.Wire(len(self.cases)))
        device = bus.call(nm.NAME, nm.PATH, nm.NAME, "GetDeviceByIpIface", "s", wire.interface)
        bus.put(nm.NAME, device, f"{nm.NAME}.Device", "Autoconnect", "b", False)
        wire.authenticate(server, **options)
        self.cases.append((onc.ethernet(name, EAP=eap), wire, check))

    def run(self, *certificates):
        oncd.apply(*(network for network, _, _ in self.cases), *certificates)
        for network, wire, _ in self.cases:
            nm.nmcli("--wait", 0, "connection", "up", network["Name"], "ifname", wire.interface)
        for network, wire, check in self.cases:
            check(wire, network["GUID"])


@pytest.fixture
def switch(cleanup):
    # Each port is to carry its own case and nothing else.
    nm.automatic_profiles(False)
    return Switch(cleanup)


@pytest.mark.parametrize("outer, methods", [
    ("PEAP", {"MSCHAPv2": "MSCHAPV2", "GTC": "GTC", "MD5": "MD5", "Automatic": "GTC"}),
    ("EAP-TTLS", {"PAP": "TTLS-PAP", "CHAP": "TTLS-CHAP", "MSCHAP": "TTLS-MSCHAP",
                  "MSCHAPv2": "TTLS-MSCHAPV2", "EAP-MSCHAPv2": "MSCHAPV2", "MD5": "MD5",
                  "GTC": "GTC", "Automatic": "MSCHAPV2"}),
    ("EAP-FAST", {"Automatic": "MSCHAPV2"}),
])
def test_inner_methods(switch, ca, outer, methods):
    """Each server offers just the one method."""
    server = ca.server(key="rsa")
    for inner, offered in methods.items():
        eap = onc.eap(outer, Inner=inner, AnonymousIdentity="anonymous", ServerCARefs=["ca"])
        switch.add(inner, eap, server, outer=outer.removeprefix("EAP-"), inner=offered)
    switch.run(onc.authority("ca", ca))


def test_several_networks_beside_plain_connections_do_not_flood_a_switch(cleanup, ca):
    """hostapd throws out a client that begins three times over."""
    switch = Switch(cleanup)
    for name in "abc":
        switch.add(name, onc.eap(ServerCARefs=["ca"]), ca.server())
    switch.run(onc.authority("ca", ca))


def test_tls_with_a_chain_and_no_identity(wire, ca):
    wire.authenticate(ca.server(), outer="TLS")
    client = ca.intermediate("Clients").client("device-7")
    eap = onc.eap("EAP-TLS", Identity=None, ClientCertRef="client", ServerCARefs=["ca"])
    oncd.apply(onc.ethernet("wired", EAP=eap), onc.authority("ca", ca),
               onc.client("client", client, form="rc2"))
    assert_connects(wire, "wired")
    assert oncd.profile("wired")["802-1x"]["identity"] == "device-7"


def test_pinned_cas(switch, ca, other_ca):
    issuer = ca.intermediate("Issuing CA")
    impostor = other_ca.server(key="rsa")
    switch.add("second in the list", onc.eap(ServerCARefs=["other", "ca"]), issuer.server())
    switch.add("no root", onc.eap(ServerCARefs=["issuer"]), issuer.server(), assert_server_refused)
    for outer in "PEAP", "EAP-TTLS", "EAP-TLS", "EAP-FAST":
        eap = onc.eap(outer, Inner=None, ClientCertRef="client", ServerCARefs=["ca"])
        switch.add(outer, eap, impostor, assert_server_refused, client_ca=ca,
                   outer=outer.removeprefix("EAP-"))
    switch.run(onc.authority("other", other_ca), onc.authority("ca", ca),
               onc.authority("issuer", issuer), onc.client("client", ca.client()))
    assert oncd.codes().count("no-root-ca") == 1


@pytest.fixture
def public_ca():
    """One of the system's CAs. Only the two files that update-ca-certificates would change."""
    authority = pki.authority("Public CA")
    anchor = oncd.ANCHOR_DIR / "public.crt"
    anchor.write_text(authority.pem)
    digest = run("openssl", "x509", "-hash", "-noout", "-in", anchor).stdout.strip()
    run("ln", "-s", anchor, f"/etc/ssl/certs/{digest}.0")
    with open("/etc/ssl/certs/ca-certificates.crt", "a") as bundle:
        bundle.write(authority.pem)
    return authority


def test_system_cas(switch, ca, public_ca, other_ca):
    union = onc.eap(ServerCARefs=["ca"], UseSystemCAs=True)
    switch.add("union, pinned", union, ca.server())
    switch.add("union, public", union, public_ca.server())
    switch.add("union, other", union, other_ca.server(), assert_server_refused)
    switch.add("system, public", onc.eap(), public_ca.server())
    switch.add("system, pinned elsewhere", onc.eap(), ca.server(), assert_server_refused)
    switch.add("pinned, public", onc.eap(ServerCARefs=["ca"]), public_ca.server(),
               assert_server_refused)
    switch.run(onc.authority("ca", ca))


def alternative(kind, value):
    return {"SubjectAlternativeNameMatch": [{"Type": "DNS", "Value": "spare.example.org"},
                                            {"Type": kind, "Value": value}]}


@pytest.mark.parametrize("check, cases", [
    (assert_connects, {
        "subject": {"SubjectMatch": "/O=Example/"},
        "domain": {"DomainSuffixMatch": ["example.com", "example.org"]},
        "dns": alternative("DNS", "radius.example.org"),
        "email": alternative("EMAIL", NAMES["email"]),
        "uri": alternative("URI", NAMES["uri"])}),
    (assert_server_refused, {
        "subject": {"SubjectMatch": "/O=Other/"},
        "domain": {"DomainSuffixMatch": ["example.com", "ample.org"]},
        "dns": alternative("DNS", "example.org"),
        "email": alternative("EMAIL", "abuse@example.org"),
        "uri": alternative("URI", "https://example.org/"),
        "one of two": {"DomainSuffixMatch": ["example.org"], **alternative("DNS", "example.org")}}),
], ids=["right", "wrong"])
def test_server_names(switch, ca, check, cases):
    server = pki.Certificate(SUBJECT, ca, eku=[pki.SERVER_AUTH], **NAMES)
    for name, fields in cases.items():
        switch.add(name, onc.eap(ServerCARefs=["ca"], **fields), server, check)
    switch.run(onc.authority("ca", ca))


def install(ca, **fields):
    """The profile connects by itself."""
    oncd.apply(onc.ethernet("wired", EAP=onc.eap(ServerCARefs=["ca"], **fields)),
               onc.authority("ca", ca))


def test_server_with_an_old_tls(wire, ca):
    wire.authenticate(ca.server(key="rsa"), {
        "tls_flags": "[DISABLE-TLSv1.1][DISABLE-TLSv1.2][ENABLE-TLSv1.0]",
        "openssl_ciphers": "DEFAULT@SECLEVEL=0"})
    install(ca, TLSVersionMax="1.0")
    assert_connects(wire, "wired")


def test_unsaved_password_is_asked_for(wire, ca, tmp_path):
    wire.authenticate(ca.server())
    install(ca, SaveCredentials=False)
    assert "password-not-saved" in oncd.codes("warning")

    answers = tmp_path / "answers"
    answers.write_text(f"802-1x.identity:{onc.IDENTITY}\n802-1x.password:{onc.PASSWORD}\n")
    nm.up(oncd.uuid("wired"), "passwd-file", answers)
    assert_connects(wire, "wired")
    run("grep", "-rF", onc.PASSWORD, nm.PROFILE_DIR, oncd.STATE_DIR, check=1)


def test_user_supplies_the_identity(wire, ca):
    wire.authenticate(ca.server())
    install(ca, Identity=None, Password=None)
    assert {"identity-needed", "password-needed"} <= set(oncd.codes())

    nm.nmcli("connection", "modify", "wired",
             "802-1x.identity", onc.IDENTITY, "802-1x.password", onc.PASSWORD,
             "802-1x.password-flags", 0)
    oncd.reload()
    nm.up(oncd.uuid("wired"))
    assert_connects(wire, "wired")
