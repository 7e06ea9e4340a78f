"""What an ordinary user types for device policy stays in their keyring, with a real agent."""

import pytest
from desktop import Desktop

from lab import bus, nm, onc, oncd, run, wait_until


@pytest.fixture
def desktop(ordinary_user):
    with Desktop(ordinary_user) as session:
        session.start_display()
        # NetworkManager's applet logs criticals of its own without a panel.
        session.env.update(G_DEBUG="", NO_AT_BRIDGE="1")
        keyring = session.spawn("sh", "-c", "printf login | exec gnome-keyring-daemon --foreground "
                                            "--unlock --components=secrets")
        session.wait_for_name(keyring, "org.freedesktop.secrets")
        yield session


def start_agent(desktop):
    registered = nm.log().count("agent registered")
    applet = desktop.start("nm-applet")
    applet.wait_until(lambda: nm.log().count("agent registered") > registered, "registering")
    return applet


def connect(desktop, uuid):
    """Not with nmcli, which is an agent itself."""
    profile = bus.call(nm.NAME, f"{nm.PATH}/Settings", f"{nm.NAME}.Settings",
                       "GetConnectionByUuid", "s", uuid)
    desktop.run("busctl", "call", nm.NAME, nm.PATH, nm.NAME, "ActivateConnection", "ooo", profile,
                "/", "/")


def find_prompt(desktop):
    return desktop.run("xdotool", "search", "--onlyvisible", "--name", "802.1X",
                       check=(0, 1)).stdout.split()


def answer_prompt(desktop):
    window = wait_until(lambda: find_prompt(desktop), "a prompt")[0]
    desktop.run("xdotool", "windowfocus", "--sync", window, "sleep", 1, "key", "alt+p",
                "type", onc.PASSWORD)
    desktop.run("xdotool", "key", "alt+o")
    wait_until(lambda: not find_prompt(desktop), "the prompt to close")


def test_the_password_is_typed_once(wire, ca, desktop):
    wire.authenticate(ca.server())
    oncd.apply(onc.ethernet("campus", EAP=onc.eap(ServerCARefs=["ca"], Password=None)),
               onc.authority("ca", ca))
    uuid = oncd.uuid("campus")

    with start_agent(desktop):
        connect(desktop, uuid)
        answer_prompt(desktop)
        # Keys that come while the prompt sets itself up can be lost, and then it asks again.
        if wait_until(lambda: uuid in nm.active() or find_prompt(desktop), "a result") is not True:
            answer_prompt(desktop)
        nm.wait_active(uuid)
        wait_until(lambda: desktop.run("secret-tool", "lookup", "connection-uuid", uuid,
                                       check=(0, 1)).stdout == onc.PASSWORD, "the keyring")
    run("grep", "-rF", onc.PASSWORD, nm.PROFILE_DIR, oncd.STATE_DIR, check=1)

    nm.down(uuid)
    nm.restart()
    wire.authenticate(ca.server())
    with start_agent(desktop):
        connect(desktop, uuid)
        nm.wait_active(uuid)
    assert "CTRL-EVENT-EAP-SUCCESS" in wire.hostapd.log()
