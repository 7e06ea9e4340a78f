"""A user's connection ends with their last session, and returns with the next."""

import json

import pytest
import world

from lab import net, nm, onc, oncd, wait_until
from lab.users import ALICE, BOB


@pytest.fixture
def alices(cleanup):
    """Her network, which NetworkManager has started by itself on a port with no other."""
    nm.stop()
    world.give_seat(cleanup)
    nm.start()
    nm.automatic_profiles(False)
    world.log_in(ALICE)
    cleanup.enter_context(net.Wire())
    oncd.push(onc.document(onc.ethernet("desk")), user=ALICE)
    return nm.wait_active(oncd.uuid("desk"))


def wait_ended(uuid):
    wait_until(lambda: uuid not in nm.active() and nm.device_state("eth0") == 30, "it to end")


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
