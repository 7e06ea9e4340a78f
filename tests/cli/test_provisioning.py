"""What oncctl says about provisioning profiles, without a daemon."""

import pytest

from lab import onc, pki
from verdicts import codes, findings, validate

PATH = "CertificateProvisioningProfiles"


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
