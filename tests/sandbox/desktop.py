"""A user's desktop in the sandbox: a session bus, an X server, and windows worked by keyboard."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

from gi.repository import Gio, GLib

from lab import OUT, Process, Result, bus, run, users, wait_until

# Root, which runs the tests, may look on. Of the machine's services only dconf is started.
_BUS_CONFIG = """<busconfig>
  <type>session</type>
  <listen>unix:path={folder}/bus</listen>
  <servicedir>{folder}/services</servicedir>
  <policy context="default">
    <allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>
"""
_ACCESSIBLE = "org.a11y.atspi.Accessible"
_EDITABLE = "org.a11y.atspi.EditableText"
_REGISTRY = "org.a11y.atspi.Registry"
_ROOT = "/org/a11y/atspi/accessible/root"
_CONTROLS = ("button", "push button", "switch", "check box", "toggle button")
_DRIVER = ("org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus")

# Bits of AT-SPI's state set.
CHECKED, FOCUSED, SENSITIVE = 1 << 4, 1 << 12, 1 << 24


class Desktop:
    """Programs that it runs are the user's, and start with empty settings."""

    def __init__(self, user: str = users.ALICE) -> None:
        self.user = user
        self.cleanup = ExitStack()
        self.folder = Path(self.cleanup.enter_context(tempfile.TemporaryDirectory()))
        shutil.chown(self.folder, user, user)
        address = f"unix:path={self.folder}/bus"
        self.env = {"DBUS_SESSION_BUS_ADDRESS": address, "AT_SPI_BUS_ADDRESS": address,
                    "XDG_CURRENT_DESKTOP": "GNOME", "GSK_RENDERER": "cairo", "GDK_BACKEND": "x11",
                    "G_DEBUG": "fatal-criticals", "XDG_RUNTIME_DIR": str(self.folder),
                    **{f"XDG_{kind.upper()}_HOME": str(self.folder / kind)
                       for kind in ("config", "state", "data", "cache")}}
        (self.folder / "services").mkdir()
        shutil.copy("/usr/share/dbus-1/services/ca.desrt.dconf.service", self.folder / "services")
        (self.folder / "bus.conf").write_text(_BUS_CONFIG.format(folder=self.folder))
        self.spawn("dbus-daemon", "--nofork", "--print-address",
                   f"--config-file={self.folder}/bus.conf").wait_for("guid=")
        self.bus = Gio.DBusConnection.new_for_address_sync(
            address, Gio.DBusConnectionFlags.AUTHENTICATION_CLIENT
            | Gio.DBusConnectionFlags.MESSAGE_BUS_CONNECTION)

    def run(self, *argv: Any, **options: Any) -> Result:
        return run(*argv, user=self.user, env={**self.env, **options.pop("env", {})}, **options)

    def start(self, *argv: Any, env: dict[str, str] | None = None) -> Process:
        return Process(*argv, user=self.user, env={**self.env, **(env or {})})

    def spawn(self, *argv: Any, **options: Any) -> Process:
        """Lasts as long as the desktop."""
        return self.cleanup.enter_context(self.start(*argv, **options))

    def call(self, name: str, path: str, interface: str, method: str, signature: str = "",
             *arguments: Any) -> Any:
        reply = bus.unpack(self.bus.call_sync(
            name, path, interface, method, GLib.Variant(f"({signature})", arguments), None,
            Gio.DBusCallFlags.NONE, 60000, None))
        return reply[0] if reply else None

    def get(self, name: str, path: str, interface: str, key: str) -> Any:
        return self.call(name, path, "org.freedesktop.DBus.Properties", "Get", "ss", interface, key)

    def wait_for_name(self, process: Process, name: str) -> None:
        process.wait_until(lambda: self.call(*_DRIVER, "NameHasOwner", "s", name), f"taking {name}")

    def write(self, name: str, text: str, mode: int = 0o644) -> Path:
        """A file of the user's below the desktop's folder."""
        path = self.folder / name
        self.run("install", "-D", f"-m{mode:o}", "/dev/null", path)
        path.write_text(text)
        return path

    def start_display(self) -> None:
        server = self.spawn("Xvfb", "-displayfd", 1, "-screen", 0, "800x800x24", "-nolisten", "tcp",
                            "-noreset")
        number = server.wait_until(lambda: re.search(r"^(\d+)\n", server.log(), re.M), "a display")
        self.env["DISPLAY"] = f":{number[1]}"
        self.write("config/gtk-4.0/settings.ini",
                   "[Settings]\ngtk-enable-animations=0\ngtk-font-name=Cantarell 11\n"
                   "gtk-xft-rgba=none\ngtk-cursor-blink=0\n")

    def start_accessibility(self) -> None:
        self.wait_for_name(self.spawn("/usr/libexec/at-spi2-registryd"), _REGISTRY)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.bus.close_sync()
        self.cleanup.close()


class Widget(NamedTuple):
    name: str
    role: str
    states: int


