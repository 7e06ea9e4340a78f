"""Whatever goes wrong in a commit, working networks keep working and the next try converges."""

import itertools
import json
import os
import random
import shutil
import signal
import time
from pathlib import Path

import pytest
from commits import check_converged, check_whole, fault, installed, policy, settle
from gi.repository import GLib

from lab import bus, files, nm, onc, oncd, run, wait_until
from lab.process import paused


@pytest.fixture(autouse=True)
def quick_trust_command(cleanup):
    """The real one, which takes a second each time, is in test_trust_store.py."""
    path = Path("/usr/local/sbin/update-ca-certificates")
    cleanup.callback(files.remove, files.replace(path, b"#!/bin/sh\n", 0o755))


class Seesaw:
    """Two policies, and what each installs. Between tries the daemon is stopped."""

    def __init__(self, ca, other_ca, networks=1):
        self.policies = [policy("a", ca, networks), policy("b", other_ca, networks)]
        self.results = []
        for document in self.policies:
            oncd.write_policy(document)
            settle()
            self.results.append(installed())
        self.side = 1

    def tip(self, side=None):
        self.side = 1 - self.side if side is None else side
        oncd.write_policy(self.policies[self.side])

    def check_whole(self):
        check_whole(*self.results)

    def converge(self):
        settle()
        check_converged(self.results[self.side])


def strikes(environment):
    """Runs the daemon through a commit, and says whether the fault came."""
    oncd.forget_log()
    daemon = oncd.spawn(env=environment)

    def is_over():
        # No call is made, as that would start another daemon once this one has died.
        return daemon.popen.poll() is not None or is_at_rest()

    wait_until(is_over, "the fault, or the end of the work")
    oncd.stop()
    return "fault: " in oncd.log()


def is_at_rest():
    return not (oncd.STATE_DIR / "trust-update-due").exists() and "trust store is" in oncd.log()


@pytest.mark.parametrize("networks, change_of_mind, least", [(1, False, 30), (4, True, 35)],
                         ids=["file-by-file", "one-sync-then-reverted"])
def test_killed_at_every_step(networks, change_of_mind, least, ca, other_ca):
    seesaw = Seesaw(ca, other_ca, networks)
    for step in itertools.count(1):
        oncd.stop()
        seesaw.tip()
        if not strikes(fault(step)):
            break
        seesaw.check_whole()
        if change_of_mind:
            seesaw.tip()
        seesaw.converge()
    assert step > least


def test_an_input_output_error_at_every_step(ca, other_ca):
    seesaw = Seesaw(ca, other_ca)
    for step in itertools.count(1):
        oncd.stop()
        seesaw.tip()
        oncd.forget_log()
        oncd.start(env=fault(step, "EIO"))
        wait_until(lambda: "fault: " in oncd.log() or is_at_rest())
        with paused(oncd.pid()):
            seesaw.check_whole()
        if "fault: " not in oncd.log():
            break
        oncd.reload()
        seesaw.converge()
    assert step > 30


def test_killed_at_random(ca, other_ca):
    dice = random.Random(1)
    seesaw = Seesaw(ca, other_ca, networks=25)
    for _ in range(12):
        seesaw.tip()
        time.sleep(dice.uniform(0, 0.06))
        oncd.kill()
        seesaw.check_whole()
        seesaw.tip(dice.randrange(2))
        seesaw.converge()


def test_an_import_killed_at_every_step(ca, other_ca):
    texts = [json.dumps(policy("net", authority, web=False)) for authority in (ca, other_ca)]
    system = {"system": GLib.Variant("b", True)}
    results = []
    for text in texts:
        oncd.call("Import", "sa{sv}", text, system)
        results.append(installed())

    for step in itertools.count(1):
        oncd.stop()
        oncd.start(env=fault(step))
        try:
            oncd.call("Import", "sa{sv}", texts[0], system)
            break
        except bus.Error:
            oncd.stop()
        settle()
        check_whole(*results)
        assert len(oncd.status()["networks"]) == 3
        oncd.call("Import", "sa{sv}", texts[1], system)
        check_converged(results[1])
    assert step > 12


