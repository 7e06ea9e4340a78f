"""The promises that must hold after each step of test_promises.py."""

import time
from datetime import datetime, timedelta, timezone

import world
from model import CA, EPHEMERAL, NETWORKS, UPLINK, WIFI, Folder

from lab import nm, oncd
from lab.process import PATIENCE
from lab.users import ALICE, BOB

USERS = ALICE, BOB


def eventually(check):
    """Repeats a check while it fails, or meets a profile or a file that is just going."""
    start = time.monotonic()
    while True:
        try:
            return check()
        except (AssertionError, FileNotFoundError):
            if time.monotonic() - start > PATIENCE:
                raise
            time.sleep(0.1)


class Promises:
    """What has been done to the machine, and so what it must be like."""

    def __init__(self, authorities):
        super().__init__()
        self.authorities = authorities
        self.wire = None
        self.others, self.by_hand = {}, None  # the machine's own profiles, and its Wi-Fi one's UUID
        self.folders = {owner: Folder(owner) for owner in (None, ALICE)}
        self.present, self.known = set(), set()
        self.imports = {}  # the origin and the revision, by key
        self.chosen = set()  # policy's networks whose AutoConnect somebody has turned off
        self.seen, self.web_trust = {}, False
        self.unseen = {}  # the revisions that a user who has yet to log in was given, by key
        self.accepted = 1  # the revision whose password the server takes
        self.proven = None  # the key of the uplink that has worked with that password
        self.left_by_hand = False
        self.profile_left = False  # NetworkManager leaves down what was not connected again by hand
        self.session_ended = False

    def check_promises(self, harmless, patient):
        oncd.reload()
        for folder in self.folders.values():
            folder.settle()
            for guid in NETWORKS if folder.owner not in (None, *self.known) else ():
                self.unseen.setdefault((folder.owner, guid), set()).update(
                    folder.allowed(guid, None) - {None})
        harmless &= self.present <= self.known
        self.known |= self.present
        before = self.seen
        self.seen, self.others, self.web_trust = eventually(lambda: self.check_installed(harmless))
        self.session_ended = False
        self.unseen = {key: revisions for key, revisions in self.unseen.items()
                       if key[0] not in self.known}
        self.imports = {key: value for key, value in self.imports.items()
                        if self.seen.get(key, (None, "policy"))[1] != "policy"}
        self.chosen &= self.seen.keys()
        eventually(self.check_status)
        self.check_connections(before, patient)
        oncd.check_health()

    def get_policy(self, key):
        """What policy had installed before this step."""
        seen = self.seen.get(key)
        return seen if seen and seen.origin == "policy" else None

    def list_allowed(self, key):
        """The revisions that policy may give this network."""
        owner, guid = key
        if owner not in self.folders or (owner and owner not in self.known):
            return {None}
        before = self.get_policy(key)
        folder = self.folders[owner]
        if owner and not before:
            # What was accepted before the first login had no profile to show it.
            return folder.allowed(guid, None).union(
                *(folder.allowed(guid, revision) for revision in self.unseen.get(key, ())))
        return folder.allowed(guid, before and before.revision)

    def check_policy(self, policy, harmless):
        for key in [(owner, guid) for owner in (None, *USERS) for guid in (*WIFI, UPLINK, "mine")]:
            seen, allowed = policy.get(key), self.list_allowed(key)
            before = self.get_policy(key)
            if key[1] == UPLINK and seen and before:
                # Either revision may be the fallback of the other.
                allowed |= {1, 2} if allowed - {None} else set()
            elif harmless:
                assert (seen and seen.revision) == (before and before.revision), \
                    f"{key} has changed from {before} to {seen}"
                continue
            assert (seen and seen.revision) in allowed, f"{key} is {seen}, not of {allowed}"
        for (owner, guid), seen in policy.items():
            if guid == UPLINK:
                continue
            assert seen.autoconnect == ((owner, guid) not in self.chosen), \
                f"{owner, guid} does not follow its user's choice"
            device = policy.get((None, guid))
            assert seen.domain == (device and f"r{device.revision}.example"), \
                f"{owner, guid} checks the name {seen.domain}, and the device's is {device}"
            assert not (seen.trusts_managed and self.folders[None].removes(CA)), \
                f"{owner, guid} trusts a CA that is removed"

    def check_installed(self, harmless):
        seen, others = world.see(self.authorities)
        policy = {key: profile for key, profile in seen.items() if profile.origin == "policy"}
        self.check_policy(policy, harmless)
        assert {key: (profile.origin, profile.revision) for key, profile in seen.items()
                if key not in policy} == {
            (user, guid): value for (user, guid), value in self.imports.items()
            if not {(None, guid), (user, guid)} & policy.keys()}, "the imports are not as made"

        device = self.folders[None]
        web_trust = world.is_trusted_for_web(self.authorities.managed)
        trusted_before = self.web_trust or None
        allowed = {trusted_before} if harmless else device.allowed(CA, trusted_before)
        assert (web_trust or None) in allowed, "the Web trust is wrong"

        kept = self.others
        if self.session_ended and device.mentions(EPHEMERAL):
            oncd.reload()
            others = world.see(self.authorities)[1]
            kept = {uuid: profile for uuid, profile in kept.items()
                    if uuid != self.by_hand or uuid in others}
        assert {uuid: others.get(uuid) for uuid in kept} == kept, \
            "a profile that is not oncd's has changed"
        return seen, kept, web_trust

    def check_status(self):
        status = oncd.status()
        assert "error" not in status
        assert {uuid for network in status["networks"] for uuid in network["uuids"]} \
            == {seen.uuid for seen in self.seen.values()}, "the status lists other profiles"
        if any(folder.is_broken for folder in self.folders.values()):
            assert "refused" in [source["state"] for source in status["sources"]]
        assert world.SECRET not in f"{status} {oncd.log()}", "a secret is shown"
        for user in self.present:
            theirs = {uuid for entry in oncd.status(user)["networks"] for uuid in entry["uuids"]}
            assert theirs == {seen.uuid for (owner, _), seen in self.seen.items()
                              if owner in (None, user)}, f"{user} sees other networks"
        for network in status["networks"]:
            for name, most in ("next_try", timedelta(hours=1)), ("expires", timedelta(days=7)):
                if when := network.get("fallback", {}).get(name):
                    assert datetime.fromisoformat(when) <= datetime.now(timezone.utc) + most, \
                        f"the fallback's {name} is {when}"
            key = network.get("user"), network["guid"]
            if key[1] == UPLINK and network["uuids"] and "fallback" not in network \
                    and network["state"] == "applied":
                assert world.see(self.authorities)[0][key].revision in self.list_allowed(key), \
                    "the uplink is called applied, and is not"

    def find_working(self):
        """The key of the uplink that is up with the password that the server takes."""
        active = nm.active()
        return next((key for key, seen in world.see(self.authorities)[0].items()
                     if seen.uuid in active and seen.revision == self.accepted), None)

    def check_connections(self, before, patient):
        def check_absent():
            absent = {seen.uuid for (owner, _), seen in self.seen.items()
                      if owner not in (None, *self.present)}
            assert not absent & nm.active().keys(), "a network is up without its user"

        def check_working():
            assert (key := self.find_working()), "the machine is off its network"
            return key

        def check_cable():
            assert nm.device_state(self.wire.interface) == 100, "the cable has no network"

        eventually(check_absent)
        if self.proven not in self.seen or self.proven[0] not in (None, *self.present):
            self.proven = None
        if self.left_by_hand:
            time.sleep(0.5)
            assert nm.device_state(self.wire.interface) in (30, 110, 120), \
                "a device that was disconnected by hand is connected again"
            return
        is_new_and_right = (None, UPLINK) not in before \
            and self.list_allowed((None, UPLINK)) == {self.accepted}
        if patient and (self.proven or is_new_and_right):
            self.proven = eventually(check_working)
        elif patient and not self.profile_left and not any(guid == UPLINK for _, guid in self.seen):
            eventually(check_cable)
