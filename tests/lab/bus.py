"""The test bed's system bus, as root. For a call as a user, run busctl as that user."""

from functools import cache
from typing import Any

from gi.repository import Gio, GLib

from . import BED
from .process import PATIENCE

Error = GLib.Error

_DRIVER = ("org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus")
_PROPERTIES = "org.freedesktop.DBus.Properties"


@cache
def connection() -> Gio.DBusConnection:
    if not BED:
        raise RuntimeError("this needs a test bed: it must not reach the machine's own bus")
    return Gio.bus_get_sync(Gio.BusType.SYSTEM)


def unpack(value: GLib.Variant) -> Any:
    """Like Variant.unpack(), but an array of bytes becomes bytes."""
    kind = value.get_type_string()
    if kind == "ay":
        return value.get_data_as_bytes().get_data()
    if kind == "v":
        return unpack(value.get_variant())
    if not value.is_container():
        return value.unpack()
    children = [unpack(value.get_child_value(i)) for i in range(value.n_children())]
    return dict(children) if kind.startswith("a{") else children


def call(name: str, path: str, interface: str, method: str, signature: str = "",
         *arguments: Any) -> Any:
    """Returns None, the one value or a list of them."""
    reply = unpack(connection().call_sync(
        name, path, interface, method, GLib.Variant(f"({signature})", arguments), None,
        Gio.DBusCallFlags.NONE, int(2000 * PATIENCE), None))
    return reply if len(reply) > 1 else reply[0] if reply else None


def get(name: str, path: str, interface: str, key: str) -> Any:
    return call(name, path, _PROPERTIES, "Get", "ss", interface, key)


def put(name: str, path: str, interface: str, key: str, signature: str, value: Any) -> None:
    call(name, path, _PROPERTIES, "Set", "ssv", interface, key, GLib.Variant(signature, value))


def error_name(error: GLib.Error) -> str:
    return Gio.DBusError.get_remote_error(error)


def owner_pid(name: str) -> int | None:
    """The process that has this name. Asking starts nothing."""
    try:
        return call(*_DRIVER, "GetConnectionUnixProcessID", "s", name)
    except Error as error:
        # A newer bus gives the second answer for a process that has just ended.
        if error_name(error).endswith((".NameHasNoOwner", ".UnixProcessIdUnknown")):
            return None
        raise
