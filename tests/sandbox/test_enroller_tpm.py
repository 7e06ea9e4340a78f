"""oncd-enroller with keys in a TPM, which is swtpm."""

import json
import os
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from lab import BUILD, enroller, run
from lab.authorities import Est, LocalSubmit, Reply, Scep, ScepServer
from lab.enroller import assert_failed, certificate, enrol, issue, operate, pairs
from lab.tpm import Tpm

P256 = {"KeyType": "P-256"}
DATABASE = enroller.TOKEN_STORE / "tpm2_pkcs11.sqlite3"
WITHOUT_DEVICES = "unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /dev && exec "$0"'


@pytest.fixture
def tpm():
    with Tpm() as started:
        yield started


@pytest.fixture
def est():
    with Est() as server:
        yield server


def p11tool(*arguments, pin="", **options):
    module = next(Path("/usr/lib").glob("*/pkcs11/libtpm2_pkcs11.so"))
    # Left to itself, the module prefers a store that "oncctl plan" has made it create in $HOME.
    return run("env", f"TPM2_PKCS11_STORE={enroller.TOKEN_STORE}",
               "p11tool", "--provider", module, "--batch", *arguments,
               env={"GNUTLS_PIN": pin, "GNUTLS_SO_PIN": pin}, **options).stdout


def count(table):
    with closing(sqlite3.connect(DATABASE)) as database:
        return database.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def keys():
    """Each has a public and a private object."""
    return count("tobjects") / 2


def wrong_pins():
    properties = run("tpm2_getcap", "properties-variable").stdout
    return int(properties.partition("TPM2_PT_LOCKOUT_COUNTER:")[2].split()[0], 0)


def assert_signs(pair, tpm):
    """By way of OpenSSL's engine and p11-kit, as wpa_supplicant does."""
    issued, signature = tpm.folder / "certificate", tpm.folder / "signature"
    issued.write_text(pair["certificate"])
    key = f"org.openssl.engine:pkcs11:{pair['key_uri']}?pin-value={pair['pin']}"
    run("openssl", "pkeyutl", "-sign", "-inkey", key, "-out", signature, input="x" * 32)
    run("openssl", "pkeyutl", "-verify", "-certin", "-inkey", issued, "-sigfile", signature,
        input="x" * 32)
    tpm.flush()


def add_foreign_token():
    enroller.TOKEN_STORE.mkdir(exist_ok=True)
    p11tool("--initialize", "--label", "theirs", "pkcs11:token=", pin="1234")
    p11tool("--initialize-pin", "pkcs11:token=theirs", pin="1234")
    p11tool("--login", "--generate-privkey", "ecdsa", "--curve", "secp256r1", "--label", "machine",
            "pkcs11:token=theirs", pin="1234")


@pytest.mark.parametrize("kind, key_type", [(ScepServer, "RSA-2048"), (Scep, "P-384"),
                                            (Est, "P-256"), (LocalSubmit, "RSA-3072")])
def test_enrols_renews_and_removes(tpm, kind, key_type):
    with kind() as server:
        old, new = (issue(server, {"KeyType": key_type}, key_store="PreferTPM") for _ in range(2))
    assert old["key_uri"] != new["key_uri"]
    for pair in old, new:
        assert pair["key_store"] == "TPM" and "key" not in pair
        assert_signs(pair, tpm)
    assert "CKA_NEVER_EXTRACTABLE" in p11tool("--login", "--list-all", new["key_uri"],
                                              pin=new["pin"])
    assert operate("retire", generation=2)["status"] == "done"
    assert (pairs(), keys()) == ([new], 1)
    assert operate("check") == {"status": "done", "key_store": "TPM"}
    assert operate("remove")["status"] == "done"
    assert keys() == 0 and not enroller.folder().exists()


@pytest.mark.parametrize("key_type", ["P-256", "RSA-2048"])
def test_est_renews_with_the_key_in_the_tpm(tpm, est, key_type):
    issue(est, {"KeyType": key_type}, key_store="TPM")
    issue(est, {"KeyType": key_type}, key_store="TPM", challenge=None)
    assert est.operations()[-1] == "simplereenroll"


def test_the_tpm_decrypts_only_when_the_challenge_is_used_up(tpm):
    with Scep() as scep:
        issue(scep, key_store="TPM")
        old = issue(scep, key_store="TPM")
        issue(scep, key_store="TPM", challenge="is-used-up")
    assert [message.attributes["type"] for message in scep.messages] == [b"19"] * 3 + [b"17"]
    assert scep.messages[1].signer.issuer == scep.messages[1].signer.subject
    assert scep.messages[3].signer == certificate(old)


def test_owners_and_other_peoples_tokens_stay_apart(tpm, est):
    add_foreign_token()
    orders = [enroller.job(est, P256, key_store="TPM", folder=folder, owner=owner) for folder, owner
              in [("machine", None), ("vpn", None), ("alice", "alice"), ("bob", "bob")]]
    with ThreadPoolExecutor() as pool:
        assert {result["status"] for result in pool.map(enroller.send, orders)} == {"issued"}
    made = [pairs(order["folder"])[0] for order in orders]
    assert made[0]["pin"] == made[1]["pin"]
    assert (len({pair["pin"] for pair in made}), count("tokens"), keys()) == (3, 4, 5)

    operate("remove")
    assert keys() == 4
    assert_signs(made[1], tpm)
    assert "machine" in p11tool("--login", "--list-privkeys", "pkcs11:token=theirs", pin="1234")


