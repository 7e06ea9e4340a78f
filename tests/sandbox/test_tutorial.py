"""The commands of docs/tutorial.md, and files of "oncctl new" against a real 802.1X server."""

import re
from pathlib import Path

from lab import SOURCE, net, nm, onc, oncd, run, wait_until

PAGE = (SOURCE / "docs/tutorial.md").read_text()

# What these print depends on how far a connection has come, for which the page says to wait.
REPEATABLE = re.compile(r"sudo oncctl (status|show|check)")


def steps():
    """Each command, with the output that the page shows for it."""
    session = "".join(re.findall(r"```console\n(.*?)```", PAGE, re.S))
    for command, shown in re.findall(r"^\$ (.*\n(?:> .*\n)*)((?:(?!\$ ).*\n)*)", session, re.M):
        yield command.replace("\n> ", "\n"), shown


def pattern_of(shown):
    return "".join(r"(?:.*\n)*" if line == "..." else
                   ".*".join(map(re.escape, line.split("..."))) + "\n"
                   for line in shown.splitlines())


def follow(command, shown, folder):
    printed = ""

    def matches():
        nonlocal printed
        result = run("bash", "-c", f'exec 2>&1; sudo() {{ "$@"; }}\n{command}', cwd=folder,
                     check=False, env={"ANSIBLE_PIPELINING": "1"})
        printed = result.stdout
        return result.returncode == 0 and re.fullmatch(pattern_of(shown), printed.rstrip("\n")
                                                       + "\n" * bool(printed))

    try:
        wait_until(matches, "the page's output", 30 if REPEATABLE.match(command) else 0)
    except AssertionError:
        raise AssertionError(f"$ {command}{printed}\nbut the page shows:\n{shown}") from None


def test_the_tutorial(wire, ca, tmp_path, cleanup):
    nm.configure("[connection]\n802-1x.auth-timeout=6\nconnection.auth-retries=1\n")
    wire.authenticate(ca.server())
    machine = ca.client("laptop-17")
    for name, text in {
        "ca.pem": ca.pem, "password.txt": onc.PASSWORD + "\n", "machine.crt": machine.pem,
        "machine.key": machine.key_pem,
        "hosts": "localhost ansible_connection=local ansible_python_interpreter=/usr/bin/python3\n",
    }.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "oncd").symlink_to(SOURCE)
    job = Path("/etc/cron.d/oncd-metrics")
    collected = Path("/var/lib/prometheus/node-exporter/oncd.prom")
    for path in job, collected:
        path.parent.mkdir(parents=True, exist_ok=True)
        cleanup.callback(path.unlink, missing_ok=True)

    assert len(list(steps())) == PAGE.count("\n$ ")
    for command, shown in steps():
        follow(command, shown, tmp_path)

    assert "CTRL-EVENT-EAP-SUCCESS" in wire.hostapd.log()
    net.ping(wire.address)
    run("sh", "-c", job.read_text().replace("*/5 * * * * root ", ""))
    assert "\noncd_healthy 1\n" in collected.read_text()


def test_a_new_file_with_an_embedded_client_connects(wire, ca, tmp_path):
    wire.authenticate(ca.server(), outer="TLS")
    client = onc.write(tmp_path / "me.p12", ca.client().pkcs12("its password"))
    oncd.oncctl("new", "ethernet", "--eap", "tls", "--ca", ca.path, "--server-name", "example.org",
                "--certificate", client, "--certificate-password-file", "-",
                "--output", oncd.policy_path(), input="its password\n")
    oncd.reload()
    assert oncd.codes("warning") == []
    nm.wait_active(oncd.uuid("ethernet-Ethernet"))
    assert "CTRL-EVENT-EAP-SUCCESS" in wire.hostapd.log()