class Window:
    """The window of a program that has just been started, seen as a screen reader sees it."""

    def __init__(self, desktop: Desktop, process: Process) -> None:
        self.desktop = desktop
        self.process = process
        self.id = wait_until(lambda: desktop.run(
            "xdotool", "search", "--onlyvisible", "--class", "org.oncd.Import",
            check=(0, 1)).stdout.strip(), "the window")
        # There is no window manager to do this.
        desktop.run("xdotool", "windowfocus", "--sync", self.id, "mousemove", 799, 799)

    @cached_property
    def _application(self) -> str:
        def find() -> str | None:
            children = self.desktop.call(_REGISTRY, _ROOT, _ACCESSIBLE, "GetChildren")
            return next((name for name, _ in children
                         if self.desktop.call(*_DRIVER, "NameHasOwner", "s", name)), None)
        return wait_until(find, "the window to be accessible")

    def _walk(self, path: str) -> Iterator[Widget]:
        target = (self._application, path, _ACCESSIBLE)
        if name := self.desktop.get(*target, "Name"):
            yield Widget(name, self.desktop.call(*target, "GetRoleName"),
                         self.desktop.call(*target, "GetState")[0])
        for _, child in self.desktop.call(*target, "GetChildren"):
            yield from self._walk(child)

    def _entries(self, path: str) -> list[tuple[str, str]]:
        target = (self._application, path)
        try:
            if _EDITABLE in self.desktop.call(*target, _ACCESSIBLE, "GetInterfaces"):
                return [target]
            children = self.desktop.call(*target, _ACCESSIBLE, "GetChildren")
        except GLib.Error:
            return []  # It went meanwhile.
        return [entry for _, child in children for entry in self._entries(child)]

    def widgets(self) -> list[Widget]:
        try:
            return list(self._walk(_ROOT))
        except GLib.Error:
            return []  # The page changed meanwhile.

    def text(self) -> str:
        return "\n".join(w.name for w in self.widgets() if w.role == "label")

    def wait_for(self, words: str) -> str:
        """Returns all the text of the page that has these words."""
        try:
            wait_until(lambda: words in self.text(), repr(words))
        except AssertionError as error:
            raise AssertionError(f"{error}; the window says:\n{self.text()}") from None
        return wait_until(self.text, "the page")

    def has_state(self, name: str, state: int) -> bool:
        """Of the control with this name."""
        controls = wait_until(lambda: [w for w in self.widgets()
                                       if w.name.endswith(name) and w.role in _CONTROLS],
                              name)
        return bool(controls[0].states & state)

    def _find_control(self, path: str, name: str) -> str | None:
        target = (self._application, path, _ACCESSIBLE)
        try:
            if self.desktop.get(*target, "Name").endswith(name) and \
                    self.desktop.call(*target, "GetRoleName") in _CONTROLS:
                return path
            children = self.desktop.call(*target, "GetChildren")
        except GLib.Error:
            return None  # It went meanwhile.
        return next(filter(None, (self._find_control(child, name) for _, child in children)), None)

    def click(self, name: str) -> None:
        """The button with this name, as a screen reader does."""
        path = wait_until(lambda: self._find_control(_ROOT, name), name)
        self.desktop.call(self._application, path, "org.a11y.atspi.Action", "DoAction", "i", 0)

    def _find_focus(self, path: str) -> tuple[str, str] | None:
        """Its path and its name."""
        target = (self._application, path, _ACCESSIBLE)
        if self.desktop.call(*target, "GetState")[0] & FOCUSED:
            return path, self.desktop.get(*target, "Name")
        return next(filter(None, (self._find_focus(child) for _, child
                                  in self.desktop.call(*target, "GetChildren"))), None)

    def tab_to(self, name: str, backwards: bool = False) -> None:
        """Moves the keyboard's focus to the widget with this name."""
        def arrive() -> bool:
            before = self._find_focus(_ROOT)
            if before and before[1] == name:
                return True
            self.press("shift+Tab" if backwards else "Tab")
            wait_until(lambda: self._find_focus(_ROOT) not in (before, None), "the focus to move")
            return False
        wait_until(arrive, f"the focus to reach {name}")

    def press(self, *keys: str) -> None:
        self.desktop.run("xdotool", "key", *keys)

    def type(self, text: str) -> None:
        """A line end stands for the Return key."""
        self.desktop.run("xdotool", "type", "--delay", 2, "--file", "-",
                         input=text.replace("\n", "\r"))

    def choose_file(self, title: str, path: Path) -> None:
        """In the file chooser with this title, which is about to open."""
        chooser = wait_until(lambda: self.desktop.run(
            "xdotool", "search", "--onlyvisible", "--name", title, check=(0, 1)).stdout.strip(),
            "the file chooser")
        self.desktop.run("xdotool", "windowfocus", "--sync", chooser)
        self.press("ctrl+l")

        def find_location() -> tuple[str, str] | None:
            return next((entry for entry in self._entries(_ROOT)
                         if self.desktop.call(*entry, _ACCESSIBLE, "GetState")[0] & FOCUSED), None)
        # Not typed: the chooser completes each part of the name, and garbles it if keys come fast.
        self.desktop.call(*wait_until(find_location, "the chooser's entry"), _EDITABLE,
                          "SetTextContents", "s", str(path))
        wait_until(lambda: self.has_state("Open", SENSITIVE), "the name to be accepted")
        self.press("Return")
        wait_until(lambda: not self.desktop.run("xdotool", "search", "--onlyvisible", "--name",
                                                title, check=(0, 1)).stdout, "the chooser to close")
        self.desktop.run("xdotool", "windowfocus", "--sync", self.id)

    def screenshot(self, name: str) -> None:
        """For people to look at."""
        picture = self.desktop.folder / "screenshot.png"
        self.desktop.run("import", "-silent", "-window", self.id, picture)
        shutil.copy(picture, OUT / f"dialog-{name}.png")

    def close(self, key: str = "Escape") -> int:
        """Returns the exit status."""
        self.press(key)
        return self.wait_for_exit()

    def wait_for_exit(self) -> int:
        wait_until(lambda: self.process.popen.poll() is not None, "the program to end")
        assert not re.search(r"(Gtk|Adwaita|oncd)-(WARNING|CRITICAL)", self.process.log())
        return self.process.popen.returncode


class UnseenWindow(Window):
    """One that is not on the X server, and so takes no keys."""

    def __init__(self, desktop: Desktop, process: Process) -> None:
        self.desktop = desktop
        self.process = process
