"""oncd-enroller with servers, commands, clocks and disks that misbehave."""

import base64
import itertools
import json
import signal
import time
import urllib.parse
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization

from lab import BUILD, authorities, enroller, files, pki, run
from lab.authorities import CHALLENGE, Est, Reply, Scep, Script, certify, sign_request
from lab.enroller import assert_failed, certificate, enrol, issue, operate, pairs

P256 = {"KeyType": "P-256"}
FAULT = {"LD_PRELOAD": f"{BUILD}/tests/sandbox/.libs/fault.so"}
DAY = 86400


@pytest.fixture
def scep():
    with Scep() as server:
        yield server


@pytest.fixture
def est():
    with Est() as server:
        yield server


@pytest.fixture(params=["scep", "est"])
def server(request):
    """It has issued a pair, which must outlast the test."""
    started = request.getfixturevalue(request.param)
    pair = issue(started, P256)
    started.enrolment = "PKIOperation" if request.param == "scep" else "simplereenroll"
    yield started
    assert pairs()[0] == pair


def impostor():
    """Another CA under the pinned one's name."""
    return pki.authority("Enrolment CA", key="rsa")


def test_a_scep_server_of_another_ca_is_sent_nothing():
    with Scep(impostor()) as scep:
        assert_failed(enrol(scep, authorities=authorities.rsa_authority().pem), "untrusted-server",
                      "do not vouch")
        assert scep.operations() == ["GetCACaps", "GetCACert"]


@pytest.mark.parametrize("make, words", [
    (lambda ca: authorities.agent(impostor(), False), "do not vouch"),
    (lambda ca: ca.client("another machine", key="rsa"), "not meant for a registration"),
    (lambda ca: pki.Certificate("RA", ca.client("another machine"), key="rsa"), "do not vouch"),
    (lambda ca: pki.Certificate("RA", ca, key="rsa", since=-9, until=-2), "expired")])
def test_a_recipient_beside_the_right_ca_is_sent_nothing(scep, make, words):
    recipient = make(scep.ca)
    scep.offered = [scep.signer, scep.ca, recipient, recipient.issuer]
    assert_failed(enrol(scep, P256), "untrusted-server", words)
    assert "PKIOperation" not in scep.operations()


def test_an_unusual_ra_can_be_pinned(scep):
    scep.signer = scep.recipient = scep.ca.server("ra.example.org", key="rsa")
    scep.offered = [scep.signer]
    assert_failed(enrol(scep), "untrusted-server", "add it to CARefs")
    issue(scep, authorities=scep.ca.pem + scep.signer.pem)


@pytest.mark.parametrize("make, cause", [
    (lambda ca: impostor().server(ip=["127.0.0.1"]), "untrusted-server"),
    (lambda ca: ca.server("elsewhere.example.org"), "untrusted-server"),
    (lambda ca: ca.client(ip=["127.0.0.1"]), "untrusted-server"),
    (lambda ca: ca.server(ip=["127.0.0.1"], since=2), "clock")])
def test_an_est_server_without_the_right_certificate_is_sent_nothing(make, cause):
    with Est(server=make(authorities.rsa_authority())) as est:
        assert_failed(enrol(est, P256), cause, "TLS certificate")
        assert not est.calls


def test_the_systems_cas_do_not_count_for_est(cleanup):
    public = pki.authority("Public CA")
    name = run("openssl", "x509", "-hash", "-noout", "-in", public.path).stdout.strip()
    cleanup.callback(files.replace(Path(f"/etc/ssl/certs/{name}.0"),
                                   public.pem.encode()).unlink)
    with Est(server=public.server(ip=["127.0.0.1"])) as est:
        assert_failed(enrol(est, P256), "untrusted-server")
        assert not est.calls
        # SCEP has protection of its own, so there they do.
        est.instead = {"GetCACaps": Reply(), "GetCACert": Reply(status=404)}
        assert_failed(enrol(est, {**P256, "Protocol": "SCEP"}), "server-error", "404")


SERVERS_ONLY = x509.ExtendedKeyUsage([x509.ObjectIdentifier(pki.SERVER_AUTH)])


def test_unusable_certificates(server):
    ca = server.ca
    for sign, cause, words in [
            (lambda r: ca.client("pc-1").x509, "wrong-key", "another key"),
            (lambda r: certificate(pairs()[0]), "wrong-key", "another key"),
            (lambda r: sign_request(ca, r, since=-9, until=-2), "expired", "expired at"),
            (lambda r: sign_request(impostor(), r), "unchained", "CN=Enrolment CA"),
            (lambda r: sign_request(ca, r, since=-9, until=30), "not-newer", "no newer"),
            (lambda r: sign_request(ca, r, since=1), "clock", "behind"),
            (lambda r: certify(ca, r.subject, r.public_key(), SERVERS_ONLY), "unsuitable",
             "key usage")]:
        server.sign = sign
        assert_failed(enrol(server, P256), cause, words)
        assert len(pairs()) == 1

    # A shorter lifetime and a clock that is a minute ahead are the authority's own business.
    server.sign = lambda request: sign_request(ca, request, since=60 / DAY, until=30)
    issue(server, P256)


