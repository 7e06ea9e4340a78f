"""The template and the translations cover the present sources. See docs/translating.md."""

import re

import pytest

from lab import SOURCE, run

PO = SOURCE / "po"
TEMPLATE = PO / "oncd.pot"


@pytest.fixture(scope="module")
def extracted(tmp_path_factory):
    """The messages of every source file, whether POTFILES.in lists it or not."""
    sources = [path.relative_to(SOURCE) for folder, pattern in [
        ("client", "*.[ch]"), ("daemon", "*.[ch]"), ("plugins", "*.[ch]"),
        ("data", "*.desktop.in"), ("data", "*.xml.in"), ("data", "*.policy.in"),
    ] for path in (SOURCE / folder).rglob(pattern)]
    options = re.search(r"XGETTEXT_OPTIONS =((?:.*\\\n)*.*)", (PO / "Makevars").read_text())[1]
    path = tmp_path_factory.mktemp("po") / "present.pot"
    run("xgettext", *options.replace("\\", "").split(), "-o", path, *sources, cwd=SOURCE,
        env={"GETTEXTDATADIRS": str(SOURCE / "data")})
    return path


def test_each_file_with_messages_is_listed(extracted):
    with_messages = set(" ".join(re.findall(r"^#: (.*)", extracted.read_text(), re.M)).split())
    listed = set((PO / "POTFILES.in").read_text().split())
    assert {"data/org.oncd.policy.in", "data/desktop/oncd.xml.in",
            "daemon/onc/table-eap.c"} <= with_messages <= listed
    assert all((SOURCE / name).exists() for name in listed)


def test_the_template_is_current(extracted):
    run("msgcmp", "--use-untranslated", TEMPLATE, extracted)
    run("msgcmp", "--use-untranslated", extracted, TEMPLATE)


@pytest.mark.parametrize("language", (PO / "LINGUAS").read_text().split())
def test_the_translation_is_complete_and_sound(extracted, language):
    run("msgcmp", PO / f"{language}.po", extracted)
    run("msgfmt", "--check", "-o", "/dev/null", PO / f"{language}.po")


def test_german_is_marked_as_machine_translated():
    assert "Machine-translated" in (PO / "de.po").read_text().split("msgid")[0]
