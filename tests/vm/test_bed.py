"""The virtual machine itself."""

import os
from pathlib import Path

import pytest
from commits import at_exit

from lab import files, login, net, nm, oncd, run, users, wifi


def test_radios_carry_a_packet(access_point):
    access_point("other")
    point = access_point("home", "wpa3")
    nm.nmcli("device", "wifi", "connect", "home", "password", wifi.PASSPHRASE)
    assert wifi.joined() == point.bssid
    net.ping(point.address)
    point.ip("address add 2001:db8::1/128 dev lo")
    net.ping("2001:db8::1")


@pytest.mark.parametrize("kind, complaint", [("status", "exited 3"), ("critical", "killed")])
def test_a_unit_that_ends_badly_is_noticed(kind, complaint, cleanup):
    drop_in = Path("/run/systemd/system/oncd.service.d/fault.conf")
    environment = " ".join(map("=".join, at_exit(kind).items()))
    cleanup.callback(run, "systemctl", "daemon-reload")
    cleanup.callback(files.remove, drop_in.parent)
    files.replace(drop_in, f"[Service]\nEnvironment={environment}\n".encode())
    run("systemctl", "daemon-reload")
    oncd.start()
    oncd.finish()
    with pytest.raises(AssertionError, match=complaint):
        oncd.check_health()


def test_logins_are_at_the_seat():
    def may_control_networks(session):
        permissions = session.run("nmcli", "--terse", "general", "permissions").stdout
        return "org.freedesktop.NetworkManager.enable-disable-wifi:yes" in permissions

    with login.Session(users.ALICE) as alice, login.Session(users.BOB) as bob:
        assert may_control_networks(bob)
        assert not may_control_networks(alice)
    assert run("loginctl", "--no-legend", "list-users").stdout == ""


def test_power_cut_loses_only_what_was_not_synced(machine):
    if machine.boot == 0:
        Path("/root/synced").write_text("kept")
        os.sync()
        Path("/root/unsynced").write_text("lost")
        machine.cut_power()
    assert Path("/root/synced").read_text() == "kept"
    assert not Path("/root/unsynced").exists() or not Path("/root/unsynced").read_text()
