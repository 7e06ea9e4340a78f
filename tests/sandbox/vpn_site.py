"""A site with VPN servers, one hop beyond the machine's own network."""

import ipaddress
import secrets
import select
import socket
import tempfile
from pathlib import Path
from typing import Any

from lab import Process, causes, net, nm, onc, oncd, pki, run, wait_until

SERVER = "192.0.2.1"
SECOND_SERVER = "192.0.2.2"
OLD_SERVER = "192.0.2.3"
SERVER_NAME = "vpn.example.org"
OWN_ADDRESS = "10.1.0.50"
OWN_ADDRESS6 = "fd00:1::50"
ROUTER = "10.1.0.1"
ROUTER6 = "fd00:1::1"

# All of these answer with and without a tunnel, and tell which address the question came from.
OFFICE = "10.50.0.1"
OFFICE_PRINTER = "10.50.5.1"
LABORATORY = "10.60.0.1"
ELSEWHERE = "198.51.100.1"
OFFICE6 = "fd00:50::1"
ELSEWHERE6 = "2001:db8:100::1"
_PLACES = (OFFICE, OFFICE_PRINTER, LABORATORY, ELSEWHERE, OFFICE6, ELSEWHERE6)
_MIRROR_PORT = 7007

# The router and OFFICE are name servers. Each answers with its own address, but OFFICE refuses
# names outside example.org, which makes a resolver try its next server.
_KNOWN_DOMAIN = "example.org"

_ALL_PROTOCOLS = 3
_IP_PROTOCOLS = (0x0800, 0x86dd)

_MIRROR = """
import select, socket, sys
sockets = []
for address in sys.argv[2:]:
    sockets.append(socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET,
                                 socket.SOCK_DGRAM))
    sockets[-1].bind((address, int(sys.argv[1])))
print("ready", flush=True)
while True:
    for ready in select.select(sockets, [], [])[0]:
        sender = ready.recvfrom(64)[1]
        try:
            ready.sendto(sender[0].encode(), sender)
        except OSError:
            pass
"""

UPLINK = onc.ethernet("uplink", {"NameServers": [ROUTER, ROUTER6], "IPConfigs": [
    {"Type": "IPv4", "IPAddress": OWN_ADDRESS, "RoutingPrefix": 24, "Gateway": ROUTER},
    {"Type": "IPv6", "IPAddress": OWN_ADDRESS6, "RoutingPrefix": 64, "Gateway": ROUTER6}]})


def seen_as(place: str) -> str | None:
    """The source address of a packet when it arrives there, or None without an answer."""
    family = socket.AF_INET6 if ":" in place else socket.AF_INET
    with socket.socket(family, socket.SOCK_DGRAM) as probe:
        probe.settimeout(1)
        try:
            probe.sendto(b"?", (place, _MIRROR_PORT))
            return probe.recv(64).decode()
        except OSError:
            return None


def assert_tunnelled(*places: str) -> None:
    for place in places:
        wait_until(lambda: seen_as(place) not in (None, OWN_ADDRESS, OWN_ADDRESS6),
                   f"a packet to reach {place} through the tunnel")


def assert_direct(*places: str) -> None:
    for place in places:
        wait_until(lambda: seen_as(place) in (OWN_ADDRESS, OWN_ADDRESS6),
                   f"a packet to reach {place} past the tunnel")


def answered_by(domain: str = _KNOWN_DOMAIN) -> str | None:
    """The name server that answers the C library for a new name, or None."""
    name = f"{secrets.token_hex(4)}.{domain}."
    found = run("getent", "ahostsv4", name, check=(0, 2),
                env={"RES_OPTIONS": "timeout:2 attempts:1"})
    return found.stdout.split()[0] if found.stdout else None


def _destination(packet: bytes) -> tuple[str, int] | None:
    """The address and port of a TCP or UDP packet."""
    if packet[0] >> 4 == 4:
        protocol, address, rest = packet[9], packet[16:20], packet[4 * (packet[0] & 15):]
    else:
        protocol, address, rest = packet[6], packet[24:40], packet[40:]
    if protocol not in (socket.IPPROTO_TCP, socket.IPPROTO_UDP):
        return None
    return str(ipaddress.ip_address(address)), int.from_bytes(rest[2:4], "big")


