"""Vouchers and manifests, from a fresh machine to a working link and against tampering."""

import itertools
import json
import shutil
import threading

import pytest
from cryptography import x509

from lab import files, net, nm, onc, oncd, pki, run, signing, users, wait_until
from lab.signing import DAY, SERIAL_NUMBER, b64, when

ANCHORS = oncd.CONFIG_DIR / "voucher-anchors.d"
MANIFEST = oncd.POLICY_DIR / "manifest"
RECORD = oncd.STATE_DIR / "owner.json"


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
    return pki.Certificate("Signer", owner.intermediate("Policy CA"), key="rsa")


@pytest.fixture(scope="module")
def stranger():
    """Its root has the owner's name."""
    return pki.Certificate("Signer", pki.authority("Owner"), key="rsa")


@pytest.fixture(autouse=True)
def image(maker):
    files.replace(ANCHORS / "maker.pem", maker.pem.encode())
    configure()


@pytest.fixture
def owned(owner, signer):
    """A machine with an owner, and the network "first" under the serial 5."""
    pin(owner)
    assert publish(signer, "first", 5) == []
    assert nm.names() == ["first"]


def configure(**keys):
    oncd.configure(Device={"SerialNumber": SERIAL_NUMBER}, Enrollment=keys)


def enroll(voucher, check=0):
    return oncd.oncctl("enroll", "-", input=voucher, check=check).stderr


def pin(certificate):
    oncd.oncctl("enroll", "--pin", certificate.path)


def owner_now():
    return (oncd.status()["owner"] or {}).get("sha256")


def sign(signer, serial, *options):
    oncd.oncctl("sign", "--cert", signer.chain_path, "--key", signer.key_path, "--serial", serial,
                *options)


def policy(name):
    return onc.document(onc.wifi(name, Security="WPA3", Passphrase="a passphrase"))


def write(name):
    oncd.write_policy(policy(name))


def refusals():
    """The codes of the set's own errors after a reload, which fails if there are any."""
    result = oncd.oncctl("reload", check=(0, 1))
    codes = [finding["code"] for source in oncd.status()["sources"]
             for finding in source["findings"]
             if source["kind"] == "policy-set" and finding["severity"] == "error"]
    assert result.returncode == bool(codes), result.stderr
    return codes


def publish(signer, name, serial, *options):
    write(name)
    sign(signer, serial, *options)
    return refusals()


def test_from_voucher_to_authenticated_link(wire, ca, masa, owner, signer):
    server = wire.authenticate(ca.server())
    files.replace(oncd.POLICY_DIR / "machine.vcj", signing.voucher(masa, owner))
    oncd.write_policy(onc.document(
        onc.authority("ca", ca), onc.ethernet("office", EAP=onc.eap(ServerCARefs=["ca"]))))
    sign(signer, 1, "--device", "other", "--device", SERIAL_NUMBER)
    status = oncd.reload()
    assert (status["owner"]["sha256"], status["owner"]["method"]) == (owner.sha256, "voucher")
    assert (status["manifest"]["serial"], status["manifest"]["signer"]) == (1, "CN=Signer")
    uuid = nm.wait_active(oncd.uuid("office"))
    server.wait_for("CTRL-EVENT-EAP-SUCCESS")
    net.ping(wire.address)

    link = nm.active()[uuid]
    oncd.write_policy(onc.document(onc.ethernet("office")))
    assert refusals() == ["file-altered"]
    files.empty(oncd.POLICY_DIR)
    oncd.restart()
    assert refusals() == ["manifest-missing"]
    assert nm.active()[uuid] == link and "802-1x" in nm.profile(uuid)
    assert "CN=Owner" in oncd.oncctl("status", check=(0, 1)).stdout


