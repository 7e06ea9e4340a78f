"""What the tests of enforcement share."""

import uuid as uuids
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from gi.repository import GLib

from lab import bus, files, nm, oncd, wait_until

_SETTINGS = (nm.NAME, f"{nm.PATH}/Settings", f"{nm.NAME}.Settings")


def value(uuid: str, name: str) -> Any:
    """A property such as "ipv4.method", or None if it has its default or the profile is gone."""
    setting, key = name.split(".")
    return (nm.profile(uuid) or {}).get(setting, {}).get(key)


def wait_value(uuid: str, name: str, expected: Any) -> None:
    wait_until(lambda: nm.profile(uuid) and value(uuid, name) == expected,
               f"{name} to be {expected!r}")


def modify(uuid: str, *arguments: Any, temporary: bool = False, user: str | None = None) -> None:
    nm.nmcli("connection", "modify", *["--temporary"] * temporary, "uuid", uuid, *arguments,
             user=user)


def wait_logged(text: str) -> None:
    wait_until(lambda: text in oncd.log(), f"{text!r} in the log")


def slow_down_disconnecting(cleanup: ExitStack) -> None:
    """Has each connection take two seconds to end."""
    script = Path("/etc/NetworkManager/dispatcher.d/pre-down.d/slow")
    cleanup.callback(files.remove, files.replace(script, b"#!/bin/sh\nsleep 2\n", 0o755))


def show(guid: str, user: str | None = None) -> dict[str, Any]:
    return oncd.oncctl("show", "--json", guid, user=user).json()


def add_profile(name: str, kind: str = "802-11-wireless", autoconnect: bool = True,
                owner: str | None = None, psk: str | None = None, mode: str | None = None) -> str:
    """As a user would. The SSID of a Wi-Fi profile is its name. Returns the UUID."""
    uuid = str(uuids.uuid4())
    settings = {"connection": {"id": GLib.Variant("s", name), "uuid": GLib.Variant("s", uuid),
                               "type": GLib.Variant("s", kind),
                               "autoconnect": GLib.Variant("b", autoconnect),
                               "permissions": GLib.Variant("as", [f"user:{owner}"] * bool(owner))},
                "ipv6": {"method": GLib.Variant("s", "disabled")}}
    if kind == "802-11-wireless":
        settings[kind] = {"ssid": GLib.Variant("ay", name.encode()),
                          "mode": GLib.Variant("s", mode or "infrastructure")}
    if psk:
        settings["802-11-wireless-security"] = {"key-mgmt": GLib.Variant("s", "wpa-psk"),
                                                "psk": GLib.Variant("s", psk)}
    bus.call(*_SETTINGS, "AddConnection", "a{sa{sv}}", settings)
    return uuid


def refusal(uuid: str, interface: str) -> str | None:
    """Asks NetworkManager to connect, and returns why it would not."""
    device = bus.call(nm.NAME, nm.PATH, nm.NAME, "GetDeviceByIpIface", "s", interface)
    profile = bus.call(*_SETTINGS, "GetConnectionByUuid", "s", uuid)
    try:
        bus.call(nm.NAME, nm.PATH, nm.NAME, "ActivateConnection", "ooo", profile, device, "/")
    except bus.Error as error:
        return error.message
    return None


def is_disallowed(uuid: str, interface: str) -> bool:
    return "configuration doesn't allow" in (refusal(uuid, interface) or "")
