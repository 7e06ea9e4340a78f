"""The fixtures of both test beds, and the clean-up that follows each test."""

import os
import pickle
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pytest

from . import BED, OUT, enroller, files, net, nm, oncd, past, pki, users, wifi
from .process import Process, run

_STORE = Path("/etc/ssl/certs")
_BUNDLE = _STORE / "ca-certificates.crt"

# Copies of /etc/oncd and of the trust store's bundle as they were installed, and the fixtures'
# authorities, which thus stay the same over a reboot.
_PRISTINE = Path("/var/lib/lab-pristine")


def _remember_pristine() -> None:
    if not _PRISTINE.exists():
        shutil.copytree(oncd.CONFIG_DIR, _PRISTINE / "oncd")
        shutil.copy(_BUNDLE, _PRISTINE)
        (_PRISTINE / "authorities").write_bytes(
            pickle.dumps([pki.authority("Test CA"), pki.authority("Other CA")]))
        if BED == "vm":
            os.sync()


def _reset_trust() -> None:
    """Much faster than update-ca-certificates."""
    files.empty(oncd.ANCHOR_DIR)
    if _BUNDLE.read_bytes() != (_PRISTINE / _BUNDLE.name).read_bytes():
        shutil.copy(_PRISTINE / _BUNDLE.name, _BUNDLE)
        for link in _STORE.iterdir():
            if not link.exists():
                link.unlink()


def reset() -> None:
    if BED == "vm":
        run("systemctl", "stop", "oncd.path", check=(0, 5))
    oncd.finish()
    files.remove(oncd.CONFIG_DIR)
    shutil.copytree(_PRISTINE / "oncd", oncd.CONFIG_DIR)
    for folder in (oncd.STATE_DIR, oncd.RUNTIME_DIR, oncd.CREDENTIAL_DIR, oncd.CHARON_DIR,
                   oncd.OPENVPN_DIR):
        files.empty(folder)
    enroller.reset()
    _reset_trust()
    nm.reset()
    if BED == "vm":
        run("systemctl", "reset-failed")
        run("systemctl", "start", "oncd.path", check=(0, 5))


def pytest_sessionstart() -> None:
    if BED:
        _remember_pristine()
        nm.start()


@pytest.fixture(autouse=True)
def clean_bed() -> Iterator[None]:
    """Set up before, and undone after, a test's other fixtures."""
    oncd.forget_log()
    nm.forget_log()
    yield
    Process.recent[:] = [p for p in Process.recent if p.popen.poll() is None]
    reset()


@pytest.hookimpl(trylast=True)
def pytest_runtest_teardown() -> None:
    """Not a fixture, which a module could replace."""
    oncd.check_health()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Function) -> Iterator[None]:
    """Adds the ends of the logs to a failure, and lists the skipped tests that the virtual machine
    can run. It has no desktop, and is too slow for random histories."""
    outcome: Any = yield
    report = outcome.get_result()
    if report.skipped and net.NEEDS_VM in report.longrepr[2] \
            and not {"desktop", "seed"} & set(item.fixturenames):
        with (OUT / "for-vm").open("a") as listed:
            print(item.nodeid, file=listed)
    if report.failed:
        logs = [("oncd", oncd.log()), ("NetworkManager", nm.log())]
        for title, text in logs + [(p.command[:70], p.log()) for p in Process.recent[-6:]]:
            if text:
                report.sections.append((title, "\n".join(text.splitlines()[-40:])))


@pytest.fixture
def cleanup() -> Iterator[ExitStack]:
    """For what must be undone: cleanup.enter_context(Process(…)), cleanup.callback(…)."""
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def installer() -> str:
    """The UUID of an installer's "Wired connection 1"."""
    return past.installer_profile()


@pytest.fixture
def ordinary_user() -> Iterator[str]:
    """A user who may do what one at the machine's seat may do by default, and no more."""
    with users.default_rights(users.ALICE):
        yield users.ALICE


@pytest.fixture
def wire(installer: str) -> Iterator[net.Wire]:
    """The installer's profile is connected on it. net.Wire() is a wire without that past."""
    with net.Wire() as link:
        nm.wait_active(installer)
        yield link


@pytest.fixture
def access_point(cleanup: ExitStack) -> Callable[..., wifi.AccessPoint]:
    """Starts a wifi.AccessPoint that lasts until the end of the test."""
    return lambda *arguments, **options: cleanup.enter_context(
        wifi.AccessPoint(*arguments, **options))


@pytest.fixture(scope="session")
def ca() -> pki.Certificate:
    return pickle.loads((_PRISTINE / "authorities").read_bytes())[0]


@pytest.fixture(scope="session")
def other_ca() -> pki.Certificate:
    return pickle.loads((_PRISTINE / "authorities").read_bytes())[1]
