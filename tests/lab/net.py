"""Other hosts, each a network namespace of the test bed, and wires that lead to them."""

import os
import tempfile
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pytest

from . import BED, bus, nm, onc
from .process import Process, Result, run, wait_until

if TYPE_CHECKING:
    from .pki import Certificate

# The reason of a skip for which tests/suite runs the test in the virtual machine instead.
NEEDS_VM = "this wpa_supplicant needs a kernel with Wi-Fi, such as the virtual machine's"

_INNER_METHODS = "MSCHAPV2,GTC,MD5,TTLS-MSCHAPV2,TTLS-MSCHAP,TTLS-PAP,TTLS-CHAP"


def can_ping(address: str, *options: str) -> bool:
    """One try."""
    return run("ping", "-c1", "-W2", *options, address, check=(0, 1, 2)).returncode == 0


def ping(address: str, *options: str) -> None:
    """Fails unless an answer comes."""
    wait_until(lambda: can_ping(address, *options), f"an answer from {address}")


@cache
def _supplicant_starts() -> bool:
    """A wpa_supplicant that is built to match interfaces, as sid's is, wants the kernel's nl80211
    even for a wire."""
    if BED == "vm":
        return True
    tried = run("unshare", "--net", "timeout", 1, "wpa_supplicant", "-Dwired", "-ilo",
                "-c/dev/null", check=False)
    return "Failed to initialize driver 'nl80211'" not in tried.stdout + tried.stderr


def need_supplicant() -> None:
    if not _supplicant_starts():
        pytest.skip(NEEDS_VM)


def _forget_in_supplicant(interface: str) -> None:
    """wpa_supplicant keeps an interface that went while NetworkManager was stopped, and then hears
    nothing on a new one of that name."""
    name = "fi.w1.wpa_supplicant1"
    supplicant = name, "/fi/w1/wpa_supplicant1", name
    if bus.owner_pid(name):
        with suppress(bus.Error):
            bus.call(*supplicant, "RemoveInterface", "o",
                     bus.call(*supplicant, "GetInterface", "s", interface))


