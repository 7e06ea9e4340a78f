"""Web trust reaches the system's store, and nothing else does."""

import os
from pathlib import Path

import pytest

from lab import files, nm, onc, oncd, pki, wait_until

COMMANDS = Path("/usr/local/sbin")


def wait_for_store(state="current"):
    wait_until(lambda: oncd.status()["trust_store"]["state"] == state, f"a {state} trust store")


@pytest.fixture
def command(cleanup, tmp_path):
    """Puts a script in the place of a store's command, and returns the file that lists its runs."""
    def install(name, body=""):
        runs = tmp_path / "runs"
        runs.touch()
        script = f'#!/bin/sh\necho "{name}" "$@" >> {runs}\n{body}\n'
        cleanup.callback(files.remove, files.replace(COMMANDS / name, script.encode(), 0o755))
        return runs
    return install


def test_openssl_trusts_a_web_ca_and_never_a_pinned_one(ca, other_ca):
    pinned = onc.wifi("pinned", EAP=onc.eap(ServerCARefs=["radius"]))
    either = onc.wifi("either", EAP=onc.eap(ServerCARefs=["radius"], UseSystemCAs=True))
    status = oncd.apply(pinned, either, onc.authority("web", ca, web=True),
                        onc.authority("radius", other_ca))
    assert {c["guid"]: c["web_trusted"] for c in status["certificates"]} == {
        "web": True, "radius": False}
    wait_for_store()
    assert pki.system_trusts(ca.server()) and not pki.system_trusts(other_ca.server())

    def bundle(guid):
        return nm.certificate_path(oncd.profile(guid)["802-1x"]["ca-cert"]).read_text()

    wait_until(lambda: ca.pem in bundle("either"), "the bundle to follow the store")
    assert other_ca.pem in bundle("either") and bundle("pinned") == other_ca.pem

    oncd.withdraw()
    wait_for_store()
    assert not pki.system_trusts(ca.server()) and not pki.system_trusts(other_ca.server())
    assert not list(oncd.CREDENTIAL_DIR.iterdir())
    assert not [p for p in Path("/etc/ssl/certs").iterdir() if "oncd" in os.path.realpath(p)]


def test_only_the_default_scope_of_device_policy_is_trusted(ca, other_ca):
    scope = {"Type": "Extension", "Id": "a" * 32}
    oncd.write_policy(onc.document(onc.authority("user", ca, web=True)), user=oncd.EVERYONE)
    status = oncd.apply(onc.authority("extension", other_ca, web=True, Scope=scope))
    assert oncd.codes("warning") == ["web-trust-not-applied"] * 2
    assert [c["web_trusted"] for c in status["certificates"]] == [False, False]
    assert not list(oncd.ANCHOR_DIR.glob("oncd-*"))


def test_the_command_runs_once_for_a_change_and_holds_up_nothing(command, tmp_path, ca, other_ca):
    runs = command("update-ca-certificates", f"until [ -e {tmp_path}/go ]; do sleep 0.05; done")
    anchors = onc.authority("a", ca, web=True), onc.authority("b", other_ca, web=True)
    oncd.apply(onc.ethernet("one"), *anchors)
    oncd.apply(onc.ethernet("two"), *anchors)
    assert nm.names() == ["two"] and oncd.status()["trust_store"]["state"] == "updating"
    (tmp_path / "go").touch()
    wait_for_store()
    oncd.restart()
    oncd.push(b"")
    assert runs.read_text() == "update-ca-certificates\n"
    assert len(list(oncd.ANCHOR_DIR.glob("oncd-*"))) == 2


def test_a_failing_command_is_reported_and_run_again(command, tmp_path, ca):
    runs = command("update-ca-certificates", f"test -e {tmp_path}/mended")
    oncd.apply(onc.ethernet("works"), onc.authority("a", ca, web=True))
    wait_for_store("failed")
    assert nm.names() == ["works"]
    assert "update-ca-certificates" in oncd.oncctl("status").stdout
    (tmp_path / "mended").touch()
    oncd.restart()
    wait_for_store()
    assert len(runs.read_text().splitlines()) >= 2


@pytest.mark.parametrize("top, folder, name", [
    ("/etc/pki/ca-trust", "source/anchors", "update-ca-trust"),
    ("/etc/ca-certificates/trust-source", "anchors", "update-ca-trust"),
    ("/etc/pki/trust", "anchors", "update-ca-certificates"),
], ids=["fedora", "arch", "suse"])
def test_the_layouts_of_other_distributions(top, folder, name, command, cleanup, ca):
    anchors = Path(top, folder)
    anchors.mkdir(parents=True)
    cleanup.callback(files.remove, Path(top))
    runs = command(name)
    oncd.apply(onc.authority("a", ca, web=True))
    wait_for_store()
    assert [path.read_text() for path in anchors.iterdir()] == [ca.pem]
    oncd.withdraw()
    wait_for_store()
    assert not list(anchors.iterdir()) and runs.read_text() == f"{name}\n" * 2
