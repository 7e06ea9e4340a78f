"""Edits to the profiles of policy are undone."""

import shutil
import time
from pathlib import Path

import pytest

from enforcing import modify, value, wait_logged, wait_value
from lab import files, nm, onc, oncd, run, wait_until
from lab.process import PATIENCE
from vpn_site import OFFICE, Site, assert_tunnelled, install

PSK = "802-11-wireless-security.psk"
HIDDEN = "802-11-wireless.hidden"
RUNTIME_PROFILES = Path("/run/NetworkManager/system-connections")


@pytest.fixture
def office():
    oncd.apply(onc.wifi("office", Security="WPA3", Passphrase="the right one"))
    return oncd.uuid("office")


def files_of(uuid):
    return [path for folder in (nm.PROFILE_DIR, RUNTIME_PROFILES) for path in folder.glob("*")
            if uuid in path.name or path.is_file() and uuid in path.read_text()]


def assert_at_rest():
    before = files.stamps(nm.PROFILE_DIR, oncd.STATE_DIR)
    oncd.reload()
    assert files.stamps(nm.PROFILE_DIR, oncd.STATE_DIR) == before


@pytest.mark.parametrize("temporary", [False, True], ids=["on-disk", "in-memory"])
def test_an_edit_is_reverted_and_logged(office, temporary):
    before = nm.profile(office)
    modify(office, PSK, "a wrong one", HIDDEN, "yes", "connection.id", "Mine", temporary=temporary)
    wait_until(lambda: nm.profile(office) == before, "the profile to be as it was")
    wait_logged("wifi-security.psk")
    assert files_of(office) == [oncd.keyfile(office)]
    assert_at_rest()
    assert oncd.log().count("wifi.hidden") == 1
    assert "wrong one" not in oncd.log() and "right one" not in oncd.log()


@pytest.mark.parametrize("damage", [
    lambda path: path.write_text(path.read_text().replace("the right one", "a wrong one")),
    lambda path: path.write_bytes(b"\xff not a keyfile"),
    lambda path: path.chmod(0o644),
    lambda path: path.unlink(),
    lambda path: path.rename(path.with_name("mine.nmconnection")),
    lambda path: shutil.move(path, RUNTIME_PROFILES / "mine.nmconnection"),
    lambda path: (RUNTIME_PROFILES / f"{path.stem[5:]}.nmmeta").symlink_to("/dev/null"),
], ids=["edited", "garbage", "readable", "removed", "renamed", "moved-to-run", "hidden"])
def test_a_damaged_keyfile_is_restored(office, damage):
    path = oncd.keyfile(office)
    before = path.read_bytes()
    RUNTIME_PROFILES.mkdir(exist_ok=True)
    damage(path)
    nm.nmcli("connection", "reload")
    wait_until(lambda: files_of(office) == [path] and path.read_bytes() == before
               and path.stat().st_mode & 0o777 == 0o600, "the keyfile to be as it was")
    wait_value(office, PSK, "the right one")
    assert_at_rest()


def test_a_deleted_profile_returns_each_time(office):
    for _ in range(3):
        nm.nmcli("connection", "delete", "uuid", office)
        wait_value(office, PSK, "the right one")
    wait_logged("deleted")


@pytest.mark.parametrize("temporary", [False, True], ids=["on-disk", "in-memory"])
def test_an_edit_while_the_daemon_is_down_is_reverted(office, temporary):
    oncd.stop()
    modify(office, HIDDEN, "yes", temporary=temporary)
    oncd.start()
    wait_value(office, HIDDEN, None)
    wait_logged("wifi.hidden")


def test_a_repair_that_fails_does_not_loop(office):
    oncd.stop()
    modify(office, HIDDEN, "yes")
    run("mount", "--bind", "-o", "ro", nm.PROFILE_DIR, nm.PROFILE_DIR)
    try:
        oncd.start()
        for _ in range(3):
            oncd.oncctl("reload", check=1)
        assert value(office, HIDDEN) is True
        assert oncd.log().count("Read-only file system") <= 6
    finally:
        run("umount", "--lazy", nm.PROFILE_DIR)
    oncd.reload()
    assert value(office, HIDDEN) is None


