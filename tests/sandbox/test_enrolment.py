"""The daemon gets, renews and removes the certificates of provisioning profiles."""

import json
import threading
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes

import world
from lab import authorities, enroller, files, net, nm, onc, oncd, run, users, wait_until
from lab.enrolment import (BY_PROFILE, LIST, document, eap, entry, fingerprint_in, listening,
                           pair_files, profile, wait_new, wait_state)
from lab.process import stays
from lab.tpm import Tpm
from lab.users import ALICE, BOB

DAY = 24 * 60 * 60
QUICK = {"KeyType": "P-256"}
CHALLENGES = oncd.CONFIG_DIR / "challenges.d"


@pytest.fixture
def socket():
    with listening() as process:
        yield process
        oncd.finish()


@pytest.fixture
def est(socket):
    with authorities.Est() as server:
        yield server


def policy(authority, *entries, **fields):
    return document(authority, *entries or [onc.wifi("lab", EAP=eap())], **{**QUICK, **fields})


def enrol(authority, *entries, **fields):
    oncd.push(policy(authority, *entries, **fields))
    return wait_state("valid")


def renew(*options, **keywords):
    return oncd.oncctl("certificate", "renew", *options, "machine", **keywords)


def problems():
    return oncd.oncctl("check", "--json", check=(0, 1)).json()["problems"]


def keys_in_profiles():
    return list(oncd.CREDENTIAL_DIR.glob("*.key"))


def lasting(authority, seconds):
    authority.sign = lambda request: authorities.sign_request(authority.ca, request,
                                                              until=seconds / DAY)


def test_from_one_file_to_the_secured_wire_and_through_a_renewal(wire, socket, cleanup):
    scep = cleanup.enter_context(authorities.ScepServer(host=wire, address=wire.address, days=9))
    wire.authenticate(scep.ca.server())
    oncd.configure(Device={"SerialNumber": "SN-7"}, Restrictions={"Always": True})
    oncd.push({**document(scep, onc.ethernet("desk", EAP=eap()),
                          Subject={"CommonName": "${DEVICE_SERIAL_NUMBER}"}),
               "GlobalNetworkConfiguration": {"AllowOnlyPolicyNetworksToConnect": True}})
    first = wait_state("valid", key_store="File", subject="CN=SN-7")
    uuid = oncd.uuid("desk")
    nm.wait_active(uuid)
    net.ping(wire.address)
    assert wire.hostapd.log().count("CTRL-EVENT-EAP-SUCCESS") >= 1
    assert not problems() and not oncd.codes("warning")

    [old_key] = keys_in_profiles()
    wire.authenticate(scep.ca.server())
    second = renew("--json").json()
    assert second["fingerprint"] == fingerprint_in(uuid) != first["fingerprint"]
    assert second["previous"] == [first["fingerprint"]]
    wait_state("valid", previous=[])
    assert "CTRL-EVENT-EAP-SUCCESS" in wire.hostapd.log()
    assert len(pair_files()) == 1 and keys_in_profiles() != [old_key]
    oncd.restart()
    assert entry()["fingerprint"] == second["fingerprint"] and scep.issued() == 2

    shown = [oncd.oncctl(*words).stdout for words in (
        ["status", "--json"], ["status"], ["show", "desk"], ["certificate", "list"])]
    saved = [path.read_text(errors="replace") for folder in (oncd.STATE_DIR, enroller.STATE_DIR)
             for path in folder.rglob("*") if path.is_file()]
    assert "File" in shown[3] and "CN=SN-7" in shown[3]
    assert scep.challenge not in "".join([*shown, *saved, oncd.log(), socket.log()])

    oncd.withdraw()
    wait_until(lambda: not list(enroller.STATE_DIR.glob("profiles/*")), "the keys to go")
    assert not keys_in_profiles()


