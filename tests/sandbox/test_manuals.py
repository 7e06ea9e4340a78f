"""Each command, option and setting is in its installed man page, and in the completion."""

import re
from pathlib import Path

import pytest

from lab import SOURCE, files, onc, oncd, run

OPTION = r"(?<![\w-])--[a-z][a-z-]*"

COMPLETE = """
. /usr/share/bash-completion/bash_completion
. /usr/share/bash-completion/completions/oncctl
COMP_WORDS=(oncctl "$@") COMP_CWORD=$# COMP_LINE="oncctl $*"
COMP_POINT=${#COMP_LINE}
_oncctl oncctl 2>/dev/null
printf '%s\\n' "${COMPREPLY[@]}"
"""


def page(name):
    """As text. Rendering it must give no warning."""
    result = run("man", "--warnings=w", "--nh", "--nj", "-l",
                 f"/usr/share/man/man{name[-1]}/{name}", env={"MANWIDTH": "200"})
    assert not result.stderr
    return result.stdout


def subsections(text):
    """By the first word of their headings, up to the next heading of any level."""
    return dict(re.findall(r"^   (\S+)(.*\n(?:(?:    .*)?\n)*)", text, re.M))


def commands():
    found = re.findall(r"^  ([a-z-]+) ", oncd.oncctl("--help").stdout, re.M)
    assert "validate" in found
    return found


def options(*program):
    return set(re.findall(r"^  (?:-\w, )?(--[a-z-]+)", run(*program, "--help").stdout, re.M))


def settings():
    found = re.findall(r'\{"(\w+)", "(\w+)", SETTING_',
                       (SOURCE / "daemon/system/config.c").read_text())
    assert found
    return set(found)


def complete(*words, **arguments):
    return set(run("bash", "-c", COMPLETE, "bash", *words, **arguments).stdout.splitlines()) - {""}


def test_each_command_and_option_is_in_the_man_page_and_the_completion():
    sections = subsections(page("oncctl.1"))
    assert set(sections) == complete("") == set(commands())
    for command in commands():
        wanted = options("oncctl", command)
        assert set(re.findall(OPTION, sections[command])) | {"--help"} == wanted, command
        assert complete(command, "--") == wanted, command


@pytest.mark.parametrize("program, name", [("/usr/libexec/oncd", "oncd.8"),
                                           ("/usr/libexec/oncd-session", "oncd-session.8"),
                                           ("oncd-import", "oncd-import.1")])
def test_the_other_programs_options_are_in_their_pages(program, name):
    assert set(re.findall(OPTION, page(name))) == options(program)


def test_each_setting_is_in_the_man_page():
    assert settings() == {(group.strip("[]"), key)
                          for group, text in subsections(page("oncd.conf.5")).items()
                          for key in re.findall(r"^ +(\w+)=", text, re.M)}


def test_the_example_has_each_setting_with_a_good_value():
    text = re.sub(r"^#(?=\w)", "", Path("/usr/share/doc/oncd/examples/oncd.conf").read_text(),
                  flags=re.M)
    assert settings() == {(group, key) for group, body in re.findall(r"\[(\w+)\]([^[]*)", text)
                          for key in re.findall(r"^(\w+)=", body, re.M)}
    files.replace(oncd.CONFIG_DIR / "oncd.conf", f"{text}Misspelt=1\n".encode())
    oncd.reload()
    assert [f["path"] for f in oncd.findings()] == ["Security.Misspelt"]


def test_values_and_operands_are_completed(tmp_path):
    for name in "a.onc", "a.txt":
        (tmp_path / name).touch()
    (tmp_path / "image").mkdir()
    assert complete("validate", "--as", "") == {"device-policy", "user-policy", "import"}
    assert complete("--json", "sta") == complete("help", "sta") == {"status"}
    assert complete("--json", "check", "--da") == {"--days"}
    assert complete("new", "wi") == {"wifi", "wireguard"}
    assert complete("new", "wifi", "--eap", "") == {"peap", "ttls", "tls", "pwd"}
    assert complete("import", "--yes", "a", cwd=tmp_path) == {"a.onc"}
    assert complete("encrypt", "-o", "a", cwd=tmp_path) == {"a.onc", "a.txt"}
    assert complete("sign", "--serial", "", cwd=tmp_path) == set()
    assert complete("render", "--root", "i", cwd=tmp_path) == {"image"}


def test_names_from_files_are_completed_as_text():
    oncd.apply(onc.ethernet("{cafe}"), onc.wifi("$(echo x) y", Security="WPA3", Passphrase="x" * 8))
    quoted = {r"\{cafe\}", r"\$\(echo\ x\)\ y"}
    assert complete("show", "") == quoted
    assert complete("export", "") - {"lo"} == quoted
    assert complete("forget", "{c") == {r"\{cafe\}"}
    assert complete("forget", '"') == {"{cafe}"}

    oncd.apply(onc.ethernet("lan", {"Name": "Desk"}))
    assert complete("show", "") == {"lan", "Desk"}
    assert complete("credentials", "") == {"lan"}