def test_a_fight_with_another_program_is_slowed_down(office):
    path = oncd.keyfile(office)
    right = path.read_bytes()

    # Quicker than wait_until(), which would stay below the limit.
    deadline = time.monotonic() + PATIENCE
    while "keeps changing" not in oncd.log() and time.monotonic() < deadline:
        if path.read_bytes() == right:
            files.replace(path, right.replace(b"right", b"wrong"), 0o600)
        time.sleep(0.005)
    assert "keeps changing" in oncd.log()
    oncd.reload()
    assert value(office, PSK) == "the right one"


def test_imports_and_other_profiles_are_left_alone(office, tmp_path):
    oncd.oncctl("import", "--system", "--yes",
                onc.write(tmp_path / "cafe.onc", onc.document(onc.wifi("cafe"))))
    cafe = oncd.uuid("cafe")
    modify(cafe, HIDDEN, "yes")
    modify(office, HIDDEN, "yes")
    wait_value(office, HIDDEN, None)
    assert value(cafe, HIDDEN) is True

    nm.nmcli("connection", "delete", "uuid", cafe)
    wait_until(lambda: not oncd.network("cafe"), "the import to be dropped")
    assert not nm.profile(cafe)


def wired(**static):
    return onc.ethernet("lan", network={
        "IPAddressConfigType": "Static",
        "StaticIPConfig": {"IPAddress": "10.1.0.5", "RoutingPrefix": 24, "Gateway": "10.1.0.1",
                           **static}})


def addresses():
    return [str(address) for address in nm.addresses("eth0") if address.version == 4]


@pytest.fixture
def lan(wire):
    oncd.apply(wired(Recommended=["SearchDomains"]))
    uuid = oncd.uuid("lan")
    nm.wait_active(uuid)
    return uuid


def test_a_live_change_is_undone_in_place(lan):
    activation = nm.active()[lan]
    nm.nmcli("device", "modify", "eth0", "ipv4.addresses", "10.1.0.66/24")
    wait_logged("ipv4.address1")
    wait_until(lambda: addresses() == ["10.1.0.5/24"], "the enforced address")
    assert nm.active()[lan] == activation


def test_a_live_change_to_a_recommended_field_stays(lan):
    nm.nmcli("device", "modify", "eth0", "ipv4.dns-search", "mine.example")
    nm.nmcli("device", "modify", "eth0", "802-3-ethernet.mtu", "1300")
    wait_logged("ethernet.mtu")
    assert "dns-search" not in oncd.log()


def test_a_connection_that_came_up_on_an_edit_is_brought_back(lan):
    oncd.stop()
    modify(lan, "ipv4.addresses", "10.1.0.66/24", "802-3-ethernet.cloned-mac-address", "random")
    nm.up(lan)
    assert addresses() == ["10.1.0.66/24"]
    oncd.start()
    wait_until(lambda: addresses() == ["10.1.0.5/24"] and lan in nm.active(), "the old address")
    assert_at_rest()
    assert oncd.log().count("live connection") == 1


def test_a_vpn_that_came_up_on_an_edit_reconnects_and_keeps_the_users_password(ca):
    with Site(ca) as site:
        site.openvpn_server("verify-client-cert none", password=onc.PASSWORD)
        install(*site.openvpn(ClientCertType="None", UserAuthenticationType="Password",
                              SaveCredentials=True))
        uuid = oncd.uuid("vpn")
        oncd.stop()
        modify(uuid, "+vpn.data", f"username={onc.IDENTITY},password-flags=0,tunnel-mtu=1234",
               "vpn.secrets", f"password={onc.PASSWORD}")
        nm.up(uuid)
        tampered = nm.active()[uuid]
        oncd.start()
        wait_until(lambda: nm.active().get(uuid, tampered) != tampered, "a new connection")
        assert Path("/sys/class/net/tun0/mtu").read_text() != "1234\n"
        assert_tunnelled(OFFICE)
        # What the daemon learns of the server's routes is the last thing that it saves.
        wait_logged("connected with no default route")
        oncd.reload()
        assert_at_rest()
        assert oncd.log().count("live connection") == 1
