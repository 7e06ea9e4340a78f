"""The corpus's files that once failed in the field, as far as they can be judged without a network.
The sandbox and the virtual machine try the same kinds of file against real servers."""

import base64
import configparser
import json
import re

import pytest

from lab import run
from verdicts import accepted, codes, findings, validate

# The errors, and the warnings apart from those that come with the date.
VERDICTS = {
    "android-eap-password": (set(), set()),
    "android-mac-hardware": (set(), set()),
    "eap-subjectmatch-only": (set(), {"weak-name-check"}),
    "l2tp-username-space": (set(), set()),
    "openvpn-ca-bundle": (set(), {"default-route"}),
    "openvpn-complzo-false": (set(), {"compression-framing", "default-route"}),
    "openvpn-full-tunnel-ipv6": (set(), {"default-route"}),
    "openvpn-full-tunnel-net30": (set(), {"default-route", "wrong-case"}),
    "openvpn-full-tunnel-plus-route": (set(), {"default-route"}),
    "openvpn-no-username": (set(), {"default-route"}),
    "openvpn-pattern-separate-p12": (set(), {"default-route"}),
    "pkcs12-pbmac1-password": ({"bad-certificate"}, set()),
    "wired-8021x-at-home": (set(), set()),
}


@pytest.fixture
def folder(corpus):
    return corpus / "field"


@pytest.fixture
def check(folder, tmp_path):
    def report(name, *options):
        return validate(tmp_path, (folder / f"{name}.onc").read_bytes(), *options)
    return report


@pytest.fixture
def render(folder, tmp_path):
    """The main profile, which is the one with the shortest name."""
    def profile(name):
        run("oncctl", "render", "--root", tmp_path, folder / f"{name}.onc")
        keyfiles = []
        for path in tmp_path.rglob("*.nmconnection"):
            keyfiles.append(configparser.ConfigParser(interpolation=None))
            keyfiles[-1].read(path)
        return min(keyfiles, key=lambda keyfile: len(keyfile["connection"]["id"]))
    return profile


def test_every_file_is_listed(folder):
    assert VERDICTS.keys() == {path.stem for path in folder.glob("*.onc")}


@pytest.mark.parametrize("origin", ["device-policy", "import"])
@pytest.mark.parametrize("name", VERDICTS)
def test_verdict(check, name, origin):
    report = check(name, "--as", origin)
    assert (codes(report, "error"), codes(report, "warning") - {"expired", "expires-soon"}) == \
        VERDICTS[name]
    assert bool(accepted(report)) != bool(VERDICTS[name][0])


def test_androids_password_is_stored(render):
    eap = render("android-eap-password")["802-1x"]
    assert eap["password"] == "pw" and "password-flags" not in eap


def test_androids_hardware_address_is_the_permanent_one(render):
    assert render("android-mac-hardware")["wifi"]["cloned-mac-address"] == "permanent"


def test_every_certificate_of_a_bundle_reaches_openvpn(render, folder, tmp_path):
    def bodies(text):
        return [base64.b64decode(body) for body in re.findall("BEGIN CERTIFICATE-+([^-]+)", text)]

    entries = json.loads((folder / "openvpn-ca-bundle.onc").read_text())["Certificates"]
    (given,) = (bodies(entry["X509"]) for entry in entries if "X509" in entry)
    path = render("openvpn-ca-bundle")["vpn"]["ca"]
    assert len(given) == 2 and bodies((tmp_path / path.lstrip("/")).read_text()) == given


@pytest.mark.parametrize("name, origin, words", [
    ("pkcs12-pbmac1-password", "device-policy", "protected by a password"),
    ("eap-subjectmatch-only", "device-policy", "any part of the server's name"),
    ("openvpn-no-username", "device-policy", "oncctl credentials"),
    ("openvpn-pattern-separate-p12", "import", "oncctl import --certificate"),
])
def test_a_finding_says_what_is_wrong_or_what_to_do(check, name, origin, words):
    report = check(name, "--as", origin)
    assert any(words in finding["message"]
               for finding in findings(report, "info", "warning", "error"))
