"""Certificate authorities to enrol with. Each lasts for a `with` block, and has `ca` (to pin),
`challenge`, and `profile`: the fields of a provisioning profile that lead to it.

ScepServer, LocalSubmit and LibestServer run other people's code. Scep and Est are scripted, for
what those cannot be made to do."""

import base64
import datetime
import hashlib
import http.server
import os
import platform
import socket
import ssl
import sys
import tempfile
import threading
import urllib.parse
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding

from . import BED, SOURCE, der, enroller, files, net, pki
from .process import Process, run

ON_DEBIAN_12 = platform.freedesktop_os_release().get("VERSION_CODENAME") == "bookworm"
CHALLENGE = "Zq7-xK41 wv9&Jp"
REQUEST_AGENT = "1.3.6.1.4.1.311.20.2.1"

_DER = serialization.Encoding.DER
_DATA, _SIGNED = der.oid("1.2.840.113549.1.7.1"), der.oid("1.2.840.113549.1.7.2")
_SHA256 = der.encode(der.SEQUENCE, der.oid("2.16.840.1.101.3.4.2.1"))
_RSA = der.encode(der.SEQUENCE, der.oid("1.2.840.113549.1.1.1"), der.encode(der.NULL))
_ATTRIBUTES = {name: der.oid(f"2.16.840.1.113733.1.9.{number}") for number, name in enumerate(
    ["type", "status", "fail_info", "sender_nonce", "recipient_nonce", "transaction"], 2)}
_ATTRIBUTES["fail_text"] = der.oid("1.3.6.1.5.5.7.24.1")


@cache
def rsa_authority(name: str = "Enrolment CA") -> pki.Certificate:
    return pki.authority(name, key="rsa", since=-30, until=3650)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def listens(pid: int, port: int) -> bool:
    """In that process's network namespace."""
    tables = "".join(path.read_text() for path in Path(f"/proc/{pid}/net").glob("tcp*"))
    return any(row[1].endswith(f":{port:04X}") and row[3] == "0A"
               for row in map(str.split, tables.splitlines()))


def _usage(signs: bool = True, decrypts: bool = False) -> x509.KeyUsage:
    return x509.KeyUsage(signs, False, decrypts, False, False, False, False, False, False)


def certify(issuer: pki.Certificate, subject: x509.Name, key: Any, *extensions: Any,
            since: float = -1, until: float = 365) -> x509.Certificate:
    """With just these extensions. The times are in days from now."""
    now = datetime.datetime.now(datetime.UTC)
    builder = x509.CertificateBuilder(
        issuer.name, subject, key, x509.random_serial_number(),
        now + datetime.timedelta(since), now + datetime.timedelta(until))
    for extension in extensions:
        builder = builder.add_extension(extension, critical=False)
    return builder.sign(issuer.key, hashes.SHA256())


def sign_request(issuer: pki.Certificate, request: x509.CertificateSigningRequest,
                 **dates: float) -> x509.Certificate:
    return certify(issuer, request.subject, request.public_key(),
                   *(extension.value for extension in request.extensions), **dates)


@cache
def agent(issuer: pki.Certificate, signs: bool) -> pki.Certificate:
    """A registration authority's certificate, either for signing or for encryption."""
    made = pki.Certificate("RA signing" if signs else "RA encryption", issuer, key="rsa")
    made._describe(certify(issuer, made.name, made.key.public_key(), _usage(signs, not signs),
                           x509.ExtendedKeyUsage([x509.ObjectIdentifier(REQUEST_AGENT)])))
    return made


def _signed_data(content: bytes | None, certificates: Iterable[bytes], *signers: bytes) -> bytes:
    inner = [] if content is None else [
        der.encode(der.FIRST_FIELD, der.encode(der.OCTETS, content))]
    return der.encode(der.SEQUENCE, _SIGNED, der.encode(der.FIRST_FIELD, der.encode(
        der.SEQUENCE, der.integer(1), der.encode(der.SET, _SHA256 if signers else b""),
        der.encode(der.SEQUENCE, _DATA, *inner), der.encode(der.FIRST_FIELD, *certificates),
        der.encode(der.SET, *signers))))


def bundle(*certificates: x509.Certificate) -> bytes:
    """PKCS#7 with nothing but certificates."""
    return _signed_data(None, [each.public_bytes(_DER) for each in certificates])


def _openssl_cms(*arguments: Any, data: bytes) -> bytes:
    return os.fsencode(run("openssl", "cms", "-binary", *arguments, input=data).stdout)


