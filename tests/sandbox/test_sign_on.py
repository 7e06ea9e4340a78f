"""oncctl login --token."""

import base64
import json
import time

import pytest

from lab import files, nm, onc, oncd, signing, users, wait_until
from lab.signing import DAY, when

KEYS = oncd.CONFIG_DIR / "token-keys.d"
USED = oncd.STATE_DIR / "used-tokens.json"


@pytest.fixture(autouse=True)
def key():
    return files.replace(KEYS / "sign-on", f"{signing.PASSWORD}\n".encode(), 0o600)


@pytest.fixture(scope="module", autouse=True)
def permission():
    with users.polkit_rule(users.ALICE, "org.oncd.login", "org.oncd.import-own"):
        yield


def login(token, check=0, user=users.ALICE):
    path = users.write(user, "token", token + "\n")
    return oncd.oncctl("login", "--token", path, user=user, check=check).stderr


def names():
    (user,) = [user for user in oncd.status()["users"] if user["name"] == users.ALICE]
    return user["login_id"], user["login_email"]


def test_a_token_names_the_user_until_renew_until():
    token = signing.token()
    login(token)
    assert token not in oncd.log() and signing.PASSWORD not in oncd.log()
    oncd.restart()
    eap = onc.eap(Identity="${LOGIN_ID}", AnonymousIdentity="${LOGIN_EMAIL}")
    path = users.write(users.ALICE, "office.onc", onc.document(onc.wifi("office", EAP=eap)))
    oncd.oncctl("import", "--yes", path, user=users.ALICE)
    settings = nm.profile(oncd.uuid("office"), secrets=False)["802-1x"]
    assert (settings["identity"], settings["anonymous-identity"]) == ("ann", "ann@example.org")

    # The end must be near, yet not pass before a busy machine has looked.
    for lifetime in 2, 8, 60:
        login(signing.token(subject="a7", email="seven@example.org", renew_until=when(lifetime)),
              check=(0, 1))
        if names() == ("a7", "seven@example.org"):
            break
    else:
        pytest.fail(f"the second token left {names()}")
    wait_until(lambda: names() == (users.ALICE, None), "the session to end")


def test_each_suite_by_password_and_by_key():
    for suite in 1, 2, 3:
        files.replace(KEYS / f"key{suite}", base64.b64encode(signing.token_key(suite, "b")), 0o600)
        login(signing.token(suite=suite))
        login(signing.token(suite=suite, password="b", key_info=b"id"))


def test_a_token_works_once_however_it_is_encoded():
    token = signing.token()
    binary = signing.token_bytes(token)
    login(token)
    login(signing.token())
    oncd.restart()
    for again in (token, token.rstrip("*"), base64.encodebytes(binary).decode(),
                  signing.token_text(b"P" + binary[1:])):
        assert "used already" in login(again, check=1)
    assert "used already" in login(token, check=1, user="root")


def test_refused_tokens():
    for token, cause in [
        (signing.token(suite=0), "null cipher suite"),
        (signing.token(password="other"), "cannot be decrypted"),
        (signing.token(not_before=when(600)), "not valid before"),
        (signing.token(not_on_or_after=when()), "the token expired"),
        (signing.token(renew_until=when(-1)), "session expired"),
        (signing.token(not_before=None), "must have both"),
        (signing.token(not_on_or_after=None), "must have both"),
        (signing.token(renew_until="soon"), "not a time"),
        (signing.token(subject=None), "subject"),
        (signing.token(subject='"a\nb"'), "subject"),
        (signing.token("subject=root@example.org"), "more than one subject"),
        (signing.token(subject="ann", email="ann"), "not an address"),
        ("hello", "not an OpenToken"),
    ]:
        assert cause in login(token, check=1)
    assert not USED.exists()


def test_a_caller_whom_polkit_refuses_does_not_use_the_token_up():
    token = signing.token()
    with users.polkit_rule(users.BOB, "org.oncd.login", allow=False):
        login(token, check=3, user=users.BOB)
    login(token)


def test_the_key_must_be_roots_alone(key):
    key.chmod(0o644)
    assert "chmod 600" in login(signing.token(), check=1)
    files.replace(key, b"\n", 0o600)
    assert "must be a key or a password" in login(signing.token(password=""), check=1)
    key.unlink()
    assert "takes no tokens" in login(signing.token(), check=1)


def test_the_record_of_used_tokens():
    def record(**members):
        files.replace(USED, onc.encode({"version": 1, **members}), 0o600)

    record(forgotten_until=0, used={"expired": 1000})
    login(signing.token())
    saved = json.loads(USED.read_text())
    assert saved["forgotten_until"] == 1000 and "expired" not in saved["used"]

    # As after the clock was set back by a day.
    record(forgotten_until=int(time.time()) + DAY, used={})
    assert "set back" in login(signing.token(), check=1)
    record()
    assert "damaged" in login(signing.token(), check=1)
