"""Fixtures of every tier. Those that need a test bed are in lab/bed.py."""

import os

import pytest

import lab

pytest_plugins = ["lab.tally"] + {None: [], "sandbox": ["lab.bed"],
                                  "vm": ["lab.bed", "lab.machine"]}[lab.BED]

# The build with sanitizers has no dialog, since GTK's own leaks would fail it.
WITH_DIALOG = {"test_dialog.py", "test_german.py", "test_manuals.py"}


def pytest_addoption(parser):
    parser.addoption("--seeds", default="1", metavar="FIRST[-LAST]",
                     help="the seeds of the random histories in sandbox/test_promises.py")
    parser.addoption("--steps", type=int, default=100, help="the steps for each of those seeds")


@pytest.fixture(scope="session")
def corpus():
    """The folder of outside test data."""
    if not lab.CORPUS.is_dir():
        pytest.skip("there is no corpus at ../shared/corpus")
    return lab.CORPUS


def pytest_collection_modifyitems(config, items):
    if lab.SANITIZED:
        unfit = [item for item in items if item.get_closest_marker("unsanitized")
                 or item.path.name in WITH_DIALOG]
        items[:] = [item for item in items if item not in unfit]
        config.hook.pytest_deselected(items=unfit)


def pytest_collection_finish(session):
    """Keeps tests that rearrange a system away from the real one."""
    for item in session.items:
        tier = item.path.relative_to(lab.SOURCE / "tests").parts[0]
        if tier in ("sandbox", "vm") and not (lab.BED in (tier, "vm")
                                              or session.config.option.collectonly):
            path = os.path.relpath(item.path)
            pytest.exit(f"{path} needs its test bed: start it with `tests/run {tier}`", 2)
