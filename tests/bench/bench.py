"""Measures oncd against its targets, in the sandbox. See docs/performance.md.

usage: bench.py [speed] [scaling] [idle] [flood] [cable] [start] [convert] [enrol] [editor]
"""

import os
import re
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from cable import time_cases
from contenders import (clear, count_profiles, document, networks, timed, with_keyfiles,
                        with_netplan, with_nmcli, with_oncd, with_reload)
from converting import ordinary_files
from editor import time_opening
from enrol import count_wake_ups, time_enrolment
from start import install, time_start

from lab import OUT, SOURCE, Process, authorities, enrolment, files, nm, oncd, run, users

RUNS = 9


def report(work: str, measured: str, target: str = "", met: bool | None = None) -> None:
    verdict = {None: "", True: "met", False: "MISSED"}[met]
    print(f"| {work} | {measured} | {target} | {verdict} |", flush=True)


def ms(seconds: float) -> str:
    return f"{seconds * 1000:,.0f} ms"


def medians(**contenders: Callable[[], float]) -> dict[str, float]:
    """The contenders take turns, so that a slow spell of the machine hits them all."""
    rounds = [{name: measure() for name, measure in contenders.items()} for _ in range(RUNS)]
    return {name: statistics.median(r[name] for r in rounds) for name in contenders}


def afresh(measure: Callable[[], float], profiles: int, daemon: bool = False) -> float:
    clear(daemon)
    seconds = measure()
    if count_profiles() != profiles:
        raise RuntimeError(f"NetworkManager has {count_profiles()} profiles, not {profiles}")
    return seconds


def new_networks(count: int, security: str) -> dict[str, float]:
    wanted = networks(count)
    clear(daemon=True)
    with_oncd(wanted, security)
    keyfiles = {path: path.read_bytes() for path in nm.PROFILE_DIR.iterdir()}
    return medians(oncd=lambda: afresh(lambda: with_oncd(wanted, security), len(keyfiles), True),
                   floor=lambda: afresh(lambda: with_keyfiles(keyfiles), len(keyfiles)),
                   netplan=lambda: afresh(lambda: with_netplan(wanted), count))


def one_change(contender: Callable[[dict[str, str]], float], daemon: bool) -> float:
    afresh(lambda: contender(networks(1000)), 1000, daemon)
    os.sync()
    time.sleep(1)
    return statistics.median(contender(networks(1000, i + 1)) for i in range(RUNS))


def no_change(where: str) -> None:
    before = files.stamps(nm.PROFILE_DIR, oncd.STATE_DIR)
    nm.forget_log()
    seconds = statistics.median(timed(lambda: oncd.call("Reload")) for _ in range(RUNS))
    written = len(files.stamps(nm.PROFILE_DIR, oncd.STATE_DIR).items() - before.items())
    loads = nm.log().count('op="connections-load"')
    report(f"No change among 1,000, {where}", f"{ms(seconds)}; {written} files, {loads} loads",
           "no file written, no profile reloaded", written + loads == 0)


def speed_on(where: str) -> None:
    def listed(times: dict[str, float]) -> str:
        return ", ".join(f"{name} {ms(seconds)}" for name, seconds in times.items())

    times = new_networks(100, "WPA2")
    report(f"100 new, {where}", listed(times), "no slower than netplan",
           times["oncd"] <= times["netplan"])
    loop = afresh(lambda: with_nmcli(networks(100)), 100)
    report(f"100 new, {where}", f"nmcli loop {ms(loop)}: {loop / times['oncd']:.0f} times",
           "50 times faster", loop >= 50 * times["oncd"])
    times = new_networks(1000, "WPA2")
    ratio = times["oncd"] / times["floor"]
    report(f"1,000 new, {where}", f"{listed(times)}: {ratio:.2f} times the floor",
           "at most 1.15 times", ratio <= 1.15)
    report(f"100 new WPA-PSK, {where}", listed(new_networks(100, "WPA-PSK")))

    times = {"netplan": one_change(with_netplan, False),
             "oncd": one_change(with_reload, True)}
    ratio = times["netplan"] / times["oncd"]
    report(f"1 change among 1,000, {where}", f"{listed(times)}: {ratio:.1f} times",
           "4 times faster", ratio >= 4)
    no_change(where)


def speed() -> None:
    """The sandbox's own folders are on tmpfs, and OUT is where the build tree is."""
    speed_on("tmpfs")
    with ExitStack() as stack:
        disk = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=OUT)))
        for folder in nm.PROFILE_DIR, oncd.STATE_DIR:
            (disk / folder.name).mkdir(mode=0o700)
            run("mount", "--bind", disk / folder.name, folder)
            stack.callback(run, "umount", "--lazy", folder)
        speed_on(run("findmnt", "-no", "FSTYPE", "-T", disk).stdout.split()[-1])
        oncd.stop()


def render_cost(count: int) -> tuple[float, int]:
    """CPU seconds and peak KiB. GNU time's own small process does the measuring, as a child of this
    one would start out with its size."""
    with tempfile.TemporaryDirectory() as folder:
        policy = files.replace(Path(folder, "bench.onc"), document(networks(count), "WPA2"))
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        result = run("/usr/bin/time", "-f", "%M", "oncctl", "render", "--root", folder, policy)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime,
            int(result.stderr.split()[-1]))


