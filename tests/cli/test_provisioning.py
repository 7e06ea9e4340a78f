"""What oncctl says about provisioning profiles, without a daemon."""

import pytest

from lab import onc, pki, run
from verdicts import codes, findings, validate

PATH = "CertificateProvisioningProfiles"
BY_PROFILE = {"ClientCertType": "ProvisioningProfileId",
              "ClientCertProvisioningProfileId": "machine"}


@pytest.fixture(scope="module")
def ca():
    return pki.authority("Issuer")


def document(ca, *more, **fields):
    profile = {"Id": "machine", "Protocol": "SCEP", "URL": "http://ca.example.org/scep",
               "CARefs": ["ca"], "Challenge": "open sesame", "Subject": {"CommonName": "pc"},
               **fields}
    profile = {key: value for key, value in profile.items() if value is not None}
    return onc.document(onc.authority("ca", ca), *more, **{PATH: [profile]})


def test_a_profile_is_valid_but_not_portable(tmp_path, ca):
    assert not codes(validate(tmp_path, document(ca)), "warning", "error")
    [warning] = findings(validate(tmp_path, document(ca), "--portable"), "warning")
    assert warning["path"] == PATH


@pytest.mark.parametrize("fields, code, path", [
    ({"CARefs": None}, "missing-field", "CARefs"),
    ({"CARefs": []}, "bad-value", "CARefs"),
    ({"CARefs": ["other"]}, "dangling-ref", "CARefs[0]"),
    ({"URL": "file:///etc/shadow"}, "bad-value", "URL"),
    ({"URL": "http://me:secret@ca.example.org/"}, "bad-value", "URL"),
    ({"Protocol": "EST"}, "bad-value", "URL"),
    ({"Protocol": "Command", "URL": None, "Command": "/bin/sh"}, "bad-value", "Command"),
    ({"Challenge": None, "ChallengeName": "../shadow"}, "bad-value", "ChallengeName"),
    ({"ChallengeName": "scep"}, "conflict", "ChallengeName"),
    ({"Subject": {"CommonName": "pc", "Country": "Germany"}}, "bad-value", "Subject.Country"),
    ({"KeyStor": "TPM"}, "near-miss", "KeyStor"),
])
def test_a_faulty_profile_is_refused(tmp_path, ca, fields, code, path):
    [error] = findings(validate(tmp_path, document(ca, **fields)), "error")
    assert (error["code"], error["path"]) == (code, f"{PATH}[0].{path}")


def test_two_profiles_cannot_share_an_id(tmp_path, ca):
    twice = document(ca)
    twice[PATH] *= 2
    assert codes(validate(tmp_path, twice), "error") == {"duplicate-id"}


def wifi():
    return onc.wifi("lab", EAP=onc.eap("EAP-TLS", ServerCARefs=["ca"],
                                       DomainSuffixMatch=["example.org"], **BY_PROFILE))


def test_a_network_waits_for_its_profile_or_else_for_somebody_to_deliver(tmp_path, ca):
    enrolling = codes(validate(tmp_path, document(ca, wifi())), "info", "warning")
    assert "awaits-enrolment" in enrolling and "needs-client-certificate" not in enrolling
    other = codes(validate(tmp_path, document(ca, wifi(), Id="other")), "info", "warning")
    assert "needs-client-certificate" in other and "awaits-enrolment" not in other
    own = validate(tmp_path, document(ca, wifi()), "--as", "import")
    assert codes(own, "warning") == {"needs-all-users"}


def test_the_ca_of_a_profile_is_in_use(tmp_path, ca):
    assert not codes(validate(tmp_path, document(ca)), "info")


@pytest.mark.parametrize("origin, name, severity", [
    ("device-policy", "DEVICE_ASSET_ID", "info"), ("user-policy", "LOGIN_EMAIL", "info"),
    ("device-policy", "LOGIN_ID", "error"), ("user-policy", "DEVICE_ASSET_ID", "error"),
    ("device-policy", "CERT_SAN_UPN", "error"), ("device-policy", "HOST", "error")])
def test_a_placeholder_never_goes_into_a_request_as_text(tmp_path, ca, origin, name, severity):
    names = [{"Type": "DNS", "Value": f"${{{name}}}.example.org"}]
    report = validate(tmp_path, document(ca, SubjectAlternativeNames=names), "--as", origin)
    [finding] = findings(report, "info", "warning", "error")
    assert finding["severity"] == severity
    assert finding["path"] == f"{PATH}[0].SubjectAlternativeNames[0].Value"


@pytest.mark.parametrize("store, severities", [("File", []), ("PreferTPM", ["info"]),
                                               ("TPM", ["error"])])
def test_a_vpn_needs_a_key_in_a_file(tmp_path, ca, store, severities):
    vpn = onc.vpn("vpn", Type="OpenVPN", Host="vpn.example.org",
                  OpenVPN={"ServerCARefs": ["ca"], **BY_PROFILE})
    report = validate(tmp_path, document(ca, vpn, KeyStore=store))
    assert [finding["severity"] for finding in findings(report, "info", "warning", "error")
            if finding["code"] == "needs-file-key"] == severities


def test_an_image_gets_no_key_and_no_challenge(tmp_path, ca):
    image = tmp_path / "image"
    path = onc.write(tmp_path / "a.onc", document(ca, wifi(), onc.simple("onboarding")))
    assert "has no key" in run("oncctl", "render", "--root", image, path).stdout
    written = b"".join(file.read_bytes() for file in image.rglob("*") if file.is_file())
    assert b"onboarding" in written and len(list(image.rglob("*.nmconnection"))) == 1
    assert b"PRIVATE KEY" not in written and b"open sesame" not in written
    assert "Nothing would change" in run("oncctl", "plan", "--root", image, path).stdout
