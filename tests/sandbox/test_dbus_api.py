"""The introspection file and docs/dbus.md, held against the running service."""

import re
from pathlib import Path
from xml.etree import ElementTree

from lab import SOURCE, bus, onc, oncd, run, users

INTERFACE_FILE = Path(f"/usr/share/dbus-1/interfaces/{oncd.INTERFACE}.xml")
MANUAL = (SOURCE / "docs/dbus.md").read_text()


def members(xml):
    """The interface's members by name, each with all that the XML says of it."""
    found = ElementTree.fromstring(xml).findall(f"interface[@name='{oncd.INTERFACE}']/*")
    return {m.get("name"): (m.tag, m.attrib, [part.attrib for part in m]) for m in found}


def served():
    return members(bus.call(oncd.NAME, oncd.PATH, "org.freedesktop.DBus.Introspectable",
                            "Introspect"))


def test_the_introspection_file_is_what_the_service_has():
    assert "Import" in served()
    assert members(INTERFACE_FILE.read_text()) == served()


def test_each_member_and_argument_is_documented():
    comments = dict(re.findall(r"<!--\s+(\w+):\n(.*?)-->", INTERFACE_FILE.read_text(), re.S))
    for name, (kind, _, parts) in served().items():
        assert comments[name].strip()
        if kind != "method":
            assert f"`{name}`" in MANUAL
            continue
        assert re.findall(r"@(\w+):", comments[name]) == [part["name"] for part in parts]
        inputs = ", ".join(f"{p['type']} {p['name']}" for p in parts if p["direction"] == "in")
        result = "".join(f" → {p['type']}" for p in parts if p["direction"] == "out")
        assert f"`{name}({inputs}){result}`" in MANUAL


def test_the_manual_has_each_action_error_and_option():
    policy = ElementTree.parse("/usr/share/polkit-1/actions/org.oncd.policy")
    assert set(re.findall(r"^\| `(org\.oncd\.[a-z-]+)` \|", MANUAL, re.M)) == \
        {action.get("id") for action in policy.iter("action")}

    code = "".join(path.read_text() for path in (SOURCE / "daemon").rglob("*.c"))
    errors = r"org\.oncd\.Onc1\.Error\.\w+"
    assert set(re.findall(errors, MANUAL)) == set(re.findall(errors, code))
    options = re.findall(r'\{"([a-z-]+)", "(\w)", offsetof\(Options', code)
    assert options and re.findall(r"^\| `([a-z-]+)` \| `(\w)` \|", MANUAL, re.M) == options


def keys_of(value):
    if isinstance(value, dict):
        return set(value) | keys_of(list(value.values()))
    return set().union(*map(keys_of, value)) if isinstance(value, list) else set()


def test_the_manual_has_each_member_of_a_varied_status(ca):
    pattern = {"Issuer": {"CommonName": "Nobody"}, "EnrollmentURI": ["https://example.org/"]}
    waiting = onc.wifi("waiting", EAP=onc.eap("EAP-TLS", ClientCertType="Pattern",
                                              ClientCertPattern=pattern))
    oncd.write_policy("{", "broken.onc")
    oncd.write_policy(onc.document(onc.wifi("own")), user=users.ALICE)
    oncd.write_policy((SOURCE / "data/examples/wireguard.onc").read_bytes(), "wireguard.onc")
    oncd.push(onc.document(waiting, onc.authority("ca", ca),
                           GlobalNetworkConfiguration={"BlockedHexSSIDs": ["41"]}))
    oncd.call("PinOwner", "ay", ca.pem.encode())
    keys = keys_of(oncd.status())
    assert {"line", "public_key", "since"} <= keys
    assert {key for key in keys if f"`{key}`" not in MANUAL} == set()


def test_the_recipes_print_what_the_manual_shows(tmp_path):
    lines = "".join(re.findall(r"```console\n(.*?)```", MANUAL, re.S)).splitlines()
    script = [line[2:] for line in lines if line.startswith(("$ ", "> "))]
    shown = [line for line in lines if not line.startswith(("$ ", "> "))]
    assert shown
    printed = run("bash", "-euo", "pipefail", "-c", "\n".join(script), cwd=tmp_path)
    assert printed.stdout.splitlines() == shown
