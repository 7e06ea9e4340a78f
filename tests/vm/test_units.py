"""The daemon under systemd: what starts it, what it may do, what it logs, and reboots."""

import json
import re
from pathlib import Path

from lab import files, net, nm, onc, oncd, past, run, users, wait_until, wifi

OFFICE = onc.document(onc.wifi("office", Passphrase=wifi.PASSPHRASE))


def unit(name, key):
    return run("systemctl", "show", "--value", "--property", key, name).stdout.strip()


def test_a_call_starts_the_unit():
    assert unit("oncd.service", "ActiveState") == "inactive"
    assert oncd.status(users.ALICE)["networks"] == []
    assert unit("oncd.service", "MainPID") == str(oncd.pid())


def test_a_policy_file_starts_the_unit_and_a_stop_holds():
    oncd.write_policy(OFFICE)
    wait_until(lambda: "office" in nm.names(), "the policy to be applied")
    oncd.stop()
    wait_until(lambda: unit("oncd.path", "SubState") == "waiting", "the path unit to watch again")
    assert unit("oncd.service", "ActiveState") == "inactive"

    oncd.policy_path().unlink()
    wait_until(lambda: not nm.names(), "the policy to be withdrawn")


def test_user_policy_starts_the_unit():
    oncd.write_policy(OFFICE, user=users.ALICE)
    wait_until(oncd.pid, "the daemon to start")


def test_without_policy_the_daemon_ends_and_stays_away():
    oncd.configure(Daemon={"IdleExitSeconds": 3})
    files.replace(oncd.POLICY_DIR / "README", b"Not policy.\n")
    wait_until(oncd.pid, "the daemon to start")
    wait_until(lambda: not oncd.pid(), "the daemon to end")
    wait_until(lambda: unit("oncd.path", "SubState") == "waiting", "the path unit to watch again")
    assert unit("oncd.service", "ActiveState") == "inactive"
    assert unit("oncd.service", "Result") == "success"


def test_a_killed_daemon_returns():
    oncd.push(OFFICE)
    first = oncd.pid()
    oncd.kill()
    wait_until(lambda: oncd.pid() not in (None, first), "a new daemon")


def test_exposure_is_3_or_less():
    report = run("systemd-analyze", "security", "oncd.service").stdout
    assert float(re.search(r"Overall exposure level for oncd.service: ([\d.]+)", report)[1]) <= 3.0


def test_journal_entries_have_fields():
    oncd.push(onc.document(onc.wifi("{logged}", network={"Name": "Two\nlines"},
                                    Passphrase=wifi.PASSPHRASE)))
    run("journalctl", "--sync")
    lines = run("journalctl", "--output=json", "--unit=oncd", "ONCD_GUID={logged}").stdout
    entry = json.loads(lines.splitlines()[0])
    assert entry["ONCD_EVENT"] and entry["ONCD_SOURCE"] and entry["PRIORITY"]
    assert entry["SYSLOG_IDENTIFIER"] == "oncd"
    assert "Two" in entry["MESSAGE"] and "\n" not in entry["MESSAGE"]
    assert wifi.PASSPHRASE not in run("journalctl", "--output=export", "--unit=oncd").stdout


def test_root_imports_from_any_folder(cleanup):
    for guid, folder in {"tmp": Path("/tmp"), "home": users.home(users.ALICE)}.items():
        path = files.replace(folder / "mine.onc", onc.encode(onc.document(onc.wifi(guid))), 0o600)
        cleanup.callback(path.unlink)
        run("chown", users.ALICE, path)
        oncd.call("ImportFile", "sa{sv}", str(path), {})
        assert guid in nm.names()


def test_networks_return_after_a_reboot_with_nothing_rewritten(machine, access_point, cleanup, ca):
    installed = [nm.PROFILE_DIR, oncd.CREDENTIAL_DIR, oncd.ANCHOR_DIR]
    if machine.boot == 0:
        past.installer_profile()
        past.wifi_profile("office", wifi.PASSPHRASE)
        eap = onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertRef="me")
        oncd.apply(onc.wifi("office", Passphrase=wifi.PASSPHRASE, AutoConnect=True),
                   onc.ethernet("desk", EAP=eap), onc.authority("ca", ca),
                   onc.client("me", ca.client()))
        machine.memo = {"stamps": files.stamps(*installed), "office": oncd.uuids("office"),
                        "desk": oncd.uuid("desk")}
        machine.reboot()

    # Nothing has called it: the units started it.
    wait_until(oncd.pid, "the daemon to start at boot")
    wire = cleanup.enter_context(net.Wire(plugged=False))
    wire.authenticate(ca.server())
    wire.plug()
    point = access_point("office", "wpa2")
    nm.wait_active(*machine.memo["office"])
    nm.wait_active(machine.memo["desk"])
    net.ping(point.address)
    net.ping(wire.address)
    assert {network["state"] for network in oncd.reload()["networks"]} == {"applied"}
    assert files.stamps(*installed) == machine.memo["stamps"]


def start_as_at_boot(change):
    """Makes a change that nothing sees, then starts the one unit that is enabled."""
    run("systemctl", "stop", "oncd.path", "oncd.service")
    change()
    run("systemctl", "start", "oncd.path", "oncd-resume.service")


def test_boot_starts_nothing_without_policy():
    start_as_at_boot(lambda: None)
    assert unit("oncd.service", "ActiveState") == "inactive"
    assert unit("oncd.service", "Job") == ""


def test_boot_with_only_user_policy_starts_the_daemon():
    start_as_at_boot(lambda: oncd.write_policy(OFFICE, user=oncd.EVERYONE))
    wait_until(oncd.pid, "the daemon to start")


def test_boot_withdraws_policy_that_was_deleted_meanwhile():
    oncd.push(OFFICE)
    start_as_at_boot(oncd.policy_path().unlink)
    wait_until(lambda: not nm.names(), "the policy to be withdrawn")


def test_a_deleted_accounts_key_goes_although_the_daemon_is_not_running(cleanup, ca):
    run("useradd", "--no-log-init", "--no-user-group", "--home-dir", "/", "leaver")
    cleanup.callback(run, "userdel", "--force", "leaver", check=False)
    tls = onc.wifi("tls", EAP=onc.eap("EAP-TLS", ClientCertRef="key"))
    with users.polkit_rule("leaver", "org.oncd.import-own"):
        oncd.oncctl("import", "--yes", "-", user="leaver",
                    input=onc.encode(onc.document(tls, onc.client("key", ca.client()))))
    (key,) = oncd.CREDENTIAL_DIR.glob("*.key")
    oncd.stop()
    run("userdel", "--force", "leaver")
    wait_until(lambda: not key.exists(), "the key to go")
