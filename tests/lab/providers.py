"""OpenVPN and WireGuard files in the manner of providers and installers."""

import base64
import secrets

from . import pki

# What installers and providers put around the lines that matter.
USUAL = """client
dev tun
resolv-retry infinite
nobind
persist-key
persist-tun
explicit-exit-notify
auth-nocache
ignore-unknown-option block-outside-dns
setenv opt block-outside-dns # for Windows
verb 3
"""


def static_key() -> str:
    lines = "".join(secrets.token_hex(16) + "\n" for _ in range(16))
    return f"-----BEGIN OpenVPN Static key V1-----\n{lines}-----END OpenVPN Static key V1-----\n"


def block(name: str, content: str) -> str:
    return f"<{name}>\n{content.rstrip()}\n</{name}>"


def ovpn(ca: pki.Certificate | None, client: pki.Certificate | None, *lines: str,
         remote: str | None = "vpn.example.org 1194") -> str:
    """`lines` start on line 1."""
    parts = [*lines, *([f"remote {remote}"] if remote else []), USUAL.rstrip()]
    if ca:
        parts.append(block("ca", ca.pem))
    if client:
        parts += [block("cert", client.chain_pem), block("key", client.key_pem)]
    return "\n".join(parts) + "\n"


def wireguard_key() -> str:
    return base64.b64encode(secrets.token_bytes(32)).decode()


def wg_quick(interface: dict[str, object] | None = None, peer: dict[str, object] | None = None
             ) -> str:
    """A key that is given as None is left out. Those of `interface` start on line 2."""
    sections = {
        "Interface": (interface or {}, {"PrivateKey": wireguard_key(), "Address": "10.6.0.2/32"}),
        "Peer": (peer or {}, {"PublicKey": wireguard_key(), "AllowedIPs": "10.50.0.0/16",
                              "Endpoint": "192.0.2.1:51820"})}
    text = ""
    for name, (given, usual) in sections.items():
        keys = {**given, **{key: value for key, value in usual.items() if key not in given}}
        text += f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items()
                                        if value is not None) + "\n"
    return text
