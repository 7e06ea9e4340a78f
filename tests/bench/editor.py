"""How long the editor takes from its start to a window that shows a file."""

import json
import sys
import time

from lab import SOURCE, onc


def time_opening(count: int, runs: int) -> list[float]:
    sys.path.append(str(SOURCE / "tests/sandbox"))
    from desktop import Desktop

    networks = [onc.wifi(f"Site {i}", Security="WPA2", Passphrase="long enough")
                for i in range(count)]
    times = []
    with Desktop() as desktop:
        desktop.start_display()
        path = desktop.write("many.onc", json.dumps(onc.document(*networks)))

        def is_drawn() -> bool:
            """A window that has text in it has many colours. Looking counts towards the time."""
            window = desktop.run("xdotool", "search", "--onlyvisible", "--name", "^many.onc",
                                 check=(0, 1)).stdout.strip()
            return bool(window) and int(desktop.run("import", "-silent", "-window", window,
                                                    "-format", "%k", "info:").stdout) > 50

        for _ in range(runs):
            start = time.monotonic()
            with desktop.start("oncd-editor", path, env={"GTK_A11Y": "none"}) as editor:
                editor.wait_until(is_drawn, "the window")
                times.append(time.monotonic() - start)
    return times
