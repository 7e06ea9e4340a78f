"""Files in the policy folder become profiles, with nothing but the watch to drive it."""

import os
import shutil

import pytest

from lab import Process, bus, files, nm, onc, oncd, run, wait_until

SECRET = "open sesame 1"


def office(passphrase=SECRET, **fields):
    return onc.wifi("office", Security="WPA3", Passphrase=passphrase, **fields)


def named(*names):
    return onc.document(*[onc.wifi(name, Security="WPA3", Passphrase=SECRET) for name in names])


def wait_for_names(*names):
    wait_until(lambda: nm.names() == sorted(names), f"the profiles {names}")


def source_state(name="test.onc"):
    return next((s["state"] for s in oncd.status()["sources"] if s["name"] == name), None)


def psk(uuid):
    return nm.profile(uuid)["802-11-wireless-security"]["psk"]


def written():
    return files.stamps(nm.PROFILE_DIR, oncd.STATE_DIR, oncd.CREDENTIAL_DIR, oncd.ANCHOR_DIR)


def test_busctl_starts_the_daemon_which_applies_what_is_there():
    oncd.stop()
    oncd.write_policy(onc.document(office()))
    assert not oncd.pid()
    oncd.busctl("Reload")
    assert oncd.pid()
    assert nm.names() == ["office"]
    assert oncd.keyfile(oncd.uuid("office")).stat().st_mode & 0o777 == 0o600
    assert oncd.STATE_DIR.stat().st_mode & 0o777 == 0o700


def test_add_change_and_remove():
    oncd.start()
    path = oncd.write_policy(onc.document(office()))
    wait_for_names("office")
    uuid = oncd.uuid("office")
    assert uuid[14] == "5"
    oncd.write_policy(onc.document(office("another passphrase", network={"Name": "HQ"})))
    wait_for_names("HQ")
    assert psk(uuid) == "another passphrase"
    path.unlink()
    wait_for_names()
    assert not list(nm.PROFILE_DIR.iterdir())


def test_a_file_written_in_place_keeps_its_profile_throughout():
    oncd.apply(office())
    uuid = oncd.uuid("office")
    text = onc.encode(onc.document(office("written slowly")))
    with oncd.policy_path().open("wb", buffering=0) as file:
        file.write(text[:40])
        wait_until(lambda: source_state() == "refused", "the half-written file to be seen")
        assert psk(uuid) == SECRET
        file.write(text[40:])
    wait_until(lambda: psk(uuid) == "written slowly")


def test_a_burst_of_files():
    oncd.start()
    names = [f"net{i:02}" for i in range(60)]
    for name in names:
        oncd.write_policy(named(name), f"{name}.onc")
    wait_for_names(*names)


def test_links_are_followed_to_wherever_they_lead(tmp_path):
    oncd.start()
    for version in "one", "two":
        files.replace(tmp_path / version / "a.onc", onc.encode(named(version)))
    (tmp_path / "current").symlink_to("one")
    oncd.POLICY_DIR.mkdir(parents=True, exist_ok=True)
    oncd.policy_path().symlink_to(tmp_path / "current" / "a.onc")
    wait_for_names("one")
    (tmp_path / "next").symlink_to("two")
    (tmp_path / "next").rename(tmp_path / "current")
    wait_for_names("two")
    files.replace(tmp_path / "two" / "a.onc", onc.encode(named("three")))
    wait_for_names("three")
    (tmp_path / "two" / "a.onc").unlink()
    wait_until(lambda: source_state() == "refused", "the dangling link to be seen")
    assert nm.names() == ["three"]
    files.replace(tmp_path / "two" / "a.onc", onc.encode(named("four")))
    wait_for_names("four")


@pytest.mark.parametrize("folder", [oncd.POLICY_DIR, oncd.CONFIG_DIR])
def test_the_folder_replaced(folder):
    oncd.push(named("before"))
    shutil.rmtree(folder)
    oncd.write_policy(named("after"))
    wait_for_names("after")
    oncd.write_policy(named("still watched"))
    wait_for_names("still watched")


def test_leftovers_are_passed_over():
    for name in ".hidden.onc", "a.onc~", "a.onc.dpkg-old", "#a.onc", "a.onc.swp", "notes.txt":
        oncd.write_policy(named(name), name)
    assert [s["name"] for s in oncd.push(named("real"))["sources"]] == \
        ["test.onc", "(policy folder)"]
    (ignored,) = [f for f in oncd.findings() if f["code"] == "file-ignored"]
    assert "notes.txt" in ignored["message"]
    assert nm.names() == ["real"]


BROKEN = {
    "empty": b"",
    "half-written": onc.encode(named("other"))[:60],
    "not-json": b"<html>502 Bad Gateway</html>",
    "misspelt-list": b'{"NetworkConfiguration": []}',
    "bad-entry": onc.encode(onc.document(onc.wifi("office", Security="WPA9"))),
    "lost-guid": onc.encode(onc.document(office(network={"GUID": None}))),
}


