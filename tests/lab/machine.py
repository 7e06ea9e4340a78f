"""Tests that restart the virtual machine.

pytest runs inside the machine, so a restart ends it. At the next boot it starts again, recalls the
results so far, and calls the interrupted test once more from its top, with new fixtures:

    def test_something(machine):
        if machine.boot == 0:
            machine.memo["before"] = prepare()
            machine.reboot()
        check(machine.memo["before"])
"""

import pickle
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

import pytest

from . import OUT
from .process import run

# On the host, where a power cut cannot reach.
PROGRESS = OUT / "progress"
_REPORTS = PROGRESS / "reports"
_RUNNING = PROGRESS / "running"
_EXPECTED = PROGRESS / "expected"


class Machine:
    def __init__(self) -> None:
        # How often this test has restarted the machine, and what it wants to keep over that.
        self.boot = 0
        self.memo: dict[str, Any] = {}

    def expect_restart(self) -> None:
        """Saves `memo`. Call it before something else cuts the power, which any process of root
        can do by writing "b" to /proc/sysrq-trigger."""
        _EXPECTED.write_bytes(pickle.dumps(self))

    def reboot(self) -> NoReturn:
        self.expect_restart()
        run("systemctl", "reboot", check=False)
        while True:
            signal.pause()

    def cut_power(self) -> NoReturn:
        """Resets at once: what was not synced to the disk is lost."""
        self.expect_restart()
        Path("/proc/sysrq-trigger").write_text("b")
        while True:
            signal.pause()


def _recall(path: Path) -> Iterator[Any]:
    if path.exists():
        with path.open("rb") as stream:
            while stream.peek(1):
                yield pickle.load(stream)


@pytest.fixture
def machine() -> Iterator[Machine]:
    result = Machine()
    for result in _recall(_EXPECTED):
        result.boot += 1
    _EXPECTED.unlink(missing_ok=True)
    yield result
    _EXPECTED.unlink(missing_ok=True)


class _Resumer:
    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._pending: list[Any] = []
        PROGRESS.mkdir(exist_ok=True)
        self._earlier = [config.hook.pytest_report_from_serializable(config=config, data=data)
                         for data in _recall(_REPORTS)]
        if _RUNNING.exists():
            print("\nThe machine has restarted.")
            config.option.no_header = True
        unexpected = _RUNNING.exists() and not _EXPECTED.exists()
        self._crashed = _RUNNING.read_text() if unexpected else None

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        done = {report.nodeid for report in self._earlier}
        items[:] = [item for item in items if item.nodeid not in done]

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Iterator[None]:
        statistics = self._config.pluginmanager.get_plugin("terminalreporter").stats
        for report in self._earlier:
            outcome = self._config.hook.pytest_report_teststatus(report=report, config=self._config)
            statistics.setdefault(outcome[0], []).append(report)
        yield
        session.testsfailed += sum(report.failed for report in self._earlier)
        session.testscollected += len(self._earlier)

    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        _RUNNING.write_text(item.nodeid)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_call(self, item: pytest.Item) -> None:
        if item.nodeid == self._crashed:
            pytest.fail("the machine restarted by itself: see console.log", pytrace=False)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._pending.append(
            self._config.hook.pytest_report_to_serializable(config=self._config, report=report))
        if report.when == "teardown":
            with _REPORTS.open("ab") as stream:
                for data in self._pending:
                    pickle.dump(data, stream)
            self._pending.clear()


def pytest_configure(config: pytest.Config) -> None:
    if not config.option.collectonly:
        config.pluginmanager.register(_Resumer(config))
