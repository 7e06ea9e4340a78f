"""oncd-enroller with keys in files: SCEP, EST and commands, and the folder that it keeps."""

import ipaddress
import json
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization

from lab import authorities, der, enroller, pki, run
from lab.authorities import Est, LibestServer, LocalSubmit, Reply, Scep, ScepServer, Script
from lab.enroller import assert_failed, certificate, enrol, issue, operate, pairs

P256 = {"KeyType": "P-256"}


@pytest.fixture
def scep():
    with Scep() as server:
        yield server


@pytest.fixture
def est():
    with Est() as server:
        yield server


def public(key):
    return key.public_key().public_numbers()


def assert_usable(pair, ca, tmp_path):
    assert public(serialization.load_pem_private_key(pair["key"].encode(), None)) == \
        public(certificate(pair))
    (tmp_path / "all.pem").write_text(pair["certificate"] + pair["chain"])
    run("openssl", "verify", "-purpose", "sslclient", "-CAfile", ca.root.path, "-untrusted",
        tmp_path / "all.pem", tmp_path / "all.pem")


def types(server):
    return [int(message.attributes["type"]) for message in server.messages]


needs_libest = pytest.mark.skipif(authorities.ON_DEBIAN_12, reason="Debian 12 has no libest")


@pytest.mark.parametrize("kind", [ScepServer, LocalSubmit,
                                  pytest.param(LibestServer, marks=needs_libest)])
def test_enrols_and_renews_with_other_peoples_servers(kind, tmp_path):
    with kind() as server:
        first, second = issue(server), issue(server)
    assert pairs() == [first, second]
    assert [first["generation"], second["generation"]] == [1, 2]
    assert first["key"] != second["key"]
    for pair in first, second:
        assert (pair["format"], pair["recipe"], pair["key_store"]) == (1, "first", "File")
        assert certificate(pair).subject.rfc4514_string() == "CN=pc-1"
        assert_usable(pair, server.ca, tmp_path)
    assert {path.name: stat.S_IMODE(path.stat().st_mode)
            for path in [enroller.folder(), *enroller.folder().iterdir()]} == \
        {"machine": 0o700, "pair-1.json": 0o600, "pair-2.json": 0o600}


@pytest.mark.parametrize("kind", [ScepServer, pytest.param(LibestServer, marks=needs_libest)])
def test_other_peoples_servers_refuse_a_wrong_challenge(kind):
    with kind() as server:
        assert_failed(enrol(server, challenge="not-the-one"), "refused",
                      "badRequest" if kind is ScepServer else "HTTP 401")
    assert not enroller.folder().exists()


def test_scepserver_and_ec_keys():
    with ScepServer() as server:
        if authorities.ON_DEBIAN_12:
            assert_failed(enrol(server, P256), "refused", "only RSA keys")
        else:
            assert certificate(issue(server, P256)).public_key().key_size == 256


@needs_libest
def test_libest_renews_without_the_challenge():
    with LibestServer() as server:
        issue(server, P256)
        assert issue(server, P256, challenge=None)["generation"] == 2


@pytest.mark.parametrize("key_type, bits", [("RSA-3072", 3072), ("P-256", 256), ("P-384", 384)])
def test_key_types(scep, key_type, bits, tmp_path):
    pair = issue(scep, {"KeyType": key_type})
    assert certificate(pair).public_key().key_size == bits
    assert_usable(pair, scep.ca, tmp_path)
    # Some servers want the signer to have the request's key, which only RSA allows.
    assert (public(scep.messages[0].signer) == public(certificate(pair))) == (bits == 3072)


def test_names_stay_text(est):
    subject = {"Country": "DE", "State": "Hessen", "Locality": "Gießen", "Organization": "A, O=B",
               "OrganizationalUnit": "#1+2", "CommonName": "pc-1", "SerialNumber": "42",
               "EmailAddress": "it@example.org"}
    names = {"DNS": "pc.example.org", "EMAIL": "pc@example.org", "IP": "2001:db8::1",
             "URI": "tag:microsoft.com,2022-09-14:sid:S-1-5-21-7", "UPN": "pc$@EXAMPLE.ORG"}
    issue(est, {**P256, "Subject": subject, "SubjectAlternativeNames": [
        {"Type": kind, "Value": value} for kind, value in names.items()]})
    request = est.requests[0]
    assert [attribute.value for attribute in request.subject] == list(subject.values())
    assert [name.value for name in request.extensions.get_extension_for_class(
        x509.SubjectAlternativeName).value] == [
        names["DNS"], names["EMAIL"], ipaddress.ip_address(names["IP"]), names["URI"],
        der.encode(der.UTF8, names["UPN"].encode())]