@pytest.mark.parametrize("content", BROKEN.values(), ids=BROKEN)
def test_a_broken_file_keeps_its_networks_across_a_restart(content, ca):
    eap = onc.eap(ServerCARefs=["ca"])
    oncd.apply(onc.wifi("office", EAP=eap), onc.authority("ca", ca))
    uuid = oncd.uuid("office")
    before = files.stamps(nm.PROFILE_DIR, oncd.CREDENTIAL_DIR)
    oncd.push(content)
    for _ in range(2):
        assert oncd.reload()["sources"][0]["state"] == "refused"
        assert oncd.network("office")["state"] == "stale"
        assert nm.profile(uuid) and files.stamps(nm.PROFILE_DIR, oncd.CREDENTIAL_DIR) == before
        oncd.restart()
    assert "error" in oncd.oncctl("reload", check=1).stderr
    oncd.withdraw()
    assert not nm.names() and not list(oncd.CREDENTIAL_DIR.iterdir())


def test_failure_is_per_entry():
    oncd.push(named("good", "turns bad"))
    status = oncd.push(onc.document(onc.wifi("new", Security="WPA3", Passphrase=SECRET),
                                    onc.wifi("turns bad", Passphrase="short"),
                                    onc.wifi("never good", Security="WPA9")))
    assert status["sources"][0]["state"] == "partial"
    assert {n["guid"]: n["state"] for n in status["networks"]} == {
        "new": "applied", "turns bad": "stale", "never good": "refused"}
    assert nm.names() == ["new", "turns bad"]


def test_a_later_file_replaces_or_removes_an_earlier_entry():
    oncd.push(onc.document(office()), "10-base.onc")
    uuid = oncd.uuid("office")
    oncd.push(onc.document(office("from the site")), "20-site.onc")
    assert psk(uuid) == "from the site"
    oncd.push(b"{", "20-site.onc")
    assert psk(uuid) == "from the site"
    oncd.push(onc.document({"GUID": "office", "Remove": True}), "20-site.onc")
    assert not nm.profile(uuid)
    oncd.withdraw("20-site.onc")
    assert psk(uuid) == SECRET


@pytest.mark.parametrize("loosen", [
    lambda: oncd.policy_path().chmod(0o666),
    lambda: shutil.chown(oncd.policy_path(), "alice"),
    lambda: oncd.POLICY_DIR.chmod(0o775),
    lambda: shutil.chown(oncd.CONFIG_DIR, "alice"),
], ids=["file-mode", "file-owner", "folder-mode", "parent-owner"])
def test_policy_that_others_can_write_is_refused(loosen, cleanup):
    cleanup.callback(run, "chown", "root", oncd.CONFIG_DIR)
    cleanup.callback(oncd.POLICY_DIR.chmod, 0o755)
    oncd.push(named("before"))
    loosen()
    oncd.policy_path().write_bytes(onc.encode(named("after")))
    (source, *_) = oncd.reload()["sources"]
    assert source["state"] == "refused" and "root" in source["findings"][0]["message"]
    assert nm.names() == ["before"]


def test_a_pipe_in_the_folder_blocks_nothing():
    oncd.write_policy(named("real"))
    os.mkfifo(oncd.policy_path("pipe.onc"))
    oncd.reload()
    assert source_state("pipe.onc") == "refused" and nm.names() == ["real"]


def test_the_same_policy_again_writes_and_loads_nothing(ca):
    entries = (onc.wifi("corp", EAP=onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertRef="me")),
               office(), onc.authority("ca", ca), onc.client("me", ca.client()))
    oncd.apply(*entries)
    before = written()
    with run_monitor() as monitor:
        oncd.apply(*entries)
        oncd.restart()
        oncd.reload()
        assert written() == before
        nm.nmcli("connection", "reload")
        monitor.wait_for("ReloadConnections")
        assert "LoadConnections" not in monitor.log()


def run_monitor():
    monitor = Process("stdbuf", "-oL", "busctl", "monitor", "--match",
                      f"interface={nm.NAME}.Settings")
    return monitor.wait_for("Monitoring")


def test_a_users_own_profile_is_untouched():
    nm.nmcli("connection", "add", "type", "wifi", "con-name", "office", "ssid", "office")
    lookalike = "oncd-11111111-1111-5111-8111-111111111111"
    nm.nmcli("connection", "add", "type", "wifi", "con-name", lookalike, "ssid", "x",
             "connection.uuid", lookalike.removeprefix("oncd-"))
    own = files.stamps(nm.PROFILE_DIR)
    oncd.apply(office())
    nm.nmcli("connection", "clone", "uuid", oncd.uuid("office"), "my copy")
    oncd.restart()
    oncd.withdraw()
    assert nm.names() == ["my copy", "office", lookalike]
    assert own.items() <= files.stamps(nm.PROFILE_DIR).items()


def test_networkmanager_absent_and_restarted():
    oncd.push(named("first"))
    daemon = oncd.pid()
    nm.stop()
    assert oncd.push(named("second"))["networkmanager_running"] is False
    nm.start()
    wait_for_names("second")
    nm.restart()
    oncd.write_policy(named("third"))
    wait_for_names("third")
    assert oncd.pid() == daemon


