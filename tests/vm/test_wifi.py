"""Wi-Fi on simulated radios. Each network must connect by itself, and carry a packet."""

import re

import pytest

from lab import bed, bus, causes, net, nm, onc, oncd, past, pki, wait_until, wifi

CONFIGURING = 50  # an NMDeviceState
PSK = {"Passphrase": wifi.PASSPHRASE}
BY_HAND = {"open": None, "owe": "owe", "wpa2": "wpa-psk", "mixed": "wpa-psk", "wpa3": "sae",
           "wpa2-enterprise": "wpa-eap", "wpa3-enterprise": "wpa-eap"}


def last_scan():
    device = bus.call(nm.NAME, nm.PATH, nm.NAME, "GetDeviceByIpIface", "s", wifi.STATION)
    return bus.get(nm.NAME, device, f"{nm.NAME}.Device.Wireless", "LastScan")


@pytest.fixture(scope="module")
def radio():
    """Starting an access point anew is much faster than making one."""
    with wifi.AccessPoint() as point:
        wifi.scan_one_channel()
        yield point


@pytest.fixture(scope="module")
def clean_bed():
    """Once for all, since a test leaves nothing behind but its policy."""
    yield
    bed.reset()


@pytest.fixture
def point(clean_bed, radio):
    yield radio
    oncd.withdraw()
    radio.stop()


@pytest.fixture
def ssid(request):
    """One for each test, so that nothing the station remembers of another can count."""
    return request.node.name[-32:]


@pytest.fixture
def by_hand(ssid, cleanup):
    """Saves the profile with which somebody used this access point before policy came."""
    def save(offered):
        key_mgmt = BY_HAND[offered]
        properties = ["wifi-sec.key-mgmt", key_mgmt] if key_mgmt else []
        if key_mgmt == "wpa-eap":
            properties += ["802-1x.eap", "peap", "802-1x.phase2-auth", "mschapv2",
                           "802-1x.identity", onc.IDENTITY, "802-1x.password", onc.PASSWORD]
        passphrase = wifi.PASSPHRASE if key_mgmt in ("wpa-psk", "sae") else None
        uuid = past.wifi_profile(ssid, passphrase, *properties)
        cleanup.callback(nm.nmcli, "connection", "delete", "uuid", uuid)
    return save


def install(ssid, *certificates, **fields):
    oncd.apply(onc.wifi("net", **{"SSID": ssid, "AutoConnect": True, **fields}), *certificates)


def wait_for_connection(point):
    """On a busy host the emulated radio can miss the kernel's deadline for associating, or repeat
    its request and then never answer the second handshake. Only after those failures is the policy
    installed again, as NetworkManager would not retry in time."""
    def misses():
        log = point.hostapd.log()
        return (log.count("did not acknowledge association response")
                + len(re.findall(r"(?:.*EAPOL-Key timeout\n.*sending 1/4.*\n){5,}", log)))

    uuids = set(oncd.uuids("net"))
    for _ in range(3):
        before = misses()
        wait_until(lambda: uuids & set(nm.active()) or misses() > before, "the connection")
        if misses() == before:
            break
        policy = oncd.policy_path().read_bytes()
        oncd.withdraw()
        oncd.push(policy)
    return nm.wait_active(*uuids)


def assert_joins(point):
    """Returns the name of the profile."""
    uuid = wait_for_connection(point)
    assert wifi.joined() == point.bssid
    net.ping(point.address)
    return nm.profile(uuid, secrets=False)["connection"]["id"]


def assert_stays_away(point):
    """Even when the user insists: wpa_supplicant looks twice, and does not try it."""
    uuid = oncd.uuid("net")
    nm.nmcli("--wait", 0, "connection", "up", "uuid", uuid)
    wait_until(lambda: nm.device_state(wifi.STATION) == CONFIGURING, "the search to begin")
    for _ in range(2):
        before = last_scan()
        wait_until(lambda: last_scan() != before, "a scan")
    assert point.bssid in wifi.visible()
    assert "authenticat" not in point.hostapd.log()
    nm.down(uuid)


@pytest.mark.parametrize("security, offered, profile", [
    ("None", "open", "net"),
    ("None", "owe", "net (Enhanced Open)"),
    ("WPA-PSK", "wpa2", "net"),
    ("WPA-PSK", "wpa3", "net (WPA3)"),
    ("WPA2", "wpa2", "net"),
    ("WPA2-WPA3", "mixed", "net"),
    ("WPA3", "wpa3", "net"),
])
def test_personal(point, ssid, by_hand, security, offered, profile):
    point.start(ssid, offered)
    by_hand(offered)
    install(ssid, Security=security, **({} if security == "None" else PSK))
    if profile == "net (WPA3)" and nm.version() >= (1, 58, 1):
        assert assert_joins(point) == "net", "one profile serves both from this version on"
    else:
        assert assert_joins(point).startswith(profile)


