"""Turns the rows of the corpus's chromium/EXPECTED.tsv into whole files."""

import csv
import json
import re
from functools import cache

from lab import CORPUS, onc, pki

FOLDER = CORPUS / "chromium"


def rows() -> dict[str, dict[str, str]]:
    """By the name of the file, or of the case inside it."""
    if not FOLDER.is_dir():
        return {}
    with open(FOLDER / "EXPECTED.tsv", newline="") as table:
        return {row["file"].split("#")[-1]: row for row in csv.DictReader(table, delimiter="\t")
                if row["object"] != "named cases"}


@cache
def _named_cases() -> onc.Object:
    text = (FOLDER / "invalid_settings_with_repairs.json").read_text()
    return json.loads(re.sub(r",(\s*[]}])", r"\1", text))


@cache
def _certificates() -> list[onc.Object]:
    """What the fragments refer to. Chromium's validator does not follow references."""
    ca = pki.authority()
    clients = "a cert ref", "{58ac1967-a0e7-49e9-be68-123abc}"
    return [*(onc.authority(guid, ca) for guid in ("the CA", "ref1", "ref2", "openvpn-test-ca")),
            *(onc.client(guid, ca.client()) for guid in clients)]


def _frame(kind: str, hole: object) -> onc.Object:
    """A valid file around a fragment of this type."""
    if kind == "GlobalNetworkConfiguration":
        return {kind: hole}
    if kind == "Scope":
        return onc.document({**_certificates()[0], "Scope": hole})
    network = {
        "IPsec": onc.vpn("guid", Type="IPsec", Host="vpn.example.org", IPsec=hole),
        "OpenVPN": onc.vpn("guid", Type="OpenVPN", Host="vpn.example.org", OpenVPN=hole),
        "EAP": onc.wifi("guid", EAP=hole),
        "Cellular": {"GUID": "guid", "Name": "name", "Type": "Cellular", "Cellular": hole},
    }.get(kind, hole)
    return {"Certificates": _certificates(), "NetworkConfigurations": [network]}


def document(name: str, kind: str) -> str:
    """A file's own text is kept, with its comments and trailing commas."""
    if name in _named_cases():
        text = json.dumps(_named_cases()[name])
        # The cases use one GUID for both a CA and a client, which no real file can.
        text = text.replace('"ServerCARef": "a cert ref"', '"ServerCARef": "the CA"')
    else:
        text = (FOLDER / name).read_text()
    if kind == "top level":
        return text
    return json.dumps(_frame(kind, "FRAGMENT")).replace('"FRAGMENT"', text + "\n")


def origin(row: dict[str, str]) -> str:
    if "device policy" in row["source"]:
        return "device-policy"
    return "import" if row["managed"] == "no" else "user-policy"
