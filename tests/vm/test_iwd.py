"""Wi-Fi with iwd as NetworkManager's back end."""

import contextlib
import re
from pathlib import Path

import pytest

from lab import bed, bus, files, nm, onc, oncd, pki, run, wait_until, wifi

IWD = "net.connman.iwd"
SYSTEM_CAS = Path("/etc/ssl/certs/ca-certificates.crt")
SETTINGS = Path("/etc/iwd/main.conf")
BACKEND = Path("/etc/NetworkManager/conf.d/iwd.conf")


@pytest.fixture(scope="module")
def clean_bed():
    """Once for all, since the change of back end takes long."""
    yield
    bed.reset()


@pytest.fixture(scope="module")
def radio(clean_bed):
    with contextlib.ExitStack() as undo:
        undo.callback(nm.wait_device, wifi.STATION)
        undo.callback(nm.start)
        nm.stop()
        run("systemctl", "stop", "wpa_supplicant")
        # iwd would replace the interface, and take it away when it stops.
        undo.callback(files.replace(SETTINGS, b"[General]\nUseDefaultInterface=true\n").unlink)
        undo.callback(files.replace(BACKEND, b"[device]\nwifi.backend=iwd\n").unlink)
        undo.callback(files.empty, Path("/var/lib/iwd"))
        undo.callback(run, "systemctl", "stop", "iwd")
        run("modprobe", "pkcs8_key_parser")
        run("systemctl", "start", "iwd")
        undo.callback(nm.stop)
        nm.start()
        nm.wait_device(wifi.STATION)
        yield undo.enter_context(wifi.AccessPoint())


@pytest.fixture
def point(radio):
    # Each test meets an iwd that remembers no access point.
    run("systemctl", "restart", "iwd")
    nm.wait_device(wifi.STATION)
    yield radio
    print(run("journalctl", "--no-pager", "--lines=20", "--unit=iwd").stdout)
    oncd.withdraw()
    radio.stop_hostapd()


@pytest.fixture(scope="module")
def rsa_ca():
    return pki.authority(key="rsa")


def scan():
    """Not with iwctl, which can hang. iwd refuses while it is scanning or connecting."""
    objects = bus.call(IWD, "/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
    for path, interfaces in objects.items():
        if f"{IWD}.Station" in interfaces:
            with contextlib.suppress(bus.Error):
                bus.call(IWD, path, f"{IWD}.Station", "Scan")


def attempt(point, ssid, server, eap, *certificates):
    """Returns the server's verdict."""
    def has_begun():
        """After a disconnection, iwd neither scans nor connects by itself."""
        if "CTRL-EVENT-EAP-STARTED" in point.hostapd.log():
            return True
        if nm.device_state(wifi.STATION) == nm.DEVICE_DISCONNECTED:
            scan()
            nm.nmcli("--wait", 0, "connection", "up", "uuid", uuid, check=(0, 4, 10))
        return False

    point.start(ssid, "wpa2-enterprise", certificate=server, wait=False)
    oncd.apply(onc.wifi(ssid, EAP=eap), *certificates)
    uuid = oncd.uuid(ssid)
    wait_until(has_begun, "iwd to join the network")
    return wait_until(lambda: re.search("CTRL-EVENT-EAP-(SUCCESS|FAILURE)", point.hostapd.log()),
                      "the end of EAP")[1]


def test_the_systems_cas_and_a_domain_with_peap_left_automatic(point, rsa_ca, cleanup):
    # Running update-ca-certificates would take most of a minute here.
    cleanup.callback(SYSTEM_CAS.write_text, before := SYSTEM_CAS.read_text())
    SYSTEM_CAS.write_text(before + rsa_ca.pem)
    eap = onc.eap(Inner=None, DomainSuffixMatch=["radius.example.org"])
    assert attempt(point, "public", rsa_ca.server(key="rsa"), eap) == "SUCCESS"
    nm.wait_active(oncd.uuid("public"))


@pytest.mark.parametrize("name, verdict", [("radius.example.org", "SUCCESS"),
                                           ("evil.example.org", "FAILURE")])
def test_alternative_names_and_a_client_certificate(point, rsa_ca, name, verdict):
    eap = onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertRef="me",
                  DomainSuffixMatch=["example.org"],
                  SubjectAlternativeNameMatch=[{"Type": "DNS", "Value": "radius.example.org"}])
    assert attempt(point, name, rsa_ca.server(name, key="rsa"), eap, onc.authority("ca", rsa_ca),
                   onc.client("me", rsa_ca.client(key="rsa"))) == verdict
