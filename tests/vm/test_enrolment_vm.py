"""From one policy file to EAP-TLS with a key in the TPM, through the real units."""

import time
from pathlib import Path

import pytest

import vpn_servers as servers
from lab import authorities, files, net, nm, onc, oncd, run, wait_until, wifi
from lab.enrolment import (BY_PROFILE, document, eap, entry, fingerprint_in, pair_files, wait_new,
                           wait_state)
from vpn_networks import ikev2
from vpn_site import OFFICE, ROUTER, UPLINK, Site, assert_tunnelled, connect

TPM_STATE = Path("/var/lib/lab-tpm")
TPM_UNIT = Path("/etc/systemd/system/lab-tpm.service")
PORT = 8080


def start_tpm():
    run("systemctl", "enable", "--now", TPM_UNIT.name)


@pytest.fixture
def tpm():
    """swtpm behind the kernel's /dev/tpmrm0, which is there again early in the next boot."""
    if not TPM_UNIT.exists():
        TPM_STATE.mkdir()
        TPM_UNIT.write_text(f"""[Unit]
Before=oncd.service wpa_supplicant.service NetworkManager.service
[Service]
ExecStartPre=modprobe tpm_vtpm_proxy
ExecStart=swtpm chardev --vtpm-proxy --tpm2 --tpmstate dir={TPM_STATE} --flags not-need-init
ExecStartPost=sh -c 'until [ -e /dev/tpmrm0 ]; do sleep 0.2; done'
[Install]
WantedBy=multi-user.target
""")
        start_tpm()
    yield
    oncd.stop()
    run("systemctl", "restart", "wpa_supplicant")
    run("systemctl", "disable", "--now", TPM_UNIT.name)
    files.remove(TPM_UNIT)
    files.remove(TPM_STATE)


@pytest.fixture
def issuer(machine):
    """The same over a reboot."""
    if machine.boot == 0:
        machine.memo["issuer"] = authorities.rsa_authority()
    return machine.memo["issuer"]


def logins(gateway):
    return gateway.hostapd.log().count("CTRL-EVENT-EAP-SUCCESS")


def assert_connected(fingerprint, **gateways):
    for guid, gateway in gateways.items():
        assert fingerprint_in(nm.wait_active(*oncd.uuids(guid))) == fingerprint
        net.ping(gateway.address)
        assert logins(gateway)


def test_first_boot_a_renewal_and_a_reboot(machine, tpm, issuer, access_point, cleanup):
    wire = cleanup.enter_context(net.Wire(plugged=False))
    wire.authenticate(issuer.server())
    office = access_point("office", "wpa2-enterprise", certificate=issuer.server())
    if machine.boot == 1:
        wait_until(oncd.pid, "the daemon to start at boot")
        wire.plug()
        assert_connected(machine.memo["fingerprint"], office=office, desk=wire)
        assert entry()["state"] == "valid"
        oncd.withdraw()
        wait_until(lambda: not pair_files(), "the keys to go")
        return

    onboarding = access_point("onboarding", "wpa2")
    scep = cleanup.enter_context(authorities.ScepServer(
        issuer, host=onboarding, address=onboarding.address, port=PORT))
    oncd.configure(Device={"SerialNumber": "SN-7"}, Restrictions={"Always": True})
    policy = document(
        scep, onc.wifi("office", {"Priority": 2}, EAP=eap(), AutoConnect=True),
        onc.wifi("onboarding", Security="WPA2", Passphrase=wifi.PASSPHRASE, AutoConnect=True),
        onc.ethernet("desk", EAP=eap()), Subject={"CommonName": "${DEVICE_SERIAL_NUMBER}"})
    policy["GlobalNetworkConfiguration"] = {"AllowOnlyPolicyNetworksToConnect": True}
    wire.plug()
    oncd.write_policy(policy)
    first = wait_state("valid", key_store="TPM", subject="CN=SN-7")
    assert_connected(first["fingerprint"], office=office, desk=wire)
    assert not list(oncd.CREDENTIAL_DIR.glob("*.key"))

    # From now on the same address leads to the authority through the secured network.
    scep.close()
    office.ip(f"address add {onboarding.address}/32 dev lo")
    run("ip", "route", "add", onboarding.address, "via", office.address)
    scep = cleanup.enter_context(authorities.ScepServer(
        issuer, host=office, address=onboarding.address, port=PORT))
    before = logins(office), logins(wire)
    second = oncd.oncctl("certificate", "renew", "--json", "machine").json()
    assert second["key_store"] == "TPM" and second["fingerprint"] != first["fingerprint"]
    wait_state("valid", previous=[])
    assert_connected(second["fingerprint"], office=office, desk=wire)
    assert logins(office) > before[0] and logins(wire) > before[1]
    assert oncd.log().count("the new version works") == 2 and "going back" not in oncd.log()
    assert scep.challenge not in run("journalctl").stdout

    machine.memo["fingerprint"] = second["fingerprint"]
    machine.reboot()


