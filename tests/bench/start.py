"""How long a port with 802.1X takes to connect once NetworkManager starts, as it does at boot."""

import time

from contenders import clear

from lab import net, nm, onc, oncd, past, pki

PATIENCE = 30


def install() -> tuple[str, pki.Certificate]:
    """Returns the UUID of the wired network, and the certificate that its server must have."""
    ca = pki.authority("Office CA")
    clear(daemon=False)
    past.installer_profile()
    oncd.apply(onc.ethernet("desk", EAP=onc.eap(ServerCARefs=["ca"])), onc.authority("ca", ca),
               *[onc.simple(f"net-{i}") for i in range(20)])
    return oncd.uuid("desk"), ca.server()


def time_start(uuid: str, server: pki.Certificate, daemon: bool) -> float:
    """The daemon starts when NetworkManager is on the bus, as their units have it."""
    oncd.stop()
    nm.stop()
    with net.Wire() as wire:
        wire.authenticate(server)
        start = time.monotonic()
        nm.start()
        if daemon:
            oncd.spawn()
        while uuid not in nm.active():
            if time.monotonic() - start > PATIENCE:
                raise RuntimeError(f"no connection after {PATIENCE} s")
            time.sleep(0.01)
        seconds = time.monotonic() - start
        if bool(oncd.pid()) != daemon:
            raise RuntimeError(f"the daemon {'is not' if daemon else 'is'} running")
        return seconds
