"""oncctl sign."""

import base64
import hashlib
import re
import time

import pytest

from lab import pki, run

FILES = ["policy.d/a b.onc", "policy.d/b.onc", "user-policy.d/all.onc", "user-policy.d/ann/é.onc"]


@pytest.fixture(scope="module")
def signer():
    return pki.Certificate("Signer", pki.authority("Owner").intermediate("Middle"), key="rsa")


@pytest.fixture
def folder(tmp_path):
    for name in FILES + ["policy.d/b.onc~", "policy.d/.c.onc", "policy.d/v.vcj", "oncd.conf"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(name)
    return tmp_path


def sign(signer, *arguments, check=0):
    return run("oncctl", "sign", "--cert", signer.chain_path, "--key", signer.key_path, *arguments,
               check=check)


def items(folder, keyword):
    return re.findall(f"^{keyword} (.*)", (folder / "policy.d/manifest").read_text(), re.M)


def inspect(folder, signer, check=0):
    return run("oncctl", "inspect", "--anchor", signer.root.path, folder / "policy.d/manifest",
               check=check).stdout


def test_openssl_verifies_the_signature(folder, signer):
    sign(signer, folder)
    signed, signature = re.fullmatch(
        rb"(.*\nmanifest-signature\n)-----BEGIN SIGNATURE-----(.*)-----END SIGNATURE-----\n",
        (folder / "policy.d/manifest").read_bytes(), re.S).groups()
    (folder / "signature").write_bytes(base64.b64decode(signature))
    for text, status in (signed, 0), (signed + b"\n", 1):
        run("openssl", "pkeyutl", "-verify", "-certin", "-inkey", signer.path, "-sigfile",
            folder / "signature", input=hashlib.sha256(text).digest(), check=status)


def test_lists_each_policy_file(folder, signer):
    assert sign(signer, folder / "policy.d").stderr == ""
    assert items(folder, "file") == [f"{hashlib.sha256(name.encode()).hexdigest()} {name}"
                                     for name in FILES]
    assert "Files: ok" in inspect(folder, signer)
    (folder / FILES[0]).unlink()
    (folder / FILES[3]).write_text("changed")
    (folder / "policy.d/new.onc").touch()
    assert inspect(folder, signer, check=1).count("Files: FAILED") == 3


def test_options(folder, signer):
    sign(signer, folder, "--serial", 5, "--valid-after", "2020-01-01", "--device", "A 1",
         "--device", "B", "--valid-until", "2999-01-01T01:00:00+01:00")
    assert items(folder, "(?:serial|valid-after|valid-until|device)") == [
        "5", "2020-01-01T00:00:00Z", "2999-01-01T00:00:00Z", "A 1", "B"]


def test_serial_rises_by_itself(folder, signer):
    start = int(time.time())
    sign(signer, folder)
    assert int(items(folder, "serial")[0]) >= start
    sign(signer, folder, "--serial", 10 ** 12)
    sign(signer, folder)
    assert items(folder, "serial") == [str(10 ** 12 + 1)]


def test_encrypted_keys(folder, signer):
    (folder / "passphrase").write_text("secret\n")
    (folder / "signer.p12").write_bytes(signer.pkcs12("secret"))
    run("openssl", "pkey", "-in", signer.key_path, "-aes256", "-out", folder / "key.pem",
        "-passout", f"file:{folder}/passphrase")
    for options in (("--cert", folder / "signer.p12"),
                    ("--cert", signer.chain_path, "--key", folder / "key.pem")):
        run("oncctl", "sign", *options, folder, check=1)
        run("oncctl", "sign", *options, "--passphrase-file", folder / "passphrase", folder)
        assert "Chain: ok" in inspect(folder, signer)
        (folder / "policy.d/manifest").unlink()


def test_refusals_keep_the_last_manifest(folder, signer):
    sign(signer, folder)
    before = (folder / "policy.d/manifest").read_text()
    for certificate, arguments, cause in [
        (pki.Certificate("Curve"), [folder], "RSA of 2048"),
        (pki.Certificate("Weak", key="rsa1024"), [folder], "RSA of 2048"),
        (pki.Certificate("Old", key=signer.key, since=-9, until=-1), [folder], "expired"),
        (signer, [folder, "--key", signer.root.key_path], "belongs to none"),
        (signer, [folder, "--valid-until", "2001-01-01"], "later than valid-after"),
        (signer, [folder, "--device", "A\nserial 9"], "not one line"),
        (signer, [folder / "user-policy.d"], "no policy.d"),
    ]:
        assert cause in sign(certificate, *arguments, check=1).stderr
    assert "key" in run("oncctl", "sign", "--cert", signer.path, folder, check=1).stderr
    (folder / "policy.d/a\nserial 9.onc").touch()
    assert "not one line" in sign(signer, folder, check=1).stderr
    assert (folder / "policy.d/manifest").read_text() == before


def test_warnings(tmp_path, signer):
    (tmp_path / "policy.d").mkdir()
    warned = sign(signer.root.client(key=signer.key, until=5), tmp_path).stderr
    for code in "signer-purpose", "signer-expires", "manifest-empty":
        assert f"[{code}]" in warned


def test_usage(folder, signer):
    run("oncctl", "sign", folder, check=2)
    for option in "--serial", "--valid-after", "--valid-until", "--device":
        assert option in sign(signer, folder, option, " ", check=2).stderr
