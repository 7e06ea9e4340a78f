"""The login dialog of NetworkManager's OpenConnect plugin, worked as a screen reader would."""

from collections.abc import Iterator
from typing import NamedTuple

from desktop import SENSITIVE, Desktop
from gi.repository import GLib

from lab import bus, nm, wait_until

_ACCESSIBLE = "org.a11y.atspi.Accessible"
_REGISTRY = ("org.a11y.atspi.Registry", "/org/a11y/atspi/accessible/root")
_SHOWING = 1 << 25


class Part(NamedTuple):
    place: tuple[str, str]
    name: str
    role: str
    states: int


class LoginDialog:
    """Starts NetworkManager's applet, which runs the dialog as the desktop's user."""

    def __init__(self, desktop: Desktop) -> None:
        self.desktop = desktop
        desktop.start_display()
        desktop.start_accessibility()
        # The applet logs criticals of its own without a panel.
        desktop.env.update(G_DEBUG="")
        registered = nm.log().count("agent registered")
        desktop.spawn("nm-applet").wait_until(
            lambda: nm.log().count("agent registered") > registered, "registering")

    def begin(self, uuid: str) -> None:
        """Not with nmcli, which is an agent itself."""
        profile = bus.call(nm.NAME, f"{nm.PATH}/Settings", f"{nm.NAME}.Settings",
                           "GetConnectionByUuid", "s", uuid)
        self.desktop.run("busctl", "call", nm.NAME, nm.PATH, nm.NAME, "ActivateConnection", "ooo",
                         profile, "/", "/")

    def _walk(self, place: tuple[str, str]) -> Iterator[Part]:
        try:
            for child in self.desktop.call(*place, _ACCESSIBLE, "GetChildren"):
                target = (*child, _ACCESSIBLE)
                states = self.desktop.call(*target, "GetState")[0]
                if states & _SHOWING or place == _REGISTRY:
                    yield Part(tuple(child), self.desktop.get(*target, "Name"),
                               self.desktop.call(*target, "GetRoleName"), states)
                    yield from self._walk(tuple(child))
        except GLib.Error:
            return  # It went meanwhile.

    def text(self) -> str:
        return "\n".join(part.name for part in self._walk(_REGISTRY))

    def wait_for(self, words: str) -> str:
        """Returns all the text that is shown."""
        try:
            wait_until(lambda: words in self.text(), repr(words))
        except AssertionError as error:
            raise AssertionError(f"{error}; the dialog says:\n{self.text()}") from None
        return self.text()

    def _find(self, role: str, name: str = "") -> tuple[str, str]:
        """The one in the newest window."""
        return wait_until(lambda: [part.place for part in self._walk(_REGISTRY)
                                   if part.role.endswith(role) and name in ("", part.name)
                                   and part.states & SENSITIVE], f"the {role} {name}")[-1]

    def press(self, name: str) -> None:
        self.desktop.call(*self._find("button", name), "org.a11y.atspi.Action", "DoAction", "i", 0)

    def submit(self, label: str, answer: str | None = None) -> None:
        """The form that has this label, with the answer in its one entry."""
        self.wait_for(label)
        if answer:
            self.desktop.call(*self._find("text"), "org.a11y.atspi.EditableText",
                              "SetTextContents", "s", answer)
        self.press("Login")

    def close(self) -> None:
        self.press("Close")
        wait_until(lambda: "VPN host" not in self.text(), "the dialog to close")
