"""PKCS#12 with the MAC of RFC 9579, which OpenSSL writes only from 3.4 on."""

import base64
import hashlib
import hmac

import pytest

from lab import onc, pki, run
from verdicts import accepted, findings, validate

RSADSI = bytes.fromhex("2a864886f70d")
PBMAC1, PBKDF2, HMAC_SHA256 = RSADSI + b"\1\5\x0e", RSADSI + b"\1\5\x0c", RSADSI + b"\2\x09"
SHA1 = bytes.fromhex("2b0e03021a")
SALT = b"12345678"


def element(tag, *parts):
    body = b"".join(parts)
    length = len(body).to_bytes(1 if len(body) < 128 else 2, "big")
    return bytes([tag]) + (b"\x82" if len(length) == 2 else b"") + length + body


def sequence(*parts):
    return element(0x30, *parts)


def integer(value):
    return element(2, value.to_bytes(value.bit_length() // 8 + 1, "big"))


def algorithm(oid, parameters=b"\5\0"):
    return sequence(element(6, oid), parameters)


def without_mac(password):
    """A file's contents up to the MAC, and the part of them that a MAC covers."""
    client = pki.authority().client()
    bare = run("sh", "-c", 'openssl pkcs12 -export -nomac -certpbe AES-256-CBC "$@" | base64', "-",
               "-in", client.path, "-inkey", client.key_path, "-passout", f"pass:{password}")
    body = base64.b64decode(bare.stdout)[4:]
    # The version and the heads of ContentInfo, its type, its [0] and its OCTET STRING come first.
    return body, body[3 + 4 + 11 + 4 + 4:]


def document(pkcs12):
    return onc.document({"GUID": "me", "Type": "Client",
                         "PKCS12": base64.b64encode(pkcs12).decode()})


def with_pbmac1(password="", rounds=2048, unused_rounds=1, ber=False):
    """The MAC is right for 2,048 rounds, whatever the file says."""
    body, signed = without_mac(password)
    key = hashlib.pbkdf2_hmac("sha256", password.encode(), SALT, 2048, 32)
    derivation = sequence(element(4, SALT), integer(rounds), integer(32), algorithm(HMAC_SHA256))
    method = algorithm(PBMAC1, sequence(algorithm(PBKDF2, derivation), algorithm(HMAC_SHA256)))
    mac = sequence(sequence(method, element(4, hmac.digest(key, signed, "sha256"))),
                   element(4, b"NOT USED"), integer(unused_rounds))
    return document(b"\x30\x80" + body + mac + b"\0\0" if ber else sequence(body, mac))


def test_the_older_mac_still_opens_with_the_empty_password_that_has_no_terminator(tmp_path):
    body, signed = without_mac("")
    key = hashlib.sha1(b"\3" * 64 + SALT * 8).digest()
    digest = sequence(algorithm(SHA1), element(4, hmac.digest(key, signed, "sha1")))
    whole = sequence(body, sequence(digest, element(4, SALT)))
    assert accepted(validate(tmp_path, document(whole))) == {"me"}


@pytest.mark.parametrize("form", [{}, {"ber": True}, {"unused_rounds": 3_000_000}], ids=str)
def test_the_empty_password_opens_it(tmp_path, form):
    assert accepted(validate(tmp_path, with_pbmac1(**form))) == {"me"}


def test_a_password_gets_the_usual_refusal(tmp_path):
    (finding,) = findings(validate(tmp_path, with_pbmac1("secret")), "error")
    assert "protected by a password" in finding["message"]


@pytest.mark.parametrize("ber", [False, True])
@pytest.mark.parametrize("rounds", [2_000_001, 9_999_999, 2**32 + 1, 2**70])
def test_its_own_rounds_are_limited(tmp_path, rounds, ber):
    (finding,) = findings(validate(tmp_path, with_pbmac1(rounds=rounds, ber=ber)), "error")
    assert finding["code"] == "limit" and "2,000,000" in finding["message"]