def test_a_clock_that_is_ahead_of_the_servers(server):
    server.clock = lambda: time.time() - 5 * DAY
    server.sign = lambda request: sign_request(server.ca, request, since=-5, until=-2)
    assert_failed(enrol(server, P256), "clock", "ahead")


@pytest.mark.parametrize("dates", [{"since": 9}, {"since": -9, "until": -2}])
def test_nothing_is_made_or_sent_while_no_pin_is_valid(scep, dates):
    assert_failed(enrol(scep, authorities=pki.authority(**dates).pem), "clock", "clock")
    assert not scep.calls and not enroller.folder().exists()


def drip():
    while True:
        time.sleep(0.05)
        yield b"x"


def test_bad_replies(server):
    header = b"X-Filler: " + b"x" * 9000 + b"\r\n"
    for reply, cause, words in [
            (Reply(b""), "malformed-reply", ""),
            (Reply(b"<html>Welcome to the hotel</html>"), "malformed-reply", ""),
            (Reply(b"\x30\x80" * 9000), "malformed-reply", ""),
            (Reply([b"short"], headers={"Content-Length": "99"}), "malformed-reply", "cut short"),
            (Reply(b"SSH-2.0-OpenSSH\r\n", status=0), "malformed-reply", "not HTTP"),
            (Reply(bytes(2**20 + 1)), "oversized-reply", "too large"),
            (Reply(itertools.repeat(bytes(65536))), "oversized-reply", "too large"),
            (Reply(itertools.chain([b"HTTP/1.1 200 OK\r\n"], itertools.repeat(header)), status=0),
             "oversized-reply", "too large"),
            (Reply(b"out of\n\x1b[2Jorder \xff", 500), "server-error", "HTTP 500, out of ")]:
        server.instead[server.enrolment] = reply
        result = enrol(server, P256, challenge=None)
        assert_failed(result, cause, words)
        assert result["message"].isprintable()
    server.instead[server.enrolment] = Reply(drip())
    assert_failed(enrol(server, P256, timeout=1), "timeout", "within 1 s")


def test_a_server_that_is_not_there(server):
    server.close()
    assert_failed(enrol(server, P256), "unreachable", "cannot reach 127.0.0.1")


def test_redirects(server):
    def redirect(place):
        server.instead[server.enrolment] = lambda call: (
            server.answer(call) if call.path.startswith("/moved/")
            else Reply(status=307, headers={"Location": place}))
        return enrol(server, P256)

    rest = f"{server.enrolment}?operation={server.enrolment}"
    with type(server)() as other:
        assert_failed(redirect(f"{other.origin}/moved/{rest}"), "redirect", other.origin)
        assert not other.calls
    assert_failed(redirect(f"/again/{rest}"), "redirect", "again and again")
    assert redirect(f"/moved/{rest}")["status"] == "issued"


@pytest.mark.parametrize("attributes, cause, words", [
    ({"recipient_nonce": bytes(16)}, "malformed-reply", "another request"),
    ({"transaction": b"another"}, "malformed-reply", "another request"),
    ({"status": b"7"}, "malformed-reply", "no known status"),
    ({"status": b"2", "fail_info": b"0", "fail_text": b"no EC"}, "refused", "(badAlg): no EC"),
    ({"status": b"2", "fail_info": b"3"}, "clock", "badTime"),
    ({"status": b"2", "fail_info": b"99"}, "refused", "no reason")])
def test_scep_attributes(scep, attributes, cause, words):
    scep.attributes = attributes
    assert_failed(enrol(scep), cause, words)


def test_a_scep_reply_from_another_signer(scep):
    scep.signer = scep.ca.client("another machine", key="rsa")
    scep.offered.append(scep.signer)
    assert_failed(enrol(scep), "untrusted-server", "not signed by")


def test_the_challenge_is_never_echoed(est, scep):
    hidden = "may hold the challenge"
    for echo in (lambda call: call.headers["Authorization"], lambda call: CHALLENGE,
                 lambda call: urllib.parse.quote(CHALLENGE), lambda call: CHALLENGE[:9].upper()):
        est.instead["simpleenroll"] = lambda call: Reply(f"bad: {echo(call)}".encode(), 401)
        assert_failed(enrol(est, P256), "refused", hidden)
    est.instead["simpleenroll"] = Reply(status=302, headers={
        "Location": "https://localhost:1/" + base64.b64encode(CHALLENGE.encode()).decode()})
    assert_failed(enrol(est, P256), "redirect", hidden)

    scep.attributes = {"status": b"2", "fail_text": CHALLENGE.encode()}
    assert_failed(enrol(scep), "refused", hidden)
    with Script('echo "$CERTMONGER_CSR" | openssl req -text | grep chall | tee /dev/stderr; exit 2',
                challenge=CHALLENGE) as command:
        assert_failed(enrol(command, P256), "refused", hidden)


