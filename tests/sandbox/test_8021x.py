"""Wired 802.1X against hostapd: the right server is accepted, and each kind of impostor refused."""

import pytest

from lab import net, nm, onc, oncd, pki, run, wait_until

SUBJECT = {"O": "Example", "CN": "radius.example.org"}
NAMES = {"email": "noc@example.org", "uri": "https://example.org/radius"}


def install(eap, *certificates):
    """The profile connects by itself."""
    oncd.apply(onc.ethernet("wired", EAP=eap), *certificates)


def assert_connects(wire):
    nm.wait_active(oncd.uuid("wired"))
    assert "CTRL-EVENT-EAP-SUCCESS" in wire.hostapd.log()
    net.ping(wire.address)


def assert_server_refused(wire):
    """It is the client that must end the handshake, before it has sent any credentials."""
    wait_until(lambda: "SSL3 alert: read (remote end reported an error)" in wire.hostapd.log(),
               "the client's alert")
    wire.hostapd.wait_for("CTRL-EVENT-EAP-FAILURE")
    assert "CTRL-EVENT-EAP-SUCCESS" not in wire.hostapd.log()
    assert oncd.uuid("wired") not in nm.active()


@pytest.mark.parametrize("outer, inner, offered", [
    ("PEAP", "MSCHAPv2", "MSCHAPV2"),
    ("PEAP", "GTC", "GTC"),
    ("PEAP", "MD5", "MD5"),
    ("PEAP", "Automatic", "GTC"),
    ("EAP-TTLS", "PAP", "TTLS-PAP"),
    ("EAP-TTLS", "CHAP", "TTLS-CHAP"),
    ("EAP-TTLS", "MSCHAP", "TTLS-MSCHAP"),
    ("EAP-TTLS", "MSCHAPv2", "TTLS-MSCHAPV2"),
    ("EAP-TTLS", "EAP-MSCHAPv2", "MSCHAPV2"),
    ("EAP-TTLS", "MD5", "MD5"),
    ("EAP-TTLS", "GTC", "GTC"),
    ("EAP-TTLS", "Automatic", "MSCHAPV2"),
])
def test_inner_method(wire, ca, outer, inner, offered):
    wire.authenticate(ca.server(), outer=outer.removeprefix("EAP-"), inner=offered)
    install(onc.eap(outer, Inner=inner, AnonymousIdentity="anonymous", ServerCARefs=["ca"]),
            onc.authority("ca", ca))
    assert_connects(wire)


def test_fast(wire, ca):
    wire.authenticate(ca.server(key="rsa"), outer="FAST", inner="MSCHAPV2")
    install(onc.eap("EAP-FAST", Inner=None, AnonymousIdentity="anonymous", ServerCARefs=["ca"]),
            onc.authority("ca", ca))
    assert_connects(wire)


def test_tls_with_a_chain_and_no_identity(wire, ca):
    wire.authenticate(ca.server(), outer="TLS")
    client = ca.intermediate("Clients").client("device-7")
    install(onc.eap("EAP-TLS", Identity=None, ClientCertRef="client", ServerCARefs=["ca"]),
            onc.authority("ca", ca), onc.client("client", client, form="rc2"))
    assert_connects(wire)
    assert oncd.profile("wired")["802-1x"]["identity"] == "device-7"


def test_needed_ca_is_second(wire, ca, other_ca):
    wire.authenticate(ca.server())
    install(onc.eap(ServerCARefs=["other", "ca"]),
            onc.authority("other", other_ca), onc.authority("ca", ca))
    assert_connects(wire)


def test_an_intermediate_without_its_root_is_not_enough(wire, ca):
    issuer = ca.intermediate("Issuing CA")
    wire.authenticate(issuer.server())
    install(onc.eap(ServerCARefs=["issuer"]), onc.authority("issuer", issuer))
    assert oncd.codes("warning") == ["no-root-ca"]
    assert_server_refused(wire)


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