@pytest.mark.parametrize("capabilities, method, cipher, digest", [
    ("SCEPStandard", "POST", "2.16.840.1.101.3.4.1.2", "2.16.840.1.101.3.4.2.1"),
    ("DES3 SHA-1", "GET", "1.2.840.113549.3.7", "1.3.14.3.2.26"),
    ("DES MD5", "GET", "2.16.840.1.101.3.4.1.2", "2.16.840.1.101.3.4.2.1")])
def test_scep_follows_the_capabilities_but_never_sends_des(scep, capabilities, method, cipher,
                                                           digest):
    scep.capabilities = capabilities
    scep.cipher = "des"
    issue(scep)
    assert scep.calls[-1].method == method
    assert der.oid(cipher) in scep.messages[0].envelope
    assert der.oid(digest) in scep.calls[-1].body


def test_scep_polls_under_one_transaction(scep, tmp_path):
    scep.pending = 2
    for _ in range(2):
        result = enrol(scep, P256)
        assert (result["status"], result["retry_after"]) == ("pending", 5)
        assert not pairs()
    assert_usable(issue(scep, P256), scep.ca, tmp_path)
    assert types(scep) == [19, 20, 20]
    assert len({(each.attributes["transaction"], each.signer) for each in scep.messages}) == 1
    assert der.members(scep.messages[1].content) == \
        [scep.ca.name.public_bytes(), scep.requests[0].subject.public_bytes()]


def test_a_request_is_sent_again_when_polls_keep_failing(scep):
    scep.pending = 1
    assert enrol(scep)["status"] == "pending"
    scep.instead["PKIOperation"] = Reply(status=500)
    for _ in range(5):
        assert_failed(enrol(scep), "server-error", "HTTP 500")
    scep.instead.clear()
    issue(scep)
    assert types(scep) == [19, 19]
    assert public(scep.requests[0]) == public(scep.requests[1])


def test_a_changed_profile_ends_a_pending_request(scep):
    scep.pending = 1
    assert enrol(scep)["status"] == "pending"
    pair = issue(scep, {"Subject": {"CommonName": "pc-2"}})
    assert certificate(pair).subject.rfc4514_string() == "CN=pc-2"
    assert public(scep.requests[0]) != public(scep.requests[1])


def test_scep_renews_with_the_old_certificate(scep):
    old = issue(scep)
    scep.pending = 1
    assert enrol(scep, challenge=None)["status"] == "pending"
    issue(scep, challenge=None)
    assert types(scep) == [19, 17, 20]
    assert scep.messages[1].signer == scep.messages[2].signer == certificate(old)


def test_a_refused_renewal_falls_back_to_the_challenge(scep):
    issue(scep)
    scep.takes_renewals = False
    issue(scep)
    assert types(scep) == [19, 17, 19]


def test_another_recipe_goes_by_the_challenge_first(est):
    issue(est, P256)
    issue(est, P256, recipe="second")
    assert "simplereenroll" not in est.operations()


@pytest.mark.parametrize("kind", [Scep, Est])
def test_the_old_pair_vouches_for_its_own_names_whatever_else_changes(kind):
    missing = {"challenge": None, "no_challenge": "it is gone"}
    with kind() as server:
        issue(server)
        issue(server, recipe="second", challenge="used-up")
        issue(server, P256, recipe="third", **missing)
        calls = len(server.calls)
        assert_failed(enrol(server, {"Subject": {"CommonName": "pc-2"}}, recipe="fourth",
                            **missing), "challenge", "it is gone")
        assert len(server.calls) == calls


def test_an_est_server_without_renewal_gets_the_challenge(est):
    issue(est, P256)
    est.instead["simplereenroll"] = Reply(status=404)
    issue(est, P256)
    assert_failed(enrol(est, P256, challenge=None, no_challenge="it is gone"), "refused",
                  "HTTP 404; it is gone")


def test_a_broken_connection_does_not_cost_a_pending_renewal_its_key(est):
    issue(est, P256)
    est.pending = 1
    assert enrol(est, P256)["status"] == "pending"
    est.instead["simplereenroll"] = Reply(status=0)
    assert_failed(enrol(est, P256), "server-error", "broke off")
    est.instead.clear()
    assert public(certificate(issue(est, P256))) == public(est.requests[1])


