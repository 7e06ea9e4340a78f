"""Certificate entries, and the networks that refer to them."""

import pytest

from lab import onc, pki
from verdicts import accepted, codes, findings, validate

CA = pki.authority()
CERTIFICATES = [onc.authority("ca", CA), onc.client("me", CA.client())]


def network(**fields):
    return onc.wifi("net", EAP=onc.eap("EAP-TLS", **{
        "ClientCertRef": "me", "DomainSuffixMatch": ["example.org"], **fields}))


@pytest.mark.parametrize("fields, code", [
    ({"ServerCARefs": ["ca", "other"]}, "dangling-ref"),
    ({"ServerCARefs": ["gone"]}, "dangling-ref"),
    ({"ServerCARefs": ["me"]}, "wrong-certificate"),
    ({"ServerCARefs": ["ca"], "ClientCertRef": "ca"}, "wrong-certificate"),
    ({"ServerCARefs": ["ca"], "ServerCARef": "ca"}, "conflict"),
])
def test_a_bad_reference_refuses_its_network_alone(tmp_path, fields, code):
    document = onc.document(*CERTIFICATES, network(**fields), onc.wifi("open"))
    document["Certificates"].append({"GUID": "gone", "Remove": True})
    report = validate(tmp_path, document)
    assert codes(report, "error") == {code}
    assert {"net", "open"} & accepted(report) == {"open"}


def test_a_refused_certificate_refuses_its_networks(tmp_path):
    damaged = onc.authority("bad", CA, X509=CA.base64[:100])
    report = validate(tmp_path, onc.document(*CERTIFICATES, damaged,
                                             network(ServerCARefs=["ca", "bad"])))
    assert codes(report, "error") == {"bad-certificate", "refused-ref"}
    assert "net" not in accepted(report)


def test_a_key_pasted_as_a_reference_is_not_shown(tmp_path):
    key = CERTIFICATES[1]["PKCS12"]
    report = validate(tmp_path, onc.document(network(ClientCertRef=key)))
    assert codes(report, "error") == {"dangling-ref"}
    assert key[:30] not in str(report)


def test_references_win_over_inline_certificates(tmp_path):
    report = validate(tmp_path, onc.document(
        *CERTIFICATES, network(ServerCARef="ca", ServerCAPEMs=[pki.authority().pem])))
    assert [(f["code"], f["path"].split(".")[-1]) for f in findings(report, "warning", "error")] \
        == [("ignored-field", "ServerCAPEMs")]


@pytest.mark.parametrize("since, until, expected", [
    (-9, -1, {"expired"}), (-9, 29, {"expires-soon"}), (-9, 31, set()), (1, 99, {"not-yet-valid"}),
])
def test_dates(tmp_path, since, until, expected):
    dated = pki.authority(since=since, until=until)
    for entries in ([onc.authority("dated", dated), network(ServerCARefs=["dated"])],
                    [network(ServerCAPEMs=[dated.pem])]):
        report = validate(tmp_path, onc.document(CERTIFICATES[1], *entries))
        assert codes(report, "warning", "error") == expected


@pytest.mark.parametrize("fields, warnings, errors, trusted", [
    ({"TrustBits": ["web"]}, {"wrong-case"}, set(), [True]),
    ({"TrustBits": ["Mail", "Web"]}, {"bad-value"}, set(), [True]),
    ({"TrustBits": ["Mail"]}, {"bad-value"}, set(), [False]),
    ({"Scopes": {"Type": "Extension", "Id": "a" * 32}}, set(), {"near-miss"}, []),
    ({"Scope": {"Type": "Extension", "Id": "z" * 32}}, set(), {"bad-value"}, []),
])
def test_trust(tmp_path, fields, warnings, errors, trusted):
    report = validate(tmp_path, onc.document(onc.authority("ca", CA, web=True, **fields)))
    assert warnings <= codes(report, "warning")
    assert codes(report, "error") == errors
    assert [certificate["web_trusted"] for certificate in report["certificates"]] == trusted
