"""What a push may do to connections, where it meets people, a full disk and a restart."""

import signal
import time

import pytest
from enforcing import modify, wait_logged
from trials import GUID, let_time_pass, static, wait_fallen_back, wait_proved, wait_up

from lab import nm, onc, oncd, run, wait_until

CONNECT_SECONDS = 45


def office(ca, **eap):
    return (onc.ethernet(GUID, EAP=onc.eap(ServerCARefs=["ca"], **eap)), onc.authority("ca", ca))


def connect_with_given_password(wire, ca):
    wire.authenticate(ca.server())
    oncd.apply(*office(ca, Password=None))
    oncd.oncctl("credentials", "--system", "--password-file", "-", GUID, input=onc.PASSWORD)
    nm.up(oncd.uuid(GUID))
    wait_up(wire)


def stays(condition, seconds=4):
    with pytest.raises(AssertionError):
        wait_until(lambda: not condition(), timeout=seconds)


@pytest.fixture(autouse=True)
def impatient():
    nm.configure("[connection]\n802-1x.auth-timeout=6\nconnection.auth-retries=1\n")


def test_a_fallback_has_the_password_that_the_user_gave_since(wire, ca):
    connect_with_given_password(wire, ca)
    oncd.apply(*office(ca, Password=None, DomainSuffixMatch=["wrong.example"]))
    wait_fallen_back(wire)

    wire.authenticate(ca.server(), accounts={onc.IDENTITY: "the new password"})
    modify(oncd.uuid(GUID), "802-1x.password", "the new password")
    wait_logged("keeping a user's change")
    let_time_pass(300)
    wire.hostapd.wait_for("CTRL-EVENT-EAP-SUCCESS")
    wait_fallen_back(wire)
    assert oncd.profile(GUID)["802-1x"]["password"] == "the new password"


def test_a_fallback_has_the_password_that_the_new_version_overrides(wire, ca):
    connect_with_given_password(wire, ca)
    nm.nmcli("device", "set", wire.interface, "autoconnect", "no")
    oncd.apply(*office(ca, Password="wrong"))
    wait_fallen_back(wire)
    assert oncd.profile(GUID)["802-1x"]["password"] == onc.PASSWORD


@pytest.mark.parametrize("leave", [lambda: nm.nmcli("device", "disconnect", "eth0"),
                                   lambda: nm.down(oncd.uuid(GUID))], ids=["device", "network"])
def test_a_push_does_not_undo_a_disconnection_by_hand(leave, wire):
    oncd.apply(onc.ethernet(GUID, static("10.1.0.5", wire.address)))
    wait_up(wire)
    leave()
    wait_until(lambda: "left_by_hand" in (oncd.STATE_DIR / "state.json").read_text())
    oncd.restart()
    oncd.apply(onc.ethernet(GUID, static("10.1.0.6", wire.address)))
    assert "fallback" in oncd.network(GUID)
    stays(lambda: oncd.uuid(GUID) not in nm.active())
    nm.up(oncd.uuid(GUID))
    wait_proved(wire)


def test_a_push_does_not_take_a_device_that_was_disconnected_under_another_profile(wire):
    oncd.apply(onc.ethernet(GUID, static("10.1.0.5", wire.address)))
    wait_up(wire)
    oncd.stop()
    nm.nmcli("device", "disconnect", wire.interface)
    oncd.apply(onc.ethernet(GUID, static("10.1.0.6", wire.address)))
    assert "fallback" in oncd.network(GUID)
    stays(lambda: oncd.uuid(GUID) not in nm.active())


def test_a_push_that_could_not_be_written_and_is_reverted_does_not_reconnect(wire, ca):
    wire.authenticate(ca.server())
    oncd.apply(*office(ca))
    connection = wait_up(wire)
    run("mount", "--bind", "-o", "ro", oncd.STATE_DIR, oncd.STATE_DIR)
    try:
        oncd.write_policy(onc.document(*office(ca, Password="another")))
        assert "Read-only" in oncd.oncctl("reload", check=1).stderr
        assert "fallback" not in oncd.network(GUID)
        oncd.write_policy(onc.document(*office(ca)))
    finally:
        run("umount", oncd.STATE_DIR)
    oncd.reload()
    stays(lambda: nm.active().get(oncd.uuid(GUID)) == connection)


def test_a_restart_of_networkmanager_does_not_fail_a_good_version(wire, ca):
    wire.authenticate(ca.server(), accounts={onc.IDENTITY: onc.PASSWORD, "dave": onc.PASSWORD})
    oncd.apply(*office(ca))
    wait_up(wire)
    wire.hostapd.popen.send_signal(signal.SIGSTOP)
    oncd.apply(*office(ca, Identity="dave"))
    nm.stop()
    wire.hostapd.popen.send_signal(signal.SIGCONT)
    time.sleep(CONNECT_SECONDS + 2)
    nm.start()
    wait_proved(wire)
    assert "going back" not in oncd.log() and oncd.profile(GUID)["802-1x"]["identity"] == "dave"
