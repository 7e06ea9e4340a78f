"""oncctl encrypt and decrypt, with lab.envelope as the other side."""

import base64
import json
import os
import pty
import select

import pytest

from lab import envelope, onc, run
from lab.process import PATIENCE
from verdicts import accepted, codes, validate

PASSPHRASE = "corr\u00e8ct horse"
DOCUMENT = onc.document(onc.wifi("home", Passphrase="wifi secret", Vendor={"Kept": [1.5, None]}))
TEXT = "// a comment\n" + json.dumps(DOCUMENT) + "\n"
FAST = ("--rounds", 20000)


@pytest.fixture
def key(tmp_path):
    return "--passphrase-file", onc.write(tmp_path / "passphrase", PASSPHRASE + "\r\n")


def converse(argv, answers):
    """Runs a program on a terminal, typing each answer at a prompt. Gives status and output."""
    pid, terminal = pty.fork()
    if pid == 0:
        os.execvp(argv[0], list(map(str, argv)))
    shown, answers = b"", list(answers)
    with open(terminal, "r+b", buffering=0) as stream:
        while select.select([stream], [], [], PATIENCE)[0]:
            try:
                shown += stream.read(65536)
            except OSError:
                break
            if answers and shown.endswith(b": "):
                stream.write(answers.pop(0).encode() + b"\n")
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), shown.decode()


def test_another_program_opens_what_it_encrypts(key):
    sealed = run("oncctl", "encrypt", *key, "-", input=TEXT).json()
    assert envelope.unseal(sealed, PASSPHRASE).decode() == TEXT
    assert sealed.keys() == envelope.seal("", "", 1).keys()
    assert sealed["Iterations"] == 500000


def test_it_opens_what_another_program_encrypted(tmp_path, key):
    sealed = envelope.seal(TEXT, PASSPHRASE)
    assert run("oncctl", "decrypt", *key, "-", input=onc.encode(sealed)).stdout == TEXT
    assert accepted(validate(tmp_path, sealed, *key)) == {"home"}
    assert codes(validate(tmp_path, sealed), "error") == {"passphrase"}


def test_the_passphrase_may_come_from_a_pipe(tmp_path):
    onc.write(tmp_path / "file.onc", TEXT)
    run("oncctl", "encrypt", "--passphrase-file", "-", *FAST, "-o", "sealed.onc", "file.onc",
        input=PASSPHRASE, cwd=tmp_path)
    sealed = json.loads((tmp_path / "sealed.onc").read_text())
    assert envelope.unseal(sealed, PASSPHRASE).decode() == TEXT


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_the_passphrase_file_may_come_from_windows(tmp_path, encoding):
    path = onc.write(tmp_path / "key", "gr\u00fcn \U0001f511\r\nmore\r\n".encode(encoding))
    sealed = run("oncctl", "encrypt", "--passphrase-file", path, *FAST, "-", input=TEXT).json()
    assert envelope.unseal(sealed, "gr\u00fcn \U0001f511").decode() == TEXT


def test_a_passphrase_file_that_is_cut_short_is_refused(tmp_path):
    path = onc.write(tmp_path / "key", "passphrase".encode("utf-16")[:-1])
    refused = run("oncctl", "encrypt", "--passphrase-file", path, "-", input=TEXT, check=1)
    assert f"{path}: this character is not valid UTF-16" in refused.stderr and not refused.stdout


def test_salt_and_iv_are_fresh(key):
    first, second = (run("oncctl", "encrypt", *key, *FAST, "-", input=TEXT).json() for _ in "12")
    assert first["Salt"] != second["Salt"] and first["IV"] != second["IV"]


@pytest.mark.parametrize("content", [
    json.dumps(DOCUMENT).encode("utf-16"),
    json.dumps(DOCUMENT).replace('"Type"', "\u201cType\u201d").encode(),
    json.dumps({"openNetworkConfiguration": DOCUMENT}).encode(),
], ids=["utf-16", "curly", "wrapped"])
def test_the_plaintext_is_what_others_can_parse(key, content):
    sealed = run("oncctl", "encrypt", *key, *FAST, "-", input=content).json()
    assert json.loads(envelope.unseal(sealed, PASSPHRASE).decode()) == DOCUMENT