@pytest.mark.parametrize("imported", [False, True])
def test_a_renewal_that_cannot_log_in_is_taken_back(wire, est, imported):
    nm.configure("[connection]\n802-1x.auth-timeout=4\nconnection.auth-retries=1\n")
    wire.authenticate(est.ca.server())
    content = policy(est, onc.ethernet("desk", EAP=eap()))
    if imported:
        oncd.oncctl("import", "--system", "-", input=onc.encode(content))
    else:
        oncd.push(content)
    first = wait_state("valid")
    uuid = oncd.uuid("desk")
    nm.wait_active(uuid)

    # The authority has begun to put in another name, which the switch's server refuses.
    est.sign = lambda request: authorities.certify(
        est.ca, x509.Name.from_rfc4514_string("CN=stranger"), request.public_key())
    wire.authenticate(est.ca.server(), settings={"check_cert_subject": "CN=pc-1"})
    second = renew("--json").json()
    fallback = wait_until(lambda: (seen := oncd.network("desk").get("fallback", {})).get("in_use")
                          and seen, "the previous version")
    wire.hostapd.wait_for("CTRL-EVENT-EAP-SUCCESS")
    nm.wait_active(uuid)
    assert fingerprint_in(uuid) == first["fingerprint"]
    assert fallback["expires"] == first["not_after"]
    oncd.restart()
    assert fingerprint_in(uuid) == first["fingerprint"]
    assert (entry()["fingerprint"], entry()["previous"]) == (second["fingerprint"],
                                                             [first["fingerprint"]])
    assert "fallback-in-use" in [problem["kind"] for problem in problems()]

    est.sign = lambda request: authorities.certify(
        est.ca, x509.Name.from_rfc4514_string("CN=pc-1"), request.public_key(), until=400)
    if imported:
        third = renew("--json").json()
    else:
        # It asks again by itself, halfway to the end of the certificate that works.
        assert entry()["renew_at"] < first["renew_at"]
        oncd.stop()
        path = pair_files()[-1]
        pair = json.loads(path.read_text())
        path.write_text(json.dumps({**pair, "issued": pair["issued"] - 366 * DAY}))
        third = wait_new(second)
    wait_state("valid", previous=[])
    assert fingerprint_in(uuid) == third["fingerprint"] and uuid in nm.active()


def test_a_lost_state_does_not_retire_the_only_pair_that_has_logged_in(wire, est):
    wire.authenticate(est.ca.server(), settings={"check_cert_subject": "CN=pc-1"})
    first = enrol(est, onc.ethernet("desk", EAP=eap()))
    nm.wait_active(oncd.uuid("desk"))
    oncd.stop()
    [path] = pair_files()
    enroller.issue(est, {**QUICK, "Subject": {"CommonName": "stranger"}, "Username": "pc-1"},
                   folder=path.parent.name, recipe=json.loads(path.read_text())["recipe"])
    (oncd.STATE_DIR / "state.json").write_text("damaged")
    oncd.reload()
    assert oncd.network("desk")["fallback"]["expires"] == first["not_after"]
    stays(path.exists, 1)


def test_it_renews_by_itself_with_a_new_key(est):
    lasting(est, 60)
    enrol(est)
    lasting(est, 300 * DAY)
    assert not problems()
    # With 100 of its 160 seconds over, the renewal is 1 to 12 seconds away.
    oncd.stop()
    [path] = pair_files()
    pair = json.loads(path.read_text())
    path.write_text(json.dumps({**pair, "issued": pair["issued"] - 100}))
    first = {"fingerprint": enroller.certificate(pair).fingerprint(hashes.SHA256()).hex()}
    second = wait_new(first)
    assert est.operations().count("simplereenroll") == 1
    keys = [request.public_key().public_numbers() for request in est.requests]
    assert len(keys) == 2 and keys[0] != keys[1]
    assert fingerprint_in(oncd.uuid("lab")) == second["fingerprint"]
    wait_state("valid", previous=[])


def test_a_changed_profile_enrols_again_while_its_certificate_stays(est):
    first = enrol(est)
    assert enrol(est, Challenge="rotated", Chalenge="misspelt") == first
    assert "misspelt" not in (oncd.STATE_DIR / "state.json").read_text()
    oncd.push(policy(est, Challenge="wrong", Username="pc-1", Subject={"CommonName": "pc-2"}))
    failing = wait_state("failing", cause="refused", fingerprint=first["fingerprint"])
    assert oncd.network("lab")["state"] == "applied" and len(est.requests) == 1
    [problem] = [each for each in problems() if each["kind"] == "enrolment-failing"]
    assert '"machine"' in problem["message"] and failing["reason"] in problem["message"]

    calls = len(est.calls)
    oncd.reload()
    with net.Wire():
        nm.wait_active(wait_until(lambda: list(nm.profiles().keys() - set(oncd.uuids("lab"))))[0])
        stays(lambda: len(est.calls) == calls, 1)
    assert enrol(est, Username="pc-1", Subject={"CommonName": "pc-2"})["subject"] == "CN=pc-2"