def leaks() -> set[str]:
    """Sends IPv4, IPv6 and name lookups on their way, and tells which of "ipv4", "ipv6" and "names"
    went down the wire to the gateway outside any tunnel."""
    kinds = {(ELSEWHERE, _MIRROR_PORT): "ipv4", (ELSEWHERE6, _MIRROR_PORT): "ipv6"}
    found = set()
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as wire:
        wire.bind(("eth0", _ALL_PROTOCOLS))
        seen_as(ELSEWHERE)
        seen_as(ELSEWHERE6)
        answered_by()
        answered_by("example.net")
        while select.select([wire], [], [], 0)[0]:
            packet, (_, protocol, direction, *_) = wire.recvfrom(2048)
            if direction == socket.PACKET_OUTGOING and protocol in _IP_PROTOCOLS:
                to = _destination(packet)
                if to and to[0] != SERVER:
                    found.add("names" if to[1] == 53 else kinds.get(to))
    return found - {None}


def wait_tunnel(full: bool, user: str | None = None) -> None:
    """Until the daemon has dealt with the connection of the network "vpn"."""
    wait_until(lambda: oncd.network("vpn", user).get("full_tunnel") == full,
               f"full_tunnel to be {full} in the status")


def assert_full(name_server: str | None = OFFICE) -> None:
    wait_tunnel(True)
    assert_tunnelled(ELSEWHERE)
    assert not leaks()
    assert answered_by() == name_server
    assert "name-server-outside" not in oncd.codes()


def assert_open() -> None:
    """Everything that leaks() sends goes by the link."""
    assert_direct(ELSEWHERE, ELSEWHERE6)
    wait_until(lambda: leaks() == {"ipv4", "ipv6", "names"}, "all traffic to use the link")


def assert_split() -> None:
    wait_tunnel(False)
    assert_tunnelled(OFFICE)
    assert_open()


def routes(included: list[str] | None = None, excluded: list[str] | None = None) -> onc.Object:
    """The fields of a network with these routes."""
    lists = {"IncludedRoutes": included, "ExcludedRoutes": excluded}
    return {"StaticIPConfig": {key: value for key, value in lists.items() if value}}


def install(*entries: onc.Object) -> None:
    """Applies them as policy, beside the wired network below them."""
    oncd.apply(UPLINK, *entries)
    nm.wait_active(oncd.uuid("uplink"))


def _too_slow() -> int:
    """How often a VPN service missed one of NetworkManager's fixed limits for starting, which a
    busy emulator can make it do."""
    log = nm.log()
    return log.count("starting: timed out waiting") + log.count("'Timeout was reached'")


def connect(*entries: onc.Object) -> str:
    """Installs them and connects the network "vpn". Returns the UUID of its profile."""
    install(*entries)
    uuid = oncd.uuid("vpn")
    for tries in range(1, 4):
        result = nm.up(uuid, check=(0, 4))
        if result.returncode == 0 or _too_slow() < tries:
            break
    assert result.returncode == 0, result.stderr
    return uuid


def assert_refused(cause: str, evidence: str, *entries: onc.Object) -> None:
    """The network "vpn" does not connect for this cause, and the message holds `evidence`. Until
    the client's last lines reach the journal the cause may be unknown, but never another one."""
    install(*entries)
    uuid = oncd.uuid("vpn")

    def is_explained() -> bool:
        failure = causes.connection("vpn").get("failure", {"cause": "unknown", "message": ""})
        assert failure["cause"] in (cause, "unknown") and uuid not in nm.active(), failure
        return failure["cause"] == cause and evidence in failure["message"]

    for tries in range(1, 4):
        nm.nmcli("--wait", "0", "connection", "up", "uuid", uuid)
        wait_until(lambda: is_explained() or _too_slow() >= tries, f"{cause}: {evidence}")
        if is_explained():
            break
    assert is_explained()
    assert_direct(OFFICE)
    # The L2TP service hears nobody until its strongSwan has given up too.
    wait_until(lambda: not Path("/run/starter.charon.pid").exists(), "the L2TP client to end")


