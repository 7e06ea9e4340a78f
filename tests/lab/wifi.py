"""Access points on the virtual machine's simulated radios. The machine's own is wlan0."""

import itertools
import os
from typing import TYPE_CHECKING, Any

from gi.repository import GLib

from . import bus, nm
from .net import Gateway
from .process import run, wait_until

if TYPE_CHECKING:
    from .pki import Certificate

STATION = "wlan0"
PASSPHRASE = "correct horse battery"

# On a busy host the station can miss several turns of the handshake.
_RSN = {"wpa": 2, "rsn_pairwise": "CCMP", "wpa_pairwise_update_count": 10}
SECURITY: dict[str, dict[str, Any]] = {
    "open": {},
    "owe": {**_RSN, "wpa_key_mgmt": "OWE", "ieee80211w": 2},
    "wpa2": {**_RSN, "wpa_key_mgmt": "WPA-PSK"},
    "wpa3": {**_RSN, "wpa_key_mgmt": "SAE", "ieee80211w": 2},
    "mixed": {**_RSN, "wpa_key_mgmt": "WPA-PSK SAE", "ieee80211w": 1},
    "wpa2-enterprise": {**_RSN, "wpa_key_mgmt": "WPA-EAP"},
    "wpa3-enterprise": {**_RSN, "wpa_key_mgmt": "WPA-EAP-SHA256", "ieee80211w": 2},
    "wpa3-enterprise-192": {**_RSN, "wpa_key_mgmt": "WPA-EAP-SUITE-B-192", "ieee80211w": 2,
                            "rsn_pairwise": "GCMP-256", "group_cipher": "GCMP-256",
                            "group_mgmt_cipher": "BIP-GMAC-256"},
}

_SUPPLICANT = "fi.w1.wpa_supplicant1"
_PARKED = "radios"  # the namespace of those not in use
_free_radios = [1, 2, 3, 4]
_serial = itertools.count(int.from_bytes(os.urandom(2)))


def _tell_supplicant(method: str, signature: str, argument: Any) -> None:
    """NetworkManager would put off a scan that follows another."""
    try:
        path = bus.call(_SUPPLICANT, "/fi/w1/wpa_supplicant1", _SUPPLICANT, "GetInterface", "s",
                        STATION)
        bus.call(_SUPPLICANT, path, f"{_SUPPLICANT}.Interface", method, signature, argument)
    except bus.Error as error:
        if not bus.error_name(error).endswith((".InterfaceUnknown", ".ScanError")):
            raise


def scan(channel: int = 1) -> None:
    """Starts one, unless the radio is off or busy. All channels would take seconds."""
    _tell_supplicant("Scan", "a{sv}", {
        "Type": GLib.Variant("s", "active"),
        "Channels": GLib.Variant("a(uu)", [(2407 + 5 * channel, 20)])})


def scan_one_channel() -> None:
    """From now on: the one that all access points use. The whole band takes seconds."""
    path = bus.call(_SUPPLICANT, "/fi/w1/wpa_supplicant1", _SUPPLICANT, "GetInterface", "s",
                    STATION)
    bus.put(_SUPPLICANT, path, f"{_SUPPLICANT}.Interface", "FreqList", "s", "2412")


def visible() -> set[str]:
    """The BSSIDs that NetworkManager lists."""
    device = bus.call(nm.NAME, nm.PATH, nm.NAME, "GetDeviceByIpIface", "s", STATION)
    found = set()
    for path in bus.get(nm.NAME, device, f"{nm.NAME}.Device.Wireless", "AccessPoints"):
        try:
            found.add(bus.get(nm.NAME, path, f"{nm.NAME}.AccessPoint", "HwAddress").lower())
        except bus.Error:
            continue  # It expired meanwhile.
    return found


def joined() -> str | None:
    """The BSSID that the machine is associated with."""
    words = run("iw", "dev", STATION, "link").stdout.split()
    return words[2] if words[0] == "Connected" else None


class AccessPoint(Gateway):
    """Up to four at once, each the gateway of its own network with DHCP: the first is 10.11.0.1.
    The arguments are those of start(); without an SSID it is not started yet."""

    def __init__(self, ssid: str | bytes | None = None, *arguments: Any, **options: Any) -> None:
        self._radio = min(_free_radios)
        super().__init__(f"radio{self._radio}", 10 + self._radio)
        self.port = f"wlan{self._radio}"
        self.bssid = ""
        with self.cleanup:
            _free_radios.remove(self._radio)
            self.cleanup.callback(_free_radios.append, self._radio)
            self._move_radio(_PARKED, self.name)
            self.cleanup.callback(self._move_radio, self.name, _PARKED)
            self.cleanup.callback(self.stop)
            self._serve_addresses(options.pop("dhcp", True), options.pop("ipv6", True))
            if ssid is not None:
                self.start(ssid, *arguments, **options)
            self.cleanup = self.cleanup.pop_all()

    def _move_radio(self, source: str, target: str) -> None:
        run("nsenter", f"--net=/run/netns/{source}", "iw", f"phy#{self._radio}", "set", "netns",
            "name", target)

    def start(self, ssid: str | bytes, security: str = "open", passphrase: str = PASSPHRASE,
              certificate: "Certificate | None" = None, hidden: bool = False,
              bssid: str | None = None, settings: dict[str, Any] | None = None,
              wait: bool = True, **eap_options: Any) -> None:
        """Starts anew. `security` is a key of SECURITY; the enterprise ones need the server's
        `certificate` and take eap_server()'s options. `settings` are further ones of hostapd.
        Unless `wait` is false, this returns once NetworkManager lists the access point. Each start
        has a new BSSID by default, so that the station holds nothing against it."""
        self.stop()
        self.bssid = bssid or "02:00:01:" + next(_serial).to_bytes(3).hex(":")
        name = ssid.encode() if isinstance(ssid, str) else ssid
        chosen = {"driver": "nl80211", "hw_mode": "g", "channel": 1, "bssid": self.bssid,
                  "ssid2": name.hex(), "ignore_broadcast_ssid": int(hidden), **SECURITY[security]}
        if certificate:
            chosen.update(self.eap_server(certificate, **eap_options))
        elif security in ("wpa2", "wpa3", "mixed"):
            chosen["wpa_passphrase"] = passphrase
        chosen.update(settings or {})
        self.start_hostapd(chosen)
        # hostapd takes the interface down to change its address, which drops the IPv6 one.
        self.ip(f"address replace {self.address6}/64 dev {self.port} nodad")
        if wait:
            wait_until(lambda: self.bssid.lower() in visible() or scan(chosen["channel"]),
                       f"{ssid!r} to be seen")

    def stop(self) -> None:
        """The station forgets it at once, as it would after some scans."""
        if self.hostapd:
            self.stop_hostapd()
            _tell_supplicant("FlushBSS", "u", 0)