def test_the_enroller_is_confined():
    with authorities.Script('for f in /var/lib/oncd/seal.key /etc/oncd/policy.d/test.onc; do\n'
                            '  cat $f >/dev/null 2>&1 && echo "read $f"; done\n'
                            'touch /etc/oncd/x /usr/x 2>/dev/null\n'
                            'echo "that is all"; exit 2') as command:
        oncd.push(document(command, KeyType="P-256"))
        reason = wait_state("failing", cause="refused")["reason"]
    assert "that is all" in reason and "read" not in reason
    assert not Path("/etc/oncd/x").exists() and not Path("/usr/x").exists()
    assert run("stat", "-c", "%a %U", "/run/oncd-enroller.socket").stdout == "600 root\n"


@pytest.mark.thorough
def test_a_cleared_tpm_leads_to_a_new_enrolment(tpm, wire):
    with authorities.Est() as est:
        wire.authenticate(est.ca.server())
        oncd.push(document(est, onc.ethernet("desk", EAP=eap()), KeyType="P-256", KeyStore="TPM"))
        first = wait_state("valid", key_store="TPM")
        assert_connected(first["fingerprint"], desk=wire)

        # As firmware does it between two boots.
        run("systemctl", "stop", "oncd", "wpa_supplicant", TPM_UNIT.name)
        files.empty(TPM_STATE)
        start_tpm()
        wire.authenticate(est.ca.server())
        second = wait_new(first)
        wait_state("valid")
        assert_connected(second["fingerprint"], desk=wire)


@pytest.mark.thorough
def test_setting_the_clock_brings_a_retry_and_a_renewal(cleanup):
    def set_clock(days):
        time.clock_settime(time.CLOCK_REALTIME, time.monotonic() + offset + days * 86400)

    offset = time.time() - time.monotonic()
    cleanup.callback(set_clock, 0)
    scep = cleanup.enter_context(authorities.Scep())
    scep.instead["GetCACaps"] = scep.instead["GetCACert"] = authorities.Reply(status=503)
    oncd.push(document(scep, KeyType="P-256"))
    wait_state("failing")
    # Each failure doubles the wait, which is then longer than this test's patience.
    for _ in range(5):
        oncd.oncctl("certificate", "renew", "machine", check=1)
    scep.instead.clear()
    set_clock(-0.1)
    first = wait_state("valid")
    set_clock(200)
    assert oncd.reload()["provisioning"] == [first]
    set_clock(260)
    wait_new(first)


@pytest.mark.thorough
def test_openvpn_and_ikev2_get_a_key_in_a_file(tpm, cleanup):
    issuer = authorities.rsa_authority()
    site = cleanup.enter_context(Site(issuer))
    scep = cleanup.enter_context(authorities.ScepServer(issuer, host=site, address=OFFICE))
    servers.start_strongswan(site)
    cleanup.enter_context(site.openvpn_server())
    openvpn, *certificates = site.openvpn(**BY_PROFILE)
    authority = [each for each in certificates if each["Type"] != "Client"]
    oncd.push(document(scep, {**openvpn, "GUID": "first"}, *authority), "profile.onc")
    oncd.apply(UPLINK)
    net.ping(ROUTER)
    wait_state("valid", key_store="File")
    for network in openvpn, ikev2({"AuthenticationType": "Cert", "ServerCARefs": ["ca"],
                                   **BY_PROFILE}):
        uuid = connect(network, *authority)
        assert_tunnelled(OFFICE)
        nm.down(uuid)
