"""What the first release left on a machine opens whole.

first-release/ is the files of a sandbox in which commit 6cd1fd2 had applied the policy there. Alice
had imported a network, a user had turned off AutoConnect, the daemon had made a WireGuard key, and
the uplink had fallen back from an address whose gateway did not answer. Its keys protect nothing.
"""

import json
import shutil
import time
from pathlib import Path

import pytest
from enforcing import value
from trials import GUID, static, wait_fallen_back, wait_proved

from lab import files, nm, onc, oncd, users

SAVED = Path(__file__).with_name("first-release")
FOLDERS = {"policy": oncd.POLICY_DIR, "profiles": nm.PROFILE_DIR, "state": oncd.STATE_DIR,
           "credentials": oncd.CREDENTIAL_DIR}


def networks():
    return {network["guid"]: network for network in oncd.status()["networks"]}


@pytest.fixture
def before(wire):
    """Puts the files in place, and returns the profiles with their secrets."""
    oncd.stop()
    for name, folder in FOLDERS.items():
        folder.mkdir(parents=True, exist_ok=True)
        for path in (SAVED / name).iterdir():
            Path(shutil.copyfile(path, folder / path.name)).chmod(
                0o644 if path.suffix == ".pem" else 0o600)
    path = oncd.STATE_DIR / "state.json"
    state = json.loads(path.read_text())
    (uplink,) = [network for network in state["networks"] if network["guid"] == GUID]
    uplink["notes"]["fallback"].update(since=int(time.time()), retry_at=int(time.time()) + 600)
    path.write_text(json.dumps(state))
    nm.nmcli("connection", "reload")
    return nm.profiles(secrets=True)


def check_nothing_is_lost(before):
    found = networks()
    assert found.keys() == {GUID, "office", "tunnel", "mine"}
    assert found["mine"]["user"] == users.ALICE
    assert value(oncd.uuid("office"), "connection.autoconnect") is False
    for guid, name in [("tunnel", "wireguard.private-key"), ("mine", "802-1x.password"),
                       (GUID, "ipv4.address-data")]:
        setting, key = name.split(".")
        assert value(oncd.uuid(guid), name) == before[oncd.uuid(guid)][setting][key]
    assert nm.certificate_path(value(oncd.uuid("mine"), "802-1x.ca-cert")).exists()


def test_an_upgrade_keeps_imports_choices_keys_and_the_fallback(before, wire):
    nm.nmcli("connection", "up", GUID)
    for _ in range(2):
        # This release translates the version that failed differently, so that gets another try.
        oncd.reload()
        assert "gateway" in wait_fallen_back(wire)["reason"]
        check_nothing_is_lost(before)
        oncd.restart()

    policy = json.loads(oncd.policy_path().read_text())
    policy["NetworkConfigurations"][0] = onc.ethernet(GUID, static("10.1.0.7", wire.address))
    oncd.push(policy)
    wait_proved(wire)


def test_an_upgrade_that_meets_a_broken_file_changes_nothing(before):
    oncd.write_policy("{")
    written = files.stamps(nm.PROFILE_DIR, oncd.CREDENTIAL_DIR)
    oncd.reload()
    check_nothing_is_lost(before)
    assert networks()["office"]["state"] == "stale"
    assert files.stamps(nm.PROFILE_DIR, oncd.CREDENTIAL_DIR) == written


def test_a_restriction_stays_whose_file_was_replaced_by_a_broken_one_meanwhile():
    blocked = {"BlockedHexSSIDs": ["61"]}
    oncd.push({"GlobalNetworkConfiguration": {"BlockedHexSSIDs": []}}, "10.onc")
    restrictions = oncd.push({"GlobalNetworkConfiguration": blocked}, "20.onc")["restrictions"]
    oncd.stop()
    path = oncd.STATE_DIR / "state.json"
    state = json.loads(path.read_text())
    for source in state["sources"]:
        del source["input"]
    path.write_text(json.dumps(state))
    oncd.policy_path("20.onc").unlink()
    oncd.write_policy("{", "30.onc")
    for _ in range(3):
        assert oncd.reload()["restrictions"] == restrictions
