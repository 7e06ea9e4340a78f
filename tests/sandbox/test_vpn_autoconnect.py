"""AutoConnect of VPNs, which NetworkManager lacks."""

import re
import time

import pytest

from lab import nm, onc, oncd, wait_until
from vpn_site import LABORATORY, OFFICE, Site, account, assert_tunnelled, install, routes

AUTOMATIC = {"AutoConnect": True}


@pytest.fixture
def site(ca):
    with Site(ca) as opened:
        yield opened


def attempts():
    return oncd.log().count("connecting automatically")


def assert_no_further_attempt():
    """A retry would come after 2 s."""
    before = attempts()
    time.sleep(2.5)
    oncd.reload()
    assert attempts() == before
    assert oncd.uuid("vpn") not in nm.active()


def test_it_follows_the_network_below_and_respects_a_disconnect(site):
    site.openvpn_server()
    install(*site.openvpn(vpn=AUTOMATIC))
    uuid = nm.wait_active(oncd.uuid("vpn"))
    assert_tunnelled(OFFICE)

    nm.down(uuid)
    wait_until(lambda: "disconnected on request" in oncd.log(), "the daemon to notice")
    oncd.reload()
    oncd.restart()
    assert_no_further_attempt()

    nm.up(uuid)
    nm.down(oncd.uuid("uplink"))
    wait_until(lambda: uuid not in nm.active(), "the VPN to go with the network below")
    nm.up(oncd.uuid("uplink"))
    nm.wait_active(uuid)
    assert_tunnelled(OFFICE)


def test_failures_are_retried_with_a_growing_delay(site):
    site.openvpn_server()
    oncd.apply(*site.openvpn(vpn=AUTOMATIC, Auth="NO-SUCH-DIGEST"))
    assert attempts() == 0

    install(*site.openvpn(vpn=AUTOMATIC, Auth="NO-SUCH-DIGEST"))

    def delays():
        return re.findall(r"connecting again in (\d+) s", oncd.log())
    wait_until(lambda: len(delays()) >= 2, "two failures")
    assert delays()[:2] == ["2", "4"]

    install(*site.openvpn(vpn=AUTOMATIC))
    assert_tunnelled(OFFICE)


def test_an_update_is_not_taken_for_a_disconnect(site):
    site.openvpn_server()
    install(*site.openvpn(vpn=AUTOMATIC))
    assert_tunnelled(OFFICE)
    install(*site.openvpn(routes(["10.60.0.0/16"]), AUTOMATIC))
    assert_tunnelled(LABORATORY)

    before = wait_until(lambda: nm.active().get(oncd.uuid("vpn")), "the tunnel to count as up")
    nm.up(oncd.uuid("uplink"))
    wait_until(lambda: nm.active().get(oncd.uuid("vpn"), before) != before, "a new connection")


def test_the_daemon_stays_for_an_import_that_needs_it(site, tmp_path):
    oncd.configure(Daemon={"IdleExitSeconds": 1})
    document = onc.document(*site.openvpn(vpn=AUTOMATIC, IgnoreDefaultRoute=True))
    oncd.oncctl("import", "--system", "--yes", onc.write(tmp_path / "vpn.onc", document))
    pid = oncd.pid()
    time.sleep(2.5)
    assert pid and oncd.pid() == pid

    oncd.oncctl("forget", "vpn")
    wait_until(lambda: not oncd.pid(), "the daemon to exit")


def test_a_wrong_password_is_tried_once(site):
    server = site.openvpn_server(password=onc.PASSWORD)
    install(*site.openvpn(vpn=AUTOMATIC, **account("wrong")))
    wait_until(lambda: "a secret is missing or wrong" in oncd.log(), "the daemon to give up")
    assert_no_further_attempt()
    assert server.log().count("Auth Username/Password verification failed") == 1

    install(*site.openvpn(vpn=AUTOMATIC, **account()))
    assert_tunnelled(OFFICE)


def test_an_import_connects_unless_its_profile_says_otherwise(site, tmp_path):
    site.openvpn_server()
    path = onc.write(tmp_path / "vpn.onc", onc.document(*site.openvpn(vpn=AUTOMATIC)))
    oncd.oncctl("import", "--system", "--yes", path)
    nm.nmcli("connection", "modify", oncd.uuid("vpn"), "connection.autoconnect", "no")
    install()
    oncd.reload()
    assert attempts() == 0

    nm.nmcli("connection", "modify", oncd.uuid("vpn"), "connection.autoconnect", "yes")
    nm.up(oncd.uuid("uplink"))
    assert_tunnelled(OFFICE)
