"""Restrictions on real radios, with two users who log in and out."""

from enforcing import add_profile, is_disallowed, modify, refusal, show, value, wait_value
from lab import bus, login, nm, onc, oncd, users, wait_until, wifi

PRIORITY = "connection.autoconnect-priority"


def wait_joined(access_point):
    wait_until(lambda: wifi.joined() == access_point.bssid, f"{access_point.name} to be joined")


def test_a_blocked_ssid_is_dropped_at_login_and_cannot_be_rejoined(access_point):
    guest = access_point("Guest")
    uuid = add_profile("Guest")
    nm.wait_active(uuid)
    oncd.apply(GlobalNetworkConfiguration={"BlockedHexSSIDs": [b"Guest".hex()]})
    with login.Session(users.BOB, remote=True):
        assert oncd.reload()["restrictions"] == "suspended" and wifi.joined() == guest.bssid

    with login.Session(users.ALICE) as alice:
        wait_until(lambda: not wifi.joined(), "the network to be dropped")
        assert is_disallowed(uuid, wifi.STATION)
        fresh = add_profile("Guest", owner=users.ALICE, autoconnect=False)
        wait_until(lambda: is_disallowed(fresh, wifi.STATION), "a new profile to be refused too")
        with login.Session(users.BOB):
            alice.logout()
            assert oncd.reload()["restrictions"] == "in-force"
            assert is_disallowed(uuid, wifi.STATION) and not wifi.joined()
    nm.wait_active(uuid)


def test_one_users_wired_policy_leaves_the_others_their_cable(installer, wire):
    oncd.write_policy(onc.document(onc.ethernet("desk")), user=users.ALICE)
    oncd.apply(GlobalNetworkConfiguration={"AllowOnlyPolicyNetworksToConnect": True})
    with login.Session(users.ALICE) as alice:
        wait_until(lambda: oncd.network("desk")["uuids"], "the user's policy")
        nm.wait_active(oncd.uuid("desk"))
        with login.Session(users.BOB, remote=True):
            oncd.reload()
            assert is_disallowed(installer, wire.interface)
        with login.Session(users.BOB):
            alice.logout()
            assert oncd.reload()["restrictions"] == "in-force"
            nm.wait_active(installer)


def test_the_policy_network_takes_over_while_it_is_in_range(access_point):
    home = access_point("home")
    own = add_profile("home")
    oncd.configure(Restrictions={"ScanInterval": 2})
    oncd.apply(onc.wifi("office", Passphrase=wifi.PASSPHRASE),
               GlobalNetworkConfiguration={"AllowOnlyPolicyNetworksToConnectIfAvailable": True})
    with login.Session(users.ALICE):
        # The same name without the security is not the policy network.
        office = access_point("office", "open")
        nm.wait_active(own)
        assert oncd.reload()["restrictions"] == "in-force" and wifi.joined() == home.bssid

        office.start("office", "wpa2", wait=False)
        nm.wait_active(*oncd.uuids("office"))
        assert is_disallowed(own, wifi.STATION)
        shown = show("office", users.ALICE)
        assert shown["ConnectionState"] == "Connected" and shown["WiFi"]["SignalStrength"] > 0

        office.stop()
        wait_until(lambda: not is_disallowed(own, wifi.STATION) or wifi.scan(), "office to be gone")
        wait_joined(home)


def test_only_policy_networks_connect_and_a_users_own_policy_counts(access_point):
    access_point("home")
    lab = access_point("lab")
    own = add_profile("home")
    oncd.write_policy(onc.document(onc.wifi("lab", AutoConnect=True, Recommended=["AutoConnect"])),
                      user=users.ALICE)
    oncd.apply(GlobalNetworkConfiguration={"AllowOnlyPolicyNetworksToConnect": True})
    nm.wait_active(own)
    with login.Session(users.ALICE):
        wait_joined(lab)
        assert is_disallowed(own, wifi.STATION)
        assert show("lab", users.ALICE)["WiFi"]["AutoConnect"] == {
            "Active": True, "Effective": "UserPolicy", "UserPolicy": True, "UserEditable": True}
        oncd.oncctl("show", "lab", user=users.BOB, check=1)

        oncd.apply(GlobalNetworkConfiguration={"DisableNetworkTypes": ["WiFi"]})
        wait_until(lambda: not wifi.joined(), "Wi-Fi to be off")
        assert is_disallowed(oncd.uuid("lab"), wifi.STATION)
    nm.wait_active(own)
    assert oncd.reload()["restrictions"] == "suspended" and wifi.joined() != lab.bssid


def go_idle(session):
    """As a desktop would. logind takes the hint only from a graphical session."""
    name = "org.freedesktop.login1"
    path = bus.call(name, "/org/freedesktop/login1", f"{name}.Manager", "GetSession", "s",
                    session.id)
    for call in [("TakeControl", "b", False), ("SetType", "s", "wayland"),
                 ("SetIdleHint", "b", True)]:
        bus.call(name, path, f"{name}.Session", *call)


def test_a_session_starts_without_autoconnect_and_leaves_nothing_behind(access_point):
    access_point("cafe")
    cafe = add_profile("cafe")
    oncd.apply(onc.wifi("office", network={"Priority": 1, "Recommended": ["Priority"]}),
               GlobalNetworkConfiguration={"AllowOnlyPolicyNetworksToAutoconnect": True,
                                           "RecommendedValuesAreEphemeral": True,
                                           "UserCreatedNetworkConfigurationsAreEphemeral": True})
    office = oncd.uuid("office")

    def choose():
        modify(office, PRIORITY, "7")
        oncd.reload()
        assert value(office, PRIORITY) == 7

    def wait_undone(profile):
        wait_value(office, PRIORITY, 1)
        wait_until(lambda: not nm.profile(profile), "the user's network to be deleted")

    nm.wait_active(cafe)
    with login.Session(users.BOB) as bob:
        wait_until(lambda: not wifi.joined(), "what connected by itself to be dropped")
        assert value(cafe, "connection.autoconnect") is False
        assert refusal(cafe, wifi.STATION) is None
        nm.wait_active(cafe)
        choose()
        assert cafe in nm.active()
        go_idle(bob)
        wait_undone(cafe)

        hotel = add_profile("hotel")
        choose()
        assert nm.profile(hotel)
    wait_undone(hotel)
