"""A change to a network in use is taken back unless it works. Wi-Fi is in tests/vm."""

import signal
from datetime import datetime, timedelta, timezone

import pytest
from trials import (GUID, configure_nm, let_time_pass, static, wait_fallen_back, wait_proved,
                    wait_up)

from lab import nm, onc, oncd, past, run, wait_until

DAY = 24 * 60 * 60


def addresses():
    return [str(address.ip) for address in nm.addresses("eth0") if address.version == 4]


def wait_reported(wire, address):
    """From 1.52 on, NetworkManager can take a moment to tell of a new connection's gateway."""
    wait_up(wire)
    wait_until(lambda: nm.nmcli("-g", "IP4.ADDRESS,IP4.GATEWAY", "device", "show", wire.interface)
               .stdout.split() == [f"{address}/24", wire.address], "the gateway to be reported")


def with_password(ca, password=onc.PASSWORD):
    return (onc.ethernet(GUID, EAP=onc.eap(ServerCARefs=["ca"], Password=password)),
            onc.authority("ca", ca))


@pytest.fixture
def port(wire, ca):
    """An 802.1X link that is up."""
    configure_nm("[connection]\n802-1x.auth-timeout=6\nconnection.auth-retries=1\n")
    wire.authenticate(ca.server())
    oncd.apply(*with_password(ca))
    wait_up(wire)
    return wire


def test_a_good_change_is_made_in_place(wire):
    oncd.apply(onc.ethernet(GUID, static("10.1.0.5", wire.address)))
    connection = wait_up(wire)
    oncd.apply(onc.ethernet(GUID, static("10.1.0.6", wire.address)))
    assert oncd.network(GUID)["fallback"]["in_use"] is False
    wait_proved(wire)
    assert addresses() == ["10.1.0.6"] and wait_up(wire) == connection


def test_a_new_name_or_priority_disturbs_nothing(port, ca):
    connection = wait_up(port)
    network, authority = with_password(ca)
    oncd.apply({**network, "Name": "renamed", "Priority": 5}, authority)
    assert "fallback" not in oncd.network(GUID)
    assert nm.names() == [past.INSTALLER_NAME, "renamed"] and wait_up(port) == connection


def test_an_address_that_the_gateway_cannot_answer_is_taken_back(wire):
    oncd.apply(onc.ethernet(GUID, static("10.1.0.5", wire.address)))
    wait_reported(wire, "10.1.0.5")
    oncd.apply(onc.ethernet(GUID, static("10.9.0.5", wire.address)))
    assert "gateway" in wait_fallen_back(wire)["reason"]
    assert addresses() == ["10.1.0.5"]
    assert "gateway does not answer" in oncd.oncctl("status").stdout
    oncd.apply(onc.ethernet(GUID, static("10.1.0.7", wire.address)))
    wait_proved(wire)
    assert addresses() == ["10.1.0.7"]


def test_a_gateway_that_never_answered_pings_is_no_failure(wire):
    wire.run("sysctl", "-w", "net.ipv4.icmp_echo_ignore_all=1")
    oncd.apply(onc.ethernet(GUID, static("10.1.0.5", wire.address)))
    nm.wait_active(oncd.uuid(GUID))
    oncd.apply(onc.ethernet(GUID, static("10.1.0.6", wire.address)))
    wait_until(lambda: "fallback" not in oncd.network(GUID), "the new version's proof")
    assert addresses() == ["10.1.0.6"]


def test_an_address_that_costs_the_connectivity_is_taken_back(wire):
    wire.ip("address add 10.200.0.1/32 dev lo")
    wire.write("www/check", "online")
    wire.spawn("python3", "-u", "-m", "http.server", "-b", "10.200.0.1", "-d",
               wire.folder / "www", "80").wait_for("Serving")
    configure_nm("[connectivity]\nuri=http://10.200.0.1/check\nresponse=online\ninterval=300\n")
    wire.ip("rule add from 10.200.0.1 to 10.1.0.66 prohibit")
    oncd.apply(onc.ethernet(GUID, static("10.1.0.5", wire.address)))
    wait_reported(wire, "10.1.0.5")
    wait_until(lambda: nm.nmcli("networking", "connectivity", "check").stdout == "full\n")
    oncd.apply(onc.ethernet(GUID, static("10.1.0.66", wire.address)))
    assert "less of the Internet" in wait_fallen_back(wire)["reason"]
    assert addresses() == ["10.1.0.5"]


def test_a_failed_version_is_tried_again_later_and_later(port, ca):
    def next_try():
        when = datetime.fromisoformat(wait_fallen_back(port)["fallback"]["next_try"])
        return when - datetime.now(timezone.utc)

    oncd.apply(*with_password(ca, "not yet valid"))
    first = next_try()
    assert oncd.profile(GUID)["802-1x"]["password"] == onc.PASSWORD
    let_time_pass(180)
    assert first <= timedelta(minutes=2) < next_try() <= timedelta(minutes=4)

    port.authenticate(ca.server(), accounts={onc.IDENTITY: "not yet valid"})
    let_time_pass(300)
    wait_proved(port)
    assert oncd.profile(GUID)["802-1x"]["password"] == "not yet valid"


def test_a_clock_that_is_set_back_postpones_nothing(port, ca):
    oncd.apply(*with_password(ca, "not yet valid"))
    wait_fallen_back(port)
    port.authenticate(ca.server(), accounts={onc.IDENTITY: "not yet valid"})
    port.hostapd.popen.send_signal(signal.SIGSTOP)
    let_time_pass(-365 * DAY)
    expires = datetime.fromisoformat(oncd.network(GUID)["fallback"]["expires"])
    port.hostapd.popen.send_signal(signal.SIGCONT)
    assert expires - datetime.now(timezone.utc) <= timedelta(days=7)
    wait_proved(port)


def test_a_clock_that_is_slow_for_a_while_does_not_end_the_fallback(port, ca):
    oncd.apply(*with_password(ca, "wrong password"))
    wait_fallen_back(port)
    let_time_pass(-365 * DAY)
    let_time_pass(365 * DAY)
    wait_fallen_back(port)
    assert "expired" not in oncd.log()


def test_the_previous_version_is_sealed_and_expires(port, ca):
    port.hostapd.popen.send_signal(signal.SIGSTOP)
    oncd.apply(*with_password(ca, "wrong password"))
    assert oncd.network(GUID)["fallback"]["in_use"] is False
    run("grep", "-rq", onc.PASSWORD, oncd.STATE_DIR, nm.PROFILE_DIR, check=1)
    port.hostapd.popen.send_signal(signal.SIGCONT)
    wait_fallen_back(port)
    let_time_pass(7 * DAY)
    network = oncd.reload()["networks"][0]
    assert network["state"] == "applied" and "fallback" not in network
    assert oncd.profile(GUID)["802-1x"]["password"] == "wrong password"
    run("grep", "-rq", onc.PASSWORD, oncd.STATE_DIR, nm.PROFILE_DIR, check=1)


def test_the_fallback_can_be_turned_off(port, ca):
    oncd.configure(Fallback={"Enabled": False})
    oncd.apply(*with_password(ca, "wrong password"))
    assert "fallback" not in oncd.network(GUID)
    wait_until(lambda: not nm.active().get(oncd.uuid(GUID)), "the connection to end")


def test_a_removed_network_goes_at_once(port, ca):
    oncd.apply(*with_password(ca, "wrong password"))
    oncd.withdraw()
    assert nm.names() == [past.INSTALLER_NAME] and not list(oncd.CREDENTIAL_DIR.iterdir())
    assert "fallback" not in (oncd.STATE_DIR / "state.json").read_text()
