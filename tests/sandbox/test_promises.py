"""Random histories that mix the features, held against the promises after every step.

A step is one deed under one circumstance, such as a push while NetworkManager is stopped. See
docs/testing.md for longer runs.
"""

from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import hypothesis
import pytest
import world
from enforcing import modify
from hypothesis import strategies as st
from hypothesis.stateful import (RuleBasedStateMachine, initialize, precondition, rule,
                                 run_state_machine_as_test)
from model import BAD, CA, EPHEMERAL, NAMES, REMOVE, RESTRICTED, UPLINK, WIFI
from promises import USERS, Promises
from trials import let_time_pass

from lab import OUT, bed, bus, net, nm, onc, oncd, past, run, users
from lab.users import ALICE, BOB

DAY = 24 * 60 * 60

revisions = st.sampled_from([1, 2])
entries = st.sampled_from([1, 2, REMOVE, 1, 2, BAD])
contents = st.fixed_dictionaries({}, optional={
    **{guid: entries for guid in (*WIFI, UPLINK)}, CA: st.sampled_from([1, REMOVE]),
    EPHEMERAL: st.just(1), RESTRICTED: st.just(1)})
owners = st.sampled_from([None, None, None, ALICE])
names = st.sampled_from(NAMES)
picks = st.integers(0, 11)

# NetworkManager runs and can write under the first ones.
MILD = ["calmly"] * 5 + ["hurriedly"] * 2 + ["stopped", "killed", "state_full"]
mild = st.sampled_from(MILD)
circumstances = st.sampled_from(MILD + ["nm_stopped", "nm_killed", "profiles_full", "rebooting"])


def pick(index, choices):
    choices = sorted(choices, key=str)
    return choices[index % len(choices)]


