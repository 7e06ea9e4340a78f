"""Client certificates outside the ONC files: the certificate folder and SoftHSM."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lab import files, nm, onc, oncd, pki, run

FOLDER = oncd.CONFIG_DIR / "certificates.d"
TOKEN_DIR = Path("/var/lib/softhsm/tokens")
PIN = "48 15&16"


def put(name: str, client: pki.Certificate, folder: Path = FOLDER) -> None:
    """As certmonger does: the key, then the certificate."""
    files.replace(folder / f"{name}.key", client.key_pem.encode(), 0o600)
    files.replace(folder / f"{name}.crt", client.chain_pem.encode())


def by_pattern(common_name: str, **fields: object) -> onc.Object:
    """An EAP object."""
    return onc.eap("EAP-TLS", **{"ClientCertType": "Pattern", **fields},
                   ClientCertPattern={"Subject": {"CommonName": common_name}})


def installed(guid: str) -> str | None:
    """The PEM text of the client certificate in the network's profile."""
    entry = oncd.network(guid)
    profile = nm.profile(entry["uuids"][0], secrets=False) if entry and entry["uuids"] else None
    try:
        return profile and nm.certificate_path(profile["802-1x"]["client-cert"]).read_text()
    except FileNotFoundError:
        return None  # It was replaced meanwhile.


@contextmanager
def token(label: str) -> Iterator[str]:
    """An empty token, and its URI."""
    before = set(TOKEN_DIR.iterdir())
    run("softhsm2-util", "--init-token", "--free", "--label", label, "--pin", PIN, "--so-pin", PIN)
    (folder,) = set(TOKEN_DIR.iterdir()) - before
    try:
        yield f"pkcs11:token={label}"
    finally:
        # Whoever lists the tokens meanwhile makes new lock files in it.
        files.remove(folder.rename(TOKEN_DIR.parent / folder.name))


def put_in_token(uri: str, client: pki.Certificate, key_id: str) -> None:
    for what in ["--load-privkey", client.key_path], ["--load-certificate", client.path]:
        run("p11tool", "--login", "--write", "--id", key_id, "--label", f"key-{key_id}", *what, uri,
            env={"GNUTLS_PIN": PIN})
