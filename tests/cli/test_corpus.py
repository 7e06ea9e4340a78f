"""Files that others wrote, through oncctl validate."""

import json
import re

import pytest

import corpus_cases
from lab import onc, pki, run, samples
from verdicts import accepted, codes, findings, validate

ROWS = corpus_cases.rows()

# Where Chromium refuses something, oncd must too, and for these causes.
CAUSES = {
    "missing-field": [
        "cellular.onc", "wifi_proxy.onc", "wifi_eap_ttls_with_password_variable.onc", "user.onc",
        "vpn_active_settings.onc", "network-missing-required", "network-missing-required-type",
        "managed-network-missing-required", "openvpn-missing-verify-x509-name",
        "third-party-vpn-missing-extension-id", "ipsec-with-client-cert-missing-cacert",
        "invalid-scope-due-to-missing-id", "invalid-scope-due-to-missing-type",
        "toplevel_partially_invalid.onc", "network-value-out-of-range",
        "managed-network-value-out-of-range", "openvpn-invalid-verify-x509-type"],
    "bad-value": [
        "global-allow-text-messages", "network-unknown-value", "managed-network-unknown-value",
        "network-wrong-type", "managed-network-wrong-type", "wifi-hexssid-invalid-length",
        "wifi-ssid-invalid-length", "wifi-invalid-hexssid", "ipsec-with-empty-cacertrefs",
        "openvpn-invalid-verify-x509-type", "invalid-scope-due-to-type",
        "invalid-scope-due-to-invalid-id-length", "invalid-scope-due-to-invalid-id-character",
        "managed-network-invalid-check-captive-portal"],
    "dangling-ref": [
        "managed_toplevel1.onc", "managed_toplevel2.onc", "managed_toplevel_l2tpipsec.onc",
        "managed_toplevel_with_password_variable.onc"],
    "conflict": [
        "ipsec-with-psk-and-cacert", "ipsec-with-servercaref-and-servercarefs",
        "openvpn-with-servercaref-and-servercarefs", "eap-with-servercaref-and-servercarefs",
        "invalid-cellular-due-to-having-both-smdp-and-smds"],
    "out-of-range": [
        "device_policy.onc", "network-value-out-of-range", "managed-network-value-out-of-range"],
    "wrong-origin": [
        "managed-network-invalid-vpn-type-third-party", "managed-network-invalid-vpn-type-arc"],
    "bad-certificate": ["toplevel_partially_invalid.onc", "policy/policy_ethernet_eap.onc"],
    "refused-ref": ["toplevel_partially_invalid.onc"],
    "duplicate-id": ["duplicate_admin_apn_ids.onc"],
    "wrong-type": ["augmented_merge.json"],
    "unsupported": [name for name in ROWS if name.startswith("tether-")],
}

# What must survive beside a refused entry.
SURVIVORS = {
    "managed_toplevel1.onc": {"guid", "{f998f760-272b-6939-4c2beffe428697ac}"},
    "managed_toplevel2.onc": {"{77db0089-0bc8-4358-929c-123xcv}",
                              "{58ac1967-a0e7-49e9-be68-123abc}",
                              "{42cb13cd-140c-4941-9fb6-456def}"},
    "toplevel_partially_invalid.onc": {"456", "{f998f760-272b-6939-4c2beffe428697ac}"},
}

DUMMY = "Chromium's validator does not look into %s, and this dummy could never connect"
NO_CA = "OpenVPN does not start without a CA to check the server against"