class Machine(Promises, RuleBasedStateMachine):
    def __init__(self, trial):
        super().__init__(trial.authorities)
        self.trial, self.boot_id = trial, trial.boot_id
        self.history = []
        self.cleanup = ExitStack()

    @initialize(first=contents, second=contents, own=contents,
                logins=st.sets(st.sampled_from(USERS)), is_online=st.booleans())
    def boot(self, first, second, own, logins, is_online):
        if is_online:
            second = {**second, UPLINK: self.accepted}
            own = {key: entry for key, entry in own.items() if key != UPLINK}
        oncd.forget_log()
        nm.forget_log()
        self.cleanup.callback(bed.reset)
        nm.stop()
        world.give_small_disks(self.cleanup)
        world.give_seat(self.cleanup)
        world.give_boot_id(self.cleanup, self.boot_id)
        self.cleanup.callback(nm.stop)
        self.cleanup.callback(oncd.finish)
        nm.start()
        nm.configure("[connection]\n802-1x.auth-timeout=6\nconnection.auth-retries=1\n")
        self.installer = past.installer_profile()
        self.by_hand = past.wifi_profile("home", "a passphrase")
        self.wire = self.cleanup.enter_context(net.Wire())
        self.serve()
        nm.wait_active(self.installer)
        self.others = world.see(self.authorities)[1]
        with self.step("stopped", f"boot with {first}, {second}, {own} and {logins or 'nobody'}"):
            for owner, name, content in (None, NAMES[0], first), (None, NAMES[1], second), \
                    (ALICE, NAMES[0], own):
                self.put(owner, name, content)
            for user in logins:
                self.log_in(user)

    def teardown(self):
        self.cleanup.close()

    # Circumstances

    @contextmanager
    def calmly(self):
        yield

    hurriedly = calmly

    @contextmanager
    def stopped(self):
        oncd.stop()
        yield

    @contextmanager
    def killed(self):
        yield
        oncd.kill()

    @contextmanager
    def nm_stopped(self, end=nm.stop):
        end()
        yield
        oncd.reload()
        nm.start()
        self.left_by_hand = False

    def nm_killed(self):
        return self.nm_stopped(nm.kill)

    @contextmanager
    def state_full(self, folder=oncd.STATE_DIR):
        with world.full_disk(folder):
            yield
            try:
                oncd.call("Reload")
            except bus.Error as error:
                assert "No space left" in error.message and "error" in oncd.status()
                now = world.see(self.authorities)[0]
                assert all(now[key].revision == seen.revision for key, seen in self.seen.items()
                           if key[1] != UPLINK and key in now), "a failed commit changed a profile"

    def profiles_full(self):
        return self.state_full(nm.PROFILE_DIR)

    @contextmanager
    def rebooting(self):
        oncd.stop()
        nm.stop()
        run("ip", "address", "flush", "dev", self.wire.interface)
        for user in list(self.present):
            self.log_out(user)
        world.begin_boot(self.boot_id)
        yield
        self.session_ended, self.left_by_hand = True, False
        oncd.reload()
        nm.start()

    @contextmanager
    def step(self, circumstance, deed, harmless=False):
        """A harmless deed leaves all policy as it is installed."""
        self.history.append(f"{circumstance}: {deed}")
        try:
            with getattr(self, circumstance)():
                yield
            self.check_promises(harmless, patient=circumstance != "hurriedly")
        except Exception as error:
            error.add_note("\n".join(["The history was:", *self.history]))
            (OUT / f"promises-{self.trial.seed}.log").write_text("\n".join([
                str(error), *self.history, oncd.log(), nm.log(), self.wire.hostapd.log()]))
            self.trial.failure = error
            raise
        self.trial.steps += 1

    # Deeds of the administrator

    def put(self, owner, name, content):
        if content is not None and owner:
            content = {key: entry for key, entry in content.items() if key in (*WIFI, UPLINK)}
        text = onc.encode(world.document(content or {}, owner, self.authorities))
        oncd.write_policy(text[:len(text) // 2] if content is None else text, name, owner)
        self.folders[owner].files[name] = content

    def delete(self, owner, name):
        oncd.policy_path(name, owner).unlink()
        del self.folders[owner].files[name]

    def list_files(self, readable=False):
        return [(owner, name) for owner, folder in self.folders.items()
                for name, content in folder.files.items() if content or not readable]

    @rule(how=circumstances, owner=owners, name=names, content=contents)
    def write_file(self, how, owner, name, content):
        with self.step(how, f"write {owner}/{name}: {content}"):
            self.put(owner, name, content)

    @precondition(lambda self: self.list_files(readable=True))
    @rule(how=circumstances, index=picks, key=st.sampled_from([UPLINK, UPLINK, *WIFI]),
          entry=entries)
    def change_entry(self, how, index, key, entry):
        owner, name = pick(index, self.list_files(readable=True))
        content = self.folders[owner].files[name]
        with self.step(how, f"set {key} of {owner}/{name} to {entry}",
                       harmless=entry == BAD and key in content):
            self.put(owner, name, {**content, key: entry})

    @precondition(lambda self: (None, UPLINK) in self.seen)
    @rule(how=circumstances)
    def push_other_password(self, how):
        device = self.folders[None]
        name = device.find_last(UPLINK)
        if content := device.files.get(name):
            entry = 1 if content[UPLINK] == 2 else 2
            with self.step(how, f"set {UPLINK} of None/{name} to {entry}"):
                self.put(None, name, {**content, UPLINK: entry})

    @precondition(lambda self: self.list_files())
    @rule(how=circumstances, index=picks, new_name=st.none() | names)
    def break_file(self, how, index, new_name):
        owner, name = pick(index, self.list_files())
        if new_name in self.folders[owner].files:
            new_name = None
        with self.step(how, f"break {owner}/{name}, as {new_name or name}", harmless=True):
            self.put(owner, new_name or name, None)
            if new_name:
                self.delete(owner, name)

    @precondition(lambda self: self.list_files())
    @rule(how=circumstances, index=picks)
    def delete_file(self, how, index):
        owner, name = pick(index, self.list_files())
        with self.step(how, f"delete {owner}/{name}"):
            self.delete(owner, name)

    @precondition(lambda self: self.list_files())
    @rule(how=circumstances, index=picks, new_name=names)
    def rename_file(self, how, index, new_name):
        owner, name = pick(index, self.list_files())
        with self.step(how, f"rename {owner}/{name} to {new_name}"):
            oncd.policy_path(name, owner).rename(oncd.policy_path(new_name, owner))
            self.folders[owner].files[new_name] = self.folders[owner].files.pop(name)

    @precondition(lambda self: self.list_files(readable=True))
    @rule(how=circumstances, index=picks, moved=picks)
    def split_file(self, how, index, moved):
        owner, name = pick(index, self.list_files(readable=True))
        content = dict(self.folders[owner].files[name])
        key = pick(moved, content)
        new_name = name.replace(".", f"-{key}.", 1)
        with self.step(how, f"move {key} from {owner}/{name} to {new_name}"):
            self.put(owner, new_name, {key: content.pop(key)})
            self.put(owner, name, content)

    # Deeds of users

    def log_in(self, user):
        world.log_in(user)
        self.present.add(user)

    def log_out(self, user):
        world.log_out(user)
        self.present.remove(user)
        self.session_ended = not self.present

    @rule(how=st.sampled_from(["calmly", "hurriedly", "killed", "state_full", "nm_stopped"]),
          user=st.sampled_from(USERS))
    def come_or_go(self, how, user):
        is_leaving = user in self.present
        with self.step(how, f"{user} logs {'out' if is_leaving else 'in'}", harmless=True):
            (self.log_out if is_leaving else self.log_in)(user)

    @precondition(lambda self: self.present)
    @rule(how=st.sampled_from(MILD + ["nm_stopped", "profiles_full"]), index=picks,
          guid=st.sampled_from(["mine", WIFI[0]]), revision=revisions)
    def import_file(self, how, index, guid, revision):
        user = pick(index, self.present)
        folders = [folder for owner, folder in self.folders.items() if owner in (None, user)]
        is_managed = any((folder.owner, guid) in self.seen.keys() - self.imports.keys()
                         for folder in folders)
        path = users.write(user, "own.onc", onc.document(
            world.network(guid, revision, "import"),
            onc.authority("servers", self.authorities.servers)))
        with self.step(how, f"{user} imports {guid} {revision}", harmless=True):
            result = oncd.oncctl("import", "--yes", path, user=user, check=(0, 1))
            if result.returncode == 0:
                assert not is_managed, "an import took a network of policy"
                self.imports[user, guid] = "import", revision
            elif "No space left" in result.stderr:
                assert how.endswith("_full")
            else:
                assert is_managed or any(folder.mentions(guid) for folder in folders), result

    @rule(how=mild, index=picks, deed=st.sampled_from(["edits", "chooses in", "deletes"]))
    def touch_profile(self, how, index, deed):
        reachable = [key for key in self.seen
                     if key[1] != UPLINK and key[0] in (None, *self.present)]
        if not reachable:
            return
        key = pick(index, reachable)
        seen = self.seen[key]
        with self.step(how, f"{key[0] or 'root'} {deed} {key}", harmless=True):
            if deed == "deletes":
                nm.nmcli("connection", "delete", "uuid", seen.uuid, user=key[0])
                self.imports.pop(key, None)
            elif deed == "edits":
                modify(seen.uuid, "802-1x.anonymous-identity", f"edited-{seen.revision}",
                       user=key[0])
                if key in self.imports:
                    self.imports[key] = "edited", seen.revision
            elif key not in self.imports:
                modify(seen.uuid, "connection.autoconnect", "no", user=key[0])
                self.chosen.add(key)

    @rule()
    def disconnect_or_connect(self):
        with self.step("calmly", "connect" if self.left_by_hand else "disconnect", harmless=True):
            if self.left_by_hand:
                # nmcli may pick a profile that a restriction forbids, and so change nothing.
                nm.nmcli("device", "set", self.wire.interface, "autoconnect", "yes")
                done = nm.nmcli("--wait", 0, "device", "connect", self.wire.interface, check=False)
                self.left_by_hand, self.profile_left = False, done.returncode != 0
            else:
                nm.nmcli("device", "disconnect", self.wire.interface, check=(0, 6))
                nm.nmcli("device", "set", self.wire.interface, "autoconnect", "no")
                self.left_by_hand, self.proven = True, None

    # What else happens to a machine

    def serve(self):
        self.wire.authenticate(self.authorities.servers.server(),
                               accounts={onc.IDENTITY: world.password(self.accepted)})

    @rule()
    def change_servers_password(self):
        self.accepted, self.proven = 3 - self.accepted, None
        with self.step("calmly", f"the server takes only {self.accepted}", harmless=True):
            self.serve()

    @rule(days=st.sampled_from([-365, 1, 8]))
    def move_clock(self, days):
        if days > 0:
            self.proven = None  # The fallback may expire.
        with self.step("calmly", f"the clock moves by {days} days", harmless=True):
            let_time_pass(days * DAY)

    @rule(how=st.sampled_from(["stopped", "killed", "nm_stopped", "nm_killed", "rebooting"]))
    def restart(self, how):
        with self.step(how, "nothing", harmless=True):
            pass


def pytest_generate_tests(metafunc):
    first, _, last = metafunc.config.getoption("seeds").partition("-")
    metafunc.parametrize("seed", range(int(first), int(last or first) + 1))


@pytest.fixture
def ordinary_users():
    with users.default_rights(ALICE), users.default_rights(BOB):
        yield


def test_the_promises_hold(seed, ca, other_ca, ordinary_users, tmp_path, pytestconfig):
    net.need_supplicant()
    # Hypothesis counts histories, of which its first ten are very short.
    steps = pytestconfig.getoption("steps")
    trial = SimpleNamespace(seed=seed, authorities=world.Authorities(ca, other_ca),
                            boot_id=tmp_path / "boot_id", steps=0, failure=None, is_over=False)

    @hypothesis.seed(seed)
    def make():
        """An exception is the one way to stop Hypothesis, which would also run a failed history
        again. A real machine may then pass it."""
        trial.is_over = trial.failure or trial.steps >= steps
        assert not trial.is_over
        return Machine(trial)

    try:
        run_state_machine_as_test(make, settings=hypothesis.settings(
            max_examples=steps, stateful_step_count=25, deadline=None, database=None,
            phases=[hypothesis.Phase.generate], report_multiple_bugs=False,
            suppress_health_check=list(hypothesis.HealthCheck)))
    except Exception as error:
        if trial.failure or not trial.is_over:
            raise (trial.failure or error) from None
    assert trial.steps >= steps
    (OUT / f"promises-{seed}.steps").write_text(f"{trial.steps}\n")