def test_tampering_changes_nothing(owner, signer, stranger, tmp_path):
    pin(owner)
    oncd.write_policy(policy("hers"), "her own.onc", users.ALICE)
    assert publish(signer, "older", 4) == []
    shutil.copytree(oncd.POLICY_DIR, tmp_path / "older")
    assert publish(signer, "first", 5) == []
    shutil.copytree(oncd.CONFIG_DIR, tmp_path / "good")
    before, rogue = files.stamps(nm.PROFILE_DIR), policy("rogue")
    hers = oncd.policy_path("her own.onc", users.ALICE)

    def edit_manifest(old, new):
        MANIFEST.write_text(MANIFEST.read_text().replace(old, new))

    def resign(*arguments):
        return lambda: (write("rogue"), sign(*arguments))

    for codes, tamper in [
        ("file-altered", lambda: write("rogue")),
        ("file-altered", lambda: hers.write_text("{}")),
        ("file-unlisted", lambda: oncd.write_policy(rogue, "z.onc")),
        ("file-unlisted", lambda: oncd.write_policy(rogue, "z.onc", oncd.EVERYONE)),
        ("file-missing", oncd.policy_path().unlink),
        ("file-unlisted file-missing", lambda: hers.rename(oncd.POLICY_DIR / hers.name)),
        ("file-unreadable", lambda: hers.chmod(0o666)),
        ("manifest-missing", MANIFEST.unlink),
        ("manifest-invalid", lambda: MANIFEST.write_text(MANIFEST.read_text()[:900])),
        ("manifest-signature", lambda: edit_manifest("serial 5", "serial 6")),
        ("manifest-rollback",
         lambda: shutil.copytree(tmp_path / "older", oncd.POLICY_DIR, dirs_exist_ok=True)),
        ("manifest-rollback", resign(signer, 5)),
        ("manifest-untrusted", resign(stranger, 6)),
        ("manifest-untrusted", resign(owner.client("A laptop", key=stranger.key), 6)),
        ("manifest-other-device", resign(signer, 6, "--device", "other")),
        ("manifest-expired", resign(signer, 6, "--valid-until", when(-60))),
        ("manifest-not-yet-valid", resign(signer, 6, "--valid-after", when(DAY))),
    ]:
        oncd.stop()
        for folder in oncd.POLICY_DIR, oncd.USER_POLICY_DIR:
            files.empty(folder)
        shutil.copytree(tmp_path / "good", oncd.CONFIG_DIR, dirs_exist_ok=True)
        tamper()
        assert refusals() == codes.split()
        assert files.stamps(nm.PROFILE_DIR) == before, codes
        assert nm.names() == ["first"] and oncd.status()["manifest"]["serial"] == 5
    assert publish(signer, "second", 6) == []
    assert nm.names() == ["second"]


def test_a_set_applies_once_it_is_all_there(owned, signer, tmp_path):
    for name in "a", "b":
        files.replace(tmp_path / f"policy.d/{name}.onc", onc.encode(policy(name)))
    sign(signer, 6, tmp_path)
    oncd.policy_path().unlink()
    for name in "manifest", "a.onc":
        shutil.copy(tmp_path / "policy.d" / name, oncd.POLICY_DIR)
        assert "file-missing" in refusals()
        assert nm.names() == ["first"]
    shutil.copy(tmp_path / "policy.d/b.onc", oncd.POLICY_DIR)
    wait_until(lambda: nm.names() == ["a", "b"], "the set to apply without a reload")

    files.empty(oncd.POLICY_DIR)
    sign(signer, 7)
    assert refusals() == [] and nm.names() == []


def test_a_file_swapped_during_a_pass_is_never_applied(owned):
    done = threading.Event()

    def swap():
        for name in itertools.cycle(["rogue", "first"]):
            write(name)
            if done.wait(0.001):
                return

    def both_were_seen():
        verdicts.append(oncd.busctl("Reload", check=(0, 1)).returncode)
        assert nm.names() == ["first"]
        return min(verdicts.count(0), verdicts.count(1)) >= 8

    verdicts, swapper = [], threading.Thread(target=swap)
    swapper.start()
    try:
        wait_until(both_were_seen, "passes over both versions")
    finally:
        done.set()
        swapper.join()
    assert "rogue" not in oncd.log()


def test_a_serial_that_cannot_be_recorded_is_not_applied(owned, signer):
    # Nothing can be renamed over a mount point.
    run("mount", "--bind", RECORD, RECORD)
    try:
        assert publish(signer, "second", 6) == ["owner-not-saved"]
        assert nm.names() == ["first"]
    finally:
        run("umount", RECORD)
    assert refusals() == [] and nm.names() == ["second"]


def test_policy_is_upheld_and_imports_work_while_a_set_is_refused(owned, tmp_path):
    uuid = oncd.uuid("first")
    write("rogue")
    oncd.stop()
    oncd.keyfile(uuid).unlink()
    assert refusals() == ["file-altered"]
    assert oncd.keyfile(uuid).exists()
    mine = onc.write(tmp_path / "mine.onc", policy("mine"))
    oncd.oncctl("import", "--system", "--yes", mine)
    assert nm.names() == ["first", "mine"]


def test_a_manifest_starts_by_itself_and_outlives_its_expiry(owned, signer):
    write("second")
    sign(signer, 6, "--valid-after", when(2))
    wait_until(lambda: nm.names() == ["second"], "the manifest to become valid")

    # The end must be near, yet not pass before a busy machine has taken the manifest.
    for serial, lifetime in enumerate([2, 8, 60], 7):
        if publish(signer, "third", serial, "--valid-until", when(lifetime)) == []:
            break
    wait_until(lambda: oncd.status()["manifest"]["expired"], "the manifest to expire")
    oncd.restart()
    assert refusals() == [] and "manifest-expired" in oncd.codes("warning")
    assert nm.names() == ["third"]


