"""oncctl inspect, on the corpus and on files that OpenSSL and Python made."""

import csv
import json
import re

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from lab import pki, run, signing
from lab.signing import DAY, b64, when


def inspect(content, *options, check=0):
    """What it prints about these bytes."""
    result = run("oncctl", "inspect", *options, "-", input=content, check=check)
    return result.stdout + result.stderr


def expectations(folder):
    with (folder / "SOURCES.tsv").open() as table:
        return {row["file"]: row["expected"] for row in csv.DictReader(table, delimiter="\t")}


@pytest.fixture(scope="module")
def maker():
    return pki.authority("Maker")


@pytest.fixture(scope="module")
def masa(maker):
    return pki.Certificate("Voucher service", maker)


@pytest.fixture(scope="module")
def owner():
    return pki.authority("Owner")


@pytest.fixture(scope="module")
def signer(owner):
    return pki.Certificate("Signer", owner, key="rsa")


@pytest.fixture
def password(tmp_path):
    (tmp_path / "password").write_text(signing.PASSWORD + "\n")
    return "--passphrase-file", tmp_path / "password"


def test_corpus_vouchers(corpus, maker):
    folder = corpus / "voucher"
    expected = expectations(folder)
    vouchers = list(folder.glob("*.vcj"))
    assert len(vouchers) >= 7
    for path in vouchers:
        anchor, time = re.search(r"-CAfile (\S+) -attime (\d+)", expected[path.name]).groups()
        invalid = "schema-invalid" in expected[path.name]
        content, options = path.read_bytes(), ("--anchor", folder / anchor, "--at", time)
        printed = inspect(content, *options, check=int(invalid))
        serial = re.search(r"; serial ([^;]+)", expected[path.name])[1]
        for line in "Signature: ok", "Chain: ok", f"serial-number: {serial}":
            assert line in printed
        assert ("Fields: FAILED" in printed) == invalid
        altered = content.replace(b"serial-number", b"serial-nimber")
        assert "Signature: FAILED" in inspect(altered, *options, check=1)
        assert "Chain: FAILED" in inspect(content, "--anchor", maker.path, "--at", time, check=1)
        assert "expired" in inspect(content, *options[:3], "2040-01-01", check=1)


def test_corpus_netdocs(corpus):
    expected = expectations(corpus / "netdoc")
    for name, crosses in ("authority-cert-2008.txt", 0), ("authority-certs-testnet.txt", 2):
        content = (corpus / "netdoc" / name).read_text()
        printed = inspect(content)
        digests = re.findall(r"SHA-1 (\w{40})", expected[name])
        assert re.findall(r"SHA-1 digest: (\w+)", printed) == digests
        assert printed.count("Signature: ok") == printed.count("Fingerprint: ok") == len(digests)
        assert printed.count("Cross-certificate: ok") == crosses
        altered = content.replace("dir-key-expires 20", "dir-key-expires 21", 1)
        assert inspect(altered, check=1).count("Signature: FAILED") == 1
    printed = inspect((corpus / "netdoc" / "consensus-testnet.txt").read_text())
    assert printed.count("SIGNATURE: 256 bytes") == 2
    assert "Signature: not checked" in printed


def test_corpus_tokens(corpus, tmp_path):
    vectors = json.loads((corpus / "opentoken" / "vectors.json").read_text())["vectors"]
    assert len(vectors) >= 15
    secret = tmp_path / "secret"
    for vector in vectors:
        secret.write_text(vector["password"] or vector["key_base64"] or "")
        start = re.search(r"not-before=(20\S+)", vector["payload"])
        refused = "must refuse" in vector.get("note", "")
        printed = inspect(vector["token"], "--passphrase-file", secret,
                          "--at", start[1] if start else when(), check=int(refused))
        assert re.findall(r"^  (.*)", printed, re.M) == vector["payload"].split("\n")
        assert ("MAC: ok" in printed) == (vector["suite"] != 0)


@pytest.mark.parametrize("options", [
    (), ("-econtent_type", signing.VOUCHER_TYPE), ("-noattr",), ("-keyid",), ("-outform", "PEM"),
    ("-md", "sha384"), ("-stream",)], ids=" ".join)
