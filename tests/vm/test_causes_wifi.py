"""Each way in which a Wi-Fi network can fail, against hostapd, gets its true cause. Those of
impostors are in test_wifi.py."""

import pytest

from lab import bed, causes, nm, onc, oncd, wait_until, wifi
from lab.causes import assert_fails, connection


@pytest.fixture(scope="module")
def radio():
    with wifi.AccessPoint() as point:
        wifi.scan_one_channel()
        yield point


@pytest.fixture(scope="module")
def clean_bed():
    """Once for all, since a test leaves nothing behind but its policy."""
    yield
    bed.reset()


@pytest.fixture
def point(clean_bed, radio):
    yield radio
    oncd.withdraw()
    radio.stop()


@pytest.fixture(scope="module")
def logins(ca):
    return causes.logins(ca)


def install(ssid, *certificates, **fields):
    oncd.apply(onc.wifi("net", **{"SSID": ssid, "AutoConnect": True, **fields}), *certificates)


@pytest.mark.parametrize("name", ["expired", "password", "client's ca", "method"])
def test_a_failed_login(point, logins, name):
    case = logins[0][name]
    point.start(name, "wpa2-enterprise", certificate=case.server, **case.options)
    install(name, *logins[1], EAP=case.eap)
    assert_fails("net", case.cause, *case.quoted)


def test_a_wrong_wpa2_passphrase(point):
    point.start("wpa2", "wpa2", settings={"wpa_pairwise_update_count": 3})
    install("wpa2", Security="WPA2", Passphrase="not the passphrase")
    assert_fails("net", "credentials", "passphrase")


@pytest.mark.thorough
def test_a_wrong_wpa3_passphrase(point):
    """hostapd names the cause in its refusal only from version 2.11."""
    point.start("wpa3", "wpa3")
    install("wpa3", Security="WPA3", Passphrase="not the passphrase")
    failure = wait_until(lambda: connection("net").get("failure"), "the failure", 90)
    assert failure["cause"] in ("credentials", "unknown") and "passphrase" in failure["message"]


def test_a_passphrase_that_nobody_gives(point):
    point.start("ask", "wpa2")
    install("ask", Security="WPA2", Recommended=["Passphrase"])
    assert_fails("net", "secret-needed")


def test_an_access_point_without_dhcp(clean_bed, cleanup):
    nm.configure("[connection]\nipv4.dhcp-timeout=3\nipv6.ra-timeout=3\n")
    cleanup.callback(nm.configure, "")
    cleanup.enter_context(wifi.AccessPoint("no dhcp", "wpa2", dhcp=False))
    cleanup.callback(oncd.withdraw)
    install("no dhcp", Security="WPA2", Passphrase=wifi.PASSPHRASE)
    assert_fails("net", "no-address")


def test_a_network_that_is_not_there_until_it_comes(point):
    install("later", Security="WPA2", Passphrase=wifi.PASSPHRASE)
    assert_fails("net", "not-in-range", "no access point")
    point.start("later", "open")
    wait_until(lambda: connection("net")["failure"]["cause"] == "wifi-mismatch")
    point.start("later", "wpa2")
    wait_until(lambda: connection("net")["state"] == "connected", "the connection")
    assert connection("net")["device"] == wifi.STATION and "failure" not in connection("net")
