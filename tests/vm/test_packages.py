"""The life of the Debian packages in dist/, from installation to purge."""

import os
import re
import tarfile
from pathlib import Path

import pytest

import lab
from lab import files, net, nm, onc, oncd, past, pki, run, wait_until

NAMES = ("oncd", "oncd-common", "oncd-desktop", "oncd-editor")
RESTRICTIONS = Path("/run/NetworkManager/conf.d")
HEALTH_DROP_IN = "/etc/systemd/system/oncd.service.d"


def dpkg(*arguments):
    run("dpkg", *arguments, env={"DEBIAN_FRONTEND": "noninteractive"}, timeout=900)


@pytest.fixture
def packages():
    """The packages, on a machine that lacks the staged product for the time of the test."""
    found = [path for name in NAMES for path in lab.SOURCE.glob(f"dist/{name}_*.deb")]
    if len(found) != len(NAMES):
        pytest.skip("dist/ holds no packages: run ./quickstart package")
    run("systemctl", "disable", "--now", "oncd.path")
    with tarfile.open("/run/lab/stage.tar") as staged:
        for member in staged:
            if not member.isdir():
                os.unlink(Path("/", member.name))
    for folder in oncd.CONFIG_DIR, oncd.STATE_DIR, oncd.CREDENTIAL_DIR:
        files.remove(folder)
    yield found
    dpkg("--purge", *NAMES)
    run(lab.SOURCE / "tests/vm/guest/install")


def next_version(package, folder):
    tree = folder / "tree"
    run("dpkg-deb", "--raw-extract", package, tree)
    control = tree / "DEBIAN/control"
    control.write_text(re.sub(r"^Version: .*", r"\g<0>.1", control.read_text(), flags=re.M))
    run("dpkg-deb", "-Znone", "--build", tree, folder / "next.deb")
    return folder / "next.deb"


def test_install_upgrade_remove_purge(packages, wire, ca, other_ca, tmp_path):
    site = other_ca.server("intranet.example.org")
    installed = [nm.PROFILE_DIR, oncd.CREDENTIAL_DIR, oncd.ANCHOR_DIR]
    nm.nmcli("connection", "add", "type", "wifi", "con-name", "own", "ssid", "own")
    wire.authenticate(ca.server())

    # Install: a file in the folder is all that it takes.
    dpkg("--install", *packages)
    assert run("systemctl", "is-enabled", "oncd.path").stdout == "enabled\n"
    oncd.configure(Restrictions={"Always": True})
    oncd.write_policy(onc.document(
        onc.ethernet("desk", EAP=onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertRef="me")),
        onc.authority("ca", ca), onc.client("me", ca.client()),
        onc.authority("web", other_ca, web=True),
        GlobalNetworkConfiguration={"AllowOnlyPolicyNetworksToConnect": True}))
    wait_until(lambda: "desk" in nm.names(), "the policy to be applied")
    uuid = nm.wait_active(*oncd.uuids("desk"))
    wait_until(lambda: pki.system_trusts(site), "the Web CA to be trusted", timeout=300)
    assert files.stamps(RESTRICTIONS)
    connection, daemon, stamps = nm.active()[uuid], oncd.pid(), files.stamps(*installed)

    def undisturbed():
        net.ping(wire.address)
        return nm.active().get(uuid) == connection and files.stamps(*installed) == stamps

    # Upgrade: a new daemon takes over.
    dpkg("--purge", "oncd-desktop", "oncd-editor")
    dpkg("--install", next_version(packages[0], tmp_path))
    assert oncd.pid() not in (None, daemon)
    assert [network["state"] for network in oncd.reload()["networks"]] == ["applied"]
    assert undisturbed()
    assert files.stamps(RESTRICTIONS)

    # Remove: the networks stay, but nothing restricts what nobody could lift.
    dpkg("--remove", "oncd")
    assert not oncd.pid() and not oncd.PROGRAM.exists()
    assert undisturbed()
    assert pki.system_trusts(site)
    assert not files.stamps(RESTRICTIONS)

    # Purge: all goes but the administrator's files and the user's profile.
    dpkg("--purge", "oncd", "oncd-common")
    assert nm.names() == [past.INSTALLER_NAME, "own"]
    wait_until(lambda: uuid not in nm.active(), "the connection to go down")
    assert not pki.system_trusts(site)
    assert other_ca.pem not in Path("/etc/ssl/certs/ca-certificates.crt").read_text()
    left = run("find", "/etc", "/var/lib", "/usr/local", "/run/NetworkManager", "-path",
               "/var/lib/lab-pristine", "-prune", "-o", "-path", HEALTH_DROP_IN, "-prune", "-o",
               "-name", "*oncd*", "-print").stdout
    assert left.split() == ["/etc/oncd", "/etc/oncd/oncd.conf"]
    assert oncd.policy_path().exists()