def test_wep(point, ssid):
    point.start(ssid, settings={"wep_default_key": 0, "wep_key0": "0123456789"})
    install(ssid, Security="WEP-PSK", Passphrase="0x0123456789")
    assert_joins(point)


def test_hidden(point, ssid):
    point.start(ssid, "wpa2", hidden=True, wait=False)
    install(ssid, HiddenSSID=True, **PSK)
    assert_joins(point)


def test_ssid_that_is_not_utf8(point):
    name, passphrase = b"caf\xe9;\x01\xff", 'a "quoted" \\ phrase; \u00e9'
    point.start(name, "wpa2", passphrase)
    install(None, HexSSID=name.hex(), Passphrase=passphrase)
    assert_joins(point)


def test_bssid_allow_list(point, ssid):
    allowed = "02:00:02:00:00:02"
    point.start(ssid, "wpa2")
    install(ssid, Security="WPA2", BSSIDAllowlist=["02:00:02:00:00:01", allowed], **PSK)
    assert_stays_away(point)
    point.start(ssid, "wpa2", bssid=allowed)
    assert assert_joins(point) == f"net ({allowed})"


def test_bssid_of_zeros_allows_none(point, ssid):
    point.start(ssid)
    install(ssid, BSSIDAllowlist=["00:00:00:00:00:00"])
    assert_stays_away(point)


@pytest.mark.parametrize("security, offered", [("WPA3", "wpa2"), ("WPA-PSK", "open")])
def test_weaker_access_point(point, ssid, security, offered):
    point.start(ssid, offered)
    install(ssid, Security=security, **PSK)
    assert_stays_away(point)


def install_enterprise(ssid, security, outer, ca, key="p256"):
    client = [onc.client("client", ca.client(key=key))] if outer == "EAP-TLS" else []
    eap = onc.eap(outer, ServerCARefs=["ca"], DomainSuffixMatch=["radius.example.org"],
                  **({"ClientCertRef": "client"} if client else {}))
    install(ssid, onc.authority("ca", ca), *client, Security=security, EAP=eap)


@pytest.mark.parametrize("security, offered, outer", [
    ("WPA-EAP", "wpa2-enterprise", "PEAP"),
    ("WPA2-Enterprise", "wpa2-enterprise", "EAP-TTLS"),
    ("WPA2-WPA3-Enterprise", "wpa3-enterprise", "EAP-TLS"),
    ("WPA3-Enterprise", "wpa3-enterprise", "PEAP"),
])
def test_enterprise(point, ssid, by_hand, ca, security, offered, outer):
    point.start(ssid, offered, certificate=ca.server())
    by_hand(offered)
    install_enterprise(ssid, security, outer, ca)
    assert_joins(point)


def test_enterprise_192(point, ssid):
    ca = pki.authority("Suite B CA", key="p384")
    point.start(ssid, "wpa3-enterprise-192", certificate=ca.server(key="p384"))
    install_enterprise(ssid, "WPA3-Enterprise_192", "EAP-TLS", ca, key="p384")
    assert_joins(point)


def test_wpa3_enterprise_refuses_wpa2(point, ssid, ca):
    point.start(ssid, "wpa2-enterprise", certificate=ca.server())
    install_enterprise(ssid, "WPA3-Enterprise", "PEAP", ca)
    assert_stays_away(point)


@pytest.mark.parametrize("outer, fault", [("PEAP", "ca"), ("EAP-TTLS", "name"), ("EAP-TLS", "ca")])
def test_impostor(point, ssid, ca, other_ca, outer, fault):
    certificate = other_ca.server() if fault == "ca" else ca.server("radius.example.com")
    point.start(ssid, "wpa2-enterprise", certificate=certificate, client_ca=ca)
    install_enterprise(ssid, "WPA-EAP", outer, ca)
    wait_until(lambda: "remote end reported an error" in point.hostapd.log(), "the client's alert")
    point.hostapd.wait_for("CTRL-EVENT-EAP-FAILURE")
    assert "CTRL-EVENT-EAP-SUCCESS" not in point.hostapd.log()
    assert oncd.uuid("net") not in nm.active()
    causes.assert_fails("net", "server-untrusted" if fault == "ca" else "server-name",
                        "radius.example.org")
