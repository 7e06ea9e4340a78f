"""How long a machine takes from a policy file to an installed certificate, and whether it then
sleeps."""

import re
import time
from pathlib import Path

from contenders import clear

from lab import authorities, enroller, enrolment, onc, oncd

PATIENCE = 30


def time_enrolment(server: authorities.ScepServer) -> float:
    """With a new RSA key in a file, until NetworkManager holds the network that needs it."""
    clear(daemon=True)
    enroller.reset()
    policy = enrolment.document(server, onc.wifi("office", EAP=enrolment.eap()), KeyStore="File")
    start = time.monotonic()
    oncd.write_policy(policy, "bench.onc")
    while (oncd.network("office") or {}).get("state") != "applied":
        if time.monotonic() - start > PATIENCE:
            raise RuntimeError(f"no certificate after {PATIENCE} s: {enrolment.entry()}")
        time.sleep(0.01)
    oncd.call("Reload")
    return time.monotonic() - start


def count_wake_ups(seconds: float) -> int:
    def switches() -> int:
        return sum(int(count) for path in Path(f"/proc/{pid}/task").glob("*/status")
                   for count in re.findall(r"ctxt_switches:\s+(\d+)", path.read_text()))

    pid = oncd.pid()
    # GLib's threads for reading and writing end after 15 idle seconds.
    time.sleep(20)
    before = switches()
    time.sleep(seconds)
    return abs(switches() - before)
