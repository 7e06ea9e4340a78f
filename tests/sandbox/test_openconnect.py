"""OpenConnect against ocserv, with the desktop's own login dialog."""

import pytest
import world
from desktop import Desktop
from login_dialog import LoginDialog

from lab import causes, nm, onc, oncd, run, wait_until
from lab.users import ALICE
from vpn_site import (ELSEWHERE, LABORATORY, OFFICE, SERVER, Site, answered_by, assert_direct,
                      assert_tunnelled, install, leaks, routes, wait_tunnel)

GROUP = "staff"
OVERRIDE = "I really know what I am doing"


@pytest.fixture
def site(ca):
    with Site(ca) as opened:
        yield opened


def serve(site, *options, certificate=None):
    certificate = certificate or site.certificate
    digest = run("openssl", "passwd", "-5", onc.PASSWORD).stdout.strip()
    accounts = site.write("accounts", f"{onc.IDENTITY}:guests,{GROUP}:{digest}\n")
    lines = [f'auth = "plain[passwd={accounts}]"', f"listen-host = {SERVER}", "tcp-port = 4443",
             "udp-port = 4443", "run-as-user = nobody", "run-as-group = nogroup", "device = vpns",
             f"socket-file = {site.folder}/socket", f"server-cert = {certificate.chain_path}",
             f"server-key = {certificate.key_path}", "ipv4-network = 10.8.0.0/24",
             "select-group = guests", f"select-group = {GROUP}", f"dns = {OFFICE}", *options]
    return site.spawn("ocserv", "--foreground", "--debug=3", "--config",
                      site.write("ocserv.conf", "\n".join(lines) + "\n")
                      ).wait_for("sec-mod initialized")


def entries(site, network=None, **fields):
    fields = {"Port": 4443, "ServerCARefs": ["ca"], "UseSystemCAs": True, "Username": onc.IDENTITY,
              "Group": GROUP, **fields}
    return [onc.vpn("vpn", network, Type="OpenConnect", Host=SERVER, OpenConnect={
        key: value for key, value in fields.items() if value is not None}),
            *site.certificates()]


@pytest.fixture
def dialog(ordinary_user):
    with Desktop(ordinary_user) as desktop:
        yield LoginDialog(desktop)


def bring(*content):
    """Alice imports them. Returns the UUID."""
    oncd.oncctl("import", "-", input=onc.encode(onc.document(*content)), user=ALICE)
    return oncd.network("vpn", ALICE)["uuids"][0]


def log_in(dialog, uuid):
    """The user types nothing but the password."""
    dialog.begin(uuid)
    dialog.submit("Username:")
    dialog.submit("Password:", onc.PASSWORD)


def test_an_import_is_a_full_tunnel_and_comes_back_from_export(site, dialog):
    server = serve(site)
    install()
    uuid = bring(*entries(site))
    log_in(dialog, uuid)
    nm.wait_active(uuid)
    server.wait_for(f"user of group '{GROUP}' authenticated")
    wait_tunnel(True, ALICE)
    assert_tunnelled(OFFICE, ELSEWHERE)
    assert not leaks() and answered_by() == OFFICE
    assert "cookie=" not in oncd.keyfile(uuid).read_text()

    before = nm.profile(uuid, secrets=False)["vpn"]
    result = oncd.oncctl("export", "--secrets", "vpn", user=ALICE)
    assert result.stderr == ""
    (network,) = result.json()["NetworkConfigurations"]
    assert network["VPN"]["OpenConnect"]["Username"] == onc.IDENTITY
    nm.nmcli("connection", "delete", uuid)
    assert nm.profile(bring(network, *result.json()["Certificates"]), False)["vpn"] == before


@pytest.fixture
def seat(cleanup):
    nm.stop()
    world.give_seat(cleanup)
    nm.start()
    world.log_in(ALICE)


def test_user_policy_with_a_certificate_outlasts_what_the_dialog_stores(seat, site, ca, dialog):
    serve(site, 'auth = "certificate"', f"ca-cert = {ca.path}", "cert-user-oid = 2.5.4.3",
          "cisco-client-compat = true", "route = 10.50.0.0/16")
    install()
    oncd.push(onc.document(*entries(site, routes(["10.60.0.0/16"]), ClientCertType="Ref",
                                    ClientCertRef="client")), "vpn.onc", ALICE)
    uuid = oncd.network("vpn", ALICE)["uuids"][0]
    written = oncd.keyfile(uuid).read_text()
    dialog.begin(uuid)
    dialog.submit("Group:")
    dialog.submit("Password:", onc.PASSWORD)
    nm.wait_active(uuid)
    connection = nm.active()[uuid]

    wait_until(lambda: oncd.keyfile(uuid).read_text() == written, "the profile to be restored")
    assert "vpn-secrets.lasthost" in oncd.log()
    oncd.reload()
    wait_tunnel(False, ALICE)
    assert_tunnelled(OFFICE, LABORATORY)
    assert_direct(ELSEWHERE)
    assert nm.active()[uuid] == connection


def test_an_impostor_cannot_be_accepted(site, ca, other_ca, dialog):
    install()
    uuid = bring(*entries(site))
    for certificate in other_ca.server(ip=[SERVER]), ca.server("other.example.org"):
        with serve(site, certificate=certificate) as server:
            dialog.begin(uuid)
            assert OVERRIDE not in dialog.wait_for("invalid or untrusted")
            dialog.press("Cancel")
            dialog.close()
            assert "auth init" not in server.log()
        wait_until(lambda: causes.connection("vpn", ALICE)["state"] == "disconnected", "the end")
    failure = wait_until(lambda: causes.connection("vpn", ALICE).get("failure"), "a failure")
    assert failure["cause"] == "secret-needed" and "login dialog" in failure["message"]

    # It was the profile that kept the button away.
    nm.nmcli("connection", "modify", uuid, "+vpn.data", "prevent_invalid_cert=no")
    serve(site, certificate=certificate)
    dialog.begin(uuid)
    assert OVERRIDE in dialog.wait_for("invalid or untrusted")


def test_an_ordinary_user_connects_device_policy(site, dialog):
    serve(site)
    install(*entries(site, Username=None, Group=None))
    assert not oncd.codes("warning")
    uuid = oncd.uuid("vpn")
    dialog.begin(uuid)
    dialog.submit("Username:", onc.IDENTITY)
    dialog.submit("Password:", onc.PASSWORD)
    nm.wait_active(uuid)
    assert_tunnelled(OFFICE)
