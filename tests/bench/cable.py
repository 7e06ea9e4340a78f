"""How long a plain port takes to give an address when policy was written for the office."""

import statistics
import time

from contenders import clear

from lab import net, nm, onc, oncd, past, pki

RUNS = 3
PATIENCE = 400


def time_to_address(policy: list[onc.Object], has_past: bool) -> float:
    clear(daemon=False)
    nm.reset()
    if has_past:
        past.installer_profile()
    if policy:
        oncd.apply(*policy)
    with net.Wire(plugged=False) as wire:
        start = time.monotonic()
        wire.plug()
        while not any(str(a.ip).startswith(wire.prefix) for a in nm.addresses(wire.interface)):
            if time.monotonic() - start > PATIENCE:
                raise RuntimeError(f"no address after {PATIENCE} s")
            time.sleep(0.05)
        return time.monotonic() - start


def time_cases() -> dict[str, float]:
    """The median seconds of each case."""
    policies = {
        "no policy": [],
        "802.1X policy": [onc.ethernet("office", EAP=onc.eap(ServerCARefs=["ca"])),
                          onc.authority("ca", pki.authority("Office CA"))],
        "static policy": [onc.ethernet("office", {
            "IPAddressConfigType": "Static",
            "StaticIPConfig": {"IPAddress": "10.9.0.5", "RoutingPrefix": 24,
                               "Gateway": "10.9.0.1"}})],
    }
    return {f"{name}, {'with' if has_past else 'without'} an installer's profile":
            statistics.median(time_to_address(policy, has_past) for _ in range(RUNS))
            for name, policy in policies.items() for has_past in (False, True)}
