"""A system service: systemd's unit in the virtual machine, a plain process in the sandbox."""

import os
import signal
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import BED, bus
from .process import Process, run, wait_until


class Service:
    def __init__(self, unit: str, bus_name: str, *argv: str,
                 on_end: Callable[[int], None] = lambda returncode: None) -> None:
        """`on_end` hears from stop() how each spawned process has ended."""
        self._on_end = on_end
        self._unit = unit
        self._bus_name = bus_name
        self._argv = argv
        self._processes: list[Process] = []
        self._log_file = Path(f"/var/log/{unit}.log")
        self._log_start = 0
        self._log_since = 0.0

    def pid(self) -> int | None:
        """None unless it is on the bus."""
        return bus.owner_pid(self._bus_name)

    def spawn(self, *arguments: Any, env: dict[str, str] | None = None) -> Process:
        """Runs the program itself, in either bed, and does not wait for it."""
        self._processes.append(Process(*self._argv, *arguments, env=env, log=self._log_file))
        return self._processes[-1]

    def start(self, *arguments: Any, env: dict[str, str] | None = None) -> None:
        """Returns once it is on the bus. With arguments or `env` it runs outside its unit."""
        if BED == "vm" and not arguments and not env:
            run("systemctl", "start", self._unit)
        elif not self.pid():
            self.spawn(*arguments, env=env).wait_until(self.pid, f"taking {self._bus_name}")

    def stop(self, signal_number: int = signal.SIGTERM) -> None:
        """Returns once it has ended, however it was started."""
        while self._processes:
            self._on_end(self._processes.pop().stop(signal_number))
            wait_until(lambda: not (pid := self.pid()) or _is_alive(pid), "the bus to notice")
        if BED == "vm" and signal_number == signal.SIGTERM:
            run("systemctl", "stop", self._unit, check=(0, 5))
        elif pid := self.pid():
            try:
                os.kill(pid, signal_number)
            except ProcessLookupError:
                pass
            wait_until(lambda: not _is_alive(pid) and self.pid() != pid, f"{self._unit} to end")

    def kill(self) -> None:
        self.stop(signal.SIGKILL)

    def restart(self) -> None:
        self.stop()
        self.start()

    def log_size(self) -> int:
        return self._log_file.stat().st_size if self._log_file.exists() else 0

    def printed(self, start: int) -> str:
        """What it has printed outside its unit, since log_size() was `start`."""
        if not self._log_file.exists():
            return ""
        with self._log_file.open("rb") as stream:
            stream.seek(start)
            return stream.read().decode(errors="replace")

    def log(self) -> str:
        """What it has logged since the test began, or since forget_log()."""
        text = ""
        if BED == "vm":
            run("journalctl", "--sync")
            text = run("journalctl", "--quiet", "--output=cat", f"--unit={self._unit}",
                       f"--since=@{self._log_since:.6f}").stdout
        return text + self.printed(self._log_start)

    def forget_log(self) -> None:
        self._log_since = time.time()
        self._log_start = self.log_size()


def _is_alive(pid: int) -> bool:
    return Path(f"/proc/{pid}").exists()
