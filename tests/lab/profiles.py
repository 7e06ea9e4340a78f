"""Builders of eap-config files and Apple profiles, and what oncctl makes of them."""

import base64
import plistlib
import uuid
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from . import onc, pki
from .process import run

SERVER_NAME = "radius.example.org"
TLS, LEAP, TTLS, PEAP, FAST, PWD = 13, 17, 21, 25, 43, 52


def element(name: str, *children: str, **attributes: Any) -> str:
    """With each child on a line of its own."""
    tag = name + "".join(f' {key}="{value}"' for key, value in attributes.items())
    return "\n".join([f"<{tag}>", *filter(None, children), f"</{name}>"])


def texts(**values: Any) -> str:
    return "\n".join(f"<{name}>{escape(str(value))}</{name}>" for name, value in values.items()
                     if value is not None)


def inner(number: int, kind: str = "EAPMethod") -> str:
    return element("InnerAuthenticationMethod", element(kind, texts(Type=number)))


def method(outer: int, *more: str, cas: Any = (), names: Any = (SERVER_NAME,),
           **client: Any) -> str:
    """`cas` are certificates, or the text that stands for them."""
    server = [f'<CA format="X.509" encoding="base64">{getattr(ca, "base64", ca)}</CA>'
              for ca in cas]
    server += [texts(ServerID=name) for name in names]
    return element("AuthenticationMethod", element("EAPMethod", texts(Type=outer)),
                   element("ServerSideCredential", *server),
                   element("ClientSideCredential", texts(**client)), *more)


def wireless(ssid: str | None = "eduroam", **more: Any) -> str:
    return element("IEEE80211", texts(SSID=ssid, **more))


WIRED = element("IEEE8023")


def provider(*methods: str, places: Any = (wireless(),), realm: str = "example.org",
             name: str = "Example University", more: str = "") -> str:
    info = element("ProviderInfo", texts(DisplayName=name, Description="For staff and students"),
                   element("Helpdesk", texts(EmailAddress="help@example.org")))
    return element("EAPIdentityProvider", more, element("AuthenticationMethods", *methods),
                   element("CredentialApplicability", *places), info,
                   ID=realm, namespace="urn:RFC4282:realm", version=1, lang="en")


def eap_config(*providers: str) -> str:
    return ('<?xml version="1.0" encoding="UTF-8"?>\n'
            + element("EAPIdentityProviderList", *providers) + "\n")


def pkcs12_text(client: pki.Certificate, password: str) -> str:
    return base64.b64encode(client.pkcs12(password)).decode()


def payload(kind: str, **keys: Any) -> dict[str, Any]:
    """With a new UUID each time, as generators make them. A key that is None is left out."""
    own = str(uuid.uuid4()).upper()
    keys = {"PayloadType": f"com.apple.{kind}", "PayloadUUID": own, "PayloadVersion": 1,
            "PayloadIdentifier": f"com.apple.{kind}.{own}", "PayloadDescription": "Text", **keys}
    return {key: value for key, value in keys.items() if value is not None}


def root(ca: pki.Certificate, kind: str = "root") -> dict[str, Any]:
    return payload(f"security.{kind}", PayloadCertificateFileName="ca.crt",
                   PayloadContent=ca.pem.encode() if kind == "pem" else ca.der)


def identity(client: pki.Certificate, password: str = "key secret", **keys: Any) -> dict[str, Any]:
    return payload("security.pkcs12",
                   **{"PayloadContent": client.pkcs12(password), "Password": password, **keys})


def eap(*types: int, anchors: Any = (), names: Any = (SERVER_NAME,), **keys: Any) -> dict[str, Any]:
    return {"AcceptEAPTypes": list(types), "TLSTrustedServerNames": list(names),
            "PayloadCertificateAnchorUUID": [anchor["PayloadUUID"] for anchor in anchors], **keys}


def wifi(ssid: str | None = "Office", **keys: Any) -> dict[str, Any]:
    return payload("wifi.managed", **{"SSID_STR": ssid, "EncryptionType": "WPA2", **keys})


def vpn(kind: str, **keys: Any) -> dict[str, Any]:
    return payload("vpn.managed", UserDefinedName="Office VPN", VPNType=kind, **keys)


def mobileconfig(*payloads: dict[str, Any], binary: bool = False, **keys: Any) -> bytes:
    top = {**payload("", PayloadIdentifier="org.example.profile", PayloadDisplayName="Example"),
           "PayloadType": "Configuration", "PayloadContent": list(payloads), **keys}
    return plistlib.dumps(top, fmt=plistlib.FMT_BINARY if binary else plistlib.FMT_XML)


def signed(content: bytes, signer: pki.Certificate, *options: str) -> bytes:
    """The option -stream gives BER with indefinite lengths, as Apple's tools write it."""
    output = run("openssl", "cms", "-sign", "-binary", "-nodetach", "-outform", "DER", "-signer",
                 signer.path, "-inkey", signer.key_path, *options, input=content).stdout
    return output.encode(errors="surrogateescape")


class Conversion:
    """What `oncctl convert` prints for this content."""

    def __init__(self, folder: Path, content: str | bytes, *options: Any) -> None:
        self.content = content.encode() if isinstance(content, str) else content
        self.path = folder / "download"
        self.path.write_bytes(self.content)
        result = run("oncctl", "convert", *options, self.path, check=(0, 1))
        self.messages = result.stderr
        self.document: onc.Object = result.json() if result.stdout else {}
        self.networks: list[onc.Object] = self.document.get("NetworkConfigurations", [])
        assert result.returncode == bool(self.said("error")), result.stderr

    @property
    def network(self) -> onc.Object:
        assert len(self.networks) == 1 and not self.said("error"), self.messages
        return self.networks[0]

    def said(self, severity: str) -> list[str]:
        return [line for line in self.messages.splitlines() if f" {severity}: " in line]

    def line_of(self, text: str) -> int:
        return self.content[:self.content.index(text.encode())].count(b"\n") + 1

    def assert_says(self, severity: str, *words: str, at: str | None = None) -> None:
        """One finding has all the words, and the line on which `at` first stands."""
        start = f"{self.path}:{self.line_of(at)}:" if at else ""
        assert any(line.startswith(start) and all(word in line for word in words)
                   for line in self.said(severity)), self.messages

    def assert_quiet(self) -> None:
        assert self.document and not self.said("error") + self.said("warning"), self.messages

    def assert_refused(self, *words: str, at: str | None = None) -> None:
        self.assert_says("error", *words, at=at)
        assert not self.document

    def authorities(self, guids: list[str]) -> list[str]:
        """As PEM."""
        entries = {entry["GUID"]: entry for entry in self.document["Certificates"]}
        return [entries[guid]["X509"] for guid in guids]
