"""Expansions and `oncctl login` on a machine without logind."""

import os
import signal
from pathlib import Path

import pytest
from memory import read_memory

from lab import nm, onc, oncd, users, wait_until

PAM = {"PAM_TYPE": "auth", "PAM_USER": users.ALICE}


def identity(guid):
    return nm.profile(oncd.uuid(guid), secrets=False)["802-1x"]["identity"]


def has_password(user):
    return user in oncd.status()["login_passwords"]


def test_device_values_come_from_the_settings():
    oncd.configure(Device={"SerialNumber": "PF2XK9"})
    oncd.apply(onc.wifi("air", EAP=onc.eap(Identity="host/${DEVICE_SERIAL_NUMBER,2,3}")))
    assert identity("air") == "host/2XK"
    oncd.configure(Device={"SerialNumber": "PF2XK9", "AssetId": "lab-017"})
    oncd.apply(onc.wifi("air", EAP=onc.eap(Identity="${DEVICE_ASSET_ID}")))
    assert identity("air") == "lab-017"


def test_an_import_is_expanded_for_its_user_who_gets_no_policy_by_it(cleanup):
    oncd.push(onc.document(onc.wifi("for-all")), user=oncd.EVERYONE)
    oncd.configure(Login={"Domain": "example.org"})
    cleanup.enter_context(users.polkit_rule(users.ALICE, "org.oncd.import-own"))
    network = onc.wifi("mine", EAP=onc.eap(Identity="${LOGIN_ID}|${LOGIN_EMAIL}"))
    oncd.oncctl("import", "--yes", users.write(users.ALICE, "a.onc", onc.document(network)),
                user=users.ALICE)
    assert identity("mine") == "alice|alice@example.org"
    assert nm.names() == ["mine"]
    assert oncd.status(users.BOB)["users"] == []


@pytest.mark.unsanitized  # ASan makes mlock() do nothing.
def test_the_password_is_locked_in_memory_and_nowhere_else():
    password = "s3cret of alice"
    oncd.oncctl("login", user=users.ALICE, input=f"{password}\n")
    assert has_password(users.ALICE)
    assert oncd.status(users.BOB)["login_passwords"] == []

    places = []
    pid = oncd.pid()
    for line in Path(f"/proc/{pid}/smaps").read_text().splitlines():
        first, *rest = line.split()
        if not first.endswith(":"):
            start, end = (int(address, 16) for address in first.split("-"))
        elif first == "VmFlags:" and "wr" in rest and end - start < 2 ** 27:
            if password.encode() in read_memory(pid, start, end):
                places.append(("lo" in rest, "dd" in rest))
    assert places == [(True, True)]
    assert password not in oncd.log() + str(oncd.status())


def test_only_root_gives_another_users_password():
    refused = oncd.busctl("SetLoginPassword", "ss", users.BOB, "guess", user=users.ALICE, check=1)
    assert "Access denied" in refused.stderr
    assert "system account" in oncd.oncctl("login", input="root's", check=1).stderr
    assert "1 to 1023 bytes" in oncd.oncctl("login", user=users.BOB, check=1).stderr
    assert "UTF-8" in oncd.oncctl("login", user=users.BOB, input=b"\xe9", check=1).stderr
    assert oncd.status()["login_passwords"] == []


def test_pam_does_not_wait_for_the_daemon(cleanup):
    oncd.start()
    pid = oncd.pid()
    os.kill(pid, signal.SIGSTOP)
    cleanup.callback(os.kill, pid, signal.SIGCONT)
    assert oncd.oncctl("login", env=PAM, input=b"password\0").stderr == ""
    oncd.oncctl("login", env={**PAM, "PAM_USER": "no such user"}, input="password")
    oncd.oncctl("login", env={**PAM, "PAM_USER": users.BOB, "PAM_TYPE": "open_session"}, input="x")
    os.kill(pid, signal.SIGCONT)
    wait_until(lambda: has_password(users.ALICE), "the password")
    assert oncd.status()["login_passwords"] == [users.ALICE]
