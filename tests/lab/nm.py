"""NetworkManager, seen over D-Bus."""

import ipaddress
from pathlib import Path
from typing import Any

from . import bus
from .files import empty, remove, replace
from .process import Result, run, wait_until
from .service import Service

NAME = "org.freedesktop.NetworkManager"
PATH = "/org/freedesktop/NetworkManager"
PROFILE_DIR = Path("/etc/NetworkManager/system-connections")

DEVICE_DISCONNECTED = 30
ACTIVATED = 2

Profile = dict[str, dict[str, Any]]

_CONFIG_DIR = Path("/etc/NetworkManager/conf.d")
_MANAGER = (NAME, PATH, NAME)
_SETTINGS = (NAME, f"{PATH}/Settings", f"{NAME}.Settings")
_CONNECTION = f"{NAME}.Settings.Connection"
_ACTIVE = f"{NAME}.Connection.Active"
_WITH_SECRETS = ("802-11-wireless-security", "802-1x", "vpn", "wireguard", "gsm")

_service = Service("NetworkManager", NAME, "/usr/sbin/NetworkManager", "--debug")
pid, stop, kill = _service.pid, _service.stop, _service.kill
log, forget_log = _service.log, _service.forget_log


def _answers() -> bool:
    try:
        return bool(bus.get(*_MANAGER, "Version"))
    except bus.Error:
        return False


def start() -> None:
    _service.start()
    # It takes its name before it exports its objects.
    wait_until(_answers, "NetworkManager to answer")


def version() -> tuple[int, ...]:
    return tuple(map(int, bus.get(*_MANAGER, "Version").split("-")[0].split(".")))


def restart() -> None:
    stop()
    start()


def nmcli(*arguments: Any, **options: Any) -> Result:
    return run("nmcli", *arguments, **options)


def configure(text: str, name: str = "settings") -> None:
    """Overrides the stock settings until the end of the test. It replaces those of that name."""
    replace(_CONFIG_DIR / f"test-{name}.conf", text.encode())
    bus.call(*_MANAGER, "Reload", "u", 1)


def automatic_profiles(wanted: bool) -> None:
    """Whether NetworkManager makes a profile for a new port that has none, as it does unbidden."""
    configure("" if wanted else "[main]\nno-auto-default=*\n", "no-auto-default")


def write_resolv_conf() -> None:
    """In the virtual machine it would hand its name servers to the stopped systemd-resolved."""
    configure("[main]\nrc-manager=symlink\n", "resolv-conf")


def _merge(settings: dict[str, Any], secrets: dict[str, Any]) -> None:
    for key, value in secrets.items():
        if key == "peers":
            for peer in settings.get(key, []):
                peer.update(*[p for p in value if p["public-key"] == peer["public-key"]])
        elif key != "data":
            settings[key] = value


def _read(path: str, secrets: bool) -> Profile:
    settings = bus.call(NAME, path, _CONNECTION, "GetSettings")
    for name in _WITH_SECRETS if secrets else ():
        if name in settings:
            try:
                found = bus.call(NAME, path, _CONNECTION, "GetSecrets", "s", name)
            except bus.Error as error:
                if not bus.error_name(error).endswith(".NoSecrets"):
                    raise
            else:
                _merge(settings[name], found.get(name, {}))
    return settings


def _find(uuid: str) -> str | None:
    try:
        return bus.call(*_SETTINGS, "GetConnectionByUuid", "s", uuid)
    except bus.Error as error:
        if bus.error_name(error).endswith(".InvalidConnection"):
            return None
        raise


def profile(uuid: str, secrets: bool = True) -> Profile | None:
    """As D-Bus gives it: profile["802-11-wireless"]["ssid"] is bytes, and defaults are left out."""
    path = _find(uuid)
    try:
        return _read(path, secrets) if path else None
    except bus.Error:
        if _find(uuid) == path:
            raise
        return None


def profiles(secrets: bool = False) -> dict[str, Profile]:
    """All but the loopback's, by UUID."""
    found = {}
    for path in bus.call(*_SETTINGS, "ListConnections"):
        try:
            settings = _read(path, secrets)
        except bus.Error:
            if path in bus.call(*_SETTINGS, "ListConnections"):
                raise
            continue
        if settings["connection"]["type"] != "loopback":
            found[settings["connection"]["uuid"]] = settings
    return found


def names() -> list[str]:
    return sorted(settings["connection"]["id"] for settings in profiles().values())


def certificate_path(value: bytes) -> Path:
    """The file that an 802-1x property such as ca-cert names."""
    return Path(value.removeprefix(b"file://").rstrip(b"\0").decode())


def active() -> dict[str, str]:
    """The object paths of the connections that are fully up, by UUID. A path stays the same for as
    long as its connection stays up."""
    found = {}
    for path in bus.get(*_MANAGER, "ActiveConnections"):
        try:
            if bus.get(NAME, path, _ACTIVE, "State") == ACTIVATED:
                found[bus.get(NAME, path, _ACTIVE, "Uuid")] = path
        except bus.Error:
            continue  # It went down meanwhile.
    return found


def wait_active(*uuids: str) -> str:
    """Waits until one of these is up, and returns it."""
    return wait_until(lambda: next((u for u in active() if u in uuids), None), f"{uuids} to be up")


def up(uuid: str, *arguments: Any, **options: Any) -> Result:
    """Connects. A refusal is check=4."""
    return nmcli("connection", "up", "uuid", uuid, *arguments, **options)


def down(uuid: str) -> None:
    nmcli("connection", "down", "uuid", uuid)


def device_state(interface: str) -> int:
    """An NMDeviceState, 0 if there is no such device."""
    try:
        path = bus.call(*_MANAGER, "GetDeviceByIpIface", "s", interface)
        return bus.get(NAME, path, f"{NAME}.Device", "State")
    except bus.Error:
        return 0


def wait_device(interface: str) -> None:
    wait_until(lambda: device_state(interface) >= DEVICE_DISCONNECTED, f"{interface} to be usable")


def addresses(interface: str) -> list[ipaddress.IPv4Interface | ipaddress.IPv6Interface]:
    """What the kernel has, link-local ones aside."""
    (link,) = run("ip", "-json", "address", "show", "dev", interface).json()
    return [ipaddress.ip_interface((a["local"], a["prefixlen"]))
            for a in link["addr_info"] if a["scope"] == "global"]


def reset() -> None:
    """No profiles, the stock settings, every radio on."""
    for folder in (PROFILE_DIR, "/run/NetworkManager/system-connections", "/etc/netplan",
                   "/run/NetworkManager/conf.d"):
        empty(Path(folder))
    for path in _CONFIG_DIR.glob("test-*.conf"):
        remove(path)
    # The ports whose automatic profile somebody has deleted.
    remove(Path("/var/lib/NetworkManager/no-auto-default.state"))
    if not pid():
        start()
    bus.call(*_MANAGER, "Reload", "u", 1)
    bus.call(*_SETTINGS, "ReloadConnections")
    for uuid in profiles():
        nmcli("connection", "delete", "uuid", uuid, check=(0, 10))
    for radio in "WirelessEnabled", "WwanEnabled":
        if not bus.get(*_MANAGER, radio):
            bus.put(*_MANAGER, radio, "b", True)