def envelope(content: bytes, recipient: x509.Certificate, cipher: str = "aes256") -> bytes:
    with tempfile.NamedTemporaryFile() as file:
        file.write(recipient.public_bytes(serialization.Encoding.PEM))
        file.flush()
        return _openssl_cms("-encrypt", f"-{cipher}", "-outform", "DER", "-provider", "legacy",
                            "-provider", "default", file.name, data=content)


def scep_reply(signer: pki.Certificate, content: bytes | None, **attributes: bytes) -> bytes:
    values = {der.oid("1.2.840.113549.1.9.3"): _DATA, der.oid("1.2.840.113549.1.9.4"):
              der.encode(der.OCTETS, hashlib.sha256(content or b"").digest())}
    for name, value in {"type": b"3", "sender_nonce": os.urandom(16), **attributes}.items():
        tag = der.OCTETS if "nonce" in name else der.UTF8 if "text" in name else der.PRINTABLE
        values[_ATTRIBUTES[name]] = der.encode(tag, value)
    signed = sorted(der.encode(der.SEQUENCE, name, der.encode(der.SET, value))
                    for name, value in values.items())
    signature = signer.key.sign(der.encode(der.SET, *signed), padding.PKCS1v15(), hashes.SHA256())
    who = der.encode(der.SEQUENCE, signer.x509.issuer.public_bytes(),
                     der.integer(signer.x509.serial_number))
    return _signed_data(content, [signer.der], der.encode(
        der.SEQUENCE, der.integer(1), who, _SHA256, der.encode(der.FIRST_FIELD, *signed), _RSA,
        der.encode(der.OCTETS, signature)))


class Authority:
    ca: Any
    profile: dict[str, Any]

    def __init__(self, challenge: str | None = None) -> None:
        if not BED:
            raise RuntimeError("this needs a test bed: it would listen on the machine's network")
        self.challenge = challenge
        self.cleanup = ExitStack()
        self.folder = Path(self.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="ca-")))

    def spawn(self, host: net.Host | None, port: int, *argv: Any) -> Process:
        process = host.spawn(*argv) if host else Process(*argv)
        self.cleanup.callback(process.stop)
        process.wait_until(lambda: listens(process.pid, port), "listening")
        return process

    def close(self) -> None:
        self.cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class ScepServer(Authority):
    """Debian's scepserver, in `host` or else beside the test. `address` is where clients find it,
    and `ca` must have an RSA key."""

    def __init__(self, ca: pki.Certificate | None = None, challenge: str | None = CHALLENGE, *,
                 host: net.Host | None = None, address: str = "127.0.0.1", port: int = 0,
                 days: int = 365) -> None:
        super().__init__(challenge)
        self.ca = ca or rsa_authority()
        port = port or free_port()
        (self.folder / "ca.pem").write_text(self.ca.pem)
        # It reads only encrypted keys, and its password is empty unless one is given.
        (self.folder / "ca.key").write_bytes(self.ca.key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.TraditionalOpenSSL,
            serialization.BestAvailableEncryption(b"depot")))
        self.process = self.spawn(
            host, port, "scepserver", "-depot", self.folder, "-capass", "depot", "-port", port,
            "-allowrenew", 0, "-crtvalid", days, *(["-challenge", challenge] if challenge else []))
        self.url = f"http://{address}:{port}/scep"
        self.profile = {"Protocol": "SCEP", "URL": self.url}

    def issued(self) -> int:
        """How many certificates it has made."""
        index = self.folder / "index.txt"
        return len(index.read_text().splitlines()) if index.exists() else 0


class Script(Authority):
    """Installs a shell script as the command `name`."""

    def __init__(self, script: str, ca: Any = None, name: str = "script",
                 challenge: str | None = None) -> None:
        super().__init__(challenge)
        self.ca = ca or rsa_authority()
        self.path = files.replace(enroller.COMMAND_DIR / name,
                                  f"#!/bin/sh\n{script}\n".encode(), 0o755)
        self.cleanup.callback(self.path.unlink, missing_ok=True)
        self.profile = {"Protocol": "Command", "Command": name}


class LocalSubmit(Authority):
    """certmonger's own CA, as the command "local". It keeps its state where it always does."""

    STATE = Path("/var/lib/certmonger/local")

    def __init__(self, ca: pki.Certificate | None = None) -> None:
        super().__init__()
        self.ca = ca or rsa_authority()
        files.empty(self.STATE)
        files.replace(self.STATE / "creds", self.ca.pkcs12(), 0o600)
        self.cleanup.callback(files.empty, self.STATE)
        link = enroller.COMMAND_DIR / "local"
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(next(Path("/usr").glob("lib*/certmonger/local-submit")))
        self.cleanup.callback(link.unlink, missing_ok=True)
        self.profile = {"Protocol": "Command", "Command": "local"}


