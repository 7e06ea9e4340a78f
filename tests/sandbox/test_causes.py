"""Each way in which a wired network can fail, against hostapd, gets its true cause."""

from functools import partial

import pytest

from lab import bus, causes, net, nm, onc, oncd, past, pki, stays, users, wait_until
from lab.causes import assert_fails, connection
from lab.users import ALICE, BOB


@pytest.fixture(autouse=True)
def impatient():
    nm.configure("[connection]\n802-1x.auth-timeout=6\nconnection.auth-retries=1\n"
                 "ipv4.dhcp-timeout=3\nipv6.ra-timeout=3\n")
    nm.automatic_profiles(False)


def office(ca, **fields):
    return (onc.ethernet("office", EAP=onc.eap(ServerCARefs=["ca"], **fields)),
            onc.authority("ca", ca))


def wait_given_up(guid):
    wait_until(lambda: connection(guid)["state"] == "disconnected", "NetworkManager to give up")


def test_each_failed_login_has_its_cause(cleanup, ca):
    cases, certificates = causes.logins(ca)
    wires = {}
    for name, case in cases.items():
        wire = wires[name] = cleanup.enter_context(net.Wire(len(wires)))
        device = bus.call(nm.NAME, nm.PATH, nm.NAME, "GetDeviceByIpIface", "s", wire.interface)
        bus.put(nm.NAME, device, f"{nm.NAME}.Device", "Autoconnect", "b", False)
        wire.authenticate(case.server, **case.options)
    oncd.apply(*(onc.ethernet(name, EAP=case.eap) for name, case in cases.items()), *certificates)
    for name, wire in wires.items():
        nm.nmcli("--wait", 0, "connection", "up", name, "ifname", wire.interface)
    checks = {name: partial(assert_fails, name, case.cause, *case.quoted, timeout=20)
              for name, case in cases.items()}
    causes.check_all(checks)

    # NetworkManager's own reason comes later, and says that a secret is missing.
    for name in cases:
        wait_given_up(name)
    causes.check_all(checks)


def test_a_failure_lasts_until_the_network_connects(wire, ca):
    wire.authenticate(ca.server())
    oncd.apply(*office(ca, Password="wrong"))
    assert_fails("office", "credentials")
    assert "[credentials]" in oncd.log()
    wait_given_up("office")
    failure = connection("office")["failure"]
    oncd.restart()
    assert connection("office")["failure"] == failure

    wire.authenticate(ca.server(), accounts={onc.IDENTITY: "wrong"})
    nm.up(oncd.uuid("office"))
    wait_until(lambda: connection("office")["state"] == "connected", "the connection")
    shown = connection("office")
    assert set(shown) == {"state", "device", "since"} and shown["device"] == wire.interface
    oncd.restart()
    assert connection("office") == shown
    nm.down(oncd.uuid("office"))
    wait_given_up("office")
    assert set(connection("office")) == {"state", "since"}


@pytest.mark.parametrize("restart", [lambda: None, oncd.restart], ids=["running", "restarted"])
def test_a_switch_that_pauses_after_a_failed_login_is_not_taken_for_a_plain_port(wire, ca, restart):
    wire.authenticate(ca.server())
    oncd.apply(*office(ca, Password="wrong"))
    assert_fails("office", "credentials")
    wire.stop_hostapd()
    restart()
    nm.up(oncd.uuid("office"), check=4)
    stays(lambda: connection("office")["failure"]["cause"] == "credentials", 1)


def test_a_failure_is_not_held_against_the_next_version(ca):
    with net.Wire() as wire:
        wire.authenticate(ca.server())
        oncd.apply(*office(ca, DomainSuffixMatch=["exmaple.org"]))
        assert_fails("office", "server-name")
    wait_given_up("office")
    oncd.apply(*office(ca, DomainSuffixMatch=["example.org"]))
    assert "failure" not in connection("office")


def test_a_repeated_login_that_fails_is_forgotten_when_the_next_succeeds(wire, ca):
    def log_in_again(password):
        name = "fi.w1.wpa_supplicant1"
        path = bus.call(name, "/fi/w1/wpa_supplicant1", name, "GetInterface", "s", wire.interface)
        wire.authenticate(server, accounts={onc.IDENTITY: password})
        for method in "EAPLogoff", "EAPLogon":
            bus.call(name, path, f"{name}.Interface", method)

    server = ca.server()
    wire.authenticate(server)
    oncd.apply(*office(ca))
    nm.wait_active(oncd.uuid("office"))
    since = wait_until(lambda: connection("office")["state"] == "connected" and
                       connection("office"), "the connection")
    log_in_again("another")
    assert_fails("office", "credentials")
    log_in_again(onc.PASSWORD)
    wait_until(lambda: "failure" not in connection("office"), "the failure to go")
    assert connection("office") == since


