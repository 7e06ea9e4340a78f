"""Ordinary users give a network the user name and password that its file leaves open."""

import time

import pytest
import world
from enforcing import modify, slow_down_disconnecting, value, wait_logged

from lab import files, nm, onc, oncd, run, users, wait_until

GUID = "campus"
IDENTITY = "802-1x.identity"
PASSWORD = "802-1x.password"
FLAGS = "802-1x.password-flags"
ALICE, BOB = users.ALICE, users.BOB


@pytest.fixture(autouse=True)
def rights(clean_bed):
    with users.default_rights(ALICE), users.default_rights(BOB):
        yield


def campus(ca, network=None, **eap):
    fields = {"ServerCARefs": ["ca"], "Identity": None, "Password": None, **eap}
    return onc.ethernet(GUID, network, EAP=onc.eap(**fields)), onc.authority("ca", ca)


def give(user, name, password=None, *options, check=True):
    arguments = [*(["--username", name] if name else []), *options]
    if password:
        arguments += ["--password-file", "-"]
    return oncd.oncctl("credentials", "--json", *arguments, GUID, user=user,
                       input=password or "", check=check)


def own(user):
    """The UUID of the user's own copy, or None."""
    return next((n["uuids"][0] for n in oncd.status()["networks"] if n.get("user") == user), None)


def is_on_disk(secret):
    return run("grep", "-rqF", secret, nm.PROFILE_DIR, oncd.STATE_DIR, check=(0, 1)).returncode == 0


def test_a_user_gives_both_once_and_connects(wire, ca):
    wire.authenticate(ca.server())
    oncd.apply(*campus(ca))
    assert value(oncd.uuid(GUID), "connection.autoconnect") is False
    (uuid,) = give(ALICE, onc.IDENTITY, onc.PASSWORD).json()["uuids"]

    oncd.restart()
    oncd.apply(*campus(ca, {"Metered": True}))
    nm.up(uuid)
    assert "CTRL-EVENT-EAP-SUCCESS" in wire.hostapd.log()
    assert value(uuid, "connection.metered") == 1 and onc.PASSWORD not in oncd.log()


def test_a_new_password_keeps_the_user_name(ca):
    oncd.apply(*campus(ca))
    give(ALICE, "ann", "old password")
    give(ALICE, None, "new password")
    assert (value(own(ALICE), IDENTITY), value(own(ALICE), PASSWORD)) == ("ann", "new password")
    assert not is_on_disk("old password")


def test_each_user_has_their_own(ca):
    oncd.apply(*campus(ca))
    shared = oncd.uuid(GUID)
    give(ALICE, "ann", "ann's secret")
    give(BOB, "robert")
    assert [value(uuid, IDENTITY) for uuid in (shared, own(ALICE), own(BOB))] == \
        ["your-user-name", "ann", "robert"]
    assert value(own(ALICE), "connection.permissions") == [f"user:{ALICE}:"]
    assert (value(own(BOB), PASSWORD), value(own(BOB), FLAGS)) == (None, 1)
    assert own(ALICE) not in str(oncd.status(BOB))
    assert '"ann"' not in oncd.oncctl("show", "--json", GUID, user=BOB).stdout


@pytest.mark.parametrize("how", ["cleared", "deleted", "withdrawn", "policy has a password"])
def test_the_copy_goes_with_its_purpose(ca, how):
    oncd.apply(*campus(ca))
    give(ALICE, "ann", "ann's secret")
    uuid = own(ALICE)
    {"cleared": lambda: give(ALICE, None, None, "--clear"),
     "deleted": lambda: nm.nmcli("connection", "delete", "uuid", uuid),
     "withdrawn": oncd.withdraw,
     "policy has a password": lambda: oncd.apply(*campus(ca, Password="the device's"))}[how]()
    wait_until(lambda: not own(ALICE) and not nm.profile(uuid), "the copy to go")
    assert not is_on_disk("ann's secret")


def test_the_copy_outlasts_a_broken_file(ca):
    oncd.apply(*campus(ca))
    give(ALICE, "ann", "ann's secret")
    oncd.push("{")
    oncd.restart()
    assert value(own(ALICE), PASSWORD) == "ann's secret"


def test_no_copy_hands_a_user_the_devices_key(ca):
    oncd.apply(*campus(ca, ClientCertRef="client"), onc.client("client", ca.client()))
    assert "only the user name" in give(ALICE, "ann", "ann's secret", check=3).stderr
    give(ALICE, "ann")
    assert not own(ALICE) and value(oncd.uuid(GUID), IDENTITY) == "ann"

    give(None, "device", "the device's")
    assert "only an administrator" in give(ALICE, "ann", check=3).stderr
    assert value(oncd.uuid(GUID), PASSWORD) == "the device's"


def test_a_user_cannot_spoil_the_login_that_policy_gives_all(ca):
    oncd.apply(*campus(ca, Identity="device", Password="the device's", Recommended=["Identity"]))
    assert "only an administrator" in give(ALICE, "ann", check=3).stderr
    assert value(oncd.uuid(GUID), IDENTITY) == "device"


def test_only_an_administrator_stores_them_for_all(ca):
    oncd.apply(*campus(ca))
    give(ALICE, "ann", "ann's secret", "--system", check=3)
    assert value(oncd.uuid(GUID), IDENTITY) == "your-user-name"
    give(None, "device", "the device's", "--system")
    assert [value(oncd.uuid(GUID), name) for name in (IDENTITY, PASSWORD, FLAGS)] == \
        ["device", "the device's", None]


@pytest.mark.parametrize("name, password, words", [
    ("a\nb", None, "control character"), ("x" * 256, None, "255 bytes"),
    ("${DEVICE_SERIAL_NUMBER}", None, "placeholder"), ("ann", "${PASSWORD}", "placeholder")])
