"""Real logins at the virtual machine's seat, through login(1), PAM and logind."""

import os
import pwd
import select
import signal
import subprocess
from typing import Any, Self

from . import bus, users
from .process import PATIENCE, Result, run, wait_until

_LOGIND = "org.freedesktop.login1"
_MANAGER = (_LOGIND, "/org/freedesktop/login1", f"{_LOGIND}.Manager")
_SESSION = f"{_LOGIND}.Session"
_TERMINALS = {users.ALICE: 2, users.BOB: 3}


class Session:
    """Logs in with the password, and out at the end of a `with` block. At the seat the newest
    session is the active one. With `remote` it has no seat, like one through SSH."""

    def __init__(self, user: str, password: str | None = None, remote: bool = False) -> None:
        self.user = user
        self._terminal, their_side = os.openpty()
        seat = {} if remote else {"XDG_SEAT": "seat0", "XDG_VTNR": str(_TERMINALS[user])}
        self._login = subprocess.Popen(
            ["setsid", "--ctty", "login", "-p", *(["-h", "elsewhere"] if remote else []), user],
            stdin=their_side, stdout=their_side, stderr=their_side,
            env={"PATH": os.environ["PATH"], "TERM": "dumb", **seat})
        # Held open, since login hangs up and reopens its side.
        self._their_side = their_side
        try:
            self._expect(b"Password: ")
            os.write(self._terminal, f"{password or users.password(user)}\n".encode())
            self._expect(b"$ ")
        except AssertionError:
            self._hang_up()
            raise
        self._path = bus.call(*_MANAGER, "GetSessionByPID", "u", self._login.pid)
        self.id = self._get("Id")
        if not remote:
            self.activate()

    def _expect(self, prompt: bytes) -> None:
        seen = b""
        while not seen.endswith(prompt):
            assert select.select([self._terminal], [], [], PATIENCE)[0], f"login is stuck: {seen!r}"
            seen += os.read(self._terminal, 4096)
            assert b"Login incorrect" not in seen, f"{self.user} cannot log in"

    def _get(self, key: str) -> Any:
        return bus.get(_LOGIND, self._path, _SESSION, key)

    def _hang_up(self) -> None:
        self._login.send_signal(signal.SIGTERM)
        os.close(self._terminal)
        os.close(self._their_side)
        self._login.wait(PATIENCE)

    def activate(self) -> None:
        bus.call(_LOGIND, self._path, _SESSION, "Activate")
        wait_until(lambda: self._get("Active"), f"{self.user}'s session to be active")

    def command(self, *argv: Any) -> list[Any]:
        """The arguments, for run() or Process as root, that run a program within the session."""
        account = pwd.getpwnam(self.user)
        group = f"user.slice/user-{account.pw_uid}.slice/{self._get('Scope')}"
        return ["sh", "-c", 'echo $$ >"$0" && exec "$@"', f"/sys/fs/cgroup/{group}/cgroup.procs",
                "setpriv", f"--reuid={account.pw_uid}", f"--regid={account.pw_gid}",
                "--init-groups", "env", f"HOME={account.pw_dir}", f"USER={self.user}",
                f"XDG_RUNTIME_DIR=/run/user/{account.pw_uid}", *argv]

    def run(self, *argv: Any, **options: Any) -> Result:
        return run(*self.command(*argv), **options)

    def logout(self) -> None:
        """Returns once logind has dropped the session, and the user too if it was their last."""
        if self._login.poll() is not None:
            return
        bus.call(_LOGIND, self._path, _SESSION, "Terminate")
        self._hang_up()

        def gone() -> bool:
            sessions = [s for s in bus.call(*_MANAGER, "ListSessions") if s[2] == self.user]
            known = self.user in [u[1] for u in bus.call(*_MANAGER, "ListUsers")]
            return self.id not in [s[0] for s in sessions] and bool(sessions or not known)
        wait_until(gone, f"{self.user} to be logged out")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.logout()
