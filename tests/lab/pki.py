"""Certificates made on the spot. Keys are P-256 unless `key` says "p384", "rsa" or "rsa3072"."""

import atexit
import base64
import datetime
import ipaddress
import itertools
import os
import shutil
import tempfile
from collections.abc import Iterable
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from . import OUT
from .process import run

Key = ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey

SERVER_AUTH = ExtendedKeyUsageOID.SERVER_AUTH.dotted_string
CLIENT_AUTH = ExtendedKeyUsageOID.CLIENT_AUTH.dotted_string
_UPN = x509.ObjectIdentifier("1.3.6.1.4.1.311.20.2.3")

_CURVES = {"p256": ec.SECP256R1, "p384": ec.SECP384R1}
_RSA_BITS = {"rsa1024": 1024, "rsa": 2048, "rsa3072": 3072}
_ATTRIBUTES = {"CN": NameOID.COMMON_NAME, "O": NameOID.ORGANIZATION_NAME,
               "OU": NameOID.ORGANIZATIONAL_UNIT_NAME, "L": NameOID.LOCALITY_NAME,
               "C": NameOID.COUNTRY_NAME, "serialNumber": NameOID.SERIAL_NUMBER}
_PKCS12_FORMS = {
    "current": [],
    "3des": ["-certpbe", "PBE-SHA1-3DES", "-keypbe", "PBE-SHA1-3DES", "-macalg", "sha1"],
    "rc2": ["-legacy"],
}
_rsa_keys_made = {kind: itertools.count() for kind in _RSA_BITS}


def _key_pem(key: Key) -> bytes:
    return key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
                             serialization.NoEncryption())


def new_key(kind: str = "p256") -> Key:
    """A key that this run has not used. RSA keys are slow to make, so runs share them."""
    if kind in _CURVES:
        return ec.generate_private_key(_CURVES[kind]())
    path = OUT / "keys" / f"{kind}-{next(_rsa_keys_made[kind])}.pem"
    if path.exists():
        return serialization.load_pem_private_key(path.read_bytes(), None)
    key = rsa.generate_private_key(65537, _RSA_BITS[kind])
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_bytes(_key_pem(key))
    draft.rename(path)
    return key


@cache
def _folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="pki-"))
    folder.chmod(0o755)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _alternative_names(dns: Iterable[str], ip: Iterable[str], email: str | None, uri: str | None,
                       upn: str | None) -> list[x509.GeneralName]:
    names: list[x509.GeneralName] = [x509.DNSName(name) for name in dns]
    names += [x509.IPAddress(ipaddress.ip_address(address)) for address in ip]
    if email:
        names.append(x509.RFC822Name(email))
    if uri:
        names.append(x509.UniformResourceIdentifier(uri))
    if upn:
        names.append(x509.OtherName(_UPN, bytes([0x0C, len(upn.encode())]) + upn.encode()))
    return names


