"""The ordinary users of a test bed, and what polkit lets them do."""

import json
import pwd
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from gi.repository import GLib

from . import bus, files, onc
from .process import Process, wait_until

ALICE = "alice"
BOB = "bob"

_AUTHORIZED = 5
_AUTHORITY = ("org.freedesktop.PolicyKit1", "/org/freedesktop/PolicyKit1/Authority",
              "org.freedesktop.PolicyKit1.Authority")


def password(user: str) -> str:
    return f"{user}-password"


def home(user: str) -> Path:
    return Path(pwd.getpwnam(user).pw_dir)


def write(user: str, name: str, content: onc.Object | str | bytes) -> Path:
    """A file of the user's own, in their home."""
    path = files.replace(home(user) / name, onc.encode(content), 0o600)
    shutil.chown(path, user, user)
    return path


def _ask_polkit(process: Process, user: str, action: str) -> list[bool]:
    """Whether it is authorised, and whether authenticating would help."""
    subject = ("unix-process", {"pid": GLib.Variant("u", process.pid),
                                "start-time": GLib.Variant("t", 0),
                                "uid": GLib.Variant("i", pwd.getpwnam(user).pw_uid)})
    return bus.call(*_AUTHORITY, "CheckAuthorization", "(sa{sv})sa{ss}us",
                    subject, action, {}, 0, "")[:2]


@contextmanager
def polkit_rule(user: str, *actions: str, allow: bool = True) -> Iterator[None]:
    """Has polkit grant these actions to the user, or deny them, within a `with` block."""
    rule = (f"polkit.addRule(function (action, subject) {{\n"
            f"  if (subject.user == {json.dumps(user)}\n"
            f"      && {json.dumps(actions)}.indexOf(action.id) >= 0)\n"
            f"    return polkit.Result.{'YES' if allow else 'NO'};\n"
            f"}});\n")
    path = Path(f"/etc/polkit-1/rules.d/00-lab-{user}-{actions[0]}.rules")
    with Process("sleep", "infinity", user=user) as subject:
        def answers() -> list[list[bool]]:
            return [_ask_polkit(subject, user, action) for action in actions]

        before = answers()
        files.replace(path, rule.encode())
        try:
            wait_until(lambda: answers() == [[allow, False]] * len(actions), "polkit's new rule")
            yield
        finally:
            path.unlink()
            wait_until(lambda: answers() == before, "polkit to drop the rule")


def default_rights(user: str) -> AbstractContextManager[None]:
    """Grants what the policies of NetworkManager and oncd allow an active local session without a
    password. It is for the sandbox, which has no seat; the virtual machine has login.Session."""
    actions = bus.call(*_AUTHORITY, "EnumerateActions", "s", "")
    return polkit_rule(user, *sorted(
        name for name, *_, when_active, _ in actions
        if name.startswith(("org.freedesktop.NetworkManager.", "org.oncd."))
        and when_active == _AUTHORIZED))
