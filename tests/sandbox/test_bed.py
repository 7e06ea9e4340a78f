"""The sandbox itself: without oncd, its servers accept and refuse what they should."""

import pytest

from lab import net, nm, onc, pki, run, users


def add_peap_profile(ca):
    nm.nmcli("connection", "add", "type", "ethernet", "con-name", "own", "autoconnect", "no",
             "802-1x.eap", "peap", "802-1x.phase2-auth", "mschapv2", "802-1x.ca-cert", ca.path,
             "802-1x.identity", onc.IDENTITY, "802-1x.password", onc.PASSWORD)
    (uuid,) = nm.profiles()
    return uuid


def test_wire_authenticates_and_carries_a_packet(wire, ca):
    server = wire.authenticate(ca.intermediate("Issuing CA").server())
    uuid = add_peap_profile(ca)
    assert nm.profile(uuid)["802-1x"]["password"] == onc.PASSWORD
    nm.up(uuid)
    assert "CTRL-EVENT-EAP-SUCCESS" in server.log()
    net.ping(wire.address)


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
