"""The machine that test_promises.py works on: what can be done to it, and what can be seen."""

import pwd
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from model import BAD, CA, EPHEMERAL, NETWORKS, REMOVE, RESTRICTED, UPLINK, Content, Entry

from lab import files, nm, onc, oncd, pki, run
from lab.users import ALICE, BOB

LOGIND = Path("/run/systemd")
BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
SECRET = "secret-"

_GLOBAL = {EPHEMERAL: "UserCreatedNetworkConfigurationsAreEphemeral",
           RESTRICTED: "AllowOnlyPolicyNetworksToConnect"}

Key = tuple[str | None, str]  # an owner, or None for the device, and a GUID


class Authorities(NamedTuple):
    servers: pki.Certificate  # every network trusts it
    managed: pki.Certificate  # the one that files add and remove


class Seen(NamedTuple):
    """A profile of oncd's, as NetworkManager has it."""

    uuid: str
    origin: str  # "policy", "import", or what somebody has typed there
    revision: int
    domain: str | None
    autoconnect: bool
    trusts_managed: bool


def password(revision: int) -> str:
    return f"{SECRET}{revision}"


def network(guid: str, entry: Entry, origin: str = "policy", owner: str | None = None,
            authorities: tuple[str, ...] = ("servers",)) -> onc.Object:
    """A user's entry leaves the server's name to the device's."""
    if entry == REMOVE:
        return {"GUID": guid, "Remove": True}
    if entry == BAD:
        return onc.wifi(guid, Security="WPA9")
    eap = onc.eap(ServerCARefs=list(authorities), Password=password(entry),
                  AnonymousIdentity=f"{origin}-{entry}")
    if guid == UPLINK:
        return onc.ethernet(guid, EAP=eap)
    if origin != "policy":
        return onc.wifi(guid, EAP=eap, AutoConnect=True)
    eap.update({"Recommended": ["DomainSuffixMatch"]} if owner
               else {"DomainSuffixMatch": [f"r{entry}.example"]})
    return onc.wifi(guid, EAP=eap, AutoConnect=True, Recommended=["AutoConnect"])


def document(content: Content, owner: str | None, authorities: Authorities) -> onc.Object:
    """The Wi-Fi networks of a file that has the managed CA trust it too."""
    certificates = [onc.authority("servers", authorities.servers)]
    has_ca = isinstance(content.get(CA), int)
    if has_ca:
        certificates.append(onc.authority(CA, authorities.managed, web=True))
    elif CA in content:
        certificates.append({"GUID": CA, "Remove": True if content[CA] == REMOVE else "surely"})
    result = {"Certificates": certificates, "NetworkConfigurations": [
        network(guid, content[guid], owner=owner,
                authorities=("servers", CA) if has_ca and guid != UPLINK else ("servers",))
        for guid in NETWORKS if guid in content]}
    if flags := {name: True for key, name in _GLOBAL.items() if key in content}:
        result["GlobalNetworkConfiguration"] = flags
    return result


def _holds(path: Path, certificate: pki.Certificate) -> bool:
    return certificate.base64 in path.read_text().replace("\n", "")


def see(authorities: Authorities) -> tuple[dict[Key, Seen], dict[str, nm.Profile]]:
    """oncd's profiles, and the others by their UUID."""
    ours, others = {}, {}
    for name, profile in nm.profiles().items():
        general, eap = profile["connection"], profile.get("802-1x")
        if not eap:
            general.pop("timestamp", None)
            others[name] = profile
            continue
        owner = next((user.split(":")[1] for user in general.get("permissions", [])), None)
        origin, revision = eap["anonymous-identity"].split("-")
        key = owner, general["id"]
        assert key not in ours, f"{key} has two profiles"
        ours[key] = Seen(name, origin, int(revision),
                         eap.get("domain-suffix-match"), general.get("autoconnect", True),
                         _holds(nm.certificate_path(eap["ca-cert"]), authorities.managed))
    return ours, others


def is_trusted_for_web(certificate: pki.Certificate) -> bool:
    return any(_holds(path, certificate) for path in oncd.ANCHOR_DIR.glob("*.crt"))


def mount(cleanup: ExitStack, *arguments: object) -> None:
    run("mount", *arguments)
    cleanup.callback(run, "umount", "--lazy", arguments[-1])


def give_small_disks(cleanup: ExitStack) -> None:
    """NetworkManager and the daemon must be stopped."""
    for folder in nm.PROFILE_DIR, oncd.STATE_DIR:
        folder.mkdir(exist_ok=True)
        mount(cleanup, "-t", "tmpfs", "-o", "size=1m,mode=700", "tmpfs", folder)


@contextmanager
def full_disk(folder: Path) -> Iterator[None]:
    run("dd", "if=/dev/zero", f"of={folder}/.filler", "bs=4k", check=1)
    try:
        yield
    finally:
        (folder / ".filler").unlink()


def give_seat(cleanup: ExitStack) -> None:
    """logind cannot run without systemd, so log_in() writes the files through which it tells of
    sessions. NetworkManager sees none unless it finds all of these folders as it starts."""
    for name in "machines", "seats", "sessions", "users":
        folder = LOGIND / name
        if not folder.exists():
            folder.mkdir(parents=True)
            cleanup.callback(files.remove, folder)
        for user in ALICE, BOB:
            cleanup.callback((folder / str(pwd.getpwnam(user).pw_uid)).unlink, missing_ok=True)


def log_in(user: str) -> None:
    uid = pwd.getpwnam(user).pw_uid
    files.replace(LOGIND / f"users/{uid}", (
        f"NAME={user}\nSTATE=active\nSESSIONS={uid}\nSEATS=seat0\nACTIVE_SESSIONS={uid}\n"
        f"ONLINE_SESSIONS={uid}\n").encode())
    files.replace(LOGIND / f"sessions/{uid}", (
        f"UID={uid}\nUSER={user}\nACTIVE=1\nSTATE=active\nREMOTE=0\nTYPE=tty\nCLASS=user\n"
        "SEAT=seat0\n").encode())


def log_out(user: str, lingers: bool = False) -> None:
    """For NetworkManager, a user is there for as long as their services run."""
    (LOGIND / f"sessions/{pwd.getpwnam(user).pw_uid}").unlink()
    if not lingers:
        stop_lingering(user)


def stop_lingering(user: str) -> None:
    (LOGIND / f"users/{pwd.getpwnam(user).pw_uid}").unlink()


def give_boot_id(cleanup: ExitStack, path: Path) -> None:
    begin_boot(path)
    mount(cleanup, "--bind", path, BOOT_ID)


def begin_boot(boot_id: Path) -> None:
    boot_id.write_text(f"{uuid.uuid4()}\n")
    for folder in oncd.RUNTIME_DIR, Path("/run/NetworkManager/devices"):
        files.empty(folder)
