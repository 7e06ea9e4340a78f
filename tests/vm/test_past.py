"""A laptop with profiles of its own, an ordinary user, and a cable that goes home."""

from lab import login, net, nm, onc, oncd, past, users, wait_until, wifi

GUID = "office"


def wait_finding(code, user=None):
    def found():
        return next((f for source in oncd.status(user)["sources"] for f in source["findings"]
                     if f["code"] == code), None)
    return wait_until(found, code)


def test_policy_replaces_a_hand_made_profile_only_once_it_works(access_point):
    point = access_point(GUID, "wpa2")
    own = past.wifi_profile(GUID, wifi.PASSPHRASE, "connection.autoconnect-priority", 5)
    nm.wait_active(own)
    before = nm.profile(own)["802-11-wireless-security"]

    oncd.apply(onc.wifi(GUID, Security="WPA2", Passphrase="a wrong passphrase", AutoConnect=True))
    assert f"{GUID} (by hand)" in wait_finding("rival-wins")["message"]
    assert own in nm.active()
    net.ping(point.address)

    oncd.apply(onc.wifi(GUID, Security="WPA2", Passphrase=wifi.PASSPHRASE, AutoConnect=True),
               GlobalNetworkConfiguration={"BlockedHexSSIDs": [GUID.encode().hex()]})
    uuid = nm.wait_active(oncd.uuid(GUID))
    assert oncd.profile(GUID)["connection"]["autoconnect-priority"] == 6
    assert nm.profile(own)["802-11-wireless-security"] == before

    # A blocked SSID keeps other profiles off it, and not policy's own.
    with login.Session(users.ALICE):
        assert oncd.reload()["restrictions"] == "in-force"
        nm.up(own, check=4)
        nm.up(uuid)
        net.ping(point.address)


def test_a_user_gives_device_policy_their_credentials(access_point, ca):
    point = access_point(GUID, "wpa2-enterprise", certificate=ca.server())
    eap = onc.eap(ServerCARefs=["ca"], Identity=None, Password=None)
    oncd.apply(onc.wifi(GUID, EAP=eap, AutoConnect=True), onc.authority("ca", ca))
    with login.Session(users.ALICE) as alice:
        (uuid,) = alice.run("oncctl", "credentials", "--json", "--username", onc.IDENTITY,
                            "--password-file", "-", GUID, input=onc.PASSWORD).json()["uuids"]
        nm.wait_active(uuid)
        net.ping(point.address)
    wait_until(lambda: uuid not in nm.active(), "the connection to end with the session")
    with login.Session(users.ALICE):
        nm.wait_active(uuid)
        nm.up(uuid)  # NetworkManager does not end what root has started.
    wait_until(lambda: uuid not in nm.active(), "the connection to end with the session")
    with login.Session(users.ALICE):
        nm.wait_active(uuid)


def test_a_users_import_leaves_the_login_screen_its_cable_over_a_reboot(machine, ca):
    if machine.boot == 0:
        document = onc.document(onc.ethernet(GUID, EAP=onc.eap(ServerCARefs=["ca"])),
                                onc.authority("ca", ca))
        with login.Session(users.ALICE) as alice:
            alice.run("oncctl", "import", users.write(users.ALICE, "campus.onc", document))
        machine.reboot()

    with net.Wire() as wire:
        net.ping(wire.address)
        uuid = oncd.uuid(GUID)
        wire.authenticate(ca.server())
        with login.Session(users.ALICE):
            nm.wait_active(uuid)
        wait_until(lambda: uuid not in nm.active(), "the connection to end with the session")
        net.ping(wire.address)
