"""What a push may do to connections, where it meets people, a full disk and a restart."""

import signal
import time

import pytest
import world
from enforcing import modify, wait_logged
from trials import GUID, let_time_pass, static, wait_fallen_back, wait_proved, wait_up

from lab import net, nm, onc, oncd, run, stays, users, wait_until
from lab.users import ALICE, BOB

CONNECT_SECONDS = 45


def office(ca, **eap):
    return (onc.ethernet(GUID, EAP=onc.eap(ServerCARefs=["ca"], **eap)), onc.authority("ca", ca))


def connect_with_given_password(wire, ca):
    wire.authenticate(ca.server())
    oncd.apply(*office(ca, Password=None))
    oncd.oncctl("credentials", "--system", "--password-file", "-", GUID, input=onc.PASSWORD)
    nm.up(oncd.uuid(GUID))
    wait_up(wire)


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


def test_a_port_that_stayed_open_while_networkmanager_was_away_proves_no_password(wire, ca):
    wire.authenticate(ca.server())
    oncd.apply(*office(ca))
    wait_up(wire)
    nm.stop()
    oncd.push(onc.document(*office(ca, Password="wrong")))
    nm.start()
    wait_fallen_back(wire)
    assert oncd.profile(GUID)["802-1x"]["password"] == onc.PASSWORD


def test_a_fallback_has_it_too_after_another_files_removal_of_a_ca(wire, ca, other_ca):
    wire.authenticate(ca.server())
    oncd.apply(onc.ethernet(GUID, EAP=onc.eap(ServerCARefs=["ca", "next"], Password=None)),
               onc.authority("ca", ca), onc.authority("next", other_ca))
    oncd.oncctl("credentials", "--system", "--password-file", "-", GUID, input=onc.PASSWORD)
    nm.up(oncd.uuid(GUID))
    wait_up(wire)
    oncd.push({"Certificates": [{"GUID": "ca", "Remove": True}]}, "z-retire.onc")
    wait_fallen_back(wire)

    wire.authenticate(ca.server(), accounts={onc.IDENTITY: "the new password"})
    oncd.oncctl("credentials", "--system", "--password-file", "-", GUID, input="the new password")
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


@pytest.fixture
def seat(cleanup, ca):
    """Alice is logged in, on a port with 802.1X."""
    nm.stop()
    world.give_seat(cleanup)
    nm.start()
    world.log_in(ALICE)
    cleanup.enter_context(users.default_rights(ALICE))
    wire = cleanup.enter_context(net.Wire())
    wire.authenticate(ca.server(), accounts={onc.IDENTITY: onc.PASSWORD, "device": "right"})
    return wire


def alices():
    return next((network for network in oncd.status()["networks"]
                 if network.get("user") == ALICE), {})


def test_a_logout_that_the_daemon_missed_ends_the_users_connection(seat, ca):
    oncd.push(onc.document(*office(ca)), user=ALICE)
    wait_up(seat)
    uuid = oncd.uuid(GUID)
    oncd.stop()
    world.log_out(ALICE)
    world.log_in(BOB)
    oncd.push(onc.document(*office(ca, AnonymousIdentity="anybody")), user=ALICE)
    wait_until(lambda: uuid not in nm.active(), "the connection to end")
    stays(lambda: uuid not in nm.active())


@pytest.fixture
def own_copy(seat, ca):
    oncd.apply(*office(ca, Identity=None, Password=None))
    oncd.oncctl("credentials", "--username", onc.IDENTITY, "--password-file", "-", GUID,
                input=onc.PASSWORD, user=ALICE)
    (uuid,) = alices()["uuids"]
    nm.wait_active(uuid)
    return uuid


@pytest.mark.parametrize("wrong", [
    {"Identity": "wrong", "Password": None}, {"Identity": None, "Password": "wrong"},
    {"Identity": "device", "Password": "wrong"}], ids=["name", "password", "both"])
def test_a_bad_push_does_not_cost_a_user_their_own_credentials(own_copy, wrong, ca):
    def own_login():
        eap = nm.profile(own_copy)["802-1x"]
        return eap["identity"], eap["password"]

    oncd.apply(*office(ca, **wrong))
    wait_until(lambda: alices().get("state") == "stale", "the previous version")
    nm.wait_active(own_copy)
    oncd.restart()
    oncd.reload()
    assert own_login() == (onc.IDENTITY, onc.PASSWORD)
    oncd.apply(*office(ca, Identity=None, Password=None))
    assert alices()["state"] == "applied" and own_login() == (onc.IDENTITY, onc.PASSWORD)


