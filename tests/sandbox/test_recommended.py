"""What policy leaves to users stays as they set it."""

import pytest

from enforcing import modify, show, value, wait_logged, wait_value
from lab import nm, onc, oncd, wait_until

AUTOCONNECT = "connection.autoconnect"
PRIORITY = "connection.autoconnect-priority"
HIDDEN = "802-11-wireless.hidden"
IDENTITY = "802-1x.identity"
PASSWORD = "802-1x.password"
FLAGS = "802-1x.password-flags"
STORED = PASSWORD, "ann's secret", FLAGS, "0"


def edit(uuid, *arguments, **options):
    """With an enforced field beside it, whose return shows that the daemon has seen the edit."""
    modify(uuid, *arguments, HIDDEN, "yes", **options)
    wait_value(uuid, HIDDEN, None)


def office(priority=1, recommended=("AutoConnect",), **network):
    return onc.wifi("office", Passphrase="a passphrase", AutoConnect=True,
                    BSSIDAllowlist=["02:00:00:00:00:01", "02:00:00:00:00:02"],
                    Recommended=list(recommended), network={"Priority": priority, **network})


def campus(ca, priority=1, **eap):
    return (onc.authority("ca", ca),
            onc.wifi("campus", network={"Priority": priority},
                     EAP=onc.eap(**{"ServerCARefs": ["ca"], "Password": None, **eap})))