def test_an_authority_out_of_reach_is_tried_again_when_a_link_comes_up(socket, cleanup):
    wire = cleanup.enter_context(net.Wire(plugged=False))
    scep = cleanup.enter_context(authorities.ScepServer(host=wire, address=wire.address))
    oncd.push(document(scep, onc.wifi("lab", EAP=eap())))
    failing = wait_state("failing", cause="unreachable")
    wait_until(lambda: failing["reason"] in oncd.network("lab")["reason"])
    assert oncd.network("lab")["waiting_for"] == {"kind": "enrolment", "name": "machine"}
    assert f'"machine" has no certificate: {failing["reason"]}' in oncd.oncctl("check",
                                                                               check=1).stdout
    # Each failure doubles the wait, which is then longer than this test's patience.
    for _ in range(5):
        assert failing["reason"][:20] in renew(check=1).stderr
    wire.plug()
    wait_state("valid")


@pytest.mark.parametrize("cause", ["pending", "unchained"])
def test_an_authority_that_has_answered_is_not_asked_at_each_connection(est, cause):
    est.sign = lambda request: authorities.sign_request(authorities.rsa_authority("Other"), request)
    if cause == "pending":
        est.instead["simpleenroll"] = authorities.Reply(status=202, headers={"Retry-After": "600"})
    oncd.push(policy(est))
    wait_until(lambda: entry().get("cause") == cause)
    calls = len(est.calls)
    with net.Wire():
        nm.wait_active(wait_until(lambda: list(nm.profiles()))[0])
        stays(lambda: len(est.calls) == calls, 1)


def test_a_pending_request_is_taken_up_again_with_its_key(est):
    est.instead["simpleenroll"] = lambda call: (
        est.answer(call), authorities.Reply(status=202, headers={"Retry-After": "1"}))[1]
    oncd.push(policy(est))
    wait_state("pending")
    oncd.kill()
    est.instead.clear()
    wait_state("valid")
    assert len({request.public_key().public_numbers() for request in est.requests}) == 1


def test_a_failed_renewal_on_request_leaves_all_as_it_was(est, ordinary_user):
    first = enrol(est)
    est.instead["simplereenroll"] = est.instead["simpleenroll"] = authorities.Reply(status=500)
    assert "500" in renew(check=1).stderr
    assert entry() == first
    est.instead.clear()
    renew(user=ordinary_user, check=3)
    with users.polkit_rule(ordinary_user, "org.oncd.renew-certificate"):
        assert "has a new certificate" in renew(user=ordinary_user).stdout
    assert "no such" in oncd.oncctl("certificate", "renew", "other", check=1).stderr


def test_the_challenge_may_be_a_file_or_a_credential(est, tmp_path):
    named = {"Challenge": None, "ChallengeName": "est"}
    oncd.push(policy(est, **named))
    assert str(CHALLENGES / "est") in wait_state("failing", cause="challenge")["reason"]
    files.replace(CHALLENGES / "est", f"{est.challenge}\n".encode(), 0o600)
    wait_state("valid")
    files.remove(CHALLENGES / "est")
    renewed = renew("--json").json()
    changed = policy(est, onc.wifi("lab", EAP=eap()),
                     onc.authority("next", authorities.rsa_authority("Other")),
                     CARefs=["issuer", "next"], **named)
    oncd.push(changed)
    wait_new(renewed)
    oncd.push(policy(est, Subject={"CommonName": "pc-2"}, **named))
    assert str(CHALLENGES / "est") in wait_state("failing", cause="challenge")["reason"]
    oncd.push(changed)

    oncd.stop()
    enroller.reset()
    (tmp_path / "est").write_text(est.challenge)
    oncd.start(env={"CREDENTIALS_DIRECTORY": str(tmp_path)})
    wait_state("valid")
    assert len(est.requests) == 4