def crypt_v2_keys() -> tuple[str, str]:
    """A server's key for tls-crypt-v2, and a client's key that it accepts."""
    server = run("openvpn", "--genkey", "tls-crypt-v2-server").stdout
    with tempfile.NamedTemporaryFile("w") as file:
        print(server, file=file, flush=True)
        client = run("openvpn", "--tls-crypt-v2", file.name, "--genkey", "tls-crypt-v2-client")
    return server, client.stdout


class Site(net.Wire):
    """The gateway of the machine's wire, which also has the addresses of the site."""

    def __init__(self, ca: pki.Certificate) -> None:
        super().__init__(dhcp=False)
        self.ca = ca
        self.certificate = ca.server(SERVER_NAME, ip=[SERVER])
        self.client = ca.client(email="carol@example.org")
        self.ip(*(f"address add {address} dev lo" + (" nodad" if ":" in address else "")
                  for address in (SERVER, SECOND_SERVER, OLD_SERVER, *_PLACES)))
        self.spawn("/usr/bin/python3", "-IS", "-c", _MIRROR, _MIRROR_PORT,
                   *_PLACES).wait_for("ready")
        self._serve_names(f"/#/{ROUTER}", ROUTER, ROUTER6)
        self._serve_names(f"/{_KNOWN_DOMAIN}/{OFFICE}", OFFICE)

    def _serve_names(self, answer: str, *addresses: str) -> None:
        self.spawn("dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts",
                   "--bind-interfaces", f"--listen-address={','.join(addresses)}",
                   f"--address={answer}").wait_for("started")

    def certificates(self, ca: pki.Certificate | None = None) -> list[onc.Object]:
        """The entries "ca" and "client"."""
        return [onc.authority("ca", ca or self.ca), onc.client("client", self.client)]

    def openvpn_server(self, *options: str, certificate: pki.Certificate | None = None,
                       password: str | None = None, key: str | None = None,
                       topology: str = "subnet",
                       crypt: str | None = None, crypt_v2: str | None = None,
                       push: tuple[str, ...] = ("route 10.50.0.0 255.255.0.0",)) -> Process:
        """`options` are lines of its configuration, and `key` is for tls-auth. `crypt` is a
        static_key() for tls-crypt, and `crypt_v2` the first of crypt_v2_keys()."""
        certificate = certificate or self.certificate
        lines = [f"local {SERVER}", "dev tun", "disable-dco", f"topology {topology}", "dh none",
                 "server 10.8.0.0 255.255.255.0", "verb 3", f"ca {self.ca.path}",
                 f"cert {certificate.chain_path}", f"key {certificate.key_path}",
                 *(f'push "{option}"' for option in push), *options]
        if password is not None:
            expected = self.write("account", f"{onc.IDENTITY}\n{password}\n")
            lines += ["script-security 2",
                      f'auth-user-pass-verify "/usr/bin/cmp {expected}" via-file']
        if key:
            lines.append(f"tls-auth {self.write('static.key', key)} 0")
        if crypt:
            lines.append(f"tls-crypt {self.write('crypt.key', crypt)}")
        if crypt_v2:
            lines.append(f"tls-crypt-v2 {self.write('crypt-v2.key', crypt_v2)}")
        configuration = self.write("openvpn.conf", "\n".join(lines) + "\n")
        return self.spawn("openvpn", configuration).wait_for("Initialization Sequence Completed")

    def openvpn(self, network: onc.Object | None = None, vpn: onc.Object | None = None,
                **fields: Any) -> list[onc.Object]:
        """The network "vpn" and its certificates. A client certificate is the default."""
        fields = {"ServerCARefs": ["ca"], "ClientCertType": "Ref", **fields}
        if fields["ClientCertType"] == "Ref":
            fields["ClientCertRef"] = "client"
        return [onc.vpn("vpn", network, **{"Type": "OpenVPN", "Host": SERVER, "OpenVPN": fields,
                                           **(vpn or {})}), *self.certificates()]


def account(password: str = onc.PASSWORD, name: str = "Username") -> onc.Object:
    return {name: onc.IDENTITY, "Password": password, "SaveCredentials": True}