class Host:
    """A namespace. Closing it, as a `with` block does, ends all that was spawned in it."""

    def __init__(self, name: str) -> None:
        if not BED:
            raise RuntimeError("this needs a test bed: it would change the machine's networking")
        self.name = name
        self.cleanup = ExitStack()
        self.folder = Path(self.cleanup.enter_context(tempfile.TemporaryDirectory(prefix=name)))
        self.folder.chmod(0o755)
        run("ip", "netns", "add", name)
        self.cleanup.callback(run, "ip", "netns", "delete", name)
        self.ip("link set lo up")

    def run(self, *argv: Any, **options: Any) -> Result:
        return run("ip", "netns", "exec", self.name, *argv, **options)

    def ip(self, *commands: str) -> None:
        """Commands of ip(8), such as "address add 192.0.2.9/24 dev lan"."""
        run("ip", "-netns", self.name, "-batch", "-", input="\n".join(commands) + "\n")

    def spawn(self, *argv: Any, **options: Any) -> Process:
        """It gets a mount namespace of its own too."""
        return self.cleanup.enter_context(
            Process("ip", "netns", "exec", self.name, *argv, **options))

    def write(self, name: str, text: str) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def close(self) -> None:
        self.cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Gateway(Host):
    """The router of network `number`: 10.N.0.1/24 and fd00:N::1/64 on its interface `port`."""

    port = "lan"

    def __init__(self, name: str, number: int) -> None:
        super().__init__(name)
        self.prefix = f"10.{number}.0"
        self.address = f"{self.prefix}.1"
        self.prefix6 = f"fd00:{number}::"
        self.address6 = f"{self.prefix6}1"
        self.hostapd: Process | None = None

    def _serve_addresses(self, dhcp: bool, ipv6: bool) -> None:
        """With `dhcp` and `ipv6` it also advertises its prefix, and itself as IPv6 router."""
        self.ip(f"address add {self.address}/24 dev {self.port}",
                f"address add {self.address6}/64 dev {self.port} nodad",
                f"link set {self.port} up")
        if dhcp:
            advertise = ["--enable-ra", f"--dhcp-range={self.prefix6},ra-only,64,1h"] * ipv6
            # --bind-dynamic lets it share port 67 with hostapd's wired driver.
            self.dnsmasq = self.spawn(
                "dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts",
                "--leasefile-ro", "--no-ping", "--dhcp-authoritative", "--bind-dynamic", *advertise,
                f"--dhcp-range={self.prefix}.100,{self.prefix}.199,255.255.255.0,1h",
                f"--host-record=gateway.example.org,{self.address}").wait_for("DHCP, IP range")

    def eap_server(self, certificate: "Certificate", client_ca: "Certificate | None" = None,
                   accounts: dict[str, str] | None = None, outer: str = "PEAP,TTLS,TLS,FAST",
                   inner: str = _INNER_METHODS) -> dict[str, Any]:
        """hostapd's settings for its own EAP server. Clients' certificates must come from
        `client_ca`, which defaults to the root of the server's."""
        lines = [f"* {outer}\n"]
        for identity, password in (accounts or {onc.IDENTITY: onc.PASSWORD}).items():
            lines.append(f'"{identity}" {inner} "{password}" [2]\n')
        return {"ieee8021x": 1, "eap_server": 1,
                "eap_user_file": self.write("eap-users", "".join(lines)),
                "ca_cert": (client_ca or certificate.root).path,
                "server_cert": certificate.chain_path, "private_key": certificate.key_path,
                "pac_opaque_encr_key": "00" * 16, "eap_fast_a_id": "01" * 16,
                "eap_fast_a_id_info": "lab"}

    def start_hostapd(self, settings: dict[str, Any]) -> Process:
        """Replaces the one that runs. Its log has CTRL-EVENT-EAP-SUCCESS or -FAILURE."""
        self.stop_hostapd()
        settings = {"interface": self.port, "logger_stdout": -1, "logger_stdout_level": 1,
                    **settings}
        text = "".join(f"{key}={value}\n" for key, value in settings.items() if value is not None)
        self.hostapd = self.spawn("stdbuf", "-oL", "hostapd", self.write("hostapd.conf", text))
        return self.hostapd.wait_for("AP-ENABLED")

    def stop_hostapd(self) -> None:
        if self.hostapd:
            self.hostapd.stop()
            self.hostapd = None


class Wire(Gateway):
    """A cable from this machine's eth`index` to a gateway with DHCP, 10.(index + 1).0.1. Unless it
    is `plugged`, the interface appears only with plug(), when the servers are ready for it."""

    def __init__(self, index: int = 0, dhcp: bool = True, plugged: bool = True,
                 ipv6: bool = True) -> None:
        super().__init__(f"wire{index}", index + 1)
        self.interface = f"eth{index}"
        with self.cleanup:
            self.ip(f"link add {self.interface} type veth peer name {self.port}")
            self._serve_addresses(dhcp, ipv6)
            if plugged:
                self.plug()
            self.cleanup = self.cleanup.pop_all()

    def plug(self) -> None:
        _forget_in_supplicant(self.interface)
        self.ip(f"link set {self.interface} netns {os.getpid()}")
        self.cleanup.callback(self._unplug)
        if nm.pid():
            nm.wait_device(self.interface)

    def _unplug(self) -> None:
        run("ip", "link", "delete", self.interface)
        wait_until(lambda: not nm.pid() or not nm.device_state(self.interface),
                   f"{self.interface} to go")

    def authenticate(self, certificate: "Certificate", settings: dict[str, Any] | None = None,
                     **eap_options: Any) -> Process:
        """Starts 802.1X with eap_server()'s options and further `settings` of hostapd. The port
        stays open, so it is NetworkManager's state and hostapd's log that show the outcome."""
        need_supplicant()
        return self.start_hostapd({"driver": "wired", "use_pae_group_addr": 1,
                                   **self.eap_server(certificate, **eap_options),
                                   **(settings or {})})