def is_on_disk(secret):
    return any(secret.encode() in path.read_bytes() for folder in (oncd.STATE_DIR, nm.PROFILE_DIR)
               for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize("temporary", [False, True], ids=["on-disk", "in-memory"])
def test_a_choice_outlives_updates_and_restarts(temporary):
    oncd.apply(office())
    uuids = oncd.uuids("office")
    assert len(uuids) > 1
    edit(uuids[-1], AUTOCONNECT, "no", PRIORITY, "9", temporary=temporary)
    assert [(value(u, AUTOCONNECT), value(u, PRIORITY)) for u in uuids] == [(False, 1)] * len(uuids)

    oncd.restart()
    oncd.apply(office(priority=2))
    assert (value(uuids[0], AUTOCONNECT), value(uuids[0], PRIORITY)) == (False, 2)


def test_a_choice_made_while_the_daemon_is_down_survives_a_new_policy():
    oncd.apply(office())
    uuid = oncd.uuid("office")
    oncd.stop()
    modify(uuid, AUTOCONNECT, "no")
    oncd.write_policy(onc.document(office(priority=2)))
    oncd.reload()
    assert (value(uuid, AUTOCONNECT), value(uuid, PRIORITY)) == (False, 2)


def test_an_untouched_field_follows_policy_and_an_enforced_one_forgets_the_choice():
    oncd.apply(office(Recommended=["Priority"]))
    uuid = oncd.uuid("office")
    edit(uuid, AUTOCONNECT, "no")
    oncd.apply(office(priority=2, recommended=(), Recommended=["Priority"]))
    assert (value(uuid, AUTOCONNECT), value(uuid, PRIORITY)) == (None, 2)
    oncd.apply(office())
    assert value(uuid, AUTOCONNECT) is None


def test_name_servers_can_be_set_and_taken_away():
    oncd.apply(office(Recommended=["NameServersConfigType"], NameServersConfigType="Static",
                      StaticIPConfig={"NameServers": ["192.0.2.1"],
                                      "Recommended": ["NameServers"]}))
    uuid = oncd.uuid("office")
    edit(uuid, "ipv4.dns", "192.0.2.9")
    assert value(uuid, "ipv4.dns-data") == ["192.0.2.9"]
    edit(uuid, "ipv4.dns", "", "ipv4.ignore-auto-dns", "no", "ipv6.ignore-auto-dns", "no")
    assert not value(uuid, "ipv4.dns-data") and not value(uuid, "ipv4.ignore-auto-dns")


def test_credentials_that_policy_lacks_are_kept_until_it_has_them(ca):
    oncd.apply(*campus(ca, Identity=None))
    uuid = oncd.uuid("campus")
    edit(uuid, IDENTITY, "ann", *STORED)
    oncd.restart()
    oncd.apply(*campus(ca, priority=2, Identity=None))
    assert [value(uuid, name) for name in (IDENTITY, PASSWORD, PRIORITY)] == \
        ["ann", "ann's secret", 2]
    assert "ann's secret" not in oncd.log()

    oncd.apply(*campus(ca, Password="from policy"))
    assert value(uuid, PASSWORD) == "from policy"
    assert not is_on_disk("ann's secret")


def test_an_enforced_password_cannot_be_replaced_or_moved(ca):
    oncd.apply(*campus(ca, Password="from policy"))
    uuid = oncd.uuid("campus")
    for change in (PASSWORD, "my own"), (FLAGS, "1"):
        edit(uuid, *change)
        assert (value(uuid, PASSWORD), value(uuid, FLAGS) or 0) == ("from policy", 0)


def test_no_password_is_kept_without_save_credentials(ca):
    oncd.apply(*campus(ca, SaveCredentials=False, Identity=None))
    uuid = oncd.uuid("campus")
    edit(uuid, IDENTITY, "ann", FLAGS, "0", PASSWORD, "ann's secret")
    assert (value(uuid, IDENTITY), value(uuid, FLAGS)) == ("ann", 3)
    assert not is_on_disk("ann's secret")


def test_a_password_may_move_to_the_users_agent_and_back(ca):
    oncd.apply(*campus(ca))
    uuid = oncd.uuid("campus")
    edit(uuid, *STORED)
    edit(uuid, FLAGS, "1")
    oncd.apply(*campus(ca, priority=2))
    assert (value(uuid, FLAGS), value(uuid, PRIORITY)) == (1, 2)
    assert not is_on_disk("ann's secret")

    edit(uuid, FLAGS, "0", PASSWORD, "shared again")
    assert (value(uuid, FLAGS) or 0, value(uuid, PASSWORD)) == (0, "shared again")


@pytest.mark.parametrize("recommended", [True, False])
def test_a_ca_file_is_the_users_only_if_recommended(ca, other_ca, recommended):
    fields = {"Recommended": ["ServerCARefs"] if recommended else None}
    oncd.apply(*campus(ca, **fields))
    uuid = oncd.uuid("campus")
    edit(uuid, "802-1x.ca-cert", other_ca.path)
    oncd.apply(*campus(ca, priority=2, **fields))
    assert (nm.certificate_path(value(uuid, "802-1x.ca-cert")) == other_ca.path) == recommended


def test_a_choice_that_cannot_be_translated_costs_no_other(ca):
    oncd.apply(*campus(ca, Identity=None))
    uuid = oncd.uuid("campus")
    edit(uuid, IDENTITY, "ann", *STORED)
    edit(uuid, IDENTITY, "x" * 300)
    assert (value(uuid, IDENTITY), value(uuid, PASSWORD)) == ("ann", "ann's secret")
    edit(uuid, IDENTITY, "anna")
    assert (value(uuid, IDENTITY), value(uuid, PASSWORD)) == ("anna", "ann's secret")


@pytest.mark.parametrize("broken", [onc.document(onc.wifi("campus", Security="WPA9")), "{"],
                         ids=["entry", "file"])
def test_a_last_good_version_takes_choices_too(ca, broken):
    oncd.apply(*campus(ca))
    uuid = oncd.uuid("campus")
    oncd.push(broken)
    assert oncd.network("campus")["state"] == "stale"
    edit(uuid, *STORED, IDENTITY, "somebody else")
    oncd.restart()
    oncd.reload()
    assert (value(uuid, PASSWORD), value(uuid, IDENTITY)) == ("ann's secret", onc.IDENTITY)

    oncd.apply(*campus(ca, priority=2))
    assert (value(uuid, PASSWORD), value(uuid, PRIORITY)) == ("ann's secret", 2)


def test_a_network_with_a_dot_can_be_deleted_until_policy_takes_the_dot_away():
    oncd.apply(office(Recommended=["."]))
    uuids = oncd.uuids("office")
    edit(uuids[0], PRIORITY, "9")
    assert value(uuids[0], PRIORITY) == 1

    nm.nmcli("connection", "delete", "uuid", uuids[0])
    wait_until(lambda: not nm.profiles(), "the other profiles to go")
    wait_logged("deleted")
    oncd.restart()
    oncd.apply(office(priority=2, Recommended=["."]))
    assert not nm.profiles()
    assert oncd.network("office")["deleted_by_user"] is True
    assert "deleted" in show("office")["ErrorState"]

    oncd.apply(office())
    assert sorted(nm.profiles()) == sorted(uuids)
    assert "deleted_by_user" not in oncd.network("office")


def test_a_password_typed_at_the_prompt_is_kept_without_reconnecting(wire, ca, tmp_path):
    def policy(priority):
        return onc.authority("ca", ca), onc.ethernet(
            "lan", {"Priority": priority}, EAP=onc.eap(ServerCARefs=["ca"], Password=None))
    wire.authenticate(ca.server())
    oncd.apply(*policy(1))
    uuid = oncd.uuid("lan")
    modify(uuid, FLAGS, "0")
    wait_logged(f"change to {FLAGS}")
    oncd.reload()
    (tmp_path / "typed").write_text(f"{IDENTITY}:{onc.IDENTITY}\n{PASSWORD}:{onc.PASSWORD}\n")
    nm.up(uuid, "passwd-file", tmp_path / "typed")
    activation = nm.active()[uuid]
    wait_logged(f"change to {PASSWORD}\n")
    oncd.apply(*policy(2))
    assert (value(uuid, PASSWORD), nm.active()[uuid]) == (onc.PASSWORD, activation)
