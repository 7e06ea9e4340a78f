"""The shipped PAM profile, enabled by pam-auth-update and run by the real library."""

import ctypes
import shutil
from pathlib import Path

import pytest

from lab import oncd, run, users, wait_until
from lab.users import ALICE, BOB

SUCCESS, AUTH_ERR, ESTABLISH_CRED = 0, 7, 2

# Like pam_fprintd's, it lets a user in without reading a password.
FINGERPRINT = f"""Name: A fingerprint reader that knows {BOB}
Default: no
Priority: 260
Auth-Type: Primary
Auth:
\t[success=end default=ignore]\tpam_succeed_if.so quiet user = {BOB}
"""


class Message(ctypes.Structure):
    _fields_ = [("style", ctypes.c_int), ("text", ctypes.c_char_p)]


class Response(ctypes.Structure):
    _fields_ = [("text", ctypes.c_void_p), ("code", ctypes.c_int)]


Converse = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.POINTER(ctypes.POINTER(Message)),
                            ctypes.POINTER(ctypes.c_void_p), ctypes.c_void_p)


class Conversation(ctypes.Structure):
    _fields_ = [("converse", Converse), ("data", ctypes.c_void_p)]


def authenticate(user, password):
    """PAM's verdict, and what it asked."""
    pam, libc = ctypes.CDLL("libpam.so.0"), ctypes.CDLL(None)
    libc.calloc.restype = libc.strdup.restype = ctypes.c_void_p
    prompts = []

    def converse(count, messages, responses, data):
        responses[0] = libc.calloc(count, ctypes.sizeof(Response))
        for i, response in enumerate((Response * count).from_address(responses[0])):
            prompts.append(messages[i].contents.text.decode())
            response.text = libc.strdup(password.encode())
        return SUCCESS

    conversation, handle = Conversation(Converse(converse)), ctypes.c_void_p()
    assert pam.pam_start(b"other", user.encode(), ctypes.byref(conversation),
                         ctypes.byref(handle)) == SUCCESS
    verdict = pam.pam_authenticate(handle, 0) or pam.pam_setcred(handle, ESTABLISH_CRED)
    pam.pam_end(handle, verdict)
    return verdict, prompts


@pytest.fixture(autouse=True)
def enabled(tmp_path):
    folders = {"/etc/pam.d": tmp_path / "etc", "/var/lib/pam": tmp_path / "var"}
    profile = Path("/usr/share/pam-configs/fingerprint")
    for folder, copy in folders.items():
        shutil.copytree(folder, copy)
    profile.write_text(FINGERPRINT)
    run("pam-auth-update", "--force", "--enable", "oncd", "fingerprint",
        env={"DEBIAN_FRONTEND": "noninteractive"})
    yield
    profile.unlink()
    for folder, copy in folders.items():
        shutil.copytree(copy, folder, dirs_exist_ok=True)


def test_only_an_accepted_password_is_handed_over_and_none_is_asked_for():
    assert authenticate(BOB, "never typed") == (SUCCESS, [])
    assert authenticate(ALICE, "mistyped") == (AUTH_ERR, ["Password: "])
    assert oncd.status()["login_passwords"] == []
    assert authenticate(ALICE, users.password(ALICE)) == (SUCCESS, ["Password: "])
    assert wait_until(lambda: oncd.status()["login_passwords"], "the password") == [ALICE]


def test_a_login_does_not_depend_on_oncctl(cleanup):
    program = Path("/usr/bin/oncctl")
    cleanup.callback(program.rename("/usr/bin/oncctl.away").rename, program)
    assert authenticate(ALICE, users.password(ALICE)) == (SUCCESS, ["Password: "])
