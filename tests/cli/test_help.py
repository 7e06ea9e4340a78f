"""The list of commands, and what may stand before a command."""

import re

import pytest

from lab import SOURCE, onc, run


def test_each_command_is_listed_once_under_a_heading():
    text = run("oncctl", "--help").stdout
    registered = sum(len(re.findall(r"^ONCCTL_COMMAND\(", path.read_text(), re.M))
                     for path in (SOURCE / "client").rglob("*.c"))
    groups = {heading: re.findall(r"^  (\S+)", body, re.M)
              for heading, body in re.findall(r"^(\S.*):\n((?:  .*\n)+)", text, re.M)}
    listed = [name for names in groups.values() for name in names]
    assert len(listed) == len(set(listed)) == registered
    assert groups["See how the machine is doing"] == ["status", "show", "check"]
    assert run("oncctl", "help").stdout == text


def test_help_takes_a_command():
    assert run("oncctl", "help", "check").stdout == run("oncctl", "check", "--help").stdout


def test_json_may_stand_before_the_command():
    text = onc.encode(onc.document(onc.ethernet("lan")))
    assert run("oncctl", "--json", "validate", "-", input=text).json() == \
        run("oncctl", "validate", "--json", "-", input=text).json()


@pytest.mark.parametrize("arguments", [
    "help frobnicate", "--json", "--json frobnicate", "--json schema", "check --json --prometheus",
    "check --days -1", "check --timeout 0"])
def test_wrong_usage(arguments):
    result = run("oncctl", *arguments.split(), check=2)
    assert "--help" in result.stderr and not result.stdout
