"""Giving jobs to oncd-enroller directly, and reading what it stores."""

import json
from pathlib import Path
from typing import Any

from cryptography import x509

from . import files
from .process import run

PROGRAM = "/usr/libexec/oncd-enroller"
STATE_DIR = Path("/var/lib/oncd-enroller")
COMMAND_DIR = Path("/etc/oncd/enrolment-helpers.d")
TOKEN_STORE = Path("/etc/tpm2_pkcs11")

Object = dict[str, Any]


def job(authority: Any, profile: Object | None = None, **fields: Any) -> Object:
    """To enrol with one of lab.authorities. A field that is None is left out."""
    made = {"operation": "enrol", "folder": "machine", "key_store": "File", "recipe": "first",
            "authorities": authority.ca.pem, "challenge": authority.challenge,
            "profile": {"Subject": {"CommonName": "pc-1"}, **authority.profile, **(profile or {})},
            **fields}
    return {key: value for key, value in made.items() if value is not None}


def send(order: Object, *wrapper: Any, **options: Any) -> Object:
    """Also checks that the challenge comes out nowhere."""
    done = run(*wrapper, PROGRAM, input=json.dumps(order), **options)
    assert "CRITICAL" not in done.stderr
    if challenge := order.get("challenge"):
        assert challenge not in done.stdout + done.stderr
        for path in STATE_DIR.glob("profiles/*/*.json") if "folder" in order else ():
            if path.parent.name == order["folder"]:
                assert challenge not in path.read_text()
    return done.json()


def enrol(authority: Any, profile: Object | None = None, **fields: Any) -> Object:
    return send(job(authority, profile, **fields))


def issue(authority: Any, profile: Object | None = None, **fields: Any) -> Object:
    """Enrols, which must succeed, and returns the new pair."""
    result = enrol(authority, profile, **fields)
    assert result["status"] == "issued", result
    pair = pairs(fields.get("folder", "machine"))[-1]
    assert (pair["generation"], pair["key_store"]) == (result["generation"], result["key_store"])
    return pair


def operate(operation: str, name: str = "machine", **fields: Any) -> Object:
    return send({"operation": operation, "folder": name, **fields})


def assert_failed(result: Object, cause: str, words: str = "") -> None:
    assert (result["status"], result.get("cause")) == ("failed", cause), result
    assert words in result["message"]


def folder(name: str = "machine") -> Path:
    return STATE_DIR / "profiles" / name


def pairs(name: str = "machine") -> list[Object]:
    """The oldest first."""
    return sorted((json.loads(path.read_text()) for path in folder(name).glob("pair-*.json")),
                  key=lambda pair: pair["generation"])


def certificate(pair: Object) -> x509.Certificate:
    return x509.load_pem_x509_certificate(pair["certificate"].encode())


def reset() -> None:
    for path in STATE_DIR, TOKEN_STORE:
        files.empty(path)
