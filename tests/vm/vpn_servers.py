"""The VPN servers that need a kernel of their own: IPsec, L2TP and WireGuard."""

import base64
import contextlib
import functools
import shutil
from collections.abc import Iterator
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric import x25519
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from lab import Process, files, onc, pki, run
from vpn_site import OFFICE, OLD_SERVER, SECOND_SERVER, SERVER, SERVER_NAME, Site

IKEV2_PSK = "a key of more than twenty bytes"
TLS_IDENTITY = "carol@example.org"
GROUP = "staff"
GROUP_PSK = " spaces at both ends "
OLD_PSK = "the old server's key"
L2TP_PSK = "0s looks like base64"
DOMAIN_USER = f"EXAMPLE\\{onc.IDENTITY}"
SPACED_USER = "Carol O'Example #2"
SPLIT_IDENTITY = "split.example.org"
POOLLESS_IDENTITY = "poolless.example.org"

# All that OLD_SERVER takes, for the key exchange and for data. No client offers it unbidden. The
# two kinds of IKEv1 share a key exchange, which the server chooses before it tells them apart.
OLD_PROPOSALS = {"ikev2": ("3des-sha1-modp1024", "3des-sha1"),
                 "ikev1": ("3des-sha1-modp1536", "3des-sha1"),
                 "l2tp": ("3des-sha1-modp1536", "aes128-md5")}

_CHARON = """
charon {
  load = random nonce openssl pem pkcs1 pkcs8 x509 pubkey hmac kdf kernel-netlink socket-default \
vici eap-identity eap-mschapv2 eap-tls xauth-generic
  i_dont_care_about_security_and_use_aggressive_mode_psk = yes
  filelog {
    stderr {
      default = 1
    }
  }
}
swanctl { load = pem pkcs1 pkcs8 x509 openssl }
"""

# The image has every plugin of strongSwan, and loading them takes longer than NetworkManager waits.
# These come from the packages that docs/vpn.md names.
_CLIENT_PLUGINS = ("random nonce openssl pem pkcs1 pkcs8 x509 pubkey constraints hmac kdf "
                   "kernel-netlink socket-default eap-mschapv2 eap-identity eap-tls")
_CLIENTS = f"""
charon {{
  load_modular = no
  load = {_CLIENT_PLUGINS} stroke
}}
charon-nm {{
  # With a PSK it would read all of the system's CAs, which also takes too long.
  ca_dir = /etc/ipsec.d/cacerts
  # As docs/vpn.md advises for a machine that has L2TP too.
  routing_table = 210
  routing_table_prio = 210
  load = {_CLIENT_PLUGINS}
}}
"""


@functools.cache
def has_ikev1() -> bool:
    """Whether this strongSwan, which is the server and the L2TP client, is built with it."""
    return b"main_mode_create" in Path("/usr/lib/ipsec/libcharon.so.0").read_bytes()


def _hex(secret: str) -> str:
    return "0x" + secret.encode().hex()


def _section(name: str, body: dict) -> str:
    lines = [_section(key, value) if isinstance(value, dict) else f"{key} = {value}\n"
             for key, value in body.items()]
    return f"{name} {{\n{''.join(lines)}}}\n"


def _swanctl() -> str:
    by_certificate = {"auth": "pubkey", "certs": "server.pem", "id": SERVER_NAME}
    tunnel = {"pools": "clients", "children": {"all": {"local_ts": "0.0.0.0/0"}}}
    ikev2 = {"version": 2, "local_addrs": f"{SERVER},{SECOND_SERVER}", "send_cert": "always",
             "local": by_certificate, **tunnel}
    l2tp = {"version": 1, "local_addrs": SERVER, "proposals": "aes256-sha256-modp2048",
            "children": {"l2tp": {"mode": "transport", "local_ts": "dynamic[udp/1701]",
                                  "remote_ts": "dynamic[udp]", "esp_proposals": "aes256-sha1"}}}
    connections = {
        "ikev2-psk": {**ikev2, "local": {"auth": "psk", "id": SERVER_NAME},
                      "remote": {"auth": "psk", "id": "laptop.example.org"}},
        "ikev2-cert": {**ikev2, "remote": {"auth": "pubkey"}},
        "ikev2-eap": {**ikev2, "remote": {"auth": "eap-mschapv2", "eap_id": "%any"}},
        "ikev2-eap-tls": {**ikev2, "remote": {"auth": "eap-tls", "id": TLS_IDENTITY}},
        "ikev1": {"version": 1, "aggressive": "yes", "proposals": "aes256-sha1-modp1024",
                  "local_addrs": SECOND_SERVER, "local": {"auth": "psk"},
                  "remote-1": {"auth": "psk"}, "remote-2": {"auth": "xauth"}, **tunnel},
        "l2tp-psk": {**l2tp, "local": {"auth": "psk"}, "remote": {"auth": "psk"}},
        "l2tp-cert": {**l2tp, "send_cert": "always", "local": by_certificate,
                      "remote": {"auth": "pubkey"}},
    }
    connections["ikev2-split"] = {
        **connections["ikev2-psk"], "remote": {"auth": "psk", "id": SPLIT_IDENTITY},
        "children": {"office": {"local_ts": "10.50.0.0/16"}}}
    connections["ikev2-poolless"] = {**connections["ikev2-psk"], "pools": "",
                                     "remote": {"auth": "psk", "id": POOLLESS_IDENTITY}}
    for kind, like in {"ikev2": "ikev2-psk", "ikev1": "ikev1", "l2tp": "l2tp-psk"}.items():
        ike, esp = OLD_PROPOSALS[kind]
        children = {name: {**child, "esp_proposals": esp}
                    for name, child in connections[like]["children"].items()}
        connections[f"old-{kind}"] = {**connections[like], "local_addrs": OLD_SERVER,
                                      "proposals": ike, "children": children}
    if not has_ikev1():
        connections = {name: c for name, c in connections.items() if c["version"] == 2}
    secrets = {
        "ike-split": {"id": SPLIT_IDENTITY, "secret": _hex(IKEV2_PSK)},
        "ike-poolless": {"id": POOLLESS_IDENTITY, "secret": _hex(IKEV2_PSK)},
        "ike-old": {"id": OLD_SERVER, "secret": _hex(OLD_PSK)},
        "ike-ikev2": {"id": "laptop.example.org", "secret": _hex(IKEV2_PSK)},
        "ike-group": {"id": SECOND_SERVER, "secret": _hex(GROUP_PSK)},
        "ike-l2tp": {"id": SERVER, "secret": _hex(L2TP_PSK)},
        "eap-user": {"id": onc.IDENTITY, "secret": _hex(onc.PASSWORD)},
    }
    return (_section("connections", connections) + _section("secrets", secrets)
            + _section("pools", {"clients": {"addrs": "10.9.0.0/24", "dns": OFFICE}}))