def test_refused_vouchers(maker, masa, owner):
    good = signing.voucher(masa, owner)
    for voucher, cause in [
        (good.replace(SERIAL_NUMBER.encode(), SERIAL_NUMBER.lower().encode()), "signature is"),
        (signing.voucher(pki.authority("Maker"), owner), "does not chain"),
        (signing.voucher(pki.Certificate("Old", maker, since=-9, until=-1), owner), "expired"),
        (signing.voucher(masa, owner, serial_number="SN-0002"), "for the serial number"),
        (signing.voucher(masa, owner, created_on=when(DAY)), "not valid before"),
        (signing.voucher(masa, owner, expires_on=when(-60)), "the voucher expired"),
        (signing.voucher(masa, pki.authority("Gone", since=-9, until=-1)), '"CN=Gone" expired'),
        (signing.voucher(masa, owner, assertion="logged"), "does not accept the assertion"),
        (signing.voucher(masa, owner, nonce=b64(bytes(24))), "nonce"),
        (signing.voucher(masa, owner, idevid_issuer=b64(bytes(20))), "no IDevID"),
        (signing.voucher(masa, owner, domain_cert_revocation_checks=True), "no current list"),
        (b"", "not CMS"),
    ]:
        assert cause in enroll(voucher, check=1)
    configure(Assertions="logged;proximity")
    assert "does not accept the assertion" in enroll(good, check=1)
    configure(Assertions="verified;loged")
    assert '"loged"' in enroll(good, check=1)
    files.remove(ANCHORS)
    assert "takes no vouchers" in enroll(good, check=1)
    assert owner_now() is None


def test_only_a_later_voucher_replaces_the_owner(masa, owner, other_ca):
    configure(Assertions="verified;logged")
    time = when(-600)
    first = signing.voucher(masa, owner, "-econtent_type", signing.VOUCHER_TYPE, created_on=time,
                            assertion="logged", serial_number=SERIAL_NUMBER.lower())
    enroll(first)
    assert "already enrolled" in enroll(first, check=1)
    assert "created later" in enroll(signing.voucher(masa, other_ca, created_on=time), check=1)
    enroll(signing.voucher(masa, other_ca, created_on=time.replace("Z", ".5Z")))
    oncd.restart()
    assert "created later" in enroll(first, check=1)
    assert owner_now() == other_ca.sha256
    pin(owner)
    assert "created later" in enroll(signing.voucher(masa, other_ca, created_on=when(-60)), check=1)


def test_a_nonce_works_once(masa, owner, other_ca):
    nonce = oncd.oncctl("enroll", "--nonce").stdout.strip()
    second = oncd.oncctl("enroll", "--nonce", "--json").json()
    assert second["serial_number"] == SERIAL_NUMBER and second["nonce"] != nonce
    oncd.restart()
    enroll(signing.voucher(masa, owner, nonce=nonce.replace("+", "-").replace("/", "_")))
    later = signing.voucher(masa, other_ca, nonce=nonce, created_on=when())
    assert "nonce was used" in enroll(later, check=1)
    assert owner_now() == owner.sha256


def test_idevid_issuer(maker, masa, owner):
    idevid = pki.Certificate({"serialNumber": SERIAL_NUMBER}, maker)
    files.replace(oncd.CONFIG_DIR / "idevid.pem", idevid.pem.encode())
    key = idevid.x509.extensions.get_extension_for_class(x509.AuthorityKeyIdentifier).value
    assert "did not issue" in enroll(signing.voucher(masa, owner, idevid_issuer=b64(bytes(20))), 1)
    for age, prefix in (3, ""), (2, "30168014"), (1, "041830168014"):
        enroll(signing.voucher(masa, owner, created_on=when(-600 * age),
                               idevid_issuer=b64(bytes.fromhex(prefix) + key.key_identifier)))


def test_demanded_revocation_checks(masa, owner, signer, stranger):
    def lists(*contents):
        files.replace(oncd.POLICY_DIR / "owner.crl", b"".join(contents))

    voucher = signing.voucher(masa, owner, domain_cert_revocation_checks=True)
    for content, cause in [(signing.crl(owner, until=-1), "no current list"),
                           (signing.crl(owner, partial=True), "no current list"),
                           (signing.crl(stranger.root), "no current list"),
                           (signing.crl(owner, owner), "revoked"), (b"junk", "owner.crl"),
                           (signing.crl(owner, pem=True) * 65, "limit of 64"),
                           (owner.pem.encode() * 65, "limit of 64")]:
        lists(content)
        assert cause in enroll(voucher, check=1)
    (oncd.POLICY_DIR / "owner.crl").unlink()
    enroll(signing.enclose(voucher, signing.crl(owner)))

    # The list that came with the voucher covers the intermediate, but not the signer.
    assert publish(signer, "first", 1) == ["manifest-untrusted"]
    lists(signing.crl(signer.issuer))
    assert refusals() == []
    lists(signing.crl(signer.issuer, pem=True), signing.crl(signer.issuer, signer, pem=True))
    assert publish(signer, "second", 2) == ["manifest-untrusted"]
    assert nm.names() == ["first"]


