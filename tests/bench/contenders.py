"""The ways to get Wi-Fi networks into NetworkManager. Each is timed from the moment its input is
written until NetworkManager has loaded the profiles."""

import json
import os
import time
from collections.abc import Callable
from pathlib import Path

from gi.repository import Gio, GLib

from lab import bus, files, nm, onc, oncd, run

SETTINGS = (nm.NAME, f"{nm.PATH}/Settings", f"{nm.NAME}.Settings")
NETPLAN_FILE = Path("/etc/netplan/bench.yaml")
NETPLAN_OUTPUT = Path("/run/NetworkManager/system-connections")

Passphrases = dict[str, str]  # by SSID


def networks(count: int, revision: int = 0) -> Passphrases:
    """Revisions differ in one passphrase."""
    return {f"net-{i}": f"passphrase-{revision if i == count // 2 else 0}" for i in range(count)}


def document(passphrases: Passphrases, security: str) -> bytes:
    return onc.encode(onc.document(*[
        onc.wifi(ssid, Security=security, Passphrase=passphrase, AutoConnect=True)
        for ssid, passphrase in passphrases.items()]))


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def count_profiles() -> int:
    """All but the loopback's."""
    return len(bus.call(*SETTINGS, "ListConnections")) - 1


def wait_for_changed(trigger: Callable[[], object]) -> None:
    """oncd emits Changed once NetworkManager has answered its LoadConnections."""
    loop = GLib.MainLoop()
    connection = bus.connection()
    subscription = connection.signal_subscribe(None, oncd.INTERFACE, "Changed", None, None,
                                               Gio.DBusSignalFlags.NONE, lambda *_: loop.quit())
    limit = GLib.timeout_add_seconds(120, loop.quit)
    trigger()
    loop.run()
    GLib.source_remove(limit)
    connection.signal_unsubscribe(subscription)


def with_oncd(passphrases: Passphrases, security: str = "WPA2") -> float:
    """Only the file is written: the time includes the daemon's noticing it."""
    text = document(passphrases, security)
    oncd.reload()
    return timed(lambda: wait_for_changed(lambda: oncd.write_policy(text)))


def with_reload(passphrases: Passphrases) -> float:
    """As a script does it. The daemon notices the file by itself meanwhile."""
    text = document(passphrases, "WPA2")
    oncd.reload()
    return timed(lambda: (oncd.write_policy(text), oncd.oncctl("reload")))


def with_keyfiles(keyfiles: dict[Path, bytes]) -> float:
    """The floor: no translation, no rename and no sync."""
    def work() -> None:
        for path, text in keyfiles.items():
            with open(path, "wb", opener=lambda p, flags: os.open(p, flags, 0o600)) as file:
                file.write(text)
        bus.call(*SETTINGS, "LoadConnections", "as", list(map(str, keyfiles)))
    return timed(work)


def with_netplan(passphrases: Passphrases) -> float:
    points = {ssid: {"password": passphrase} for ssid, passphrase in passphrases.items()}
    text = json.dumps({"network": {"version": 2, "renderer": "NetworkManager", "wifis": {
        "wlan0": {"dhcp4": True, "dhcp6": True, "access-points": points}}}}).encode()

    def work() -> None:
        files.replace(NETPLAN_FILE, text, 0o600)
        run("/usr/libexec/netplan/generate")
        bus.call(*SETTINGS, "ReloadConnections")
    return timed(work)


def with_nmcli(passphrases: Passphrases) -> float:
    def work() -> None:
        for ssid, passphrase in passphrases.items():
            nm.nmcli("connection", "add", "type", "wifi", "con-name", ssid, "ssid", ssid,
                     "wifi-sec.key-mgmt", "wpa-psk", "wifi-sec.psk", passphrase)
    return timed(work)


def clear(daemon: bool) -> None:
    """A NetworkManager without profiles, and the daemon running or not."""
    oncd.stop()
    for folder in oncd.POLICY_DIR, oncd.STATE_DIR, nm.PROFILE_DIR:
        files.empty(folder)
    for path in NETPLAN_OUTPUT.glob("netplan-*"):
        path.unlink()
    nm.restart()
    if daemon:
        oncd.write_policy(onc.document())
        oncd.start()
    os.sync()
    time.sleep(0.5)
