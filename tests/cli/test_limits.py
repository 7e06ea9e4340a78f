"""Input at and over each limit, in 256 MiB of address space."""

import base64
import os

import pytest

from lab import envelope, onc, pki, run
from verdicts import findings

MIB = 1 << 20


def validate_capped(path):
    return run("prlimit", f"--as={256 * MIB}", "oncctl", "validate", "--json", path, check=(0, 1))


def members(count):
    return "{%s}" % "".join(f'"{n:026}":"",' for n in range(count))


def costly_pkcs12():
    """Claims more rounds than it was made with, which nothing may find out by computing them."""
    client = pki.authority().client()
    der = os.fsencode(run("openssl", "pkcs12", "-export", "-in", client.path, "-inkey",
                          client.key_path, "-passout", "pass:", "-iter", 0x10000).stdout)
    der = der.replace(b"\x02\x03\x01\x00\x00", b"\x02\x03" + (2000001).to_bytes(3, "big"))
    return onc.document({"GUID": "a", "Type": "Client", "PKCS12": base64.b64encode(der).decode()})


OVER = {
    "size": (lambda: "{}" + " " * (16 * MIB - 1), "16 MiB"),
    "depth": (lambda: '{"a":' + "[" * (16 * MIB - 5), "64 levels"),
    "entries": (lambda: onc.document(*(onc.wifi(str(n)) for n in range(10001))), "10,000 entries"),
    "empty entries": (lambda: '{"Certificates":[%s]}' % ("{}," * 199000), "10,000 entries"),
    "objects": (lambda: '{"a":[%s]}' % ("{}," * (5 * MIB)), "200,000 objects"),
    "values": (lambda: '{"a":[%s]}' % ('"",' * (5 * MIB)), "500,000 values"),
    "members": (lambda: members(10001), "10,000 members"),
    "members in all": (lambda: '{"a":[%s]}' % ((members(10000) + ",") * 50), "500,000 values"),
    "unknown names": (lambda: '{"Certificates":[%s]}' % ((members(10000) + ",") * 49),
                      "2,000 different"),
    "rounds": (lambda: {**envelope.seal("{}", ""), "Iterations": 2000001}, "2,000,000"),
    "PKCS#12 rounds": (costly_pkcs12, "2,000,000"),
    "encrypted values": (lambda: envelope.seal('{"a":[%s]}' % ('"",' * (3 * MIB)), ""),
                         "500,000 values"),
    "references": (lambda: onc.document(
        onc.entry("a", "Cellular", {"AdminAssignedAPNIds": ["x"] * 400000}),
        AdminAPNList=[{"Id": "x", "AccessPointName": "x" * MIB}]), "128 MiB"),
    "name": (lambda: onc.document(onc.wifi("a", network={"Name": "n" * 1025})), "1024 bytes"),
    "GUID": (lambda: onc.document(onc.wifi("a", network={"GUID": "g" * 1025})), "1024 bytes"),
    "string": (lambda: onc.document(onc.wifi("a", Passphrase="p" * (MIB + 1))), "1048576 bytes"),
}


def assert_refused_naming(result, limit):
    assert result.returncode == 1
    assert any(finding["code"] == "limit" and limit in finding["message"]
               for finding in findings(result.json(), "error"))


@pytest.mark.parametrize("name", OVER)
def test_over_the_limit(tmp_path, name):
    make, limit = OVER[name]
    assert_refused_naming(validate_capped(onc.write(tmp_path / "file.onc", make())), limit)


def test_endless_input():
    command = f"yes ' ' | prlimit --as={256 * MIB} oncctl validate --json -"
    assert_refused_naming(run("sh", "-c", command, check=1), "16 MiB")


@pytest.mark.parametrize("make", [os.mkfifo, os.mkdir])
def test_not_a_regular_file(tmp_path, make):
    make(tmp_path / "file.onc")
    assert_refused_naming(validate_capped(tmp_path / "file.onc"), "not a regular file")


WITHIN = {
    "size": lambda: "{}" + " " * (16 * MIB - 2),
    "entries": lambda: onc.document(*(onc.wifi(str(n), Passphrase="12345678")
                                      for n in range(10000))),
    "names": lambda: onc.document(onc.wifi("a", network={"GUID": "g" * 1024, "Name": "n" * 1024})),
    "encrypted size": lambda: envelope.seal("{}" + " " * (8 * MIB), ""),
    "values": lambda: '{"Vendor":[%s]}' % ("{}," * 199998 + '"",' * 300000),
}


@pytest.mark.parametrize("name", WITHIN)
def test_at_the_limit(tmp_path, name):
    assert validate_capped(onc.write(tmp_path / "file.onc", WITHIN[name]())).returncode == 0


@pytest.mark.parametrize("letter", ["!", "\u00fc", "\U0001f511"])
def test_a_finding_quotes_only_the_ends_of_a_long_value(tmp_path, letter):
    network = onc.entry("a", "Cellular", {"APN": {"AccessPointName": letter * 200000}})
    result = validate_capped(onc.write(tmp_path / "file.onc", onc.document(network)))
    (finding,) = findings(result.json(), "error")
    assert len(finding["message"].encode()) <= 1024 and f"{letter}...{letter}" in finding["message"]
    assert finding["message"].endswith("hyphens and underscores")