def scaling() -> None:
    (few_cpu, few_kib), (many_cpu, many_kib) = [
        map(statistics.median, zip(*[render_cost(count) for _ in range(3)]))
        for count in (1000, 10000)]
    report("Render CPU, 1,000 to 10,000", f"{ms(few_cpu)} to {ms(many_cpu)}: "
           f"{many_cpu / few_cpu:.1f} times", "at most 12 times", many_cpu <= 12 * few_cpu)
    report("Render memory, 1,000 to 10,000", f"{few_kib / 1024:.0f} to {many_kib / 1024:.0f} MiB: "
           f"{many_kib / few_kib:.1f} times", "at most 12 times", many_kib <= 12 * few_kib)


def sum_fields(pattern: str, *paths: Path) -> int:
    return sum(int(n) for path in paths for n in re.findall(pattern, path.read_text(), re.M))


def private_kib(kinds: str = "Dirty") -> int:
    return sum_fields(rf"^Private_(?:{kinds}): +(\d+)", Path(f"/proc/{oncd.pid()}/smaps_rollup"))


def idle() -> None:
    clear(daemon=True)
    with_oncd(networks(100))
    time.sleep(5)
    tasks = list(Path(f"/proc/{oncd.pid()}/task").glob("*/status"))
    switches = -sum_fields(r"ctxt_switches:\s+(\d+)", *tasks)
    time.sleep(60)
    switches += sum_fields(r"ctxt_switches:\s+(\d+)", *tasks)
    report("Idle with 100, 60 s", f"{switches} wake-ups", "none", switches == 0)
    report("Idle with 100", f"{private_kib():,} KiB private and dirty; "
           f"{private_kib('Dirty|Clean'):,} KiB with clean pages that nothing else maps",
           "at most 4 MiB", private_kib() <= 4 * 1024)

    sizes = []
    for reloads in 50, 1000, 1000, 1000:
        for _ in range(reloads):
            oncd.call("Reload")
        time.sleep(2)
        sizes.append(private_kib())
    report("Before and after each 1,000 reloads", ", ".join(f"{size:,} KiB" for size in sizes),
           "no growth", sizes[1] <= sizes[0])


def flood() -> None:
    def change_times(first: int) -> float:
        return statistics.median(with_oncd(networks(100, first + i)) for i in range(20))

    clear(daemon=True)
    with_oncd(networks(100))
    quiet, before = change_times(1), private_kib()
    with users.polkit_rule(users.ALICE, "org.oncd.import-own"), \
            Process("/usr/bin/python3", SOURCE / "tests/sandbox/flood.py",
                    user=users.ALICE) as caller:
        caller.wait_for("flooding")
        flooded = change_times(100)
        time.sleep(20)
        during = private_kib()
        caller.stop()
    calls = sum(map(int, re.findall(r": (\d+)", caller.log())))
    oncd.reload()
    time.sleep(2)
    report(f"1 change among 100 in a flood of {calls:,} calls", f"{ms(flooded)}; quiet {ms(quiet)}")
    report("Memory in that flood", f"{before:,} KiB before, {during:,} during, "
           f"{private_kib():,} after")


def cable() -> None:
    for case, seconds in time_cases().items():
        report(f"An address on a plain port: {case}", f"{seconds:.1f} s", "within 15 s",
               seconds <= 15)


def start() -> None:
    uuid, server = install()
    times = medians(oncd=lambda: time_start(uuid, server, daemon=True),
                    keyfiles=lambda: time_start(uuid, server, daemon=False))
    delay = times["oncd"] / times["keyfiles"] - 1
    report("From NetworkManager's start to 802.1X and an address",
           f"oncd {ms(times['oncd'])}, keyfiles alone {ms(times['keyfiles'])}: {delay:+.1%}",
           "at most 5% later", delay <= 0.05)


def enrol() -> None:
    with enrolment.listening(), authorities.ScepServer() as server:
        times = [time_enrolment(server) for _ in range(RUNS)]
        report("From policy to a certificate by SCEP, with an RSA key in a file",
               f"{ms(statistics.median(times))}, at most {ms(max(times))}", "under 3 s",
               max(times) < 3)
        switches = count_wake_ups(60)
        report("Idle with an enrolled certificate, 60 s", f"{switches} wake-ups", "none",
               switches == 0)


def convert() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, content in ordinary_files().items():
            path = files.replace(Path(folder, "file"), content)
            seconds = medians(one=lambda: timed(lambda: run("oncctl", "convert", path)))["one"]
            report(f"oncctl convert, {name}", ms(seconds), "under 100 ms", seconds < 0.1)


def editor() -> None:
    seconds = statistics.median(time_opening(1000, RUNS))
    report("oncd-editor, from its start to showing 1,000 networks", ms(seconds), "under 1 s",
           seconds < 1)


def main() -> None:
    parts = {part.__name__: part for part in (
        speed, scaling, idle, flood, cable, start, convert, enrol, editor)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    nm.start()
    print("| Work | Measured | Target | |\n|---|---|---|---|")
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