# Each deliberate difference from Chromium: oncd's errors, and the reason.
DIFFERENCES = {
    "ikev2_cert.onc": ({"bad-certificate"}, DUMMY % "ServerCAPEMs"),
    "ikev2_eap.onc": ({"bad-certificate"}, DUMMY % "ServerCAPEMs"),
    "duplicate-cert-guid": ({"duplicate-guid", "bad-certificate"}, DUMMY % "the first X509"),
    "duplicate-network-guid": ({"duplicate-guid", "bad-passphrase"}, DUMMY % "the Passphrase"),
    "managed_vpn.onc": ({"bad-value"}, DUMMY % "the Host"),
    "older/managed_vpn.onc": ({"bad-value"}, DUMMY % "the Host"),
    "managed_wireguard.onc": (
        {"bad-value"}, DUMMY % "WireGuard keys" + "; it lacks IPAddresses too"),
    "ikev2_psk.onc": ({"psk-too-short"}, "strongSwan's plugin takes no key of under 20 bytes"),
    "openvpn_with_password.onc": ({"no-server-ca"}, NO_CA),
    "openvpn_advanced.onc": ({"no-server-ca"}, NO_CA),
    "openvpn_compression_algorithm_lzo.onc": (
        {"no-server-ca"}, NO_CA + "; and NetworkManager cannot check RemoteCertKU"),
    "third_party_vpn.onc": ({"unsupported"}, "Linux has no Chrome extensions to run the VPN"),
    "network-with-ipconfigs": (
        {"out-of-range"}, "IPConfigs is a setting of the older form, and /123 is no IPv4 prefix"),
    "toplevel-invalid-network": (
        {"bad-value", "duplicate-guid"},
        "a refused entry keeps its GUID, under which its last good version stays installed"),
    "toplevel-multiple-ethernet-configs": (
        set(), "NetworkManager can hold several wired profiles, so none is dropped"),
    "global-disabled-technologies": (
        set(), "outside device policy the restrictions are left out with a warning"),
}


def chromium_refuses_something(row):
    """In a real import, for which a missing field is an error and an unknown one is not."""
    return bool(re.search("liberal: invalid|warnings, unchanged|drops|dropped|import fails|"
                          "fragment|not valid alone|lacks a required|expected merge",
                          f"{row['verdict']} {row['note']}"))


@pytest.fixture
def check(tmp_path, corpus):
    passphrase = onc.write(tmp_path / "passphrase", "test0000")

    def check(content, origin="device-policy"):
        return validate(tmp_path, content, "--as", origin, "--passphrase-file", passphrase)
    return check


def check_case(check, name, row):
    return check(corpus_cases.document(name, row["object"]), corpus_cases.origin(row))


def test_every_chromium_file_has_a_row_and_every_listed_name_exists(corpus):
    folder = corpus / "chromium"
    files = {str(path.relative_to(folder)) for path in folder.rglob("*.*")}
    assert files - ROWS.keys() == {"EXPECTED.tsv", "invalid_settings_with_repairs.json"}
    assert {*DIFFERENCES, *SURVIVORS}.union(*CAUSES.values()) <= ROWS.keys()


@pytest.mark.parametrize("name", [name for name in ROWS if name not in DIFFERENCES])
def test_same_verdict_as_chromium(check, name):
    row = ROWS[name]
    report = check_case(check, name, row)
    errors = codes(report, "error")
    assert bool(errors) == chromium_refuses_something(row)
    assert errors == {code for code, names in CAUSES.items() if name in names}
    if name in SURVIVORS:
        assert accepted(report) == SURVIVORS[name]
    if repaired := re.search("liberal: warnings, becomes #(.*)", row["verdict"]):
        clean = check_case(check, repaired[1], row)
        assert report["networks"] == clean["networks"] != []
        assert codes(report, "warning") > codes(clean, "warning")


@pytest.mark.parametrize("name", DIFFERENCES)
def test_deliberate_difference_from_chromium(check, name):
    errors, reason = DIFFERENCES[name]
    assert codes(check_case(check, name, ROWS[name]), "error") == errors, reason


REAL_CA = f'"{pki.authority().base64}"'
ADD_CA = ('"ClientCertType"', '"ServerCARef": "the CA", "ClientCertType"')