def test_revocation_of_a_pinned_intermediate(masa, owner, signer):
    pinned, path = signer.issuer, oncd.CONFIG_DIR / "crls.d/owner.pem"
    files.replace(path, signing.crl(owner, pinned, pem=True) + owner.pem.encode())
    assert "revoked" in enroll(signing.voucher(masa, pinned), check=1)
    enroll(signing.voucher(masa, pinned, domain_cert_revocation_checks=False))
    assert publish(signer, "first", 1) == []
    pin(pinned)
    assert publish(signer, "second", 2) == ["manifest-untrusted"]


def test_vouchers_in_the_policy_folder(masa, owner, other_ca, signer):
    def drop(name, *arguments, **fields):
        files.replace(oncd.POLICY_DIR / name, signing.voucher(*arguments, **fields))

    drop("foreign.vcj", masa, other_ca, serial_number="SN-0002", created_on=when())
    assert publish(signer, "first", 1) == ["owner-missing"]
    drop("forged.vcj", other_ca, other_ca, created_on=when())
    assert refusals() == ["owner-missing"] and nm.names() == []
    drop("a.vcj", masa, owner, created_on=when(-60))
    drop("b.vcj", masa, other_ca, created_on=when(-600))
    assert refusals() == [] and owner_now() == owner.sha256 and nm.names() == ["first"]
    assert oncd.codes().count("voucher-refused") == oncd.codes().count("voucher-superseded") == 1

    for name in "forged.vcj", "foreign.vcj":
        (oncd.POLICY_DIR / name).unlink()
    oncd.oncctl("enroll", "--unenroll")
    write("unsigned")
    oncd.restart()
    assert refusals() == [] and owner_now() is None and nm.names() == ["unsigned"]
    assert "manifest-unchecked" in oncd.codes("warning")
    oncd.oncctl("enroll", oncd.POLICY_DIR / "a.vcj")
    assert refusals() == ["file-altered"]


def test_serials_across_owners(owned, owner, signer, stranger):
    for same in pki.authority("Owner", key=owner.key), signer.issuer, signer:
        pin(same)
        assert publish(signer, "older", 4) == ["manifest-rollback"]
    pin(stranger.root)
    assert refusals() == ["manifest-untrusted"] and nm.names() == ["first"]
    assert publish(stranger, "theirs", 1) == []
    pin(owner)
    assert publish(signer, "older", 4) == ["manifest-rollback"]
    assert nm.names() == ["theirs"]


def test_damaged_state_does_not_unenroll(owned, signer):
    oncd.stop()
    for path in oncd.STATE_DIR.iterdir():
        if path.is_file() and path != RECORD:
            path.write_text("{")
    write("older")
    sign(signer, 4)
    assert refusals() == ["manifest-rollback"] and nm.names() == ["first"]


def test_a_damaged_record_fails_closed(owned, masa, owner):
    record = json.loads(RECORD.read_text())
    without_owner = {key: value for key, value in record.items() if key != "owner"}
    for damage in "", without_owner, {**record, "version": 2}, {**record, "serials": {"a": 1}}:
        RECORD.write_bytes(onc.encode(damage))
        write("unsigned")
        assert refusals() == ["owner-unreadable"] and nm.names() == ["first"]
    assert "--unenroll" in enroll(signing.voucher(masa, owner), check=1)
    oncd.oncctl("enroll", "--unenroll")
    assert nm.names() == ["unsigned"]


def test_require_owner(owner, signer):
    configure(RequireOwner=True)
    assert publish(signer, "first", 1) == ["owner-missing"] and nm.names() == []
    (oncd.CONFIG_DIR / "oncd.conf").write_text("[Enrollment\nRequireOwner=true\n")
    oncd.restart()
    assert refusals() == ["owner-missing"] and nm.names() == []
    pin(owner)
    assert nm.names() == ["first"]


def test_only_root_changes_the_owner(masa, owner, other_ca):
    pin(owner)
    for arguments in ["-"], ["--pin", other_ca.path], ["--unenroll"], ["--nonce"]:
        oncd.oncctl("enroll", *arguments, input=signing.voucher(masa, other_ca, created_on=when(9)),
                    user=users.ALICE, check=3)
    assert "2 certificates" in oncd.oncctl("enroll", "--pin", "-", input=other_ca.pem + masa.pem,
                                           check=1).stderr
    for arguments in [], ["--nonce", "--unenroll"]:
        oncd.oncctl("enroll", *arguments, check=2)
    assert owner_now() == owner.sha256