def test_no_fault_of_a_file_or_of_the_state_withdraws_a_key(est):
    first = enrol(est)
    pairs = pair_files()
    good = policy(est)

    def assert_kept():
        oncd.restart()
        assert entry()["fingerprint"] == first["fingerprint"] and oncd.uuids("lab")

    for broken in ("{", "", policy(est, Protocol="Pigeon"), policy(est, Id=None),
                   {**good, LIST: None, "Enrolment": good[LIST]}):
        oncd.push(broken)
        assert oncd.codes("error")
        assert_kept()
    oncd.push(good)
    oncd.write_policy("{", "moved.onc")
    oncd.push({**good, LIST: []})
    assert_kept()
    oncd.policy_path().rename(oncd.policy_path("gone.disabled"))
    assert_kept()

    oncd.stop()
    (oncd.STATE_DIR / "state.json").write_text("damaged")
    oncd.reload()
    assert oncd.uuids("lab")
    oncd.push(good, "moved.onc")
    assert_kept()
    assert pair_files() == pairs and len(est.requests) == 1


def test_a_withdrawn_profile_takes_its_key_out_of_the_network_that_stays(est):
    first = enrol(est)
    oncd.push(onc.document(**{LIST: [{"Id": "machine", "Remove": True}]}), "z.onc")
    assert oncd.network("lab")["state"] == "waiting" and not keys_in_profiles()
    wait_until(lambda: not pair_files(), "the keys to go")
    oncd.withdraw("z.onc")
    wait_new(first)


def test_a_renamed_profile_keeps_its_key_until_the_new_one_has_a_certificate(est):
    first = enrol(est)
    old_pairs = pair_files()
    approved = threading.Event()
    est.instead["simpleenroll"] = lambda call: approved.wait(60) and est.answer(call)
    network = onc.wifi("lab", EAP={**eap(), "ClientCertProvisioningProfileId": "renamed"})
    oncd.push(policy(est, network, Id="renamed"))
    oncd.reload()
    assert oncd.network("lab")["state"] == "waiting"
    assert fingerprint_in(oncd.uuid("lab")) == first["fingerprint"] and pair_files() == old_pairs

    approved.set()
    second = wait_state("valid", id="renamed")
    assert fingerprint_in(oncd.uuid("lab")) == second["fingerprint"] != first["fingerprint"]
    wait_until(lambda: not set(old_pairs) & set(pair_files()), "the old keys to go")


def test_a_certificate_from_the_folder_serves_until_the_profile_has_one(est):
    client = est.ca.client(since=-0.1)
    files.replace(oncd.CONFIG_DIR / "certificates.d/machine.pem",
                  (client.pem + client.key_pem).encode(), 0o600)
    approved = threading.Event()
    est.instead["simpleenroll"] = lambda call: approved.wait(60) and est.answer(call)
    oncd.push(policy(est))
    assert fingerprint_in(oncd.uuid("lab")) == client.sha256
    approved.set()
    assert wait_state("valid")["fingerprint"] == fingerprint_in(oncd.uuid("lab"))


def test_user_policy_enrols_each_user_apart(est, cleanup):
    run("useradd", "dora")
    cleanup.callback(run, "userdel", "dora", check=False)
    world.give_seat(cleanup)
    oncd.stop()
    oncd.push(policy(est, Username="pc-1", Subject={"CommonName": "${LOGIN_ID}"}),
              user=oncd.EVERYONE)
    oncd.push(onc.document(onc.wifi("shared", EAP=eap()), onc.authority("issuer", est.ca)))
    assert not oncd.status()["provisioning"]
    for user in ALICE, "dora":
        world.log_in(user)
        own = wait_state("valid", user, subject=f"CN={user}")
        [seen] = oncd.status(user)["provisioning"]
        assert seen["fingerprint"] == fingerprint_in(oncd.network("lab", user)["uuids"][0])
        world.log_out(user)
    assert not oncd.status(BOB)["provisioning"] and oncd.network("shared")["state"] == "waiting"
    oncd.restart()
    assert entry("dora") == own
    assert renew("--user", ALICE, "--json").json()["user"] == ALICE

    run("userdel", "dora")
    wait_until(lambda: len(pair_files()) == 1 and entry(ALICE)["previous"] == [], "her keys to go")
    assert not entry("dora")


