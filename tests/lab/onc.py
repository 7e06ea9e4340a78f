"""Builders of ONC documents, as plain dictionaries.

Keyword arguments that start with a capital are ONC fields of the object that the function is named
after (WiFi, Ethernet, VPN, EAP). `network` holds further fields of the NetworkConfiguration around
it. A field given as None is left out.
"""

import base64
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .pki import Certificate

Object = dict[str, Any]

# The account that the EAP servers of lab.net know unless told otherwise.
IDENTITY = "carol"
PASSWORD = "carol's password"


def _given(fields: Object) -> Object:
    return {key: value for key, value in fields.items() if value is not None}


def document(*entries: Object, **fields: Any) -> Object:
    """Takes networks and certificates in any order."""
    certificates = [e for e in entries if e.get("Type") in ("Authority", "Client", "Server")]
    networks = [e for e in entries if e not in certificates]
    return _given({"Type": "UnencryptedConfiguration", "Certificates": certificates or None,
                   "NetworkConfigurations": networks or None, **fields})


def encode(content: Object | str | bytes) -> bytes:
    """The bytes of a file. Text and bytes stay as they are."""
    if isinstance(content, dict):
        content = json.dumps(content, indent=1)
    return content.encode() if isinstance(content, str) else content


def write(path: Path, content: Object | str | bytes) -> Path:
    path.write_bytes(encode(content))
    return path


def entry(guid: str, kind: str, fields: Object, network: Object | None = None) -> Object:
    """A NetworkConfiguration of any type, named after its GUID."""
    return _given({"GUID": guid, "Name": guid, "Type": kind, kind: _given(fields),
                   **(network or {})})


def wifi(guid: str, network: Object | None = None, **fields: Any) -> Object:
    """The SSID defaults to the GUID, and Security to what Passphrase or EAP suggests."""
    security = "WPA-EAP" if "EAP" in fields else "WPA-PSK" if "Passphrase" in fields else "None"
    ssid = None if "HexSSID" in fields else guid
    return entry(guid, "WiFi", {"SSID": ssid, "Security": security, "AutoConnect": False, **fields},
                 network)


def simple(guid: str, **fields: Any) -> Object:
    """A Wi-Fi network that is one profile on every NetworkManager, which an open one is not."""
    return wifi(guid, Security="WPA3", Passphrase="a passphrase", **fields)


def ethernet(guid: str, network: Object | None = None, **fields: Any) -> Object:
    authentication = "8021X" if "EAP" in fields else "None"
    return entry(guid, "Ethernet", {"Authentication": authentication, **fields}, network)


def vpn(guid: str, network: Object | None = None, **fields: Any) -> Object:
    return entry(guid, "VPN", fields, network)


def eap(outer: str = "PEAP", **fields: Any) -> Object:
    """Saved credentials that lab.net's servers accept. Naming a server CA turns system CAs off."""
    defaults: Object = {"Outer": outer, "Identity": IDENTITY, "SaveCredentials": True}
    if outer != "EAP-TLS":
        defaults.update(Inner="MSCHAPv2", Password=PASSWORD)
    if any(key.startswith("ServerCA") for key in fields):
        defaults["UseSystemCAs"] = False
    if "ClientCertRef" in fields:
        defaults["ClientCertType"] = "Ref"
    return _given({**defaults, **fields})


def authority(guid: str, certificate: "Certificate", web: bool = False, **fields: Any) -> Object:
    return _given({"GUID": guid, "Type": "Authority", "X509": certificate.base64,
                   "TrustBits": ["Web"] if web else None, **fields})


def server(guid: str, certificate: "Certificate", **fields: Any) -> Object:
    return authority(guid, certificate, Type="Server", **fields)


def client(guid: str, certificate: "Certificate", form: str = "current", **fields: Any) -> Object:
    pkcs12 = base64.b64encode(certificate.pkcs12(form=form)).decode()
    return _given({"GUID": guid, "Type": "Client", "PKCS12": pkcs12, **fields})