def test_est_waits_and_renews(tmp_path):
    issuer = authorities.rsa_authority().intermediate("Issuing CA")
    with Est(issuer) as est:
        job = {"authorities": issuer.root.pem}
        est.pending = 1
        result = enrol(est, P256, **job)
        assert (result["status"], result["retry_after"]) == ("pending", 7)
        old = issue(est, P256, **job)
        assert est.calls[1].body == est.calls[3].body
        assert est.calls[1].path == "/.well-known/est/simpleenroll"
        assert old["chain"] == issuer.pem

        new = issue(est, {**P256, "URL": f"{est.origin}/.well-known/est/wifi/"}, challenge=None,
                    **job)
        assert est.calls[-1].path == "/.well-known/est/wifi/simplereenroll"
        assert x509.load_der_x509_certificate(est.calls[-1].client) == certificate(old)
        assert_usable(new, issuer, tmp_path)


def test_est_falls_back_when_tls_refuses_the_old_certificate():
    with Est(clients=pki.authority("Somebody else")) as est:
        issue(est, P256)
        issue(est, P256)
        assert est.operations().count("simpleenroll") == 2


def test_an_intermediate_can_be_the_pin(tmp_path):
    issuer = authorities.rsa_authority().intermediate("Issuing CA")
    for kind in Scep, Est:
        with kind(issuer) as server:
            assert_usable(issue(server, P256, folder=kind.__name__), issuer, tmp_path)


def test_a_command_is_polled_with_its_cookie(tmp_path):
    ca = authorities.rsa_authority()
    with Script(f'''env > {tmp_path}/$CERTMONGER_OPERATION
            if [ $CERTMONGER_OPERATION = SUBMIT ]; then printf '90\\nticket 7\\n'; exit 5; fi
            echo "$CERTMONGER_CSR" | openssl x509 -req -CA {ca.path} -CAkey {ca.key_path}
            sleep 600 &''') as command:
        profile = {**P256, "CAProfile": "wifi", "SubjectAlternativeNames": [
            {"Type": "UPN", "Value": "host/pc@EXAMPLE.ORG"}]}
        result = enrol(command, profile)
        assert (result["status"], result["retry_after"]) == ("pending", 90)
        assert_usable(issue(command, profile), ca, tmp_path)
    assert {"CERTMONGER_REQ_SUBJECT=CN=pc-1", "CERTMONGER_REQ_PRINCIPAL=host/pc@EXAMPLE.ORG",
            "CERTMONGER_CA_PROFILE=wifi"} <= set((tmp_path / "SUBMIT").read_text().splitlines())
    assert "CERTMONGER_CA_COOKIE=ticket 7\n" in (tmp_path / "POLL").read_text()


def test_retire_check_and_remove(est):
    for _ in range(3):
        issue(est, P256)
    assert operate("retire", generation=2)["status"] == "done"
    assert [pair["generation"] for pair in pairs()] == [2, 3]
    assert operate("retire", generation=99)["status"] == "done"
    assert operate("check") == {"status": "done", "key_store": "File"}

    [pair] = pairs()
    (enroller.folder() / "pair-3.json").write_text(json.dumps({**pair, "key": pair["key"][:99]}))
    assert_failed(operate("check"), "key-lost", "damaged")
    assert not pairs()
    assert issue(est, P256)["generation"] == 4

    for _ in range(2):
        assert operate("remove")["status"] == "done"
        assert not enroller.folder().exists()


def test_a_damaged_request_is_replaced(est):
    est.pending = 1
    enrol(est, P256)
    (enroller.folder() / "request.json").write_text('{"format": 1, "ord')
    issue(est, P256)


def test_a_later_format_is_left_alone(est):
    issue(est, P256)
    later = enroller.folder() / "pair-7.json"
    later.write_text('{"format": 2, "generation": 7}')
    assert issue(est, P256)["generation"] == 8
    operate("retire", generation=8)
    assert later.exists()


def test_jobs_for_one_folder_take_turns(est):
    order = json.dumps(enroller.job(est, P256))
    with ThreadPoolExecutor() as pool:
        results = pool.map(lambda _: run(enroller.PROGRAM, input=order).json(), range(4))
        assert sorted(result["generation"] for result in results) == [1, 2, 3, 4]
    assert len({pair["key"] for pair in pairs()}) == 4