def start_strongswan(site: Site) -> Process:
    """ip-netns(8) lays these files over /etc, and /run is private, since the L2TP client runs a
    charon too."""
    etc = Path("/etc/netns") / site.name
    site.cleanup.callback(shutil.rmtree, etc)
    for name, text in {"strongswan.conf": _CHARON, "swanctl/swanctl.conf": _swanctl(),
                       "swanctl/x509ca/ca.pem": site.ca.pem,
                       "swanctl/x509/server.pem": site.certificate.pem,
                       "swanctl/private/server.pem": site.certificate.key_pem}.items():
        (etc / name).parent.mkdir(parents=True, exist_ok=True)
        (etc / name).write_text(text)
    clients = Path("/etc/strongswan.d/zz-lab.conf")
    clients.write_text(_CLIENTS)
    site.cleanup.callback(clients.unlink)

    charon = site.spawn("sh", "-c", "mount -t tmpfs run /run && exec /usr/lib/ipsec/charon")
    charon.wait_for("worker threads")
    _load(charon)
    return charon


def _load(charon: Process) -> None:
    run("nsenter", "--target", charon.pid, "--mount", "--net", "swanctl", "--load-all", "--clear")


@contextlib.contextmanager
def presenting(site: Site, charon: Process, certificate: pki.Certificate) -> Iterator[None]:
    """Gives strongSwan another certificate. With two at once, EAP-TLS would take either."""
    def install(chosen: pki.Certificate) -> None:
        folder = Path("/etc/netns") / site.name / "swanctl"
        (folder / "x509/server.pem").write_text(chosen.pem)
        (folder / "private/server.pem").write_text(chosen.key_pem)
        _load(charon)

    install(certificate)
    try:
        yield
    finally:
        install(site.certificate)


def start_l2tp(site: Site, address: str = SERVER) -> Process:
    """It hears only packets that came through IPsec."""
    site.run("nft", "-f", "-", input="""table ip l2tp { chain input {
        type filter hook input priority 0; udp dport 1701 meta ipsec missing drop; }; }""")
    names = DOMAIN_USER.replace("\\", "\\\\"), SPACED_USER, onc.IDENTITY
    Path("/etc/ppp/chap-secrets").write_text(
        "".join(f'"{name}" * "{onc.PASSWORD}" *\n' for name in names))
    options = site.write("ppp-options", f"require-mschap-v2\nnoccp\nnoipv6\nms-dns {OFFICE}\n")
    configuration = site.write("xl2tpd.conf", f"""[global]
listen-addr = {address}
[lns default]
ip range = 10.7.0.10-10.7.0.99
local ip = 10.7.0.1
require authentication = yes
pppoptfile = {options}
""")
    return site.spawn("xl2tpd", "-D", "-c", configuration, "-p", site.folder / "xl2tpd.pid", "-C",
                      site.folder / "xl2tpd.control").wait_for("Listening on")


def public_key(private_key: str) -> str:
    key = x25519.X25519PrivateKey.from_private_bytes(base64.b64decode(private_key))
    return base64.b64encode(key.public_key().public_bytes(Encoding.Raw, PublicFormat.Raw)).decode()


class WireGuard:
    """Its client has the addresses ADDRESSES."""

    ADDRESSES = ["10.6.0.2", "fd00:6::2"]
    ENDPOINT = f"{SERVER}:51820"

    def __init__(self, site: Site, private_key: str) -> None:
        self.site = site
        self.private_key = private_key
        self.public_key = public_key(private_key)
        site.ip("link add wg0 type wireguard", "address add 10.6.0.1/24 dev wg0",
                "address add fd00:6::1/64 dev wg0", "link set wg0 up")

    def register(self, client_key: str, preshared_key: str | None = None) -> None:
        """Makes this public key its only peer."""
        text = (f"[Interface]\nPrivateKey={self.private_key}\nListenPort=51820\n"
                f"[Peer]\nPublicKey={client_key}\nAllowedIPs={','.join(self.ADDRESSES)}\n"
                + (f"PresharedKey={preshared_key}\n" if preshared_key else ""))
        # Debian sid's AppArmor lets wg read no other folder.
        path = files.replace(Path("/etc/wireguard/wg0.conf"), text.encode(), 0o600)
        self.site.run("wg", "setconf", "wg0", path)
