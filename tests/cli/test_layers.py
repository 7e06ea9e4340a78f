"""A folder includes only those that stand before it in the table of docs/architecture.md."""

import re

import pytest

from lab import SOURCE

ORDER = re.findall(r"^\| `((?:daemon|plugins|client)[\w/]*)` \|",
                   (SOURCE / "docs/architecture.md").read_text(), re.M)
FILES = sorted(path.relative_to(SOURCE) for top in ("client", "daemon", "plugins")
               for path in (SOURCE / top).rglob("*.[ch]"))


def rank(path):
    """The row of the nearest folder that has one. `daemon` stands only for its own files."""
    folder = next(str(parent) for parent in path.parents if str(parent) in ORDER)
    assert folder != "daemon" or len(path.parts) == 2, f"{path.parent} is not in the table"
    return ORDER.index(folder)


def wrong_includes(path, text):
    headers = [next((folder / name).relative_to(SOURCE) for folder in
                    (SOURCE / path.parent, SOURCE / "daemon", SOURCE / "plugins", SOURCE / "client")
                    if (folder / name).exists())
               for name in re.findall(r'^#\s*include "(.*)"', text, re.M)]
    return [f"{path} includes {header}" for header in headers if rank(header) > rank(path)]


def test_no_include_runs_against_the_order():
    assert not [line for path in FILES
                for line in wrong_includes(path, (SOURCE / path).read_text())]


@pytest.mark.parametrize("file, header", [
    ("daemon/pki/store.c", "onc/document.h"),
    ("plugins/wifi/wifi.c", "state/state.h"),
    ("daemon/engine/pass.c", "fallback/fallback.h"),
])
def test_such_an_include_would_be_found(file, header):
    (path,) = [path for path in FILES if str(path) == file]
    assert wrong_includes(path, f'#include "{header}"') == [f"{file} includes daemon/{header}"]
