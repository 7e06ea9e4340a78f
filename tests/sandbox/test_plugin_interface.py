"""The manual's example plugins, built against the installed headers."""

import re
from pathlib import Path

import pytest

from lab import SOURCE, files, nm, onc, oncd, run

MANUAL = (SOURCE / "docs/plugins.md").read_text()
TETHER, DUMMY = re.findall(r"```c\n(.*?)```", MANUAL, re.S)

# As the first release's header had it, and followed by memory that is no part of it.
VERSION_1 = "#define oncd_plugin declared\n" + TETHER[:TETHER.index("const OncdPlugin")] + """
#undef oncd_plugin
const struct { guint version; const void *members[5]; gsize beyond[8]; } oncd_plugin = {
    1, {"tether", (const char *const[]){"Tether", NULL}, translate}, {1, 1, 1, 1, 1, 1, 1, 1}};
"""


@pytest.fixture
def install(tmp_path, cleanup):
    def build(source):
        (tmp_path / "tether.c").write_text(source)
        folder = Path(run("pkg-config", "--variable=plugindir", "oncd").stdout.strip())
        cleanup.callback(files.remove, folder / "plugin-tether.so")
        run("sh", "-ec", re.search(r"```sh\n(.*?)```", MANUAL, re.S)[1], cwd=tmp_path)
    return build


@pytest.mark.parametrize("source", [TETHER, VERSION_1], ids=["present", "version-1"])
def test_the_manuals_plugin_works(install, source):
    install(source)
    phone = onc.entry("phone", "Tether", {}, {"Priority": 3, "Metered": True})
    result = oncd.oncctl("import", "--system", "--json", "-", input=onc.encode(onc.document(phone)))
    assert [(f["path"], f["code"]) for f in result.json()["sources"][0]["findings"]
            if f["severity"] != "info"] == [("NetworkConfigurations[0].Metered", "not-applied")]
    assert nm.profile(oncd.uuid("phone"))["connection"]["autoconnect-priority"] == 3


def as_vpn(source):
    return source.replace('{"Dummy", NULL}', '{"VPN/Dummy", NULL}').replace(
        'object(network, "Dummy")', 'object(oncd_node_object(network, "VPN"), "Dummy")')


@pytest.mark.parametrize("source, make", [
    (DUMMY, lambda **fields: onc.entry("new", "Dummy", fields)),
    (as_vpn(DUMMY), lambda **fields: onc.vpn("new", Type="Dummy", Dummy=fields)),
], ids=["network", "vpn"])
def test_a_plugin_brings_a_type_of_its_own(install, source, make):
    install(source)
    oncd.push(onc.document(make(Interfaze="dummy7")))
    assert "missing-field" in oncd.codes("error")
    oncd.apply(make(Interface="dummy7", Token="not for show"))
    assert oncd.profile("new")["connection"]["interface-name"] == "dummy7"
    shown = oncd.oncctl("show", "new").stdout
    assert "Dummy.Token" in shown and "not for show" not in shown
    assert "The device's name." in oncd.oncctl("schema").stdout


@pytest.mark.parametrize("kind, good, bad", [("INTEGER", 1400, 1.5), ("NUMBER", 1.5, "heavy"),
                                             ("NUMBER", 2, True), ("BOOLEAN", True, 2)])
def test_a_plugins_field_can_be_of_any_kind(install, kind, good, bad):
    install(DUMMY.replace("{0},", f'{{.name = "Extra", .kind = ONC_KIND_{kind}}}, {{0}},'))
    for given, errors in (good, []), (bad, ["wrong-type"]):
        oncd.push(onc.document(onc.entry("new", "Dummy", {"Interface": "d0", "Extra": given})))
        assert oncd.codes("error") == errors


def test_a_plugin_cannot_replace_the_fields_of_a_type(install):
    install(DUMMY.replace('"Dummy"', '"WiFi"'))
    oncd.apply(onc.simple("office"))
    assert "does not fit" in oncd.log() and nm.names() == ["office"]


def test_a_type_without_its_plugin_is_named(cleanup):
    folder = Path(run("pkg-config", "--variable=plugindir", "oncd").stdout.strip())
    aside = (folder / "plugin-ethernet.so").rename(folder / "aside")
    cleanup.callback(aside.rename, folder / "plugin-ethernet.so")
    oncd.push(onc.document(onc.ethernet("lan")))
    assert oncd.codes() == ["no-plugin"]
