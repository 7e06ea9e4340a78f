"""The manual's example plugin, built against the installed headers."""

import re
from pathlib import Path

from lab import SOURCE, files, nm, onc, oncd, run


def test_the_manuals_plugin_works(tmp_path, cleanup):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", (SOURCE / "docs/plugins.md").read_text(), re.S))
    (tmp_path / "tether.c").write_text(blocks["c"])
    folder = Path(run("pkg-config", "--variable=plugindir", "oncd").stdout.strip())
    cleanup.callback(files.remove, folder / "plugin-tether.so")
    run("sh", "-ec", blocks["sh"], cwd=tmp_path)

    phone = onc.entry("phone", "Tether", {}, {"Priority": 3, "Metered": True})
    result = oncd.oncctl("import", "--system", "--json", "-", input=onc.encode(onc.document(phone)))
    assert [(f["path"], f["code"]) for f in result.json()["sources"][0]["findings"]
            if f["severity"] != "info"] == [("NetworkConfigurations[0].Metered", "not-applied")]
    assert nm.profile(oncd.uuid("phone"))["connection"]["autoconnect-priority"] == 3


def test_a_type_without_its_plugin_is_named(cleanup):
    folder = Path(run("pkg-config", "--variable=plugindir", "oncd").stdout.strip())
    aside = (folder / "plugin-ethernet.so").rename(folder / "aside")
    cleanup.callback(aside.rename, folder / "plugin-ethernet.so")
    oncd.push(onc.document(onc.ethernet("lan")))
    assert oncd.codes() == ["no-plugin"]
