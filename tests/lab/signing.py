"""Vouchers, manifests, revocation lists and tokens, made without the product's code."""

import base64
import datetime
import hashlib
import hmac
import json
import os
import textwrap
import time
import zlib
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from . import pki
from .process import run

SERIAL_NUMBER = "SN-0001"
VOUCHER_TYPE = "1.2.840.113549.1.9.16.1.40"
CODE_SIGNING = "1.3.6.1.5.5.7.3.3"
PASSWORD = "the sign-on service's password"
DAY = 86400


def when(seconds: float = 0) -> str:
    """The time so many seconds from now."""
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + seconds))


def b64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def cms(content: str, signer: pki.Certificate, *options: Any) -> bytes:
    return os.fsencode(run("openssl", "cms", "-sign", "-binary", "-nodetach", "-outform", "DER",
                           "-signer", signer.path, "-inkey", signer.key_path, *options,
                           input=content).stdout)


def voucher(signer: pki.Certificate, owner: pki.Certificate, *options: Any, **fields: Any) -> bytes:
    """Fields are named with underscores, and None leaves one out. Options go to openssl cms."""
    members = {"created_on": when(-3600), "assertion": "verified", "serial_number": SERIAL_NUMBER,
               "pinned_domain_cert": owner.base64, **fields}
    body = {key.replace("_", "-"): value for key, value in members.items() if value is not None}
    return cms(json.dumps({"ietf-voucher:voucher": body}), signer, *options)


def _der(tag: int, body: bytes) -> bytes:
    return bytes([tag, 0x82]) + len(body).to_bytes(2, "big") + body


def _children(element: bytes) -> list[bytes]:
    def bounds(data: bytes) -> tuple[int, int]:
        start = 2 + (data[1] & 0x7F if data[1] & 0x80 else 0)
        return start, start + (int.from_bytes(data[2:start], "big") if start > 2 else data[1])

    rest, found = element[bounds(element)[0]:], []
    while rest:
        found.append(rest[:bounds(rest)[1]])
        rest = rest[len(found[-1]):]
    return found


def enclose(signed: bytes, revocation_list: bytes) -> bytes:
    """Adds a list of at least 256 bytes to CMS signed data, which openssl cms cannot do."""
    oid, wrapper = _children(signed)
    *parts, signatures = _children(_children(wrapper)[0])
    body = b"".join(parts) + _der(0xA1, revocation_list) + signatures
    return _der(0x30, oid + _der(0xA0, _der(0x30, body)))


def crl(issuer: pki.Certificate, *revoked: pki.Certificate, until: float = 1, pem: bool = False,
        partial: bool = False) -> bytes:
    """Current until `until` days from now."""
    now = datetime.datetime.now(datetime.UTC)
    since = now - datetime.timedelta(9)
    builder = x509.CertificateRevocationListBuilder(issuer.name, since,
                                                    now + datetime.timedelta(until))
    builder = builder.add_extension(x509.CRLNumber(2 ** 150), critical=False)
    builder = builder.add_extension(
        x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer.key.public_key()), critical=False)
    if partial:
        builder = builder.add_extension(x509.DeltaCRLIndicator(1), critical=True)
    for certificate in revoked:
        builder = builder.add_revoked_certificate(
            x509.RevokedCertificateBuilder(certificate.x509.serial_number, since).build())
    encoding = serialization.Encoding.PEM if pem else serialization.Encoding.DER
    return builder.sign(issuer.key, hashes.SHA256()).public_bytes(encoding)


def netdoc_object(keyword: str, data: bytes) -> str:
    return "\n".join([f"-----BEGIN {keyword}-----", *textwrap.wrap(b64(data), 64),
                      f"-----END {keyword}-----\n"])


def sign_netdoc(text: str, key: Any, digest: str = "sha256") -> str:
    """`text` ends with the signature item's keyword line."""
    numbers, size = key.private_numbers(), key.key_size // 8
    block = b"\0\1" + (b"\0" + hashlib.new(digest, text.encode()).digest()).rjust(size - 2, b"\xff")
    signature = pow(int.from_bytes(block, "big"), numbers.d, numbers.public_numbers.n)
    return text + netdoc_object("SIGNATURE", signature.to_bytes(size, "big"))


def manifest(signer: pki.Certificate, *lines: str, digest: str = "sha256",
             issuers: tuple[pki.Certificate, ...] = (), **items: Any) -> str:
    """Items are named as the fields of voucher() are."""
    given = {"oncd_manifest": 1, "serial": 1, "valid_after": when(-DAY), "valid_until": when(DAY),
             **items}
    text = "".join(f"{key.replace('_', '-')} {value}\n"
                   for key, value in given.items() if value is not None)
    text += "".join(f"{line}\n" for line in lines)
    text += "signing-certificate\n" + signer.pem
    text += "".join("issuer-certificate\n" + issuer.pem for issuer in issuers)
    return sign_netdoc(text + "manifest-signature\n", signer.key, digest)


def token_key(suite: int, password: str = PASSWORD) -> bytes:
    return hashlib.pbkdf2_hmac("sha1", password.encode(), bytes(8), 1000, [1, 32, 16, 24][suite])


def token(*lines: str, suite: int = 1, password: str = PASSWORD, key_info: bytes = b"",
          **claims: str | None) -> str:
    """Claims are named as the fields of voucher() are."""
    given = {"subject": "ann@example.org", "not_before": when(-60), "not_on_or_after": when(900),
             "renew_until": when(DAY), **claims}
    pairs = [f"{key.replace('_', '-')}={value}" for key, value in given.items() if value]
    payload = "\n".join([*pairs, *lines]).encode()
    key, iv = token_key(suite, password), os.urandom([0, 16, 16, 8][suite])
    covered, body = bytes([1, suite]) + iv + key_info + payload, zlib.compress(payload)
    mac = hmac.digest(key, covered, "sha1") if suite else hashlib.sha1(covered).digest()
    if suite:
        padding = len(iv) - len(body) % len(iv)
        cipher = algorithms.TripleDES(key) if suite == 3 else algorithms.AES(key)
        body = Cipher(cipher, modes.CBC(iv)).encryptor().update(body + bytes([padding]) * padding)
    return token_text(b"OTK\1" + bytes([suite]) + mac + bytes([len(iv)]) + iv
                      + bytes([len(key_info)]) + key_info + len(body).to_bytes(2, "big") + body)


def token_text(binary: bytes) -> str:
    return base64.urlsafe_b64encode(binary).decode().replace("=", "*")


def token_bytes(text: str) -> bytes:
    return base64.urlsafe_b64decode(text.replace("*", "="))
