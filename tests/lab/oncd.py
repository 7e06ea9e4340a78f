"""The product, installed in a test bed."""

import json
import signal
from pathlib import Path
from typing import Any

from . import BED, bus, files, health, nm, onc
from .process import Result, run, wait_until
from .service import Service

NAME = "org.oncd.Onc1"
PATH = "/org/oncd/Onc1"
INTERFACE = "org.oncd.Onc1.Manager"

PROGRAM = Path("/usr/libexec/oncd")
CONFIG_DIR = Path("/etc/oncd")
POLICY_DIR = CONFIG_DIR / "policy.d"
USER_POLICY_DIR = CONFIG_DIR / "user-policy.d"
PASSPHRASE_DIR = CONFIG_DIR / "passphrases.d"
STATE_DIR = Path("/var/lib/oncd")
RUNTIME_DIR = Path("/run/oncd")
CREDENTIAL_DIR = Path("/etc/pki/oncd")
CHARON_DIR = Path("/etc/ipsec.d/oncd")
OPENVPN_DIR = Path("/etc/openvpn/oncd")
ANCHOR_DIR = Path("/usr/local/share/ca-certificates")

# As `user` of push(): user policy for whoever logs in.
EVERYONE = ""

_service = Service("oncd", NAME, str(PROGRAM), on_end=health.record)
pid, spawn, start, stop = _service.pid, _service.spawn, _service.start, _service.stop
restart, log, forget_log = _service.restart, _service.log, _service.forget_log
_checked = _service.log_size()


def expect_kill() -> None:
    """Says that this test has the daemon killed on purpose. For other endings see health.py."""
    health.expect(-signal.SIGKILL)


def kill() -> None:
    expect_kill()
    _service.kill()


def finish() -> None:
    """Stops the daemon, and waits until all that it began is over."""
    def is_over() -> bool:
        # A call that was on its way may start another. In the sandbox no unit ends the trust
        # store's command with the daemon.
        stop()
        return BED == "vm" or run("pgrep", "-f", "^/bin/(ba)?sh .*/(update-ca-|logged )",
                                  check=(0, 1)).returncode == 1
    wait_until(is_over, "the daemon and the trust store's command to end")


def check_health() -> None:
    """Fails if, since the last check, the daemon has ended badly or logged a CRITICAL."""
    global _checked
    start, _checked = _checked, _service.log_size()
    health.check(_service.printed(start))


def oncctl(*arguments: Any, **options: Any) -> Result:
    return run("oncctl", *arguments, **options)


def call(method: str, signature: str = "", *arguments: Any) -> Any:
    """As root."""
    return bus.call(NAME, PATH, INTERFACE, method, signature, *arguments)


def busctl(method: str, *arguments: Any, **options: Any) -> Result:
    return run("busctl", "--json=short", "call", NAME, PATH, INTERFACE, method, *arguments,
               **options)


def reload() -> dict[str, Any]:
    """Returns the status, once NetworkManager holds the result."""
    call("Reload")
    return status()


def status(user: str | None = None) -> dict[str, Any]:
    return oncctl("status", "--json", user=user, check=(0, 1)).json() if user \
        else json.loads(call("GetStatus"))


def network(guid: str, user: str | None = None) -> dict[str, Any] | None:
    """Its entry in the status."""
    return next((n for n in status(user)["networks"] if n["guid"] == guid), None)


def findings() -> list[dict[str, Any]]:
    return [finding for source in status()["sources"] for finding in source["findings"]]


def codes(severity: str | None = None) -> list[str]:
    return [f["code"] for f in findings() if severity in (None, f["severity"])]


def uuids(guid: str) -> list[str]:
    entry = network(guid)
    assert entry and entry["uuids"], f"{guid} has no profile: {status()}"
    return entry["uuids"]


def uuid(guid: str) -> str:
    """Of the network's first profile."""
    return uuids(guid)[0]


def profile(guid: str) -> nm.Profile | None:
    """The network's first profile as NetworkManager has it, with its secrets."""
    return nm.profile(uuid(guid))


def keyfile(profile_uuid: str) -> Path:
    return nm.PROFILE_DIR / f"oncd-{profile_uuid}.nmconnection"


def policy_path(name: str = "test.onc", user: str | None = None) -> Path:
    return (POLICY_DIR if user is None else USER_POLICY_DIR / user) / name


def write_policy(content: onc.Object | str | bytes, name: str = "test.onc",
                 user: str | None = None) -> Path:
    """Only puts the file in place."""
    return files.replace(policy_path(name, user), onc.encode(content), 0o600)


def push(content: onc.Object | str | bytes, name: str = "test.onc",
         user: str | None = None) -> dict[str, Any]:
    """Puts the file in place, has it applied, and returns the status."""
    write_policy(content, name, user)
    return reload()


def apply(*entries: onc.Object, **fields: Any) -> dict[str, Any]:
    """Pushes a document of these entries as device policy, none of which may be refused."""
    result = push(onc.document(*entries, **fields))
    assert not codes("error"), findings()
    return result


def withdraw(name: str = "test.onc", user: str | None = None) -> dict[str, Any]:
    policy_path(name, user).unlink()
    return reload()


def configure(**groups: dict[str, Any]) -> None:
    """Writes oncd.conf, such as configure(Group={"Key": True})."""
    lines = []
    for group, keys in groups.items():
        lines.append(f"[{group}]\n")
        for key, value in keys.items():
            lines.append(f"{key}={str(value).lower() if isinstance(value, bool) else value}\n")
    files.replace(CONFIG_DIR / "oncd.conf", "".join(lines).encode())
