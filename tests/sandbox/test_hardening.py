"""What the daemon holds, and what one caller can do to the others."""

import json
import re
import time
from pathlib import Path

import pytest
from memory import read_memory

from lab import SOURCE, Process, nm, onc, oncd, users, wait_until
from lab.users import ALICE, BOB


def memory_image(pid):
    """All that a core file could hold."""
    maps = Path(f"/proc/{pid}/maps").read_text()
    return b"".join(read_memory(pid, int(start, 16), int(end, 16))
                    for start, end in re.findall(r"^(\w+)-(\w+) rw", maps, re.M))


@pytest.mark.unsanitized  # ASan maps terabytes.
def test_no_secret_of_an_import_stays_in_memory(tmp_path, ca):
    secrets = ["envelope-secret-4711", "wifi-secret-4711", "saved-secret-4711",
               "unsaved-secret-4711", "refused-secret-4711"]
    client = ca.client()
    document = onc.document(
        onc.wifi("a-name-that-stays", Passphrase=secrets[1]),
        onc.wifi("saved", EAP=onc.eap(Password=secrets[2])),
        onc.wifi("unsaved", EAP=onc.eap(Password=secrets[3], SaveCredentials=False)),
        onc.wifi("refused", Security="WEP-PSK", Passphrase=secrets[4]),
        onc.wifi("tls", EAP=onc.eap("EAP-TLS", ClientCertRef="me")), onc.client("me", client))
    (tmp_path / "key").write_text(secrets[0])
    sealed = oncd.oncctl("encrypt", "--passphrase-file", tmp_path / "key", "-",
                         input=onc.encode(document)).stdout
    for text in sealed, onc.encode(document):
        oncd.oncctl("import", "--passphrase-file", tmp_path / "key", "-", input=text, check=1)
        assert len(oncd.reload()["networks"]) == 4
        image = memory_image(oncd.pid())
        key_line = client.key_path.read_text().splitlines()[2]
        assert b"a-name-that-stays" in image
        assert not [secret for secret in (*secrets, key_line) if secret.encode() in image]


def test_ordinary_users_see_no_hash_and_no_warning_about_others():
    oncd.push(onc.document(onc.ethernet("lan", Speed=1)), user=oncd.EVERYONE)
    (for_root,), (for_bob,) = oncd.status()["sources"], oncd.status(BOB)["sources"]
    assert len(for_root["sha256"]) == 64 and len(for_root["findings"]) == 1
    assert (for_bob["sha256"], for_bob["findings"]) == ("", [])


def test_the_idle_daemon_sleeps():
    oncd.apply(onc.ethernet("lan"))

    def sleeps_undisturbed():
        status = Path(f"/proc/{oncd.pid()}/status")
        before = status.read_text()
        time.sleep(1.5)
        return "S (sleeping)" in before and status.read_text() == before

    wait_until(sleeps_undisturbed, "the daemon to rest")


def test_the_daemon_cannot_dump_core():
    oncd.start()
    assert re.search(r"core file size +0 +0 ", Path(f"/proc/{oncd.pid()}/limits").read_text())


def test_a_flood_is_turned_away_while_policy_and_other_users_are_served():
    oncd.apply(onc.ethernet("before"))
    with users.polkit_rule(ALICE, "org.oncd.import-own"), \
            Process("/usr/bin/python3", SOURCE / "tests/sandbox/flood.py", user=ALICE) as flood:
        flood.wait_for("flooding")
        oncd.write_policy(onc.document(onc.ethernet("during")))
        wait_until(lambda: nm.names() == ["during"], "the policy")
        assert oncd.network("during", user=BOB)
        assert flood.popen.poll() is None
        flood.stop()
    assert "Error.Busy" in flood.log()
    assert len(oncd.log().splitlines()) < 100, "the flood fills the log"


def test_stretching_one_key_blocks_nobody():
    envelope = {"Type": "EncryptedConfiguration", "Cipher": "AES256", "HMACMethod": "SHA1",
                "Stretch": "PBKDF2", "Iterations": 2000000, "Salt": "c2FsdHNhbHQ=",
                "IV": "A" * 22 + "==", "Ciphertext": "A" * 22 + "==", "HMAC": "A" * 27 + "="}
    oncd.start()
    threads = Path(f"/proc/{oncd.pid()}/task")

    def stretching():
        return any((t / "comm").read_text() == "import\n" for t in threads.iterdir())

    with Process("busctl", "call", oncd.NAME, oncd.PATH, oncd.INTERFACE, "Import", "sa{sv}",
                 json.dumps(envelope), 1, "passphrase", "s", "guess") as call:
        call.wait_until(stretching, "the import")
        oncd.status()
        assert stretching()
        call.wait_for("passphrase is wrong")