class LibestServer(Authority):
    """libest's server code, which Debian 12 lacks. Its user is "pc-1"."""

    def __init__(self, ca: pki.Certificate | None = None, challenge: str = CHALLENGE) -> None:
        super().__init__(challenge)
        self.ca = ca or rsa_authority()
        server = self.ca.server("localhost")
        port = free_port()
        self.process = self.spawn(
            None, port, "env", f"PYTHONPATH={SOURCE}/tests", sys.executable, "-m", "lab.libest",
            port, self.ca.path, self.ca.key_path, server.path, server.key_path, "pc-1", challenge)
        self.profile = {"Protocol": "EST", "URL": f"https://localhost:{port}"}


@dataclass
class Call:
    """A request that a scripted server got."""
    operation: str
    method: str
    path: str
    headers: Any
    body: bytes
    client: bytes | None  # the DER of its TLS certificate


@dataclass
class Reply:
    """A body that is not bytes is sent piece by piece, without a length. Status 0 sends no head."""
    body: bytes | Iterable[bytes] = b""
    status: int = 200
    headers: dict[str, str] | None = None


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        owner = self.server.owner
        url = urllib.parse.urlsplit(self.path)
        query = dict(urllib.parse.parse_qsl(url.query))
        operation = query.get("operation", url.path.rpartition("/")[2])
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if operation == "PKIOperation" and self.command == "GET":
            body = base64.b64decode(query["message"])
        client = self.connection.getpeercert(True) if owner.tls else None
        call = Call(operation, self.command, url.path, self.headers, body, client)
        owner.calls.append(call)
        reply = owner.instead.get(operation, owner.answer)
        with suppress(ConnectionError, ssl.SSLError):
            self._send(reply(call) if callable(reply) else reply)

    do_POST = do_GET

    def _send(self, reply: Reply) -> None:
        whole = isinstance(reply.body, bytes)
        if reply.status:
            self.send_response_only(reply.status)
            length = {"Content-Length": str(len(reply.body))} if whole else {}
            for header in {"Date": self.date_time_string(self.server.owner.clock()), **length,
                           **(reply.headers or {})}.items():
                self.send_header(*header)
            self.end_headers()
        for piece in [reply.body] if whole else reply.body:
            self.wfile.write(piece)


class Scripted(Authority):
    """A server in the test's own process. `calls` has what it got, and `requests` the PKCS#10 among
    that. A test may set:

    instead[OPERATION]  a Reply, or a function from the Call to one
    sign                a function from a request to its certificate
    pending             how often to answer "not yet"
    clock               a function that gives the time for the Date header"""

    def __init__(self, ca: pki.Certificate | None, challenge: str | None, address: str,
                 tls: ssl.SSLContext | None = None) -> None:
        super().__init__(challenge)
        self.ca = ca or rsa_authority()
        self.tls = tls
        self.calls: list[Call] = []
        self.requests: list[x509.CertificateSigningRequest] = []
        self.instead: dict[str, Reply | Callable[[Call], Reply]] = {}
        self.sign = lambda request: sign_request(self.ca, request)
        self.pending = 0
        self.clock: Callable[[], float | None] = lambda: None

        server = self.cleanup.enter_context(http.server.ThreadingHTTPServer((address, 0), _Handler))
        server.owner = self
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        self.cleanup.callback(server.shutdown)
        self.origin = f"{'https' if tls else 'http'}://{address}:{server.server_port}"

    def operations(self) -> list[str]:
        return [call.operation for call in self.calls]

    def holds_back(self) -> bool:
        self.pending -= 1
        return self.pending >= 0

    def answer(self, call: Call) -> Reply:
        raise NotImplementedError


@dataclass
class Message:
    """A SCEP request, opened."""
    attributes: dict[str, bytes]
    signer: x509.Certificate
    envelope: bytes
    content: bytes


