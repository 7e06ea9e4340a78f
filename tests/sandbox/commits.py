"""Two policies that differ in every way, and what must hold when a commit between them fails."""

import hashlib
import re
from pathlib import Path

from lab import BUILD, nm, onc, oncd, wait_until

FOLDERS = nm.PROFILE_DIR, oncd.CREDENTIAL_DIR, oncd.ANCHOR_DIR
_PRELOAD = {"LD_PRELOAD": str(BUILD / "tests/sandbox/.libs/fault.so")}


def fault(at, kind="kill", call=None):
    """The daemon's environment for this fault. See fault.c."""
    if kind == "kill":
        oncd.expect_kill()
    return {**_PRELOAD, "FAULT_AT": str(at), "FAULT": kind,
            **({"FAULT_CALL": call} if call else {})}


def stop_after(method):
    """The environment of a daemon that is stopped once this D-Bus method has first returned."""
    return {**_PRELOAD, "FAULT_AFTER": method, "FAULT": "stop"}


def at_exit(kind):
    """The environment of a daemon whose exit goes wrong."""
    return {**_PRELOAD, "FAULT_AT_EXIT": kind}


def policy(label, ca, networks=1, web=True):
    """Between any two, networks stay, change with their files, come and go."""
    tls = onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertRef="me")
    return onc.document(
        onc.ethernet("stays"), onc.wifi("changes", EAP=tls),
        *[onc.wifi(f"{label}{i}", Security="WPA3", Passphrase="passphrase")
          for i in range(networks)],
        onc.authority("ca", ca, web=web), onc.client("me", ca.client()))


def installed():
    """Every file, hidden ones too, with its bytes."""
    return {path: path.read_bytes() for folder in FOLDERS for path in folder.glob("*")}


def profile_names(files):
    return sorted(re.search(r"^id=(.*)", text.decode(), re.M)[1] for path, text in files.items()
                  if path.parent == nm.PROFILE_DIR)


def settle():
    """Starts the daemon if need be, and waits until it has nothing left to do."""
    oncd.start()
    oncd.reload()
    wait_until(lambda: oncd.status()["trust_store"]["state"] == "current", "the trust store")


def check_whole(old, new):
    """Each profile is its old or its new version, with the files that it names."""
    now = installed()
    assert old.keys() & new.keys() <= now.keys()
    for path, text in now.items():
        if path.suffix == ".nmconnection":
            assert text in (old.get(path), new.get(path)), path
            for named in map(Path, re.findall(r"/etc/pki/oncd/[\w.]+", text.decode())):
                assert now.get(named) == {**old, **new}[named], named


def check_converged(wanted):
    assert installed() == wanted
    assert nm.names() == profile_names(wanted)
    inputs = {f"input-{hashlib.sha256(path.read_bytes()).hexdigest()}"
              for path in oncd.POLICY_DIR.glob("*.onc")}
    assert {path.name for path in oncd.STATE_DIR.iterdir()} == {"state.json", "seal.key", *inputs}
    ca = nm.certificate_path(oncd.profile("changes")["802-1x"]["ca-cert"])
    assert ca in wanted, "NetworkManager still has the other version"
