"""Fails a test in which the daemon crashed, exited uncleanly or logged a CRITICAL.

Whatever starts the daemon adds a line to ENDINGS when it ends: tests/sandbox/logged for bus
activation, a drop-in for the unit, and Service for a process of the test's own. The file outlives a
reboot.
"""

import os
import signal
from pathlib import Path

ENDINGS = Path("/var/log/oncd.endings")
_CLEAN = "exited 0"
_EXPECTED = "expected "


def _describe(returncode: int) -> str:
    """In systemd's words."""
    if returncode >= 0:
        return f"exited {returncode}"
    return f"killed {signal.Signals(-returncode).name.removeprefix('SIG')}"


def _add(line: str) -> None:
    with ENDINGS.open("a") as endings:
        print(line, file=endings, flush=True)
        os.fsync(endings.fileno())


def record(returncode: int) -> None:
    _add(_describe(returncode))


def expect(returncode: int) -> None:
    """Lets the daemon end like this for the rest of the test: with an exit status, or with a
    negative signal number, as subprocess has it."""
    _add(_EXPECTED + _describe(returncode))


def check(log: str) -> None:
    """Judges, and then forgets, the endings so far."""
    lines = ENDINGS.read_text().replace("dumped", "killed").splitlines() if ENDINGS.exists() else []
    ENDINGS.unlink(missing_ok=True)
    allowed = {_CLEAN} | {line.removeprefix(_EXPECTED) for line in lines
                          if line.startswith(_EXPECTED)}
    faults = [f"oncd {line}" for line in lines if line.removeprefix(_EXPECTED) not in allowed]
    faults += [line for line in log.splitlines() if "CRITICAL" in line]
    if faults:
        raise AssertionError("\n".join(["the daemon is not healthy:", *faults]))