def test_without_a_tpm(est):
    def enrol_without(store):
        return enroller.send(enroller.job(est, P256, key_store=store), *WITHOUT_DEVICES)

    assert_failed(enrol_without("TPM"), "no-tpm", "no TPM 2.0")
    assert not est.calls
    assert enrol_without("PreferTPM") == {"status": "issued", "key_store": "File", "generation": 1}


def test_a_tpm_that_has_never_worked_counts_as_none(tpm, est):
    run("tpm2_changeauth", "--object-context", "owner", "somebody's")
    assert_failed(enrol(est, P256, key_store="TPM"), "no-tpm")
    assert issue(est, P256, key_store="PreferTPM")["key_store"] == "File"


def test_a_silent_tpm_loses_nothing_and_is_no_reason_for_a_file(tpm, est):
    pair = issue(est, P256, key_store="PreferTPM")
    tpm.stop()
    assert_failed(operate("check"), "tpm", "does not answer")
    assert_failed(enrol(est, P256, key_store="PreferTPM"), "tpm", "does not answer")
    tpm.start()
    assert pairs() == [pair]
    assert operate("check")["status"] == "done"

    tpm.stop()
    assert_failed(operate("remove"), "tpm")
    tpm.start()
    assert operate("remove")["status"] == "done"
    assert keys() == 0


def test_a_locked_tpm_loses_nothing(tpm, est):
    pair = issue(est, P256, key_store="TPM")
    run("tpm2_dictionarylockout", "--setup-parameters", "--max-tries", 1, "--recovery-time", 999,
        "--lockout-recovery-time", 999)
    p11tool("--login", "--list-privkeys", pair["key_uri"], pin="wrong", check=1)
    tpm.flush()
    assert_failed(operate("check"), "tpm")
    assert_failed(enrol(est, P256, key_store="PreferTPM"), "tpm", "locked")
    tpm.flush()
    run("tpm2_dictionarylockout", "--clear-lockout")
    assert operate("check")["status"] == "done"
    assert pairs() == [pair]


@pytest.mark.parametrize("checked", [True, False])
def test_a_cleared_tpm_leads_to_a_new_enrolment(tpm, est, checked):
    issue(est, P256, key_store="TPM")
    issue(est, P256, key_store="TPM", folder="alice", owner="alice")
    tpm.clear()
    if checked:
        assert_failed(operate("check"), "key-lost", "cleared")
        assert not pairs()
    pair = issue(est, P256, key_store="TPM")
    assert (pair["generation"], est.operations()[-1]) == (2, "simpleenroll")
    assert_signs(pair, tpm)
    assert operate("check")["status"] == "done"
    assert pairs() == [pair]

    assert_failed(operate("check", "alice"), "key-lost")
    assert_signs(issue(est, P256, key_store="TPM", folder="alice", owner="alice"), tpm)


def test_a_dead_store_with_other_peoples_tokens_is_not_moved(tpm, est):
    add_foreign_token()
    issue(est, P256, key_store="TPM")
    tpm.clear()
    assert_failed(operate("check"), "key-lost")
    assert_failed(enrol(est, P256, key_store="TPM"), "no-tpm", "move that file away")
    assert issue(est, P256, key_store="PreferTPM")["key_store"] == "File"
    assert count("tokens") == 2

    # Each try with the dead store would bring the TPM nearer to locking itself.
    failures = wrong_pins()
    assert_failed(enrol(est, P256, key_store="TPM", folder="bob", owner="bob"), "no-tpm")
    assert operate("remove")["status"] == "done"
    assert wrong_pins() == failures <= 1

    DATABASE.unlink()
    assert issue(est, P256, key_store="PreferTPM")["key_store"] == "TPM"


@pytest.mark.parametrize("foreign", [False, True])
def test_a_first_key_after_the_tpm_was_cleared(tpm, est, foreign):
    if foreign:
        add_foreign_token()
    else:
        issue(est, P256, key_store="TPM", folder="alice", owner="alice")
    tpm.clear()
    for _ in range(3):
        pair = issue(est, P256, key_store="PreferTPM")
        assert pair["key_store"] == ("File" if foreign else "TPM")
    assert wrong_pins() <= 1


def test_failures_leave_no_keys_behind(tpm, est):
    est.instead["simpleenroll"] = Reply(status=503)
    for _ in range(2):
        assert_failed(enrol(est, P256, key_store="TPM"), "server-error")
        assert keys() == 1
    est.instead["simpleenroll"] = Reply(status=403)
    assert_failed(enrol(est, P256, key_store="TPM"), "refused")
    assert keys() == 0


def test_a_kill_at_any_step_leaks_no_key_and_no_token(tpm, est):
    order = enroller.job(est, P256, key_store="TPM")
    fault = {"LD_PRELOAD": f"{BUILD}/tests/sandbox/.libs/fault.so", "FAULT_CALL": "fsync"}
    for step in range(1, 99):
        enroller.reset()
        done = run(enroller.PROGRAM, input=json.dumps(order), env={**fault, "FAULT_AT": str(step)},
                   check=(0, -signal.SIGKILL))
        if done.returncode == 0:
            break
        tpm.flush()
        issue(est, P256, key_store="TPM")
        assert (count("tokens"), keys()) == (1, len(pairs()))
    assert 10 < step < 98
    assert not [name for name in os.listdir(enroller.TOKEN_STORE) if name.startswith(".")]