def test_voucher_forms(maker, masa, owner, options):
    printed = inspect(signing.voucher(masa, owner, *options), "--anchor", maker.path)
    assert f"pinned-domain-cert: CN=Owner (SHA-256 {owner.sha256})" in printed
    assert "Chain: ok" in printed


def test_voucher_without_anchor_or_certificates(masa, owner):
    printed = inspect(b64(signing.voucher(masa, owner)))
    assert "Signature: ok" in printed and "Chain: not checked" in printed
    bare = signing.voucher(masa, owner, "-nocerts")
    assert "Signature: not checked" in inspect(bare)
    assert "Chain: ok" in inspect(bare, "--anchor", masa.path)


@pytest.mark.parametrize("fields, cause", [
    ({"created_on": None}, "has no created-on"),
    ({"assertion": None}, "has no assertion"),
    ({"serial_number": None}, "has no serial-number"),
    ({"pinned_domain_cert": None}, "has no pinned-domain-cert"),
    ({"created_on": "2020-01-01"}, "RFC 3339"),
    ({"created_on": "2999-01-01T00:00:00Z"}, "not valid before"),
    ({"created_on": "2020-01-01T00:00:00Z", "expires_on": "2020-01-02T00:00:00Z"}, "expired"),
    ({"expires_on": "2020-01-02T00:00:00Z"}, "later than its created-on"),
    ({"expires_on": "2999-01-01T00:00:00Z"}, "pinned certificate's expiry"),
    ({"expires_on": 5}, "RFC 3339"),
    ({"assertion": "Verified"}, "verified, logged or proximity"),
    ({"serial_number": 1}, "must be a string"),
    ({"pinned_domain_cert": "AAAA"}, "X.509"),
    ({"idevid_issuer": "!"}, "base64"),
    ({"domain_cert_revocation_checks": "true"}, "true or false"),
    ({"nonce": b64(bytes(7))}, "8 to 32"),
    ({"nonce": b64(bytes(33))}, "8 to 32"),
    ({"nonce": b64(bytes(8)), "expires_on": "2999-01-01T00:00:00Z"}, "both a nonce"),
    ({"last_renewal_date": "2999-01-01T00:00:00Z"}, "must have expires-on"),
], ids=str)
def test_voucher_fields(masa, owner, fields, cause):
    assert cause in inspect(signing.voucher(masa, owner, **fields), check=1)


def test_signed_data_that_is_no_good_voucher(masa, owner):
    for content, cause in [
        (signing.cms('{"ietf-voucher-request:voucher": {}}', masa), "not a voucher"),
        (signing.cms('{"ietf-voucher:voucher": {"a": 1, "a": 2}}', masa), "duplicate"),
        (signing.voucher(masa, owner, "-econtent_type", "1.2.3"), "content type 1.2.3"),
        (signing.voucher(masa, owner, "-md", "sha1"), "weak"),
        (signing.voucher(masa, owner)[:-20], "no whole voucher"),
    ]:
        assert cause in inspect(content, check=1)


def test_voucher_chains(maker, masa, owner):
    def judge(signer, *others, check):
        certificates = [option for other in others for option in ("-certfile", other.path)]
        return inspect(signing.voucher(signer, owner, *certificates), "--anchor", maker.path,
                       check=check)

    middle, old = maker.intermediate("Middle"), maker.intermediate("Old", since=-9, until=-1)
    assert "Chain: ok" in judge(pki.Certificate("A", middle), middle, check=0)
    assert "intermediate certificate is missing" in judge(pki.Certificate("A", middle), check=1)
    assert '"CN=Old" expired' in judge(pki.Certificate("A", old), old, check=1)
    assert "not a CA" in judge(pki.Certificate("A", masa), masa, check=1)
    namesake = pki.authority("Maker")
    assert "another issuer" in judge(namesake, check=1)
    assert "another issuer" in judge(pki.Certificate("A", namesake), namesake, check=1)
    revoked = signing.enclose(signing.voucher(masa, owner), signing.crl(maker, masa))
    assert "revoked" in inspect(revoked, "--anchor", maker.path, check=1)


def test_manifest_allows_extensions(owner, signer):
    text = signing.manifest(signer, "x-note a", "", "opt device A 1", serial="7 extra")
    printed = inspect(text, "--anchor", owner.path)
    for line in "Signature: ok", "Chain: ok", "Dates: ok", "device A 1", "CERTIFICATE: CN=Signer":
        assert line in printed