@pytest.mark.parametrize("script, cause, words", [
    ("echo Not in the domain; exit 2", "refused", "Not in the domain"),
    ("echo No route; exit 3", "unreachable", "No route"),
    ("exit 4", "command", "not set up"),
    ("exit 77", "command", "status 77"),
    ("kill -TERM $$", "command", "signal 15"),
    ("echo Done", "malformed-reply", "certificates"),
    ("exit 1", "malformed-reply", "cookie"),
    ("echo soon; exit 5", "malformed-reply", "cookie"),
    ("yes", "oversized-reply", "too large")])
def test_failing_commands(script, cause, words):
    with Script(script) as command:
        assert_failed(enrol(command, P256), cause, words)


def test_a_command_that_hangs_is_ended():
    with Script("exec sleep 601 >&-") as command:
        assert_failed(enrol(command, P256, timeout=1), "timeout")
    run("pgrep", "-f", "^sleep 601", check=1)


def test_only_roots_commands_run(tmp_path):
    with Script(f"touch {tmp_path}/ran") as command:
        for name in str(command.path), "../enrolment-helpers.d/script", "script --flag", "":
            assert_failed(enrol(command, {"Command": name}), "bad-job", "not a path")
        assert_failed(enrol(command, {"Command": "absent"}), "command", "not installed")
        run("chown", "alice", command.path)
        assert_failed(enrol(command), "command", "is not run")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("profile, fields, words", [
    ({}, {"folder": "../tokens"}, "folder"), ({}, {"operation": "dance"}, "operation"),
    ({}, {"operation": "retire"}, "generation"), ({}, {"authorities": ""}, "authorities"),
    ({}, {"key_store": "Floppy"}, "key_store"), ({"KeyType": "RSA-512"}, {}, "KeyType"),
    ({"Protocol": "ACME"}, {}, "Protocol"), ({"URL": "http://localhost:1/"}, {}, "https://"),
    ({"Protocol": "SCEP", "URL": "file:///nowhere"}, {}, "URL"), ({"Subject": {}}, {}, "Subject"),
    ({"SubjectAlternativeNames": [{"Type": "IP", "Value": "pc"}]}, {}, '"pc" as its IP')])
def test_bad_jobs(est, profile, fields, words):
    assert_failed(enrol(est, profile, **fields), "bad-job", words)
    assert not est.calls


def test_a_job_that_is_not_json_is_not_quoted():
    done = run(enroller.PROGRAM, input=f'{{"challenge": "{CHALLENGE}')
    assert_failed(done.json(), "bad-job", "not a JSON object")
    assert CHALLENGE[:4] not in done.stdout + done.stderr


def stored_keys():
    pems = [json.loads(path.read_text())["key"] for path in enroller.folder().glob("[pr]*.json")]
    return {serialization.load_pem_private_key(pem.encode(), None).public_key().public_numbers()
            for pem in pems}


@pytest.mark.parametrize("fault", ["kill", "EIO"])
def test_a_fault_at_any_step_loses_no_key(est, fault):
    issue(est, P256)
    for step in range(1, 99):
        done = run(enroller.PROGRAM, input=json.dumps(enroller.job(est, P256)),
                   env={**FAULT, "FAULT": fault, "FAULT_AT": str(step)}, check=(0, -signal.SIGKILL))
        if "fault:" not in done.stderr:
            break
        if done.stdout and done.json()["status"] != "issued":
            assert_failed(done.json(), "storage", "Input/output error")
        certified = {request.public_key().public_numbers() for request in est.requests}
        assert certified <= stored_keys()

        issue(est, P256)
        assert len(stored_keys()) == len(pairs()) == len(list(enroller.folder().iterdir()))
    assert 8 < step < 98
    assert operate("check")["status"] == "done"


def test_a_full_disk(est, cleanup):
    def fill():
        run("dd", "if=/dev/zero", f"of={enroller.STATE_DIR}/filler", check=1)

    def fill_and_sign(request):
        fill()
        return sign_request(est.ca, request)

    enroller.STATE_DIR.mkdir(exist_ok=True)
    run("mount", "-t", "tmpfs", "-o", "size=64k", "tmpfs", enroller.STATE_DIR)
    cleanup.callback(run, "umount", enroller.STATE_DIR)
    fill()
    assert_failed(enrol(est, P256), "storage", "No space")
    assert not est.calls

    (enroller.STATE_DIR / "filler").unlink()
    sign, est.sign = est.sign, fill_and_sign
    assert_failed(enrol(est, P256), "storage", "No space")
    (enroller.STATE_DIR / "filler").unlink()
    est.sign = sign
    assert certificate(issue(est, P256)).public_key().public_numbers() == \
        est.requests[0].public_key().public_numbers()
