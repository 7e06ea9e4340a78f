"""The sandbox itself: without oncd, its servers accept and refuse what they should."""

import pytest

from lab import net, nm, onc, past, pki, run, users


def add_peap_profile(ca):
    before = set(nm.profiles())
    nm.nmcli("connection", "add", "type", "ethernet", "con-name", "own", "autoconnect", "no",
             "802-1x.eap", "peap", "802-1x.phase2-auth", "mschapv2", "802-1x.ca-cert", ca.path,
             "802-1x.identity", onc.IDENTITY, "802-1x.password", onc.PASSWORD)
    (uuid,) = set(nm.profiles()) - before
    return uuid


def test_wire_authenticates_and_carries_a_packet(wire, ca):
    server = wire.authenticate(ca.intermediate("Issuing CA").server())
    uuid = add_peap_profile(ca)
    assert nm.profile(uuid)["802-1x"]["password"] == onc.PASSWORD
    nm.up(uuid)
    assert "CTRL-EVENT-EAP-SUCCESS" in server.log()
    net.ping(wire.address)


def test_a_wire_gets_the_automatic_profile_and_both_default_routes(cleanup):
    wire = cleanup.enter_context(net.Wire())
    wire.ip("address add 198.51.100.1/32 dev lo", "address add 2001:db8::1/128 dev lo")
    net.ping("198.51.100.1")
    net.ping("2001:db8::1")
    assert nm.names() == ["Wired connection 1"] and not list(nm.PROFILE_DIR.iterdir())


def test_a_test_can_do_without_the_automatic_profile():
    nm.automatic_profiles(False)
    with net.Wire():
        assert nm.names() == []


def test_a_machine_with_a_past(installer, wire):
    nm.wait_active(installer)
    net.ping(wire.address)
    home = past.wifi_profile("home", "a passphrase")
    nm.restart()
    assert set(nm.profiles()) == {installer, home}


def test_an_ordinary_user_changes_only_their_own_profiles(ordinary_user):
    add = ("connection", "add", "type", "ethernet")
    nm.nmcli(*add, user=ordinary_user, check=4)
    shown = nm.nmcli("--terse", "general", "permissions", user=ordinary_user).stdout
    assert ".settings.modify.own:yes" in shown and ".network-control:yes" in shown
    assert ".settings.modify.system:auth" in shown


def test_each_test_starts_clean(ca):
    assert nm.names() == []
    assert nm.device_state("eth0") == 0
    assert not pki.system_trusts(ca.server())


def test_polkit_decides_for_users():
    add = ("connection", "add", "type", "ethernet", "con-name", "shared")
    with users.polkit_rule(users.ALICE, "org.freedesktop.NetworkManager.settings.modify.system"):
        nm.nmcli(*add, user=users.BOB, check=4)
        nm.nmcli(*add, user=users.ALICE)
    nm.restart()
    assert nm.names() == ["shared"]


@pytest.mark.parametrize("form, cipher",
                         [("current", "AES"), ("3des", "TripleDES"), ("rc2", "RC2")])
def test_pkcs12_forms(ca, form, cipher):
    described = run("openssl", "pkcs12", "-legacy", "-info", "-noout", "-passin", "pass:",
                    input=ca.client(key="rsa").pkcs12(form=form))
    assert cipher in described.stderr
