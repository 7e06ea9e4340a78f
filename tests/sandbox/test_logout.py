"""A user's connection ends with their last session, and returns with the next."""

import json
import os
import signal
import time

import pytest
import world

from lab import net, nm, onc, oncd, past, stays, users, wait_until
from lab.process import paused
from lab.users import ALICE, BOB

CALL_SECONDS = 5  # for which the daemon waits for NetworkManager


@pytest.fixture
def seat(cleanup):
    nm.stop()
    world.give_seat(cleanup)
    nm.start()
    nm.automatic_profiles(False)
    world.log_in(ALICE)


@pytest.fixture
def alices(cleanup, seat):
    """Her network, which NetworkManager has started by itself on a port with no other."""
    cleanup.enter_context(net.Wire())
    oncd.push(onc.document(onc.ethernet("desk")), user=ALICE)
    return nm.wait_active(oncd.uuid("desk"))


def wait_ended(uuid):
    wait_until(lambda: uuid not in nm.active()
               and nm.device_state("eth0") == nm.DEVICE_DISCONNECTED, "it to end")


def ended_by_oncd():
    return 'op="connection-deactivate"' in nm.log()


@pytest.mark.parametrize("restart", [False, True], ids=["running", "restarted"])
def test_what_root_started_returns_at_the_next_login(alices, restart):
    nm.up(alices)
    world.log_out(ALICE)
    wait_ended(alices)
    assert ended_by_oncd()
    if restart:
        oncd.restart()
    world.log_in(ALICE)
    nm.wait_active(alices)


def test_a_signal_does_not_make_the_daemon_forget_it(alices):
    nm.up(alices)
    world.log_out(ALICE)
    wait_ended(alices)
    daemon = oncd.pid()
    with paused(nm.pid()):
        world.log_in(ALICE)
        for _ in range(20):
            os.kill(daemon, signal.SIGHUP)
            time.sleep(0.025)
    nm.wait_active(alices)


def test_a_networkmanager_that_is_slow_to_answer_does_not_make_the_daemon_forget_it(alices):
    nm.up(alices)
    world.log_out(ALICE)
    wait_ended(alices)
    with paused(nm.pid()):
        world.log_in(ALICE)
        time.sleep(CALL_SECONDS + 2)
    nm.wait_active(alices)


def test_networkmanager_is_left_to_end_what_it_started(alices):
    world.log_out(ALICE, lingers=True)
    wait_until(lambda: not oncd.reload()["users"][0]["logged_in"], "the daemon to notice")
    assert alices in nm.active()
    world.stop_lingering(ALICE)
    wait_ended(alices)
    oncd.stop()
    world.log_in(ALICE)
    nm.wait_active(alices)
    assert not ended_by_oncd()


@pytest.mark.parametrize("successor", [None, BOB])
def test_a_user_who_lingers_keeps_no_connection(alices, successor):
    world.log_out(ALICE, lingers=True)
    if successor:
        world.log_in(successor)
        wait_until(lambda: oncd.reload()["users"][-1]["name"] == BOB, "the daemon to notice")
        assert wait_until(ended_by_oncd, timeout=10)
    wait_ended(alices)
    world.log_in(ALICE)
    nm.wait_active(alices)


def test_what_networkmanager_starts_for_a_user_who_lingers_is_ended(alices):
    world.log_out(ALICE, lingers=True)
    world.log_in(BOB)
    wait_ended(alices)
    oncd.push(onc.document(onc.ethernet("spare")), user=ALICE)
    wait_ended(nm.wait_active(oncd.uuid("spare")))


def test_a_restart_does_not_take_the_port_from_another_profile(alices):
    oncd.withdraw(user=ALICE)
    with users.default_rights(ALICE):
        oncd.oncctl("import", users.write(ALICE, "own.onc", onc.document(onc.ethernet("own"))),
                    user=ALICE)
    nm.up(oncd.uuid("own"))
    other = past.installer_profile()
    world.log_out(ALICE)
    nm.wait_active(other)
    connection = nm.active()[other]
    world.log_in(ALICE)
    oncd.restart()
    oncd.reload()
    stays(lambda: nm.active().get(other) == connection, 2)


def test_it_returns_on_an_adapter_that_is_plugged_in_after_the_login(cleanup, seat):
    with net.Wire():
        oncd.push(onc.document(onc.ethernet("desk")), user=ALICE)
        uuid = oncd.uuid("desk")
        nm.up(uuid)
        world.log_out(ALICE)
        wait_ended(uuid)
    world.log_in(ALICE)
    oncd.reload()
    cleanup.enter_context(net.Wire())
    nm.wait_active(uuid)


def test_a_connection_that_the_first_release_had_ended_returns(installer, wire):
    device = nm.nmcli("-g", "GENERAL.DBUS-PATH", "device", "show", wire.interface).stdout.strip()
    oncd.stop()
    nm.down(installer)
    record = oncd.STATE_DIR / "restrictions.json"
    record.parent.mkdir(exist_ok=True)
    record.write_text(json.dumps({"format": 1, "autoconnect": {}, "dropped": {
        installer: {"device": device, "type": "802-3-ethernet"}}}))
    oncd.start()
    nm.wait_active(installer)
    assert not record.exists()