def test_bad_credentials_cost_nothing(ca, name, password, words):
    oncd.apply(*campus(ca))
    give(ALICE, "ann;[x]=%s", "ann's secret")
    assert words in give(ALICE, name, password, check=1).stderr
    assert (value(own(ALICE), IDENTITY), value(own(ALICE), PASSWORD)) == \
        ("ann;[x]=%s", "ann's secret")


def test_a_passphrase_that_cannot_work_is_refused_and_the_old_one_stays():
    oncd.apply(onc.wifi(GUID, Security="WPA2", Recommended=["Passphrase"]))
    give(ALICE, None, "a passphrase")
    before = files.stamps(nm.PROFILE_DIR)
    assert "cannot take" in give(ALICE, None, "short", check=1).stderr
    oncd.reload()
    assert files.stamps(nm.PROFILE_DIR) == before
    assert value(own(ALICE), "802-11-wireless-security.psk") == "a passphrase"


def test_what_policy_gives_cannot_be_replaced(ca):
    oncd.apply(*campus(ca, Identity="device", SaveCredentials=False))
    assert "policy gives it one" in give(ALICE, "ann", check=1).stderr
    assert "lets none be stored" in give(ALICE, None, "ann's secret", check=1).stderr
    assert not own(ALICE) and not is_on_disk("ann's secret")


@pytest.mark.parametrize("save", [True, False])
def test_a_password_that_an_ordinary_user_types_is_used(wire, ca, save):
    wire.authenticate(ca.server())
    oncd.apply(*campus(ca, Identity=onc.IDENTITY, SaveCredentials=save))
    typed = users.write(ALICE, "typed", f"{IDENTITY}:{onc.IDENTITY}\n{PASSWORD}:{onc.PASSWORD}\n")
    nm.up(oncd.uuid(GUID), "passwd-file", typed, user=ALICE)
    assert "CTRL-EVENT-EAP-SUCCESS" in wire.hostapd.log()
    assert not is_on_disk(onc.PASSWORD)


def test_a_push_does_not_cut_off_a_user_whom_it_could_not_ask_again(wire, ca, cleanup):
    wire.authenticate(ca.server())
    oncd.apply(*campus(ca, Identity=onc.IDENTITY))
    uuid = oncd.uuid(GUID)
    typed = users.write(ALICE, "typed", f"{IDENTITY}:{onc.IDENTITY}\n{PASSWORD}:{onc.PASSWORD}\n")
    nm.up(uuid, "passwd-file", typed, user=ALICE)
    connection = nm.active()[uuid]
    oncd.apply(*campus(ca, Identity=onc.IDENTITY, DomainSuffixMatch=["example.org"]))
    wait_logged("when its user next connects")
    oncd.restart()
    time.sleep(3)  # Nothing marks the moment by which it would have been judged or reconnected.
    assert nm.active()[uuid] == connection and oncd.network(GUID)["state"] == "applied"
    assert "the new version works" not in oncd.log()

    slow_down_disconnecting(cleanup)
    nm.up(uuid, "passwd-file", typed, user=ALICE)
    wait_logged("the new version works")
    assert "departs from policy" not in oncd.log()


def test_a_vpn_gets_its_user_name(ca):
    oncd.apply(onc.authority("ca", ca), onc.vpn(GUID, Type="OpenVPN", Host="192.0.2.1", OpenVPN={
        "ServerCARefs": ["ca"], "ClientCertType": "None", "UserAuthenticationType": "Password"}))
    give(ALICE, "ann")
    data = value(own(ALICE), "vpn.data")
    assert (data["username"], data["password-flags"]) == ("ann", "3")


@pytest.mark.parametrize("importer, options", [(ALICE, []), (None, ["--system"])])
def test_an_imports_placeholder_can_be_replaced(ca, importer, options):
    path = users.write(ALICE, "campus.onc", onc.document(*campus(ca)))
    oncd.oncctl("import", *options, path, user=importer)
    give(ALICE, "nan")
    give(ALICE, "ann")
    assert value(oncd.uuid(GUID), IDENTITY) == "ann"
    give(BOB, "robert", check=(1, 3))
    assert value(oncd.uuid(GUID), IDENTITY) == "ann"


def test_a_user_is_told_what_only_their_copy_cannot_do(ca):
    nm.configure("[device]\nwifi.backend=iwd\n")
    oncd.apply(onc.wifi(GUID, EAP=onc.eap(ServerCARefs=["ca"], Identity=None, Password=None)),
               onc.authority("ca", ca))
    assert "needs-all-users" in oncd.oncctl("credentials", "--username", "ann", GUID,
                                            user=ALICE).stderr
    assert "needs-all-users" in str(oncd.status(ALICE))
    assert "needs-all-users" not in str(oncd.status(BOB))


def test_ephemeral_values_cover_a_users_copy(ca, cleanup):
    world.give_seat(cleanup)
    world.log_in(ALICE)
    oncd.apply(*campus(ca), GlobalNetworkConfiguration={"RecommendedValuesAreEphemeral": True})
    give(ALICE, "ann", "ann's secret")
    world.log_out(ALICE)
    wait_until(lambda: not own(ALICE) and not is_on_disk("ann's secret"), "the copy to go")


def test_clearing_removes_a_copy_that_has_other_choices_too(ca):
    oncd.apply(*campus(ca, {"Metered": False, "Recommended": ["Metered"]}))
    give(ALICE, "ann", "ann's secret")
    modify(own(ALICE), "connection.metered", "yes")
    wait_logged("keeping a user's change")
    give(ALICE, None, None, "--clear")
    assert not own(ALICE)
