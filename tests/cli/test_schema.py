"""oncctl schema, held against a real validator."""

import json

import jsonschema
import pytest

from lab import SOURCE, envelope, onc, run, samples
from verdicts import codes, validate


@pytest.fixture(scope="module")
def validator():
    schema = run("oncctl", "schema").json()
    kind = jsonschema.validators.validator_for(schema, default=None)
    kind.check_schema(schema)
    return kind(schema)


def test_the_shipped_examples_fit(validator):
    paths = sorted((SOURCE / "data" / "examples").glob("*.onc"))
    assert paths
    for path in paths:
        assert not [error.message for error in validator.iter_errors(json.loads(path.read_text()))]


def test_valid_files_fit(validator):
    left_open = onc.wifi("a", Security="WPA2", Recommended=["Passphrase"],
                         network={"Recommended": ["."]})
    for document in (*samples.documents().values(), {"$schema": "onc.json"},
                     onc.document(left_open, {"GUID": "b", "Remove": True}),
                     envelope.seal("{}", "x")):
        validator.validate(document)


BAD = {
    "unknown field": onc.wifi("a", AutoConect=True),
    "read-only field": onc.wifi("a", SignalStrength=3),
    "wrong type": onc.wifi("a", AutoConnect="true"),
    "unknown constant": onc.wifi("a", Security="WPA4"),
    "empty GUID": onc.wifi("", SSID="a"),
    "no Name": onc.wifi("a", network={"Name": None}),
    "no SSID": onc.wifi("a", SSID=None),
    "no Passphrase": onc.wifi("a", Security="WPA3"),
    "another is Recommended": onc.wifi("a", Security="WPA3", Recommended=["AutoConnect"]),
    "ignored field": onc.wifi("a", Security="None", Passphrase="12345678"),
    "no ClientCertRef": onc.wifi("a", EAP=onc.eap("EAP-TLS", ClientCertType="Ref")),
    "no CA in the list": onc.wifi("a", EAP=onc.eap(ServerCARefs=[])),
    "unknown Recommended": onc.wifi("a", Recommended=["Nope"]),
    "out of range": onc.vpn("a", Type="OpenVPN", Host="h",
                            OpenVPN={"ClientCertType": "None", "Port": 70000}),
    "IKEv1 field": onc.vpn("a", Type="IPsec", Host="h",
                           IPsec={"IKEVersion": 2, "AuthenticationType": "PSK", "Group": "g"}),
    "no X509": {"GUID": "a", "Type": "Authority"},
}


@pytest.mark.parametrize("fault", BAD)
def test_schema_and_oncctl_both_object(tmp_path, validator, fault):
    document = onc.document(BAD[fault])
    assert not validator.is_valid(document)
    assert codes(validate(tmp_path, document), "warning", "error")


def test_a_faulty_envelope_does_not_fit(validator):
    assert not validator.is_valid({**envelope.seal("{}", "x"), "Cipher": "DES"})


def test_editors_get_descriptions_and_defaults(validator):
    definitions = validator.schema["definitions"]
    assert all(field["description"] for definition in definitions.values()
               for field in definition["properties"].values())
    assert definitions["OpenVPN"]["properties"]["Port"]["default"] == 1194
    assert definitions["EAP"]["properties"]["UseSystemCAs"]["default"] is True


def test_fields_beyond_onc_are_marked(validator):
    fields = validator.schema["definitions"]["WiFi"]["properties"]
    assert fields["MACAddressRandomizationMode"]["x-oncd-extension"] is True
    assert "Beyond ONC" in fields["MACAddressRandomizationMode"]["description"]
    assert "x-oncd-extension" not in fields["SSID"]
