"""A bad push does not strand the machine, and neither does a power cut."""

import os

import pytest
from commits import check_converged, check_whole, fault, installed, policy, settle
from trials import GUID, configure_nm, static, wait_fallen_back, wait_proved, wait_up

from lab import onc, oncd, run, wifi

OLD, NEW = wifi.PASSPHRASE, "rotated ahead of time"


def with_passphrase(passphrase, network=None):
    return onc.wifi(GUID, network, Passphrase=passphrase, AutoConnect=True)


def test_a_wrong_passphrase_over_a_reboot_and_then_an_early_rotation(access_point, machine):
    point = access_point(GUID, "wpa2", OLD)
    if machine.boot == 0:
        oncd.apply(with_passphrase(OLD))
        wait_up(point)
        oncd.apply(with_passphrase(NEW))
        assert "the access point did not accept the passphrase" in wait_fallen_back(point)["reason"]
        machine.reboot()

    wait_fallen_back(point)
    assert oncd.profile(GUID)["802-11-wireless-security"]["psk"] == OLD
    point.start(GUID, "wpa2", NEW)
    wait_proved(point, timeout=180)
    assert oncd.profile(GUID)["802-11-wireless-security"]["psk"] == NEW


def test_a_wrong_ca(access_point, ca, other_ca):
    configure_nm("[connection]\nconnection.auth-retries=1\n")
    point = access_point(GUID, "wpa2-enterprise", certificate=ca.server())
    network = onc.wifi(GUID, EAP=onc.eap(ServerCARefs=["ca"]), AutoConnect=True)
    oncd.apply(network, onc.authority("ca", ca))
    wait_up(point)
    oncd.apply(network, onc.authority("ca", other_ca))
    wait_fallen_back(point)
    assert [path.read_text() for path in oncd.CREDENTIAL_DIR.iterdir()] == [ca.pem]


def test_a_wrong_static_address(wire):
    oncd.apply(onc.ethernet(GUID))
    wait_up(wire)
    oncd.apply(onc.ethernet(GUID, static("10.9.0.5", "10.9.0.1")))
    assert "gateway" in wait_fallen_back(wire)["reason"]


# The sixth rename is between two profiles; the fourth fsync follows that of the state.
@pytest.mark.parametrize("call, at", [("rename", 6), ("fsync", 4)])
def test_a_power_cut_during_a_commit(call, at, machine, ca, other_ca):
    if machine.boot == 0:
        documents = [policy(label, authority, networks=4, web=False)
                     for label, authority in (("new", other_ca), ("old", ca))]
        for label, document in zip(("new", "old"), documents):
            oncd.write_policy(document)
            settle()
            machine.memo[label] = installed()
        # So that the disk can be seen after the boot as the cut left it.
        run("systemctl", "mask", "--now", "oncd.path", "oncd.service")
        oncd.write_policy(documents[0])
        os.sync()
        machine.expect_restart()
        oncd.spawn(env=fault(at, "power", call)).popen.wait(60)
        pytest.fail("the power stayed on")

    try:
        check_whole(machine.memo["old"], machine.memo["new"])
    finally:
        run("systemctl", "unmask", "oncd.path", "oncd.service")
    settle()
    check_converged(machine.memo["new"])