@pytest.mark.parametrize("name, change", {
    "ikev2_cert.onc": ('"1234"', REAL_CA),
    "ikev2_eap.onc": ('"1234"', REAL_CA),
    "ikev2_psk.onc": ("some_preshared_key", "a key that is long enough"),
    "duplicate-cert-guid": ('"abc"', REAL_CA),
    "duplicate-network-guid": ('"dummy"', '"long enough"'),
    "managed_vpn.onc": ("policys host", "vpn.example.org"),
    "older/managed_vpn.onc": ("policys host", "vpn.example.org"),
    "managed_wireguard.onc": ('"[a-z_]+_key"', f'"{samples.KEY}"',
                              '"Peers"', '"IPAddresses": ["192.0.2.7"], "Peers"'),
    "openvpn_with_password.onc": ADD_CA,
    "openvpn_advanced.onc": ADD_CA,
    "openvpn_compression_algorithm_lzo.onc": (*ADD_CA, r'"RemoteCertKU":[^]]*\],', ""),
}.items(), ids=lambda value: value if isinstance(value, str) else "")
def test_the_listed_reasons_are_the_only_ones(check, name, change):
    row = ROWS[name]
    text = corpus_cases.document(name, row["object"])
    for pattern, replacement in zip(change[::2], change[1::2]):
        text = re.sub(pattern, replacement, text)
    errors = codes(check(text, corpus_cases.origin(row)), "error")
    assert errors == DIFFERENCES[name][0] & {"duplicate-guid"}


def test_every_wired_profile_stays(check):
    name = "toplevel-multiple-ethernet-configs"
    assert len(accepted(check_case(check, name, ROWS[name]))) == 4


# Errors, warnings, and how many networks and certificates would be installed.
OTHERS = {
    "spec/encrypted-test0000.onc": (set(), set(), 1),
    "spec/global-curly-quotes.onc": (set(), {"curly-quotes"}, 0),
    "spec/peap.onc": (set(), {"no-name-check"}, 1),
    "spec/recommended-stray-brace.onc": ({"syntax"}, set(), 0),
    "spec/tls-pattern.onc": (set(), {"expired", "no-name-check"}, 2),
    "spec/web-authority.onc": (set(), {"expired"}, 1),
    "generators/cat-peap-wifi-wired.onc": (set(), set(), 4),
    "generators/eduroamtools-eap-tls-dangling-ref.onc": ({"dangling-ref"}, set(), 2),
    "generators/fleet-android-eap-tls.json": (set(), {"spec-rule"}, 2),
    "generators/fleet-android-psk.json": (set(), set(), 1),
    "generators/geteduroam-eap-tls.onc": (set(), {"weak-name-check"}, 3),
    "generators/geteduroam-encrypted.onc": (set(), {"weak-name-check"}, 3),
    "generators/oncgenerator-pattern.onc": (set(), {"default-route"}, 2),
    "generators/sivel-ovpn2onc.onc": (set(), {"default-route", "not-applied", "weak-cipher"}, 4),
    "generators/syedaali-template.onc": ({"bad-certificate", "refused-ref"}, set(), 1),
}


def test_every_other_file_is_listed(corpus):
    assert OTHERS.keys() == {f"{folder}/{path.name}" for folder in ("spec", "generators")
                             for path in (corpus / folder).iterdir() if path.suffix != ".tsv"}


@pytest.mark.parametrize("name", OTHERS)
def test_specification_and_generators(corpus, check, name):
    errors, warnings, count = OTHERS[name]
    report = check((corpus / name).read_bytes())
    assert codes(report, "error") == errors
    # More may come with the date, as the files' certificates expire.
    assert codes(report, "warning") - {"expired", "expires-soon"} <= warnings
    assert codes(report, "warning") >= warnings
    assert len(accepted(report)) == count


def test_the_stray_brace_is_located(corpus, check):
    [error] = findings(check((corpus / "spec/recommended-stray-brace.onc").read_bytes()), "error")
    assert (error["line"], error["column"]) == (24, 5)


def test_the_missing_braces_are_suggested(corpus, check):
    report = check((corpus / "generators/eduroamtools-eap-tls-dangling-ref.onc").read_bytes())
    [error] = findings(report, "error")
    assert 'did you mean "{725DBC45-3749-40F8-AA4D-A1632B1E5753}"?' in error["message"]


@pytest.mark.parametrize("encrypted, clear", [
    ("chromium/encrypted.onc", "chromium/decrypted.onc"),
    ("generators/geteduroam-encrypted.onc", "generators/geteduroam-eap-tls.onc"),
])
def test_decrypt(tmp_path, corpus, encrypted, clear):
    passphrase = onc.write(tmp_path / "passphrase", "test0000")
    opened = run("oncctl", "decrypt", "--passphrase-file", passphrase, corpus / encrypted)
    assert opened.json() == json.loads((corpus / clear).read_text())
