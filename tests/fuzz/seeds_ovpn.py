import base64
from collections.abc import Iterator

from lab import pki
from lab.providers import block, ovpn, static_key


def seeds() -> Iterator[bytes]:
    ca = pki.authority()
    client = ca.client()
    for text in (
        ovpn(ca, client, block("tls-crypt", static_key()), "remote-cert-tls server",
             'verify-x509-name "C=DE, CN=a b" subject', "data-ciphers DEFAULT:?BF-CBC"),
        ovpn(ca, None, block("auth-user-pass", "ann\nsecret"), "proto tcp", "http-proxy p 80 auto",
             block("http-proxy-user-pass", "a\nb"), "tls-auth [inline] 1", "comp-lzo no",
             block("tls-auth", static_key()), "setenv FRIENDLY_NAME 'A b'", "tun-mtu 1400"),
        ovpn(None, None, block("pkcs12", base64.b64encode(client.pkcs12()).decode()),
             "<connection>\nremote ::1\nport 443\nproto tcp6-client\n</connection>", "ca ca.crt"),
        ovpn(ca, None, "route 10.0.0.0 255.0.0.0 net_gateway 3", "route-ipv6 fd00::/8",
             "redirect-gateway ipv6 !ipv4", "dhcp-option DNS 10.0.0.1", "up /bin/true",
             "pull-filter ignore redirect-gateway", "remote-cert-ku a0 88", "compress lz4"),
    ):
        yield text.encode()
    yield ovpn(None, None).encode("utf-16")
