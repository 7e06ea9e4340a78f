"""Signed policy on a machine whose clock is wrong, which only a virtual machine can have."""

import hashlib
import time

from lab import files, nm, onc, oncd, pki, signing, wait_until

YEAR = 365 * signing.DAY


def shift_clock(seconds):
    time.clock_settime(time.CLOCK_REALTIME, time.time() + seconds)


def policy_set(owner, name, serial):
    content = onc.encode(onc.document(onc.wifi(name, Security="WPA3", Passphrase="a passphrase")))
    entry = f"file {hashlib.sha256(content).hexdigest()} policy.d/test.onc"
    return content, signing.manifest(owner, entry, serial=serial)


def deliver(content, manifest):
    oncd.write_policy(content)
    files.replace(oncd.POLICY_DIR / "manifest", manifest.encode())


def test_a_wrong_clock_keeps_policy_and_setting_it_admits_the_next():
    owner = pki.authority("Owner", key="rsa")
    first, second = policy_set(owner, "first", 1), policy_set(owner, "second", 2)
    oncd.oncctl("enroll", "--pin", owner.path)
    deliver(*first)
    oncd.reload()

    shift_clock(-YEAR)
    try:
        oncd.restart()
        oncd.reload()
        assert nm.names() == ["first"]
        deliver(*second)
        wait_until(lambda: oncd.codes("error") == ["manifest-untrusted"], "the refusal")
        assert nm.names() == ["first"]
    finally:
        shift_clock(YEAR)
    wait_until(lambda: nm.names() == ["second"], "the set to apply once the clock is right")
