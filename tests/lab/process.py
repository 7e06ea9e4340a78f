"""Running programs, and waiting for things to happen."""

import json
import os
import pwd
import shlex
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

T = TypeVar("T")

# Seconds. Only a failing test waits this long, so it allows for emulation on a busy machine.
PATIENCE = float(os.environ.get("LAB_PATIENCE", 90))


def wait_until(condition: Callable[[], T], what: str = "", timeout: float = PATIENCE) -> T:
    """Returns the condition's first true value."""
    start = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - start
        if waited > timeout:
            raise AssertionError(f"waited {timeout:g} s in vain for {what or condition}")
        time.sleep(min(0.02 + waited / 5, 0.5))
    return value


def stays(condition: Callable[[], object], seconds: float = 4) -> None:
    """Fails if the condition stops being true within that time."""
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        assert condition(), f"{condition} did not stay true for {seconds:g} s"
        time.sleep(0.1)


@dataclass
class Result:
    returncode: int
    stdout: str
    stderr: str

    def json(self) -> Any:
        return json.loads(self.stdout)


def _popen_arguments(argv: tuple[Any, ...], user: str | None,
                     env: dict[str, str] | None) -> dict[str, Any]:
    arguments: dict[str, Any] = {"args": [a if isinstance(a, bytes) else str(a) for a in argv],
                                 "env": dict(os.environ)}
    if user:
        account = pwd.getpwnam(user)
        arguments.update(user=account.pw_uid, group=account.pw_gid,
                         extra_groups=os.getgrouplist(user, account.pw_gid))
        arguments["env"].update(HOME=account.pw_dir, USER=user, LOGNAME=user)
    arguments["env"].update(env or {})
    return arguments


def run(*argv: Any, user: str | None = None, input: str | bytes = b"",
        check: bool | int | Container[int] = True, env: dict[str, str] | None = None,
        cwd: Path | str | None = None, timeout: float = 2 * PATIENCE) -> Result:
    """Runs a program without a terminal. `check` is the exit status that it must have, or several,
    or False for any. `env` adds to the environment. Bytes that are not UTF-8 become surrogates."""
    done = subprocess.run(**_popen_arguments(argv, user, env), cwd=cwd, timeout=timeout,
                          input=os.fsencode(input), capture_output=True, start_new_session=True)
    result = Result(done.returncode, os.fsdecode(done.stdout), os.fsdecode(done.stderr))
    if check is not False:
        wanted = [0] if check is True else [check] if isinstance(check, int) else check
        if result.returncode not in wanted:
            raise AssertionError(f"{shlex.join(map(str, argv))} exited with {result.returncode}\n"
                                 f"{result.stdout}{result.stderr}")
    return result


class Process:
    """A program in the background, stopped with its process group at the end of a `with` block."""

    # Those of the present test, whose output a failure shows.
    recent: list["Process"] = []

    def __init__(self, *argv: Any, user: str | None = None, env: dict[str, str] | None = None,
                 log: Path | None = None) -> None:
        self.command = shlex.join(map(str, argv))
        if log is None:
            handle, name = tempfile.mkstemp(prefix="process-", suffix=".log")
            os.close(handle)
            log = Path(name)
            Process.recent.append(self)
        self._log = log
        with log.open("ab") as output:
            self.popen = subprocess.Popen(**_popen_arguments(argv, user, env), stdout=output,
                                          stderr=output, stdin=subprocess.DEVNULL,
                                          start_new_session=True)
        self.pid = self.popen.pid

    def log(self) -> str:
        """All that it has printed."""
        return self._log.read_text(errors="replace")

    def wait_until(self, condition: Callable[[], T], what: str) -> T:
        """Like wait_until(), but fails at once if the program ends."""
        def check() -> T:
            ended = self.popen.poll() is not None
            value = condition()
            if ended and not value:
                raise AssertionError(f"{self.command} ended before {what}:\n{self.log()[-4000:]}")
            return value
        return wait_until(check, what)

    def wait_for(self, text: str) -> Self:
        """Waits until it has printed this."""
        self.wait_until(lambda: text in self.log(), f"printing {text!r}")
        return self

    def stop(self, signal_number: int = signal.SIGTERM) -> int:
        if self.popen.poll() is None:
            os.killpg(self.pid, signal_number)
            try:
                self.popen.wait(PATIENCE)
            except subprocess.TimeoutExpired:
                os.killpg(self.pid, signal.SIGKILL)
                raise
        return self.popen.returncode

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()


@contextmanager
def paused(pid: int) -> Iterator[None]:
    """Keeps a process from running, as a busy machine may."""
    os.kill(pid, signal.SIGSTOP)
    try:
        wait_until(lambda: "T (stopped)" in Path(f"/proc/{pid}/status").read_text())
        yield
    finally:
        os.kill(pid, signal.SIGCONT)
