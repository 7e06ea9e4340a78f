"""How long after power-on a network of policy connects, with oncd and with its keyfiles alone.

It runs in the virtual machine, which it restarts: tests/run vm tests/bench/boot.py -s
"""

import json
import shutil
import statistics
from pathlib import Path

from lab import files, net, nm, onc, oncd, past, run, wait_until

BOOTS = 7  # of each kind, in turns
UNITS = "oncd.service", "oncd.path", "oncd-resume.service"
PORT = Path("/var/lib/bench-port")

# A port with 802.1X and DHCP, which is there before NetworkManager is.
PORT_UNIT = f"""[Unit]
Before=NetworkManager.service
[Service]
Type=oneshot
RemainAfterExit=yes
ExecStart=ip netns add port
ExecStart=ip link add eth0 type veth peer name lan netns port
ExecStart=ip -netns port address add 10.1.0.1/24 dev lan
ExecStart=ip -netns port link set lan up
ExecStart=ip netns exec port dnsmasq --conf-file=/dev/null --port=0 --leasefile-ro --no-ping \\
    --bind-dynamic --dhcp-authoritative --dhcp-range=10.1.0.100,10.1.0.199,1h
ExecStart=ip netns exec port hostapd -B {PORT}/hostapd.conf
[Install]
WantedBy=NetworkManager.service
"""


def install_port(ca):
    PORT.mkdir()
    with net.Gateway("unused", 1) as gateway:
        settings = {key: shutil.copy(value, PORT / key) if isinstance(value, Path) else value
                    for key, value in gateway.eap_server(ca.server()).items()}
    settings.update(interface="lan", driver="wired", use_pae_group_addr=1)
    (PORT / "hostapd.conf").write_text("".join(f"{k}={v}\n" for k, v in settings.items()))
    files.replace(Path("/etc/systemd/system/bench-port.service"), PORT_UNIT.encode())
    run("systemctl", "enable", "bench-port")


def seconds_until_connected():
    """By the journal's clock, which starts with the kernel."""
    run("journalctl", "--sync")
    lines = run("journalctl", "--boot", "--output=json", "--unit=NetworkManager").stdout
    return next((int(entry["__MONOTONIC_TIMESTAMP"]) / 1e6
                 for entry in map(json.loads, lines.splitlines())
                 if "(eth0): Activation: successful" in entry["MESSAGE"]), None)


def test_boot(machine, ca):
    if machine.boot == 0:
        past.installer_profile()
        oncd.apply(onc.ethernet("desk", EAP=onc.eap(ServerCARefs=["ca"])), onc.authority("ca", ca),
                   *[onc.simple(f"net-{i}") for i in range(20)])
        install_port(ca)
        machine.memo = {"desk": oncd.uuid("desk"), "oncd": [], "keyfiles": []}
    else:
        seconds = wait_until(seconds_until_connected, "a connection")
        assert machine.memo["desk"] in nm.active()
        has_daemon = machine.boot % 2 == 1
        assert bool(wait_until(oncd.pid) if has_daemon else oncd.pid()) == has_daemon
        machine.memo["oncd" if has_daemon else "keyfiles"].append(seconds)
    # A masked unit would lose its place in the shutdown, and outlive the bus.
    oncd.stop()
    run("systemctl", "mask" if machine.boot % 2 else "unmask", *UNITS)
    if machine.boot < 2 * BOOTS:
        machine.reboot()

    medians = {}
    for kind in "oncd", "keyfiles":
        times = machine.memo[kind]
        medians[kind] = statistics.median(times)
        print(f"\n{kind}: {medians[kind]:.2f} s ({min(times):.2f} to {max(times):.2f})", end="")
    print(f"\nWith oncd it is {medians['oncd'] / medians['keyfiles'] - 1:.1%} later; "
          "the target is at most 5%.")
