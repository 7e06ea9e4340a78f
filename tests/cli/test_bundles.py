"""Several certificates in one X509, as in the <ca> block of an .ovpn file."""

import pytest

from lab import onc, pki, run
from verdicts import accepted, codes, findings, validate

FIRST, SECOND = pki.authority("First CA"), pki.authority("Second CA")
BOTH = FIRST.pem + SECOND.pem


def bundle(text=BOTH, **fields):
    return onc.authority("ca", FIRST, X509=text, **fields)


def searching(**pattern):
    return onc.wifi("tls", EAP=onc.eap("EAP-TLS", ClientCertType="Pattern",
                                       ClientCertPattern=pattern, DomainSuffixMatch=["a.org"]))


def render(folder, *entries):
    """The texts of the credential files."""
    run("oncctl", "render", "--root", folder / "image",
        onc.write(folder / "a.onc", onc.document(*entries)))
    return [path.read_text() for path in (folder / "image").rglob("*.pem")]


@pytest.mark.parametrize("authorities", [{"ServerCARefs": ["ca"]}, {"ServerCAPEMs": [BOTH]}],
                         ids=["reference", "inline"])
def test_all_vouch_for_the_server(tmp_path, authorities):
    assert render(tmp_path, bundle(), onc.wifi("a", EAP=onc.eap(**authorities))) == [BOTH]


@pytest.mark.parametrize("pattern", [{"IssuerCARef": ["ca"]},
                                     {"IssuerCAPEMs": [BOTH], "Subject": {"CommonName": "carol"}}],
                         ids=["reference", "inline"])
def test_any_may_have_issued_the_client(tmp_path, pattern):
    client = SECOND.client()
    files = render(tmp_path, bundle(), onc.client("me", client), searching(**pattern))
    assert files == [client.pem]


def test_trust_for_the_web_says_that_it_covers_the_first(tmp_path):
    assert codes(validate(tmp_path, onc.document(bundle(web=True))), "warning") == \
        {"web-trust-first-only"}
    assert not codes(validate(tmp_path, onc.document(bundle(FIRST.pem, web=True))), "warning")


def test_an_expired_member_is_named(tmp_path):
    old = pki.authority("Old CA", since=-9, until=-2)
    (finding,) = findings(validate(tmp_path, onc.document(bundle(BOTH + old.pem))), "warning")
    assert finding["code"] == "expired" and "CN=Old CA" in finding["message"]


def test_the_limits_count_the_members(tmp_path):
    assert accepted(validate(tmp_path, onc.document(bundle(FIRST.pem * 256)))) == {"ca"}
    assert codes(validate(tmp_path, onc.document(bundle(FIRST.pem * 257))), "error") == {"limit"}
    costly = onc.document(bundle(FIRST.pem * 65), searching(IssuerCARef=["ca"]))
    assert codes(validate(tmp_path, costly, "--as", "import"), "error") == {"search-limit"}
