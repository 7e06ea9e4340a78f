"""Calls the daemon as fast as the bus lets it, until it is stopped or for two minutes."""

import collections
import signal
import sys

from gi.repository import Gio, GLib

IN_FLIGHT = 100
CALLS = [("GetStatus", None), ("Reload", None), ("GetNetwork", GLib.Variant("(s)", ["x" * 9000])),
         ("Import", GLib.Variant("(sa{sv})", ["{}" + " " * 20000, {}]))]


def main() -> None:
    connection = Gio.bus_get_sync(Gio.BusType.SYSTEM)
    loop = GLib.MainLoop()
    outcomes: collections.Counter[str] = collections.Counter()

    def call(method: str, arguments: GLib.Variant | None) -> None:
        connection.call("org.oncd.Onc1", "/org/oncd/Onc1", "org.oncd.Onc1.Manager", method,
                        arguments, None, Gio.DBusCallFlags.NONE, -1, None, done, method, arguments)

    def done(_: object, result: Gio.AsyncResult, *again: object) -> None:
        try:
            connection.call_finish(result)
            outcomes["answered"] += 1
        except GLib.Error as error:
            outcomes[str(Gio.DBusError.get_remote_error(error))] += 1
        if outcomes.total() == 500:
            print("flooding", flush=True)
        call(*again)

    for i in range(IN_FLIGHT):
        call(*CALLS[i % len(CALLS)])
    GLib.unix_signal_add(GLib.PRIORITY_HIGH, signal.SIGTERM, loop.quit)
    GLib.timeout_add_seconds(120, loop.quit)
    loop.run()
    print(dict(outcomes), file=sys.stderr)


if __name__ == "__main__":
    main()
