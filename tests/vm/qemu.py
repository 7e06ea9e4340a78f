"""The host's side of the virtual machine: qemu.py IMAGE PYTEST-ARGUMENT...

The first run on an image boots it and saves its memory. Every run then starts from there, on a
layer over the disk that is thrown away.
"""

import fcntl
import hashlib
import json
import os
import select
import shlex
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

QEMU = "qemu-system-x86_64"
ACCELERATORS = {
    "kvm": ["-accel", "kvm", "-cpu", "host", "-smp", "2"],
    # A second emulated processor costs more than it brings while other tests run beside it.
    "tcg": ["-accel", "tcg,tb-size=512", "-cpu", "qemu64", "-smp", "1"],
}
# With norandmaps, code lies at the same addresses in each process, so it is translated only once.
KERNEL_OPTIONS = ("root=/dev/vda rootfstype=ext4 rw console=ttyS0 quiet panic=-1 net.ifnames=0 "
                  "mitigations=off nowatchdog audit=0 cryptomgr.notests init_on_alloc=0 "
                  "no_timer_check tsc=reliable rcupdate.rcu_cpu_stall_suppress=1 "
                  "norandmaps systemd.show_status=0")
CONSOLE = Path("/run/lab/out/console.log")

# Seconds that the machine may stay silent, and that KVM gets to run the kernel's start.
SILENCE = 900
KVM_PATIENCE = 6


class Failure(Exception):
    pass


def base_command(image: Path, accelerator: str) -> list[str]:
    return [QEMU, *ACCELERATORS[accelerator], "-m", "1024", "-nodefaults",
            "-display", "none", "-nic", "none", "-kernel", str(image / "kernel")]


def kvm_works(image: Path) -> bool:
    """Nested virtualisation can offer /dev/kvm and yet fail, or crawl, with an ordinary kernel.
    Without a disk the kernel panics once it has started, which ends QEMU."""
    try:
        probe = subprocess.run(
            [*base_command(image, "kvm"), "-no-reboot", "-serial", "stdio",
             "-append", "console=ttyS0 quiet panic=-1"],
            stdin=subprocess.DEVNULL, capture_output=True, timeout=KVM_PATIENCE)
    except subprocess.TimeoutExpired:
        return False
    return b"Unable to mount root" in probe.stdout


class Machine:
    def __init__(self, process: subprocess.Popen[bytes], port: socket.socket,
                 monitor: BinaryIO) -> None:
        self._process = process
        self._port = port
        self._monitor = monitor
        self._received = b""

    def command(self, name: str, **arguments: Any) -> Any:
        self._monitor.write(json.dumps({"execute": name, "arguments": arguments}).encode())
        for line in self._monitor:
            reply = json.loads(line)
            if "error" in reply:
                raise Failure(f"QEMU refused {name}: {reply['error']['desc']}")
            if "return" in reply:
                return reply["return"]
        raise Failure("QEMU has ended")

    def migrate(self, command: str, uri: str) -> None:
        self.command("migrate-set-parameters", **{"max-bandwidth": 1 << 40})
        self.command(command, uri=uri)
        while (status := self.command("query-migrate").get("status")) != "completed":
            if status == "failed":
                raise Failure("its memory could not be saved or restored")
            time.sleep(0.05)

    def next_message(self) -> list[str]:
        """Passes on what the guest prints, up to its next message: a line that starts with NUL."""
        while True:
            text, mark, rest = self._received.partition(b"\0")
            sys.stdout.buffer.write(text)
            sys.stdout.flush()
            if b"\n" in rest:
                message, _, self._received = rest.partition(b"\n")
                return message.decode(errors="replace").split() or [""]
            if not select.select([self._port], [], [], SILENCE)[0]:
                raise Failure(f"it has been silent for {SILENCE} s")
            if not (data := self._port.recv(65536)):
                raise Failure("it has stopped")
            self._received = mark + rest + data

    def let_job_run(self) -> None:
        self._port.sendall(f"{time.time()} {os.urandom(32).hex()}\n".encode())

    def quit(self) -> None:
        self.command("quit")
        self._process.wait()