def test_a_users_copy_goes_once_the_credentials_of_policy_have_connected(own_copy, ca):
    oncd.apply(*office(ca, Identity="device", Password="wrong"))
    wait_until(lambda: alices().get("state") == "stale", "the previous version")
    oncd.apply(*office(ca, Identity="device", Password="right"))
    wait_until(lambda: not alices(), "the copy to go")
    assert oncd.uuid(GUID) in nm.active() and not nm.profile(own_copy)
    assert onc.PASSWORD not in (oncd.STATE_DIR / "state.json").read_text()


def test_a_users_credentials_pass_to_user_policy_and_back(own_copy, ca):
    def own_login():
        eap = nm.profile(own_copy)["802-1x"]
        return alices()["source"], eap["identity"], eap["password"]

    for inner, source in ("MSCHAPv3", "DevicePolicy"), ("MSCHAPv2", "UserPolicy"):
        oncd.push(onc.document(*office(ca, Identity=None, Password=None, Inner=inner)),
                  user=oncd.EVERYONE)
        assert own_login() == (source, onc.IDENTITY, onc.PASSWORD)
    oncd.withdraw(user=oncd.EVERYONE)
    assert own_login() == ("DevicePolicy", onc.IDENTITY, onc.PASSWORD)
    nm.wait_active(own_copy)


@pytest.mark.parametrize("push", [{"Identity": "device", "Password": "right"},
                                  {"Identity": None, "Password": None, "Inner": "MSCHAPv3"}],
                         ids=["a password", "a bad entry"])
def test_a_copy_outlasts_a_push_when_the_devices_profile_is_deleted(own_copy, push, ca):
    def deletable(**eap):
        network, authority = office(ca, **eap)
        return onc.document({**network, "Recommended": ["."]}, authority)

    oncd.push(deletable(Identity=None, Password=None))
    nm.nmcli("connection", "delete", "uuid", oncd.uuid(GUID))
    wait_logged("a user deleted it")
    oncd.push(deletable(**push))
    assert alices()["state"] == "stale"
    assert nm.profile(own_copy)["802-1x"]["password"] == onc.PASSWORD


def test_a_bad_password_is_taken_back_when_it_meets_a_users_choice(wire, ca):
    def policy(**eap):
        network, authority = office(ca, **eap)
        return {**network, "Recommended": ["Metered"], "Metered": False}, authority

    wire.authenticate(ca.server())
    oncd.apply(*policy())
    wait_up(wire)
    uuid = oncd.uuid(GUID)
    oncd.stop()
    modify(uuid, "connection.metered", "yes")
    oncd.apply(*policy(Password="wrong"))
    wait_fallen_back(wire)
    assert nm.profile(uuid)["connection"]["metered"] == 1


@pytest.mark.parametrize("importer", [None, ALICE], ids=["for all", "private"])
def test_an_import_that_works_stays_until_policy_has_connected(seat, importer, ca):
    path = users.write(ALICE, "office.onc", onc.document(*office(ca)))
    oncd.oncctl("import", *([] if importer else ["--system"]), path, user=importer)
    imported = nm.wait_active(oncd.uuid(GUID))

    oncd.apply(*office(ca, Identity="device", Password="wrong"))
    wait_until(lambda: "rival-wins" in oncd.codes() or "going back" in oncd.log(), "a failure")
    nm.wait_active(imported)
    oncd.restart()
    assert "stale" in [network["state"] for network in oncd.reload()["networks"]]
    assert nm.profile(imported)["802-1x"]["password"] == onc.PASSWORD
    if importer:
        refusal = oncd.oncctl("credentials", "--username", "her", GUID, user=importer, check=1)
        assert "oncctl forget" in refusal.stderr

    oncd.apply(*office(ca, Identity="device", Password="right"))
    wait_until(lambda: not alices(), "the import to go")
    wait_proved(seat)
    assert [source["kind"] for source in oncd.status()["sources"]] == ["device-policy"]


def test_a_users_priority_does_not_keep_the_port_from_policy(seat, ca):
    oncd.oncctl("import", users.write(ALICE, "own.onc", onc.document(
        onc.ethernet("own", {"Priority": 999}))), user=ALICE)
    nm.up(oncd.uuid("own"))
    # hostapd cuts off a station's third login in a row, and counts one for its DHCP request.
    seat.authenticate(ca.server(), accounts={"device": "right"})
    oncd.apply(*office(ca, Identity="device", Password="right"))
    wait_up(seat)
    stays(lambda: oncd.uuid(GUID) in nm.active())


def test_a_copy_that_is_set_aside_can_be_cleared(own_copy, seat, ca):
    nm.nmcli("device", "disconnect", seat.interface)
    oncd.apply(*office(ca, Identity="device", Password="right"))
    assert alices()["state"] == "waiting"
    oncd.oncctl("credentials", "--clear", GUID, user=ALICE)
    assert not alices() and onc.PASSWORD not in (oncd.STATE_DIR / "state.json").read_text()
