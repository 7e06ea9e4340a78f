"""Where netplan holds NetworkManager's profiles, as on Ubuntu, all behaves as it does elsewhere."""

import sys
from pathlib import Path

import netplan
import pytest
from enforcing import modify, show, value, wait_value

from lab import SOURCE, files, nm, onc, oncd, run, users, wait_until

# From netplan 1.2 on, NetworkManager's files come from a second program.
GENERATOR = next(filter(Path.exists, (Path("/usr/libexec/netplan", name)
                                      for name in ("configure", "generate"))))
GUID = "office"
PSK = "802-11-wireless-security.psk"
AUTOCONNECT = "connection.autoconnect"


def generate():
    """As at each boot, and each time that NetworkManager saves or reloads."""
    for path in netplan.RUNTIME_PROFILE_DIR.glob("netplan-*"):
        path.unlink(missing_ok=True)
    run(GENERATOR)
    if nm.pid():
        nm.nmcli("connection", "reload")


def move(uuid):
    """The first two steps: the profile is then in no keyfile at all."""
    run(sys.executable, netplan.__file__, oncd.keyfile(uuid))
    assert (netplan.FOLDER / f"90-NM-{uuid}.yaml").exists()
    oncd.keyfile(uuid).unlink()


def save(*uuids):
    """As an upgrade of the package does with every profile."""
    for uuid in uuids:
        move(uuid)
    generate()


def held():
    return sorted(path.name for path in netplan.FOLDER.iterdir())


@pytest.fixture(autouse=True)
def clean_netplan(clean_bed):
    files.empty(netplan.FOLDER)
    yield
    files.empty(netplan.FOLDER)
    generate()


def office(passphrase="first passphrase", network=None, **fields):
    return onc.wifi(GUID, network, Security="WPA2", Passphrase=passphrase, AutoConnect=True,
                    **fields)


def tunnel():
    return onc.vpn(GUID, Type="WireGuard", WireGuard={
        "IPAddresses": ["10.7.0.2"], "Peers": [{"PublicKey": "A" * 43 + "=",
                                                "Endpoint": "192.0.2.1:51820",
                                                "AllowedIPs": "10.7.0.0/24"}]})


@pytest.mark.parametrize("network", [office(), onc.ethernet(GUID), tunnel()],
                         ids=["wifi", "ethernet", "wireguard"])
def test_a_withdrawn_network_stays_away(network):
    oncd.apply(network)
    uuid = oncd.uuid(GUID)
    oncd.stop()
    save(uuid)
    assert nm.profile(uuid)
    oncd.withdraw()
    assert not nm.profile(uuid) and not held()
    generate()
    assert not nm.profiles()


@pytest.mark.parametrize("running", [True, False], ids=["running", "stopped"])
def test_a_rotated_recommended_passphrase_stays_rotated(running):
    oncd.apply(office(Recommended=["Passphrase"]))
    uuid = oncd.uuid(GUID)
    if not running:
        oncd.stop()
    save(uuid)
    oncd.apply(office("second passphrase", Recommended=["Passphrase"]))
    assert value(uuid, PSK) == "second passphrase" and not held()
    generate()
    oncd.reload()
    assert value(uuid, PSK) == "second passphrase"


def test_a_choice_is_kept_and_an_edit_undone():
    oncd.apply(office(network={"Recommended": ["."]}, Recommended=["AutoConnect"]))
    uuid = oncd.uuid(GUID)
    oncd.stop()
    modify(uuid, AUTOCONNECT, "no", PSK, "my own passphrase")
    move(uuid)
    # The daemon looks before netplan has generated anything.
    assert oncd.reload()["networks"][0]["state"] == "applied"
    generate()
    wait_until(lambda: not held(), "netplan's copy to go")
    wait_value(uuid, AUTOCONNECT, False)
    wait_value(uuid, PSK, "first passphrase")
    generate()
    assert (value(uuid, AUTOCONNECT), value(uuid, PSK)) == (False, "first passphrase")


def openvpn(ca, **fields):
    return onc.authority("ca", ca), onc.vpn(
        GUID, Type="OpenVPN", Host="192.0.2.1", **fields,
        OpenVPN={"ServerCARefs": ["ca"], "ClientCertType": "None",
                 "UserAuthenticationType": "None"})


def test_what_netplan_loses_is_no_choice(ca):
    oncd.apply(*openvpn(ca, AutoConnect=True, Recommended=["AutoConnect"]))
    save(oncd.uuid(GUID))
    wait_until(lambda: not held(), "netplan's copy to go")
    assert show(GUID)["VPN"]["AutoConnect"]["Effective"] == "DevicePolicy"


def imported(user, *entries):
    oncd.oncctl("import", users.write(user, "file.onc", onc.document(*entries)), user=user)
    return oncd.uuid(GUID)


def test_a_second_import_replaces_the_first_and_forgetting_removes_it(ordinary_user):
    uuid = imported(ordinary_user, office())
    save(uuid)
    assert show(GUID, ordinary_user)["WiFi"]["SSID"]["Active"] == GUID
    imported(ordinary_user, office("second passphrase"))
    assert value(uuid, PSK) == "second passphrase"
    generate()
    assert value(uuid, PSK) == "second passphrase"

    save(uuid)
    oncd.oncctl("forget", GUID, user=ordinary_user)
    generate()
    assert not nm.profiles() and not held()


def test_an_import_outlasts_a_pass_while_networkmanager_is_down(ordinary_user, ca):
    uuid = imported(ordinary_user, *openvpn(ca))
    authority = Path(value(uuid, "vpn.data")["ca"])
    nm.stop()
    move(uuid)
    oncd.reload()
    generate()
    nm.start()
    assert oncd.uuid(GUID) == uuid and nm.profile(uuid) and authority.exists()

    # Deleting it there removes the YAML.
    files.empty(netplan.FOLDER)
    generate()
    wait_until(lambda: not oncd.network(GUID) and not authority.exists(), "the import to end")


@pytest.mark.parametrize("purge", [["/usr/libexec/oncd", "--purge"],
                                   ["sh", SOURCE / "debian/oncd.postrm", "purge"]],
                         ids=["daemon", "package"])
def test_a_purge_takes_oncds_profiles_and_no_others(ordinary_user, cleanup, purge):
    uuid = imported(ordinary_user, tunnel())
    oncd.apply(onc.wifi("policy", Security="WPA2", Passphrase="a passphrase"))
    uuids = [uuid, oncd.uuid("policy")]
    oncd.stop()
    other = files.replace(netplan.FOLDER / "01-other.yaml",
                          b"network: {renderer: NetworkManager, ethernets: {other0: {}}}\n", 0o600)
    save(*uuids)
    run(*purge, env={"DPKG_ROOT": ""})
    assert held() == [other.name] and nm.names() == ["netplan-other0"]