@contextmanager
def started(image: Path, accelerator: str, disk: Path, below: Path,
            *options: str) -> Iterator[Machine]:
    """Starts QEMU on `disk`, a new layer over `below`."""
    subprocess.run(["qemu-img", "create", "-q", "-f", "qcow2", "-b", below,
                    "-F", below.suffix[1:], disk], check=True)
    port, their_port = socket.socketpair()
    monitor, their_monitor = socket.socketpair()
    share = "security_model=none,multidevs=remap"
    with ExitStack() as stack:
        with their_port, their_monitor:
            process = stack.enter_context(subprocess.Popen(
                [*base_command(image, accelerator), "-initrd", str(image / "initrd"),
                 "-append", KERNEL_OPTIONS, "-serial", f"file:{CONSOLE}",
                 "-drive", f"file={disk},if=virtio,format=qcow2,cache=unsafe",
                 "-virtfs", f"local,path=/run/lab,mount_tag=lab,readonly=on,{share}",
                 "-virtfs", f"local,path=/run/lab/out,mount_tag=out,{share}",
                 "-device", "virtio-rng-pci", "-device", "virtio-serial-pci",
                 "-chardev", f"socket,id=port,fd={their_port.fileno()}",
                 "-device", "virtserialport,chardev=port,name=lab",
                 "-chardev", f"socket,id=monitor,fd={their_monitor.fileno()}",
                 "-mon", "chardev=monitor,mode=control", *options],
                stdin=subprocess.DEVNULL, pass_fds=[their_port.fileno(), their_monitor.fileno()]))
        stack.callback(process.kill)
        machine = Machine(process, port, monitor.makefile("rwb", buffering=0))
        machine.command("qmp_capabilities")
        yield machine


def save_booted(image: Path, folder: Path) -> None:
    accelerator = "kvm" if kvm_works(image) else "tcg"
    print(f"Booting the virtual machine with {accelerator.upper()}, once.", flush=True)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    with started(image, accelerator, folder / "disk.qcow2", image / "disk.raw") as machine:
        machine.next_message()
        machine.command("stop")
        machine.migrate("migrate", f"exec:cat >{shlex.quote(str(folder / 'memory'))}")
        machine.quit()
    (folder / "accelerator").write_text(accelerator)


def booted(image: Path) -> Path:
    """The folder of a saved machine. It suits only this script, this QEMU and this boot of the
    host, after which KVM may have come or gone."""
    key = hashlib.sha256(Path(__file__).read_bytes() + subprocess.check_output([QEMU, "--version"])
                         + Path("/proc/sys/kernel/random/boot_id").read_bytes())
    folder = image.with_name(f"{image.name}-booted-{key.hexdigest()[:8]}")
    with open(image / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "accelerator").exists():
            save_booted(image, folder)
    folder.touch()
    return folder


def run(image: Path, arguments: list[str]) -> int:
    environment = {k: os.environ[k] for k in ("LAB_PATIENCE",) if k in os.environ}
    Path("/run/lab/job.json").write_text(
        json.dumps({"arguments": arguments, "environment": environment}))
    shutil.rmtree("/run/lab/out/progress", ignore_errors=True)
    saved = booted(image)
    with started(image, (saved / "accelerator").read_text(), Path("/run/disk.qcow2"),
                 saved / "disk.qcow2", "-incoming", "defer") as machine:
        machine.migrate("migrate-incoming", f"exec:cat {shlex.quote(str(saved / 'memory'))}")
        machine.command("cont")
        machine.let_job_run()
        while (message := machine.next_message())[0] != "exit":
            if message == ["ready"]:
                machine.let_job_run()
        return int(message[1])


def main() -> int:
    try:
        return run(Path(sys.argv[1]), sys.argv[2:])
    except Failure as failure:
        console = CONSOLE.read_text(errors="replace") if CONSOLE.exists() else ""
        print(f"\nThe virtual machine failed: {failure}. Its console ends with:\n{console[-4000:]}",
              file=sys.stderr)
        return 3


if __name__ == "__main__":
    sys.exit(main())