class Certificate:
    """A certificate with its key. `subject` is a common name, or a dictionary such as
    {"O": …, "CN": …}. It is valid from `since` days from now until `until` days from now."""

    def __init__(self, subject: str | dict[str, str], issuer: "Certificate | None" = None, *,
                 ca: bool = False, key: str | Key = "p256", eku: Iterable[str] = (),
                 dns: Iterable[str] = (), ip: Iterable[str] = (), email: str | None = None,
                 uri: str | None = None, upn: str | None = None, since: float = -1,
                 until: float = 365, extensions: Iterable[x509.ExtensionType] = ()) -> None:
        self.issuer = issuer
        self.key = new_key(key) if isinstance(key, str) else key
        parts = {"CN": subject} if isinstance(subject, str) else subject
        self.name = x509.Name([x509.NameAttribute(_ATTRIBUTES[k], v) for k, v in parts.items()])
        signer = issuer or self
        now = datetime.datetime.now(datetime.UTC)
        builder = x509.CertificateBuilder(
            issuer_name=signer.name, subject_name=self.name, public_key=self.key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=now + datetime.timedelta(since),
            not_valid_after=now + datetime.timedelta(until))
        usage = x509.KeyUsage(
            digital_signature=True, key_cert_sign=ca, crl_sign=ca, content_commitment=False,
            key_encipherment=not ca and isinstance(self.key, rsa.RSAPrivateKey),
            key_agreement=not ca and isinstance(self.key, ec.EllipticCurvePrivateKey),
            data_encipherment=False, encipher_only=False, decipher_only=False)
        for extension in x509.BasicConstraints(ca, None), usage:
            builder = builder.add_extension(extension, critical=True)
        others = [x509.SubjectKeyIdentifier.from_public_key(self.key.public_key()),
                  x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.key.public_key()),
                  *extensions]
        if purposes := [x509.ObjectIdentifier(oid) for oid in eku]:
            others.append(x509.ExtendedKeyUsage(purposes))
        if names := _alternative_names(dns, ip, email, uri, upn):
            others.append(x509.SubjectAlternativeName(names))
        for extension in others:
            builder = builder.add_extension(extension, critical=False)
        # The 192-bit mode of WPA3 asks for SHA-384 with its larger keys.
        large = signer.key.key_size in (384, 3072)
        self._describe(builder.sign(signer.key, hashes.SHA384() if large else hashes.SHA256()))

    def _describe(self, certificate: x509.Certificate) -> None:
        self.x509 = certificate
        self.name = certificate.subject
        self.der = self.x509.public_bytes(serialization.Encoding.DER)
        self.pem = self.x509.public_bytes(serialization.Encoding.PEM).decode()
        self.base64 = base64.b64encode(self.der).decode()
        self.key_pem = _key_pem(self.key).decode()
        self.sha256 = self.x509.fingerprint(hashes.SHA256()).hex()

    def __getstate__(self) -> tuple[Any, ...]:
        return self.issuer, self.key_pem, self.der

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.issuer, key_pem, der = state
        self.key = serialization.load_pem_private_key(key_pem.encode(), None)
        self._describe(x509.load_der_x509_certificate(der))

    def intermediate(self, subject: str | dict[str, str], **options: Any) -> "Certificate":
        return Certificate(subject, self, ca=True, **options)

    def server(self, name: str = "radius.example.org", **options: Any) -> "Certificate":
        return Certificate(name, self, **{"dns": [name], "eku": [SERVER_AUTH], **options})

    def client(self, subject: str | dict[str, str] = "carol", **options: Any) -> "Certificate":
        return Certificate(subject, self, **{"eku": [CLIENT_AUTH], **options})

    @property
    def root(self) -> "Certificate":
        return self.issuer.root if self.issuer else self

    @property
    def chain_pem(self) -> str:
        """The certificate and the intermediates above it."""
        above = self.issuer.chain_pem if self.issuer and self.issuer.issuer else ""
        return self.pem + above

    def _file(self, suffix: str, text: str) -> Path:
        path = _folder() / f"{self.sha256[:16]}{suffix}"
        path.write_text(text)
        return path

    @cached_property
    def path(self) -> Path:
        return self._file(".crt", self.pem)

    @cached_property
    def chain_path(self) -> Path:
        return self._file("-chain.crt", self.chain_pem)

    @cached_property
    def key_path(self) -> Path:
        return self._file(".key", self.key_pem)

    @cache
    def pkcs12(self, password: str = "", form: str = "current") -> bytes:
        """With the intermediates. `form` is "current" (AES), "3des" or "rc2"."""
        return os.fsencode(run("openssl", "pkcs12", "-export", "-in", self.chain_path, "-inkey",
                               self.key_path, "-passout", "env:PKCS12_PASSWORD",
                               *_PKCS12_FORMS[form], env={"PKCS12_PASSWORD": password}).stdout)


def authority(subject: str | dict[str, str] = "Test CA", **options: Any) -> Certificate:
    return Certificate(subject, ca=True, **options)


def system_trusts(certificate: Certificate) -> bool:
    """Whether OpenSSL accepts it on the strength of the system's trust store."""
    return run("openssl", "verify", "-untrusted", certificate.chain_path, certificate.path,
               check=(0, 2)).returncode == 0
