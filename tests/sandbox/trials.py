"""What the tests of the fallback share, in both beds."""

import json

from lab import net, nm, oncd, wait_until

GUID = "uplink"

configure_nm = nm.configure


def static(address, gateway, **fields):
    return {"IPAddressConfigType": "Static", "StaticIPConfig": {
        "IPAddress": address, "RoutingPrefix": 24, "Gateway": gateway, **fields}}


def wait_up(gateway):
    """Returns the path of the connection, once it carries a packet."""
    uuid = nm.wait_active(*oncd.uuids(GUID))
    net.ping(gateway.address)
    return nm.active()[uuid]


def wait_fallen_back(gateway, timeout=120):
    """Returns the network's entry in the status."""
    def fallen_back():
        network = oncd.network(GUID)
        return network["state"] == "stale" and network["fallback"]["in_use"] and network

    network = wait_until(fallen_back, "the fallback", timeout)
    wait_up(gateway)
    return network


def wait_proved(gateway, timeout=120):
    wait_until(lambda: "fallback" not in oncd.network(GUID), "the new version's proof", timeout)
    assert oncd.network(GUID)["state"] == "applied"
    wait_up(gateway)


def let_time_pass(seconds):
    """Moves the times in the saved state back, with the daemon stopped."""
    oncd.stop()
    path = oncd.STATE_DIR / "state.json"
    state = json.loads(path.read_text())
    for network in state["networks"]:
        record = network.get("notes", {}).get("fallback", {})
        for key in {"since", "behind_since", "retry_at"} & record.keys():
            record[key] -= seconds
    path.write_text(json.dumps(state))
    oncd.start()