def test_users_get_neither_a_name_of_their_choice_nor_the_machines_key(est, cleanup):
    account = Path("/var/lib/AccountsService/users") / ALICE
    cleanup.callback(files.remove, account)
    files.replace(account, b"[User]\nEmail=boss@example.org\n")
    world.give_seat(cleanup)
    oncd.stop()
    enrol(est)
    oncd.push(policy(est, onc.wifi("own", EAP=eap()), Id="person", Username="pc-1", Subject={
        "CommonName": "${LOGIN_ID}", "EmailAddress": "${LOGIN_EMAIL}"}), user=oncd.EVERYONE)
    world.log_in(ALICE)
    assert "Domain" in wait_state("failing", ALICE, cause="profile")["reason"]
    oncd.configure(Login={"Domain": "example.org"})
    wait_state("valid", ALICE)
    assert [part.value for part in est.requests[-1].subject] == [ALICE, f"{ALICE}@example.org"]
    assert "is the machine's" in oncd.network("own", ALICE)["reason"]


def test_only_an_administrator_enrols_by_an_import(est, ordinary_user):
    path = users.write(ALICE, "a.onc", policy(est))
    said = oncd.oncctl("import", "--yes", path, user=ALICE).stderr
    assert "needs-all-users" in said and not oncd.status()["provisioning"]
    oncd.oncctl("forget", "lab", user=ALICE)

    oncd.configure(Daemon={"IdleExitSeconds": 1})
    oncd.oncctl("import", "--yes", "--system", path)
    wait_state("valid", kind="import")
    oncd.restart()
    pid = oncd.pid()
    stays(lambda: oncd.pid() == pid, 2)
    assert renew("--json").json()["fingerprint"] == fingerprint_in(oncd.uuid("lab"))
    oncd.oncctl("forget", "lab")
    wait_until(lambda: not pair_files(), "the keys to go")

    alone = onc.encode(document(est, **QUICK))
    oncd.oncctl("import", "--system", "-", input=alone)
    wait_state("valid")
    oncd.oncctl("forget", "machine", user=ALICE, check=3)
    oncd.oncctl("forget", "machine")
    wait_until(lambda: not pair_files() and not oncd.status()["sources"], "the keys to go")


def test_the_key_is_in_the_tpm_unless_a_vpn_needs_it(cleanup):
    tpm = cleanup.enter_context(Tpm())
    cleanup.enter_context(listening())
    est = cleanup.enter_context(authorities.Est())
    first = enrol(est)
    assert first["key_store"] == "TPM" and not keys_in_profiles()
    assert oncd.profile("lab")["802-1x"]["private-key"].startswith(b"pkcs11:")

    oncd.stop()
    tpm.clear()
    second = wait_new(first)
    assert second["key_store"] == "TPM" and len(pair_files()) == 1

    vpn = onc.vpn("vpn", Type="OpenVPN", Host="vpn.example.org",
                  OpenVPN={"ServerCARefs": ["issuer"], **BY_PROFILE})
    oncd.push(policy(est, onc.wifi("lab", EAP=eap()), vpn))
    wait_state("valid", key_store="File", previous=[])
    assert oncd.network("vpn")["state"] == "applied" and "needs-file-key" in oncd.codes("info")


def test_without_a_tpm_the_store_tpm_says_so(est):
    oncd.push(policy(est, KeyStore="TPM"))
    wait_state("failing", cause="no-tpm")
    assert not est.requests


def test_a_plan_tells_what_would_be_requested_and_deleted(est, tmp_path):
    def plan(content):
        result = oncd.oncctl("plan", onc.write(tmp_path / "test.onc", content))
        assert "tcti" not in result.stderr
        return result.stdout

    assert "will make a key" in plan(policy(est)) and not pair_files()
    enrol(est)
    assert plan(policy(est)) == "Nothing would change.\n"
    rotated = plan(policy(est, Challenge="rotated"))
    assert "the secret changes" in rotated and "will make" not in rotated
    assert "rotated" not in rotated
    assert "will make a key" in plan(policy(est, KeyType="P-384"))
    assert "delete its keys" in plan({**policy(est), LIST: []})


def test_a_purge_removes_the_keys_without_the_socket():
    with listening(), authorities.Est() as est:
        oncd.push({**policy(est), LIST: [profile(est, Id=name, **QUICK)
                                         for name in ("machine", "../b")]})
        wait_until(lambda: len(pair_files()) == 2)
    assert "oncd-enroller.socket" in renew(check=1).stderr
    oncd.stop()
    run(oncd.PROGRAM, "--purge")
    assert not list(enroller.STATE_DIR.glob("profiles/*")) and not keys_in_profiles()
    assert "withdrawn_keys" not in json.loads((oncd.STATE_DIR / "state.json").read_text())["notes"]
