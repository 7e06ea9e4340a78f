"""Provisioning profiles, as policy gives them and as the daemon shows them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes

from . import enroller, files, nm, onc, oncd
from .process import Process, wait_until

SOCKET = Path("/run/oncd-enroller.socket")
LIST = "CertificateProvisioningProfiles"
BY_PROFILE = {"ClientCertType": "ProvisioningProfileId",
              "ClientCertProvisioningProfileId": "machine"}


@contextmanager
def listening() -> Iterator[Process]:
    """In the sandbox, this stands for oncd-enroller.socket."""
    passed = [f"--setenv={name}" for name in os.environ if name.startswith(("TPM2", "G_"))
              or name.endswith("SAN_OPTIONS")]
    with Process("systemd-socket-activate", "--accept", "--inetd", "--listen", SOCKET, *passed,
                 enroller.PROGRAM) as process:
        try:
            yield process.wait_for("Listening on")
        finally:
            files.remove(SOCKET)


def profile(authority: Any, **fields: Any) -> onc.Object:
    """For one of lab.authorities. A field that is None is left out."""
    made = {"Id": "machine", **authority.profile, "CARefs": ["issuer"],
            "Challenge": authority.challenge, "Subject": {"CommonName": "pc-1"}, **fields}
    return {key: value for key, value in made.items() if value is not None}


def document(authority: Any, *entries: onc.Object, **fields: Any) -> onc.Object:
    """With one profile, which has these fields. The authority's certificate is "issuer"."""
    return onc.document(*entries, onc.authority("issuer", authority.ca),
                        **{LIST: [profile(authority, **fields)]})


def eap() -> onc.Object:
    return onc.eap("EAP-TLS", Identity=None, ServerCARefs=["issuer"], **BY_PROFILE)


def entry(user: str | None = None) -> onc.Object:
    """That of the status for the device's profile, or for a user's. Empty if there is none."""
    return next((item for item in oncd.status()["provisioning"] if item.get("user") == user), {})


def wait_state(state: str, user: str | None = None, **members: Any) -> onc.Object:
    wanted = {"state": state, **members}.items()
    return wait_until(lambda: wanted <= (item := entry(user)).items() and item, f"{wanted}")


def wait_new(before: onc.Object, user: str | None = None) -> onc.Object:
    """Until the certificate is another than that of an earlier entry."""
    wait_until(lambda: entry(user).get("fingerprint", before["fingerprint"])
               != before["fingerprint"], "a new certificate")
    return entry(user)


def pair_files() -> list[Path]:
    return sorted(enroller.STATE_DIR.glob("profiles/*/pair-*.json"))


def fingerprint_in(uuid: str) -> str:
    """Of the client certificate in an 802.1X profile."""
    path = nm.certificate_path(nm.profile(uuid, secrets=False)["802-1x"]["client-cert"])
    return x509.load_pem_x509_certificate(path.read_bytes()).fingerprint(hashes.SHA256()).hex()
