"""The editor's windows, worked through the accessibility interface."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from desktop import Desktop
from gi.repository import GLib

from lab import Process, wait_until

_ACCESSIBLE = "org.a11y.atspi.Accessible"
_REGISTRY = "org.a11y.atspi.Registry"
_ROOT = "/org/a11y/atspi/accessible/root"
_DRIVER = ("org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus")
_FOCUSED, _SENSITIVE = 1 << 12, 1 << 24


class Node(NamedTuple):
    path: str
    name: str


class Editor:
    def __init__(self, desktop: Desktop, process: Process) -> None:
        self.desktop = desktop
        self.process = process
        self.bus_name = process.wait_until(self._find_application, "the editor to be accessible")

    def _find_application(self) -> str | None:
        children = self.desktop.call(_REGISTRY, _ROOT, _ACCESSIBLE, "GetChildren")
        return next((name for name, _ in children
                     if self.desktop.call(*_DRIVER, "NameHasOwner", "s", name)), None)

    def _call(self, path: str, interface: str, *call: Any) -> Any:
        return self.desktop.call(self.bus_name, path, f"org.a11y.atspi.{interface}", *call)

    def _walk(self, path: str = _ROOT) -> Iterator[Node]:
        """The newest window first."""
        try:
            name = self.desktop.get(self.bus_name, path, _ACCESSIBLE, "Name")
            children = self._call(path, "Accessible", "GetChildren")
        except GLib.Error:
            return  # It went meanwhile.
        yield Node(path, name)
        for _, child in reversed(children) if path == _ROOT else children:
            yield from self._walk(child)

    def _has(self, node: Node, interface: str, state: int) -> bool:
        try:
            return (f"org.a11y.atspi.{interface}" in self._call(node.path, "Accessible",
                                                                "GetInterfaces")
                    and bool(self._call(node.path, "Accessible", "GetState")[0] & state))
        except GLib.Error:
            return False

    def _wait(self, find: Any, what: str) -> Any:
        try:
            return self.process.wait_until(find, what)
        except AssertionError as error:
            raise AssertionError(f"{error}; the editor has: {self.names()}") from None

    def names(self) -> list[str]:
        return [node.name for node in self._walk() if node.name]

    def wait_for(self, words: str) -> None:
        self._wait(lambda: any(words in node.name for node in self._walk()), repr(words))

    def wait_gone(self, words: str) -> None:
        self._wait(lambda: not any(words in name for name in self.names()), f"{words!r} to go")

    def click(self, name: str) -> None:
        # GTK 4.8 gives a button with a text its name twice.
        names = (name, f"{name} {name}")
        node = self._wait(lambda: next((
            node for node in self._walk() if node.name.replace("_", "") in names
            and self._has(node, "Action", _SENSITIVE)
            and self._call(node.path, "Accessible", "GetRoleName").endswith("button")), None), name)
        assert self._call(node.path, "Action", "DoAction", "i", 0)

    def fill(self, name: str, text: str) -> None:
        node = self._wait(lambda: next((
            node for node in self._walk()
            if node.name == name and self._has(node, "EditableText", _SENSITIVE)), None), name)
        assert self._call(node.path, "EditableText", "SetTextContents", "s", text)

    def _find_window(self, title: str) -> list[str]:
        return self.desktop.run("xdotool", "search", "--onlyvisible", "--name", title,
                                check=(0, 1)).stdout.split()

    def press(self, title: str, *keys: str) -> None:
        """In the window with this title. There is no window manager to give it the focus."""
        window = self._wait(lambda: self._find_window(title), title)[0]
        self.desktop.run("xdotool", "windowfocus", "--sync", window, "key", *keys)

    def choose_file(self, title: str, path: Path, button: str) -> None:
        self.press(title, "ctrl+l")
        entry = self._wait(lambda: next((
            node for node in self._walk() if self._has(node, "EditableText", _FOCUSED)), None),
            "the chooser's entry")
        self._call(entry.path, "EditableText", "SetTextContents", "s", str(path))
        self.click(button)
        wait_until(lambda: not self._find_window(title), "the chooser to close")

    def wait_for_exit(self) -> None:
        wait_until(lambda: self.process.popen.poll() is not None, "the editor to end")
        log = self.process.log()
        assert not re.search(r"(Gtk|Adwaita|oncd)-(WARNING|CRITICAL)", log), log
        assert self.process.popen.returncode == 0