def mount(cleanup, *arguments):
    run("mount", *arguments)
    cleanup.callback(run, "umount", "--lazy", arguments[-1])


@pytest.mark.parametrize("folder", [nm.PROFILE_DIR, oncd.CREDENTIAL_DIR, oncd.STATE_DIR])
def test_a_full_disk_changes_nothing_until_there_is_room(folder, cleanup, ca, other_ca):
    folder.mkdir(exist_ok=True, parents=True)
    mount(cleanup, "-t", "tmpfs", "-o", "size=256k,mode=755", "tmpfs", folder)
    seesaw = Seesaw(ca, other_ca)
    run("dd", "if=/dev/zero", f"of={folder}/.filler", check=1)
    seesaw.tip()
    assert "No space left" in oncd.oncctl("reload", check=1).stderr
    assert "No space left" in oncd.status()["error"]
    oncd.restart()
    oncd.stop()
    now = installed()
    oncd.start()
    now.pop(folder / ".filler", None)
    assert now == seesaw.results[1] and "b0" in nm.names()
    (folder / ".filler").unlink()
    wait_until(lambda: "a0" in nm.names(), "the daemon to try again by itself")
    seesaw.converge()
    assert "error" not in oncd.status()


def test_a_read_only_etc(cleanup, ca, other_ca):
    seesaw = Seesaw(ca, other_ca)
    oncd.stop()
    seesaw.tip()
    run("mount", "-o", "remount,bind,ro", "/etc")
    try:
        assert "Read-only" in oncd.oncctl("reload", check=1).stderr
        assert installed() == seesaw.results[1] and oncd.network("b0")
    finally:
        run("mount", "-o", "remount,bind,rw", "/etc")
    seesaw.converge()


DAMAGE = {
    "empty": lambda path: path.write_bytes(b""),
    "cut-short": lambda path: path.write_bytes(path.read_bytes()[:900]),
    "noise": lambda path: path.write_bytes(random.Random(2).randbytes(4000)),
    "wrong-shape": lambda path: path.write_text('{"format": 1, "networks": [7]}'),
    "gone": lambda path: shutil.rmtree(path.parent),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_state_loses_no_network(damage, ca, other_ca):
    seesaw = Seesaw(ca, other_ca)
    oncd.oncctl("import", "-", input=onc.encode(onc.document(onc.ethernet("imported"))))
    before = files.stamps(nm.PROFILE_DIR, oncd.CREDENTIAL_DIR)
    for broken_too in False, True:
        oncd.stop()
        damage(oncd.STATE_DIR / "state.json")
        if broken_too:
            oncd.write_policy(b"{")
        settle()
        assert files.stamps(nm.PROFILE_DIR, oncd.CREDENTIAL_DIR) == before
    oncd.oncctl("forget", "imported")
    seesaw.tip()
    seesaw.converge()


def test_a_state_from_a_later_release_is_left_alone():
    oncd.apply(onc.ethernet("lan"))
    oncd.stop()
    path = oncd.STATE_DIR / "state.json"
    path.write_text(later := json.dumps({**json.loads(path.read_text()), "format": 999}))
    assert "later release" in run(oncd.PROGRAM, check=1).stderr
    assert path.read_text() == later and nm.names() == ["lan"]


def test_networkmanager_restarting_between_two_renames(ca, other_ca):
    seesaw = Seesaw(ca, other_ca)
    oncd.stop()
    seesaw.tip()
    oncd.forget_log()
    daemon = oncd.spawn(env=fault(6, "stop", "rename"))
    wait_until(lambda: "fault: rename /etc/NetworkManager" in oncd.log())
    nm.restart()
    daemon.popen.send_signal(signal.SIGCONT)
    wait_until(lambda: nm.names() == ["a0", "changes", "stays"], "the new profiles")
    seesaw.converge()


def test_networkmanager_dying_before_it_answers(ca, other_ca):
    seesaw = Seesaw(ca, other_ca)
    os.kill(nm.pid(), signal.SIGSTOP)
    seesaw.tip()
    wait_until(lambda: oncd.network("a0"), "the commit")
    nm.kill()
    nm.start()
    seesaw.converge()