def encrypted(tmp_path, document, passphrase):
    (tmp_path / "key").write_text(passphrase + "\n")
    return oncd.oncctl("encrypt", "--passphrase-file", tmp_path / "key", "-",
                       input=onc.encode(document)).stdout


def test_encrypted_policy_opens_with_a_passphrase_file(tmp_path):
    oncd.push(encrypted(tmp_path, named("sealed"), "first key"))
    assert source_state() == "refused"
    files.replace(oncd.PASSPHRASE_DIR / "other", b"not this one\n", 0o600)
    files.replace(oncd.PASSPHRASE_DIR / "site", b"first key\r\n", 0o600)
    wait_for_names("sealed")
    oncd.push(encrypted(tmp_path, named("resealed"), "second key"))
    oncd.restart()
    assert "passphrase" in oncd.findings()[0]["message"] and nm.names() == ["sealed"]
    assert "first key" not in oncd.log() + (oncd.STATE_DIR / "state.json").read_text()


def test_encrypted_policy_opens_with_a_systemd_credential(tmp_path):
    oncd.stop()
    files.replace(tmp_path / "credentials" / "site", b"from systemd", 0o400)
    oncd.start(env={"CREDENTIALS_DIRECTORY": str(tmp_path / "credentials")})
    oncd.push(encrypted(tmp_path, named("sealed"), "from systemd"))
    assert nm.names() == ["sealed"]


def test_no_secret_is_shown_and_an_unsaved_one_is_not_written():
    unsaved = onc.eap(Password="never on disk", SaveCredentials=False)
    oncd.push(onc.document(office(), onc.wifi("corp", EAP=unsaved),
                           onc.wifi("bad", Passphrase="tiny")))
    shown = oncd.log() + oncd.call("GetStatus") + oncd.oncctl("status").stdout
    assert "office" in oncd.log()
    assert not [s for s in (SECRET, "never on disk", "tiny") if s in shown]
    assert not [path for path in written() if b"never on disk" in path.read_bytes()]


def test_the_daemon_leaves_when_idle_and_stays_for_policy():
    oncd.configure(Daemon={"IdleExitSeconds": 1})
    oncd.push(named("upheld"))
    daemon = oncd.pid()
    with pytest.raises(AssertionError):
        wait_until(lambda: not oncd.pid(), timeout=2.5)
    assert oncd.pid() == daemon
    oncd.withdraw()
    wait_until(lambda: not oncd.pid(), "the idle daemon to leave")
    assert bus.get(oncd.NAME, oncd.PATH, oncd.INTERFACE, "Version") == \
        oncd.oncctl("--version").stdout.split()[1]


def test_changed_is_emitted():
    oncd.start()
    with Process("stdbuf", "-oL", "busctl", "monitor", "--match",
                 f"type=signal,interface={oncd.INTERFACE}") as monitor:
        monitor.wait_for("Monitoring")
        oncd.apply(office())
        monitor.wait_for("Member=Changed")


def test_a_mistake_in_the_settings_is_named():
    oncd.configure(Fallback={"Enabld": False, "ExpiryDays": "soon"})
    oncd.reload()
    assert [(f["path"], f["code"]) for f in oncd.findings()] == [
        ("Fallback.Enabld", "unknown-setting"), ("Fallback.ExpiryDays", "bad-setting")]


def test_plan_names_each_change_and_makes_none(tmp_path, ca):
    oncd.apply(office(), onc.wifi("guest"))
    before = written()
    file = onc.write(tmp_path / "test.onc", onc.document(
        office("rotated secret", HiddenSSID=True), onc.wifi("lab"), onc.authority("ca", ca, True)))
    plan = oncd.oncctl("plan", file).stdout
    for line in ('change "office"', "+ WiFi.HiddenSSID: true", "psk: the secret changes",
                 'add "lab"', 'remove "guest"', "add Web trust in CN=",
                 "To add: 2, to change: 1, to remove: 1."):
        assert line in plan
    assert "rotated" not in plan and SECRET not in plan and written() == before
    assert oncd.oncctl("plan", oncd.policy_path()).stdout == "Nothing would change.\n"
    other = onc.write(tmp_path / "other.onc", named("extra"))
    assert "To add: 1, to change: 0, to remove: 0." in oncd.oncctl("plan", "--merge", other).stdout
    assert "only root" in oncd.oncctl("plan", "-", input="{}", user="alice", check=3).stderr


def test_render_writes_what_the_daemon_writes(tmp_path, ca):
    oncd.apply(office(), onc.wifi("corp", EAP=onc.eap(ServerCARefs=["ca"])),
               onc.authority("ca", ca, web=True))
    oncd.oncctl("render", "--root", tmp_path, oncd.policy_path())
    for folder in nm.PROFILE_DIR, oncd.CREDENTIAL_DIR, oncd.ANCHOR_DIR:
        assert list(folder.iterdir())
        run("diff", "-r", folder, tmp_path / folder.relative_to("/"))