def test_the_empty_passphrase_takes_an_option(tmp_path):
    empty = onc.write(tmp_path / "empty", "\n")
    refused = run("oncctl", "encrypt", "--passphrase-file", empty, "-", input=TEXT, check=1)
    assert "--empty-passphrase" in refused.stderr
    sealed = run("oncctl", "encrypt", "--empty-passphrase", *FAST, "-", input=TEXT).stdout
    assert run("oncctl", "decrypt", "-", input=sealed).stdout == TEXT


def test_output_is_private_and_may_be_the_input(tmp_path, key):
    path = onc.write(tmp_path / "file.onc", TEXT)
    path.chmod(0o644)
    run("oncctl", "encrypt", *key, *FAST, "--output", path, path)
    assert "wifi secret" not in path.read_text()
    run("oncctl", "decrypt", *key, "--output", path, path)
    assert path.read_text() == TEXT
    assert path.stat().st_mode & 0o777 == 0o600
    assert {child.name for child in tmp_path.iterdir()} == {"file.onc", "passphrase"}


def test_output_replaces_nothing_but_a_file(tmp_path, key):
    os.mkfifo(pipe := tmp_path / "pipe")
    result = run("oncctl", "encrypt", *key, *FAST, "-o", pipe, "-", input=TEXT, check=1)
    assert "not a regular file" in result.stderr and pipe.is_fifo()


def altered():
    sealed = envelope.seal(TEXT, PASSPHRASE)
    ciphertext = bytearray(base64.b64decode(sealed["Ciphertext"]))
    ciphertext[20] ^= 1
    return {**sealed, "Ciphertext": base64.b64encode(ciphertext).decode()}


@pytest.mark.parametrize("command, make, cause", [
    ("encrypt", lambda: TEXT[:-5], "[truncated]"),
    ("encrypt", lambda: envelope.seal(TEXT, "x"), "encrypted already"),
    ("encrypt", lambda: {"Padding": "x" * (13 << 20)}, "16 MiB"),
    ("decrypt", lambda: TEXT, "not encrypted"),
    ("decrypt", lambda: envelope.seal(TEXT, "another"), "wrong passphrase"),
    ("decrypt", altered, "altered"),
    ("decrypt", lambda: envelope.seal("{}" + " " * 14, PASSPHRASE, pad=False), "PKCS#7"),
    ("decrypt", lambda: {**envelope.seal(TEXT, "x"), "Iterations": 2000001}, "2,000,000"),
])
def test_a_refusal_names_its_cause_and_writes_nothing(tmp_path, key, command, make, cause):
    output = onc.write(tmp_path / "output", "before")
    result = run("oncctl", command, *key, "-o", output, "-", input=onc.encode(make()), check=1)
    assert cause in result.stderr
    assert output.read_text() == "before"


@pytest.mark.parametrize("rounds", [19999, 500001])
def test_rounds_stay_within_what_others_open(key, rounds):
    result = run("oncctl", "encrypt", *key, "--rounds", rounds, "-", input=TEXT, check=2)
    assert "20000 to 500000" in result.stderr


def test_without_a_terminal_it_names_the_option():
    assert "--passphrase-file" in run("oncctl", "encrypt", "-", input=TEXT, check=1).stderr


def test_on_a_terminal(tmp_path):
    path = onc.write(tmp_path / "file.onc", "// \x1b[2J\n" + TEXT)
    encrypt = ["oncctl", "encrypt", *FAST, "-o", path, path]
    status, shown = converse(encrypt, [PASSPHRASE, "a slip"])
    assert status == 1 and "differ" in shown
    status, shown = converse(encrypt, [PASSPHRASE, PASSPHRASE])
    assert status == 0 and PASSPHRASE not in shown
    status, shown = converse(["oncctl", "decrypt", path], [PASSPHRASE])
    assert status == 0 and "wifi secret" in shown and "\x1b[2J" not in shown