class Scep(Scripted):
    """Like NDES, it has separate RA certificates, and takes a renewal without the challenge. A test
    may also set `capabilities`, `offered`, `signer`, `recipient`, `cipher`, and `attributes` to
    replace those of a reply. `messages` has what it has opened."""

    def __init__(self, ca: pki.Certificate | None = None, challenge: str | None = CHALLENGE,
                 address: str = "127.0.0.1") -> None:
        super().__init__(ca, challenge, address)
        self.signer, self.recipient = agent(self.ca, True), agent(self.ca, False)
        self.offered = [self.signer, self.ca, self.recipient]
        self.capabilities = "POSTPKIOperation Renewal SHA-512 SHA-256 SHA-1 AES DES3"
        self.cipher = "aes256"
        self.attributes: dict[str, bytes] = {}
        self.takes_renewals = True
        self.messages: list[Message] = []
        self._waiting: dict[bytes, x509.CertificateSigningRequest] = {}
        self.profile = {"Protocol": "SCEP", "URL": f"{self.origin}/certsrv/mscep/mscep.dll"}

    def answer(self, call: Call) -> Reply:
        if call.operation == "GetCACaps":
            return Reply(self.capabilities.replace(" ", "\r\n").encode())
        if call.operation == "GetCACert":
            return Reply(bundle(*(each.x509 for each in self.offered)))
        message = self._open(call.body)
        self.messages.append(message)
        content, verdict = self._decide(message)
        return Reply(scep_reply(self.signer, content, **{
            "transaction": message.attributes["transaction"],
            "recipient_nonce": message.attributes["sender_nonce"], **verdict, **self.attributes}))

    def _open(self, data: bytes) -> Message:
        sealed = _openssl_cms("-verify", "-noverify", "-inform", "DER", data=data)
        fields = der.members(der.content(der.members(data)[1]))
        signed = dict(map(der.members, der.members(der.members(der.content(fields[-1]))[3])))
        return Message(
            {name: der.content(der.content(signed[oid]))
             for name, oid in _ATTRIBUTES.items() if oid in signed},
            x509.load_der_x509_certificate(der.content(fields[3])), sealed,
            _openssl_cms("-decrypt", "-inform", "DER", "-recip", self.recipient.path, "-inkey",
                         self.recipient.key_path, data=sealed))

    def _admits(self, message: Message, request: x509.CertificateSigningRequest) -> bool:
        if message.attributes["type"] == b"17":
            return self.takes_renewals and message.signer.issuer == self.ca.name
        return request.is_signature_valid and (self.challenge or "").encode() in [
            b"", *(attribute.value for attribute in request.attributes)]

    def _decide(self, message: Message) -> tuple[bytes | None, dict[str, bytes]]:
        transaction = message.attributes["transaction"]
        if message.attributes["type"] != b"20":
            request = x509.load_der_x509_csr(message.content)
            self.requests.append(request)
            if not self._admits(message, request):
                return None, {"status": b"2", "fail_info": b"2"}
            self._waiting[transaction] = request
        if transaction not in self._waiting:
            return None, {"status": b"2", "fail_info": b"4"}
        if self.holds_back():
            return None, {"status": b"3"}
        issued = bundle(self.sign(self._waiting[transaction]))
        return envelope(issued, message.signer, self.cipher), {"status": b"0"}


class Est(Scripted):
    """Its user is "pc-1". `server` is its TLS certificate, and `clients` the CA of its clients'."""

    def __init__(self, ca: pki.Certificate | None = None, challenge: str = CHALLENGE,
                 address: str = "127.0.0.1", server: pki.Certificate | None = None,
                 clients: pki.Certificate | None = None) -> None:
        ca = ca or rsa_authority()
        server = server or ca.server(ip=[address])
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(server.chain_path, server.key_path)
        tls.load_verify_locations((clients or ca.root).path)
        tls.verify_mode = ssl.CERT_OPTIONAL
        super().__init__(ca, challenge, address, tls)
        self.offered = [ca]
        self.profile = {"Protocol": "EST", "URL": self.origin}

    def answer(self, call: Call) -> Reply:
        if call.operation == "cacerts":
            return Reply(base64.encodebytes(bundle(*(each.x509 for each in self.offered))))
        login = "Basic " + base64.b64encode(f"pc-1:{self.challenge}".encode()).decode()
        if not (call.client if call.operation == "simplereenroll"
                else call.headers["Authorization"] == login):
            return Reply(b"Who are you?", 401, {"WWW-Authenticate": 'Basic realm="est"'})
        self.requests.append(x509.load_der_x509_csr(base64.b64decode(call.body)))
        if self.holds_back():
            return Reply(status=202, headers={"Retry-After": "7"})
        return Reply(base64.encodebytes(bundle(self.sign(self.requests[-1]))))