def test_manifest_faults(signer):
    good, entry = signing.manifest(signer), f"file {'0' * 64} policy.d/a.onc"
    for text, cause in [
        (good.replace("serial 1", "serial 2"), "Signature: FAILED"),
        (good + entry + "\n", "must be the last item"),
        (good + good, "Items: FAILED"),
        ("@type manifest\n" + good, "Items: FAILED"),
        (good[:good.index("manifest-signature")], '"manifest-signature" is missing'),
        (signing.manifest(signer, digest="sha1"), "Signature: FAILED"),
        (signing.manifest(signer, "serial 2"), "only once"),
        (signing.manifest(signer, entry, entry), "listed twice"),
        (signing.manifest(signer, "file 00 policy.d/a.onc"), "64 hexadecimal"),
        (signing.manifest(signer, oncd_manifest=2), "needs a newer oncd"),
        (signing.manifest(signer, serial=-1), "whole number"),
        (signing.manifest(signer, serial=2 ** 63), "whole number"),
        (signing.manifest(signer, valid_until=None), '"valid-until" is missing'),
        (signing.manifest(signer, valid_until=when(-60)), "expired"),
        (signing.manifest(signer, valid_after=when(3600)), "not valid before"),
        (signing.manifest(signer, valid_after=when(2 * DAY)), "later than valid-after"),
        (signing.manifest(pki.Certificate("Weak", key="rsa1024")), "2048 bits"),
    ]:
        assert cause in inspect(text, check=1)


def test_manifest_signers(owner, signer):
    def judge(certificate, anchor, *issuers, check):
        return inspect(signing.manifest(certificate, issuers=issuers), "--anchor", anchor.path,
                       check=check)

    laptop = owner.client("Laptop", key=signer.key)
    assert "lacks codeSigning" in judge(laptop, owner, check=1)
    judge(laptop, laptop, check=0)
    judge(owner.client("Tool", key=signer.key, eku=[signing.CODE_SIGNING]), owner, check=0)
    assert "not a CA" in judge(pki.Certificate("A", signer, key=signer.key), signer, check=1)

    # The pin may be an intermediate, and an expired twin of one does not hide the way.
    old = owner.intermediate("Middle", since=-9, until=-1)
    middle = owner.intermediate("Middle", key=old.key)
    leaf = pki.Certificate("A", middle, key=signer.key)
    judge(leaf, middle, check=0)
    judge(leaf, owner, old, middle, owner, check=0)
    assert "expired" in judge(leaf, old, middle, check=1)


def test_server_descriptor(signer, owner):
    key = signer.key.public_key().public_bytes(Encoding.DER, PublicFormat.PKCS1)
    text = signing.sign_netdoc(
        "router a 192.0.2.1 9001 0 0\nopt contact Zoë\r-----BEGIN PGP-----\x1b[2J\nsigning-key\n"
        + signing.netdoc_object("RSA PUBLIC KEY", key) + "router-signature\n", signer.key, "sha1")
    printed = inspect(text)
    assert "Signature: ok" in printed and "\x1b" not in printed
    assert "Chain: FAILED" in inspect(text, "--anchor", owner.path, check=1)


@pytest.mark.parametrize("content", ["", "hello\n", "{}\n", b"\x30\x82\0"])
def test_other_files_fail(content):
    assert re.search("no whole voucher|does not end with a signature", inspect(content, check=1))


def test_token(password):
    token = signing.token("group=a", "group='b c'", key_info=b"hidden")
    printed = inspect(token + "\n", *password)
    assert "  group=a\n  group=b c\n" in printed and "hidden" not in printed
    assert "expired" in inspect(token, *password, "--at", when(DAY), check=1)
    assert "MAC: not checked" in inspect(token)


def test_token_failures_look_alike(password):
    binary = signing.token_bytes(signing.token())
    tokens = [signing.token(password="other"), signing.token("filler=" + "a" * 256 * 1024)]
    tokens += [signing.token_text(binary[:at] + bytes([binary[at] ^ 1]) + binary[at + 1:])
               for at in (5, 30, len(binary) - 17, len(binary) - 1)]
    (printed,) = {inspect(token, *password, check=1) for token in tokens}
    assert "cannot be decrypted" in printed


def test_usage():
    assert "--at" in inspect("", "--at", "yesterday", check=2)