@pytest.mark.parametrize("pinned, system, signer, accepted", [
    (True, True, "ca", True),
    (True, True, "public_ca", True),
    (True, True, "other_ca", False),
    (True, False, "public_ca", False),
    (False, True, "public_ca", True),
    (False, True, "other_ca", False),
])
def test_trust(request, wire, ca, public_ca, pinned, system, signer, accepted):
    wire.authenticate(request.getfixturevalue(signer).server())
    install(onc.eap(ServerCARefs=["ca"] if pinned else None, UseSystemCAs=system),
            onc.authority("ca", ca))
    (assert_connects if accepted else assert_server_refused)(wire)


def alternative(kind, value):
    return {"SubjectAlternativeNameMatch": [{"Type": "DNS", "Value": "spare.example.org"},
                                            {"Type": kind, "Value": value}]}


def start_named_server(wire, ca):
    wire.authenticate(pki.Certificate(SUBJECT, ca, eku=[pki.SERVER_AUTH], dns=[SUBJECT["CN"]],
                                      **NAMES))


@pytest.mark.parametrize("checks", [
    {"SubjectMatch": "/O=Example/", "DomainSuffixMatch": ["example.com", "example.org"],
     **alternative("DNS", "radius.example.org")},
    alternative("EMAIL", NAMES["email"]),
    alternative("URI", NAMES["uri"]),
])
def test_right_names(wire, ca, checks):
    start_named_server(wire, ca)
    install(onc.eap(ServerCARefs=["ca"], **checks), onc.authority("ca", ca))
    assert_connects(wire)


@pytest.mark.parametrize("checks", [
    {"SubjectMatch": "/O=Other/"},
    {"DomainSuffixMatch": ["example.com", "ample.org"]},
    alternative("DNS", "example.org"),
    alternative("EMAIL", "abuse@example.org"),
    alternative("URI", "https://example.org/"),
    {"DomainSuffixMatch": ["example.org"], **alternative("DNS", "other.example.org")},
])
def test_wrong_name(wire, ca, checks):
    start_named_server(wire, ca)
    install(onc.eap(ServerCARefs=["ca"], **checks), onc.authority("ca", ca))
    assert_server_refused(wire)


@pytest.mark.parametrize("outer", ["EAP-TTLS", "EAP-TLS", "EAP-FAST"])
def test_wrong_ca(wire, ca, other_ca, outer):
    wire.authenticate(other_ca.server(key="rsa"), client_ca=ca, outer=outer.removeprefix("EAP-"))
    install(onc.eap(outer, ClientCertRef="client", ServerCARefs=["ca"]),
            onc.authority("ca", ca), onc.client("client", ca.client()))
    assert_server_refused(wire)


def test_server_with_an_old_tls(wire, ca):
    wire.authenticate(ca.server(key="rsa"), {
        "tls_flags": "[DISABLE-TLSv1.1][DISABLE-TLSv1.2][ENABLE-TLSv1.0]",
        "openssl_ciphers": "DEFAULT@SECLEVEL=0"})
    install(onc.eap(ServerCARefs=["ca"], TLSVersionMax="1.0"), onc.authority("ca", ca))
    assert_connects(wire)


def test_unsaved_password_is_asked_for(wire, ca, tmp_path):
    wire.authenticate(ca.server())
    install(onc.eap(ServerCARefs=["ca"], SaveCredentials=False), onc.authority("ca", ca))
    assert "password-not-saved" in oncd.codes("warning")

    answers = tmp_path / "answers"
    answers.write_text(f"802-1x.identity:{onc.IDENTITY}\n802-1x.password:{onc.PASSWORD}\n")
    nm.up(oncd.uuid("wired"), "passwd-file", answers)
    assert_connects(wire)
    run("grep", "-rF", onc.PASSWORD, nm.PROFILE_DIR, oncd.STATE_DIR, check=1)


def test_user_supplies_the_identity(wire, ca):
    wire.authenticate(ca.server())
    install(onc.eap(ServerCARefs=["ca"], Identity=None, Password=None), onc.authority("ca", ca))
    assert {"identity-needed", "password-needed"} <= set(oncd.codes())

    nm.nmcli("connection", "modify", "wired",
             "802-1x.identity", onc.IDENTITY, "802-1x.password", onc.PASSWORD)
    oncd.reload()
    nm.up(oncd.uuid("wired"))
    assert_connects(wire)
