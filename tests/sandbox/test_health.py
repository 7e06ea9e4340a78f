"""The check that follows every test notices a daemon that ends badly."""

import signal

import pytest
from commits import at_exit

from lab import SOURCE, oncd, run


@pytest.mark.parametrize("kind, complaint", [("abort", "oncd killed ABRT"),
                                             ("status", "oncd exited 3"), ("critical", "CRITICAL")])
def test_a_spawned_daemon(kind, complaint):
    oncd.start(env=at_exit(kind))
    oncd.finish()
    with pytest.raises(AssertionError, match=complaint):
        oncd.check_health()


def test_an_expected_kill_excuses_no_other_ending():
    for end in oncd.kill, lambda: oncd.stop(signal.SIGABRT):
        oncd.reload()
        end()
    oncd.finish()
    with pytest.raises(AssertionError, match="healthy:\noncd killed ABRT$"):
        oncd.check_health()


def test_the_check_fails_a_test_that_asserts_nothing(tmp_path):
    (tmp_path / "test_inner.py").write_text(
        "from lab import oncd\n"
        "def test_crash(): oncd.reload(); oncd.stop(9)\n"
        "def test_next(): oncd.reload()\n")
    inner = run("/usr/bin/python3", "-m", "pytest", "-p", "lab.bed", cwd=tmp_path, check=1,
                env={"PYTHONPATH": str(SOURCE / "tests")})
    assert "ERROR test_inner.py::test_crash" in inner.stdout and "1 error" in inner.stdout
    assert "oncd killed KILL" in inner.stdout