def test_a_secret_is_no_longer_missed_once_a_users_copy_connects(wire, ca, ordinary_user):
    wire.authenticate(ca.server())
    oncd.apply(*office(ca, Password=None, Recommended=["Password"]))
    nm.up(oncd.uuid("office"), check=4)
    assert_fails("office", "secret-needed")
    given = oncd.oncctl("credentials", "--json", "--password-file", "-", "office",
                        input=onc.PASSWORD, user=ALICE)
    nm.nmcli("connection", "up", given.json()["uuids"][0], user=ALICE)
    wait_until(lambda: oncd.oncctl("check", check=False).returncode == 0, "the failure to go")


@pytest.mark.parametrize("rival", ["none", "waiting", "connected"])
def test_a_port_without_802_1x(cleanup, ca, rival):
    net.need_supplicant()
    uuid = past.installer_profile() if rival != "none" else None
    if rival == "connected":
        cleanup.enter_context(net.Wire())
        nm.wait_active(uuid)
    oncd.apply(*office(ca))
    if rival != "connected":
        cleanup.enter_context(net.Wire())
    assert_fails("office", "no-authenticator")


def test_a_password_that_nobody_gives(wire, ca):
    wire.authenticate(ca.server())
    oncd.apply(*office(ca, Password=None))
    nm.up(oncd.uuid("office"), check=4)
    assert_fails("office", "secret-needed", "oncctl credentials")


@pytest.mark.parametrize("with_login", [False, True], ids=["plain", "802.1X"])
def test_a_port_without_dhcp(cleanup, ca, with_login):
    wire = cleanup.enter_context(net.Wire(dhcp=False))
    if with_login:
        wire.authenticate(ca.server())
    oncd.apply(*office(ca) if with_login else [onc.ethernet("office")])
    assert_fails("office", "no-address", "DHCP")


def test_a_switch_that_cannot_reach_its_radius_server_is_no_wrong_password(wire, ca):
    net.need_supplicant()
    wire.start_hostapd({"driver": "wired", "use_pae_group_addr": 1, "ieee8021x": 1,
                        "own_ip_addr": wire.address, "auth_server_addr": wire.address,
                        "auth_server_shared_secret": "nobody listens"})
    oncd.apply(*office(ca))
    assert_fails("office", "unknown", "RADIUS")


def test_a_servers_text_stays_text(wire, ca):
    issuer = pki.authority("\x1b[2J\n%s\u202e")
    wire.authenticate(issuer.server(dns=["a" * 60 + f".{i}.example" for i in range(100)]))
    oncd.apply(*office(ca))
    assert_fails("office", "server-untrusted", "%s")
    message = connection("office")["failure"]["message"]
    assert message.isprintable() and len(message) <= 1024
    assert "\x1b" not in oncd.log() + oncd.oncctl("status").stdout


def test_a_missing_vpn_plugin():
    oncd.apply(onc.vpn("vpn", Type="IPsec", Host="vpn.example.org", IPsec={
        "IKEVersion": 2, "AuthenticationType": "PSK", "PSK": "a key of more than twenty bytes"}))
    assert_fails("vpn", "plugin-missing", "network-manager-strongswan")


def test_a_servers_own_certificate_is_not_listed_as_a_clients(ca):
    oncd.apply(onc.wifi("office", EAP=onc.eap(ServerCARefs=["it"])), onc.server("it", ca.server()))
    assert [c["role"] for c in oncd.status()["certificates_in_use"]] == ["authority"]


def test_certificates_in_use_are_listed_for_those_who_may_see_them(ca, other_ca):
    own = ca.client("alice")
    oncd.apply(onc.wifi("office", EAP=onc.eap(ServerCAPEMs=[ca.pem])),
               onc.authority("unused", other_ca))
    with users.polkit_rule(ALICE, "org.oncd.import-own"):
        oncd.oncctl("import", "--yes", "-", user=ALICE, input=onc.encode(onc.document(
            onc.wifi("own", EAP=onc.eap("EAP-TLS", ClientCertRef="me")), onc.client("me", own))))

    def listed(user):
        return {(c["fingerprint"], c["role"], c.get("user"), *c["networks"])
                for c in oncd.status(user)["certificates_in_use"]}

    assert listed(BOB) == {(ca.sha256, "authority", None, "office")}
    assert listed(ALICE) == listed(None) == listed(BOB) | {(own.sha256, "client", ALICE, "own")}
