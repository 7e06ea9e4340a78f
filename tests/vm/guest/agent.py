#!/usr/bin/python3
"""Runs at each boot of the virtual machine: gets ready, tells the host, and runs its job.

The host saves the machine's memory while this waits, so what is done before costs later runs
nothing. That is why it imports what the tests will need.
"""

import fcntl
import importlib
import os
import runpy
import subprocess
import sys
import time
from pathlib import Path

PRELOADED = ["pytest", "_pytest.assertion.rewrite", "_pytest.junitxml", "pdb", "unittest.mock",
             "gi.repository.Gio", "cryptography.x509", "cryptography.hazmat.backends.openssl"]
RNDRESEEDCRNG = 0x5207


def shell(script: str) -> None:
    subprocess.run(["sh", "-ec", script], check=True)


def main() -> None:
    shell("""modprobe -a virtio_console 9p 9pnet_virtio veth tun
             ip netns add radios
             for n in 1 2 3 4; do iw phy phy$n set netns name radios; done
             echo vm >/run/lab-bed""")
    for name in PRELOADED:
        importlib.import_module(name)

    port = Path("/dev/virtio-ports/lab")
    while not port.exists():
        time.sleep(0.1)
    channel = os.open(port, os.O_RDWR)
    os.sync()
    os.write(channel, b"\0ready\n")

    # The answer is the time and a seed, which a restored machine would otherwise repeat.
    answer = os.read(channel, 4096)
    time.clock_settime(time.CLOCK_REALTIME, float(answer.split()[0]))
    with open("/dev/urandom", "wb", buffering=0) as pool:
        pool.write(answer)
        fcntl.ioctl(pool, RNDRESEEDCRNG)
    for stream in sys.stdout, sys.stderr:
        os.dup2(channel, stream.fileno())

    shell("""mkdir -p /run/lab
             mount -t 9p -o ro,cache=loose,msize=262144 lab /run/lab
             mount -t 9p -o msize=262144 out /run/lab/out""")
    runpy.run_path("/run/lab/source/tests/vm/guest/job.py", run_name="__main__")


if __name__ == "__main__":
    main()
