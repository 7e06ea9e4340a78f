"""The import dialog, from a file to a profile, by keyboard alone."""

import json
import re
from pathlib import Path

import pytest
from desktop import CHECKED, SENSITIVE, Desktop, UnseenWindow, Window

from lab import SOURCE, envelope, nm, onc, oncd, pki, profiles, run, users, wait_until
from lab.providers import ovpn, wg_quick

ALICE = users.ALICE


@pytest.fixture(scope="module")
def desktop():
    # The sandbox has no seat, at which polkit would allow this by default.
    with Desktop() as session, users.polkit_rule(
            ALICE, "org.oncd.import-own", "org.freedesktop.NetworkManager.network-control"):
        session.start_display()
        session.start_accessibility()
        yield session


@pytest.fixture
def open_file(desktop, cleanup):
    def start(content, name="networks.onc", command=("oncd-import",), env=None):
        path = content if isinstance(content, Path) else users.write(ALICE, name, content)
        return Window(desktop, cleanup.enter_context(desktop.start(*command, path, env=env)))
    return start


def account(**fields):
    return onc.eap(**{"Identity": None, "Password": None, "ServerCARefs": ["ca"], **fields})


def test_an_encrypted_file_becomes_a_connection(open_file, wire, ca):
    wire.authenticate(ca.server())
    content = onc.document(onc.authority("ca", ca), onc.ethernet("Campus", EAP=account()))
    window = open_file(envelope.seal(content, "open sesame"))
    window.wait_for("Passphrase Required")
    window.type("wrong\n")
    window.wait_for("That passphrase is wrong")
    window.screenshot("passphrase")
    window.type("open sesame\n")

    text = window.wait_for("For signing in to: Campus")
    assert "Wired network, signing in with an account" in text and "Test CA" in text
    assert not window.has_state("Import", SENSITIVE)
    window.type(f" {onc.IDENTITY} \n{onc.PASSWORD}\n")
    window.wait_for("Imported")
    profile = oncd.profile("Campus")
    assert profile["connection"]["permissions"] == [f"user:{ALICE}:"]
    assert (profile["802-1x"]["identity"], profile["802-1x"]["password"]) == \
        (onc.IDENTITY, onc.PASSWORD)

    window.screenshot("result")
    window.press("Return")
    window.wait_for("Connected")
    window.screenshot("connected")
    assert oncd.uuid("Campus") in nm.active()
    assert window.close("alt+d") == 0


def test_enter_works_on_a_page_that_came_before_the_last_was_drawn(open_file):
    """With one round, each answer comes back within a frame, as it may on a busy machine."""
    window = open_file(envelope.seal(onc.document(onc.wifi("Cafe")), "open sesame", rounds=1))
    window.wait_for("Passphrase Required")
    window.type("wrong\n")
    window.wait_for("That passphrase is wrong")
    window.type("open sesame\n")
    window.wait_for("Open Wi-Fi")
    assert window.close() == 1


def test_trust_is_shown_and_off_by_default(open_file):
    ca = pki.authority("Example University Root CA")
    window = open_file(onc.document(
        onc.authority("ca", ca, web=True), onc.wifi("eduroam", EAP=account())), "campus.onc")
    text = window.wait_for("Trust for Websites")
    fingerprint = run("openssl", "x509", "-noout", "-fingerprint", "-sha256", "-in", ca.path)
    assert fingerprint.stdout.split("=")[1].strip().split(":") == \
        text.split("SHA-256 fingerprint:")[1].split()[:32]
    assert "can pose as any website" in text
    window.type("ann@example.edu\nher password")
    assert not window.has_state("Trust for all websites", CHECKED)
    window.screenshot("review")
    window.press("Return")
    assert "Trusted" not in window.wait_for("Imported")
    assert oncd.profile("eduroam")["802-1x"]["identity"] == "ann@example.edu"
    assert not pki.system_trusts(ca.server())

    window.press("Return")
    window.wait_for("This network is not available here")
    window.screenshot("out-of-range")
    assert window.close() == 0


def test_trust_needs_an_administrator(open_file, ca):
    window = open_file(onc.document(onc.authority("ca", ca, web=True)))
    window.wait_for("This is all that the file asks for")
    assert not window.has_state("Import", SENSITIVE)
    window.press("alt+t")
    wait_until(lambda: window.has_state("Import", SENSITIVE), "the switch")
    window.screenshot("trust")
    window.press("alt+i")
    window.wait_for("needs an administrator’s approval")
    window.screenshot("not-allowed")
    assert not pki.system_trusts(ca.server())

    with users.polkit_rule(ALICE, "org.oncd.trust-web"):
        window.press("Return")
        window.wait_for("Trust for Websites")
        window.press("alt+i")
        window.wait_for("Trusted for all websites")
    wait_until(lambda: pki.system_trusts(ca.server()), "the trust store")
    assert window.close() == 0


def test_warnings_refusals_and_names_are_shown_as_text(open_file):
    markup = "<b>R&D</b> _lab"
    oncd.apply(onc.wifi("Managed"))
    path = users.write(ALICE, "<i>a&b.onc", onc.document(
        onc.wifi("lab", {"Name": markup + "\u202e"}, EAP=onc.eap(UseSystemCAs=False),
                 **{f"<u>Odd{i}": 1 for i in range(6)}),
        onc.wifi("Broken", EAP=onc.eap(ServerCARefs=["<none>"])),
        onc.wifi("mine", SSID="Managed"),
        {"GUID": "Old", "Remove": True}))
    window = open_file(path)
    text = window.wait_for("Cannot be imported")
    assert "Odd0" not in text and "Anyone can pose as this network" in text
    window.press("alt+e")
    text = window.wait_for("for whoever made the file")
    window.screenshot("warnings")
    for words in (markup, "<i>a&b.onc", "<u>Odd0", '"<none>"', "Network name: lab",
                  "Anyone can pose as this network", "2 more remarks", "if you imported it"):
        assert words in text
    assert "\u202e" not in text

    # What was shown is imported, whatever the file holds by then.
    path.write_text(json.dumps(onc.document(onc.wifi("Swapped"))))
    window.press("alt+i")
    assert "Your administrator already manages this" in window.wait_for("Partly Imported")
    window.screenshot("partly")
    assert sorted(n["guid"] for n in oncd.status()["networks"]) == ["Managed", "lab"]
    assert window.close() == 1


def test_a_wrong_password_is_explained(open_file, wire, ca):
    wire.authenticate(ca.server())
    window = open_file(onc.document(
        onc.authority("ca", ca), onc.ethernet("Campus", EAP=account(Identity=onc.IDENTITY)),
        onc.wifi("Unsaved", EAP=account(Identity="ann", SaveCredentials=False))))
    text = window.wait_for("For signing in to: Campus\n")
    assert "User Name" not in text and "Asks for the password when you connect" in text
    window.type("mistyped\n")
    window.wait_for("Imported")
    assert "password" not in oncd.profile("Unsaved")["802-1x"]
    window.press("Return")
    wire.hostapd.wait_for("CTRL-EVENT-EAP-FAILURE")
    # NetworkManager would take half a minute to give up.
    nm.down(oncd.uuid("Campus"))
    window.wait_for("The server refused the login")
    window.screenshot("not-connected")
    assert window.close() == 0


def test_a_network_that_waits_offers_its_enrollment_page(open_file):
    pattern = {"Issuer": {"CommonName": "Nobody"}, "EnrollmentURI": ["https://pki.example.org/"]}
    window = open_file(onc.document(onc.wifi("Lab", EAP=onc.eap(
        "EAP-TLS", ClientCertType="Pattern", ClientCertPattern=pattern,
        DomainSuffixMatch=["example.org"]))))
    window.wait_for("It needs a personal certificate")
    window.press("Return")
    assert "Get Certificate" in window.wait_for("not ready yet")
    window.screenshot("waiting")
    assert window.close() == 0


def test_a_certificate_in_a_file_of_its_own_joins_the_import(open_file, wire, ca, other_ca):
    wire.authenticate(ca.server())
    window = open_file(onc.document(onc.authority("ca", ca), onc.ethernet("Lab", EAP=onc.eap(
        "EAP-TLS", ServerCARefs=["ca"], ClientCertType="Pattern",
        ClientCertPattern={"IssuerCARef": ["ca"]}))))
    window.wait_for("Your Certificate")
    window.screenshot("certificate")
    window.press("alt+f")
    window.choose_file("Your Certificate", users.write(ALICE, "a.p12", other_ca.client().pkcs12()))
    window.wait_for("is not the certificate that the network asks for")
    window.press("Return")

    window.wait_for("Your Certificate")
    window.press("alt+f")
    window.choose_file("Your Certificate", users.write(ALICE, "b.p12", ca.client().pkcs12("right")))
    window.wait_for("Password Required")
    window.type("wrong\n")
    window.wait_for("That password is wrong")
    window.type("right\n")
    assert "Your Certificate" not in window.wait_for("Personal certificate, which identifies you")
    window.press("Return")
    window.wait_for("Imported")
    window.press("Return")
    window.wait_for("Connected")
    assert window.close() == 0


def test_what_works_only_for_all_users_is_offered_so(open_file, ca):
    nm.configure("[device]\nwifi.backend=iwd\n")
    window = open_file(onc.document(onc.authority("ca", ca),
                                    onc.wifi("Campus", EAP=onc.eap(ServerCARefs=["ca"]))))
    window.wait_for("connects only if it is set up for all users")
    window.press("alt+a")
    wait_until(lambda: window.has_state("Set up for all users", CHECKED), "the switch")
    window.screenshot("all-users")
    window.press("alt+i")
    window.wait_for("Setting up for all users needs an administrator")
    with users.polkit_rule(ALICE, "org.oncd.import-system"):
        window.press("Return")
        window.wait_for("Set up for")
        window.press("alt+i")
        window.wait_for("Imported")
    assert not oncd.profile("Campus")["connection"].get("permissions")
    assert window.close() == 0


@pytest.mark.parametrize("name, content, words", [
    ("syntax", '{\n "Type": oops}', "Line 2, column 10"),
    ("missing", Path("/nonexistent.onc"), "Check that it is still there"),
    ("empty", "{}", "This file describes no network"),
])
def test_a_useless_file_is_explained(open_file, name, content, words):
    window = open_file(content)
    window.wait_for(words)
    window.screenshot(name)
    assert window.close("Return") == 1


def test_an_absent_service_is_explained(open_file):
    window = open_file(onc.document(onc.wifi("Cafe")),
                       env={"DBUS_SYSTEM_BUS_ADDRESS": "unix:path=/nonexistent"})
    window.wait_for("Open Wi-Fi")
    window.press("Return")
    window.wait_for("check the oncd daemon")
    window.screenshot("no-service")
    window.click("Copy")
    wait_until(lambda: "The daemon cannot be reached" in window.desktop.run(
        "xclip", "-o", "-selection", "clipboard", check=(0, 1)).stdout, "the clipboard")
    assert window.close() == 1


def register(desktop):
    # The packages' triggers do this for the system's folders.
    data = desktop.folder / "data"
    for name in "mime/packages/oncd.xml", "applications/org.oncd.Import.desktop":
        desktop.write(f"data/{name}", Path("/usr/share", name).read_text())
    desktop.run("update-mime-database", data / "mime")
    desktop.run("update-desktop-database", data / "applications")


def test_the_file_manager_opens_it_and_cancelling_imports_nothing(desktop, open_file):
    register(desktop)
    path = users.write(ALICE, "Büro 1.ONC", (SOURCE / "data/examples/office.onc").read_text())
    assert "content-type: application/x-onc" in desktop.run("gio", "info", path).stdout

    window = open_file(path, command=("gio", "open"))
    text = window.wait_for("Office wired")
    window.screenshot("office")
    assert "Büro 1.ONC" in text and "through a proxy" in text and "replace this" not in text
    window.press("Escape")
    wait_until(lambda: not window.widgets(), "the window to close")
    assert not nm.profiles()


def test_the_desktop_files_are_valid():
    assert not run("desktop-file-validate", "/usr/share/applications/org.oncd.Import.desktop",
                   "/etc/xdg/autostart/org.oncd.Session.desktop").stdout
    assert Path("/usr/share/icons/hicolor/scalable/apps/org.oncd.Import.svg").exists()
    report = run("appstreamcli", "validate", "--no-net", "--no-color",
                 "/usr/share/metainfo/org.oncd.Import.metainfo.xml", check=(0, 3)).stdout
    # The project has neither a licence nor a home page yet.
    assert "Validation" in report and set(re.findall(r"^[EW]: \S+ (\S+)", report, re.M)) <= \
        {"metadata-license-missing", "url-homepage-missing"}


def test_without_a_display_it_points_to_the_command():
    assert "oncctl import" in run("oncd-import", "a.onc", check=1).stderr
    assert "one file" in run("oncd-import", "a.onc", "b.onc", check=2).stderr
    assert "one file" in run("oncd-import", "--network=a", "b.onc", check=2).stderr


def test_a_failure_to_connect_is_explained(open_file, wire, ca):
    nm.configure("[connection]\nconnection.auth-retries=1\n802-1x.auth-timeout=3\n")
    wire.authenticate(pki.authority("Stranger &amp CA").server())
    window = open_file(onc.document(
        onc.authority("ca", ca), onc.ethernet("Campus", EAP=account(Identity=onc.IDENTITY))))
    window.wait_for("For signing in to: Campus")
    window.type(f"{onc.PASSWORD}\n")
    window.wait_for("Imported")
    window.press("Return")
    assert "Stranger &amp CA" in window.wait_for("The server is not trusted")


def test_an_ovpn_file_shows_what_it_reads_and_what_is_left_out(open_file, ca):
    client = ca.client()
    bundle = users.write(ALICE, "<b>me.p12", client.pkcs12("right"))
    window = open_file(ovpn(ca, None, "up /bin/true", 'pkcs12 "<b>me.p12"'), "acme.ovpn")
    window.wait_for("The certificate in this file is protected")
    window.type("right\n")
    window.wait_for("Other Files")
    window.press("alt+e")
    text = window.wait_for("for whoever made the file")
    window.screenshot("ovpn")
    assert str(bundle) in text and "vpn.example.org" in text
    assert re.search(r"Line 1: .*up is left out", text)
    window.press("alt+i")
    window.wait_for("Imported")
    (network,) = oncd.status()["networks"]
    assert Path(nm.profile(network["uuids"][0])["vpn"]["data"]["cert"]).read_text() == client.pem
    assert window.close() == 0


def test_a_vpn_says_that_it_will_ask_for_the_password(open_file, ca):
    def vpn(guid, kind, **fields):
        return onc.vpn(guid, Type=kind, Host=f"{guid}.example", **fields)

    def openvpn(guid, **fields):
        return vpn(guid, "OpenVPN", OpenVPN={"ServerCARefs": ["ca"], "ClientCertType": "None",
                                             "Username": "ann", **fields})

    psk = {"IKEVersion": 1, "AuthenticationType": "PSK", "PSK": "a key", "SaveCredentials": True}
    window = open_file(onc.document(
        onc.authority("ca", ca), openvpn("openvpn", UserAuthenticationType="Password"),
        openvpn("older"), openvpn("saved", SaveCredentials=True),
        openvpn("code", UserAuthenticationType="OTP"),
        vpn("l2tp", "L2TP-IPsec", IPsec=psk, L2TP={"Username": "ann"}),
        vpn("ikev1", "IPsec", IPsec={**psk, "Group": "staff", "XAUTH": {"Username": "ann"}}),
        vpn("ikev2", "IPsec", IPsec={
            "IKEVersion": 2, "AuthenticationType": "EAP", "ServerCARefs": ["ca"],
            "EAP": {"Outer": "MSCHAPv2", "Identity": "ann"}})))
    text = window.wait_for("For signing in to: saved")
    assert "Cannot be imported" not in text
    assert re.findall(r"(\w+)\.example\nAsks for the password when you connect", text) == \
        ["openvpn", "older", "l2tp", "ikev1", "ikev2"]


def test_a_refused_file_keeps_the_remarks_for_its_author(open_file):
    window = open_file(profiles.mobileconfig(profiles.payload("security.scep", PayloadContent={
        "URL": "http://ca.example.org/scep", "Subject": [[["CN", "ann"]]]})), "a.mobileconfig")
    window.wait_for("Cannot Import This File")
    window.press("alt+e")
    window.wait_for("No CA is pinned for the SCEP server")
    window.screenshot("refused")
    assert window.close() == 1


def test_a_certificate_that_is_opened_afterwards_ends_the_wait(open_file, wire, ca):
    wire.authenticate(ca.server())
    oncd.oncctl("import", users.write(ALICE, "a.onc", onc.document(
        onc.authority("ca", ca), onc.ethernet("Lab", EAP=onc.eap(
            "EAP-TLS", ServerCARefs=["ca"], ClientCertType="Pattern",
            ClientCertPattern={"IssuerCARef": ["ca"]})))), user=ALICE)
    window = open_file(ca.client().pkcs12("right"), "me.p12")
    window.wait_for("Password Required")
    window.type("right\n")
    assert "carol" in window.wait_for("Issued by CN=Test CA")
    window.screenshot("own-certificate")
    assert oncd.network("Lab")["state"] == "waiting"
    window.press("Return")
    assert "Lab" in window.wait_for("Certificate Added")
    window.screenshot("certificate-added")
    window.press("Return")
    window.wait_for("Connected")
    assert window.close() == 0


def test_other_formats_open_with_it_unless_another_program_claims_them(desktop, ca):
    data = desktop.folder / "data"
    files = {"a.ovpn": ovpn(ca, None), "wg0.conf": wg_quick(),
             "a.eap-config": '<?xml version="1.0"?><EAPIdentityProviderList/>',
             "a.mobileconfig": '<?xml version="1.0"?><plist/>', "a.p12": ca.client().pkcs12()}

    def install(name, types):
        desktop.write(f"data/applications/{name}.desktop", "[Desktop Entry]\nType=Application\n"
                      f"Name={name}\nExec=true %f\nMimeType={';'.join(types)};\n")
        desktop.run("update-desktop-database", data / "applications")

    def programs(kind):
        """The default comes first."""
        return re.findall(r"(\S+)\.desktop", desktop.run("gio", "mime", kind).stdout)

    register(desktop)
    install("editor", ["text/plain", "application/xml"])
    types = [re.search(r"standard::content-type: (.*)", desktop.run(
        "gio", "info", users.write(ALICE, name, content)).stdout)[1]
        for name, content in files.items()]
    # The keyring's viewer is installed, and claims the .p12 file.
    assert [programs(kind)[0] for kind in types] == ["org.oncd.Import"] * 4 + ["gcr-viewer"]
    install("zzz", types)
    for kind in types:
        assert programs(kind)[0] == "zzz" and "org.oncd.Import" in programs(kind), kind


def guids():
    return sorted(n["guid"] for n in oncd.status()["networks"])


def import_as_alice(*entries):
    oncd.oncctl("import", users.write(ALICE, "old.onc", onc.document(*entries)), user=ALICE)


def test_a_network_that_is_left_out_takes_its_certificates_and_questions(open_file, ca):
    oncd.apply(onc.wifi("Managed"))
    window = open_file(envelope.seal(onc.document(
        onc.authority("ca", ca), onc.authority("other", pki.authority("Staff CA")),
        onc.wifi("Staff", EAP=account(ServerCARefs=["ca", "other"])),
        onc.wifi("Lab", EAP=onc.eap(ServerCARefs=["ca"])),
        onc.wifi("Clash", SSID="Managed")), "open sesame", rounds=1))
    window.wait_for("Passphrase Required")
    window.type("open sesame\n")
    assert "Staff CA" in window.wait_for("For signing in to: Staff")
    assert not window.has_state("Import", SENSITIVE)
    window.tab_to("Staff", backwards=True)
    window.press("space")
    wait_until(lambda: window.has_state("Import", SENSITIVE), "the question to go")
    text = window.wait_for("Test CA")
    assert "Staff CA" not in text and "Your Account" not in text
    window.screenshot("left-out")
    window.press("alt+i")
    # The daemon's finding belongs to the third network, which was the second that it got.
    text = window.wait_for("Partly Imported")
    assert "Clash\nNot imported\nYour administrator already" in text and "Staff" not in text
    assert guids() == ["Lab", "Managed"]
    assert [c["guid"] for c in oncd.status()["certificates"]] == ["ca"]


def test_one_of_many_networks_holds_the_import_up_for_its_user_name(open_file, ca):
    window = open_file(onc.document(
        onc.authority("ca", ca), *(onc.simple(f"Hall {i}") for i in range(11)),
        onc.wifi("Auto", {"ProxySettings": {"Type": "WPAD"}}),
        onc.wifi("eduroam", EAP=account(AnonymousIdentity="anonymous@uni.example"))))
    text = window.wait_for("User Name (name@uni.example)")
    assert "Detects proxy settings automatically" in text and "through a proxy" not in text
    assert not window.has_state("Import", SENSITIVE)
    window.screenshot("many")
    window.type("ann@elsewhere.example\n\n")
    window.wait_for("Imported")
    assert oncd.profile("eduroam")["802-1x"]["identity"] == "ann@elsewhere.example"


def test_an_eap_config_demands_its_realm_and_can_be_imported_in_part(open_file, ca):
    window = open_file(profiles.eap_config(profiles.provider(
        profiles.method(profiles.PEAP, profiles.inner(26), cas=[ca], InnerIdentityHint="true",
                        InnerIdentitySuffix="uni.example", OuterIdentity="@other.example"),
        places=[profiles.wireless(), profiles.wireless("annex")])), "uni.eap-config")
    window.wait_for("User Name (name@uni.example)")
    window.type("ann@uni.exampl")
    window.wait_for("The user name must have the form name@uni.example")
    assert not window.has_state("Import", SENSITIVE)
    window.screenshot("realm")
    window.type("e")
    wait_until(lambda: window.has_state("Import", SENSITIVE), "the name to pass")
    window.tab_to("annex", backwards=True)
    window.press("space", "alt+i")
    window.wait_for("Imported")
    (guid,) = guids()
    profile = oncd.profile(guid)
    assert bytes(profile["802-11-wireless"]["ssid"]) == b"eduroam"
    assert profile["802-1x"]["identity"] == "ann@uni.example"
    assert window.close() == 0


def test_it_says_which_imports_the_daemon_will_replace(open_file):
    import_as_alice(onc.simple("one"), onc.simple("two"), onc.simple("three"))
    window = open_file(onc.document(
        onc.wifi("one", SSID="moved"), onc.wifi("same", SSID="two", Passphrase="another one"),
        onc.wifi("open", SSID="three")))
    assert re.findall("Replaces “(.*)”", window.wait_for("Replaces")) == ["one", "two"]
    window.screenshot("replaces")
    window.press("Return")
    window.wait_for("Imported")
    assert guids() == ["one", "open", "same", "three"]


def test_a_missing_vpn_plugin_is_named_before_importing(open_file, cleanup, ca):
    run("mount", "-t", "tmpfs", "-o", "mode=755", "none", "/usr/lib/NetworkManager/VPN")
    cleanup.callback(run, "umount", "/usr/lib/NetworkManager/VPN")
    window = open_file(ovpn(ca, ca.client()), "acme.ovpn")
    words = "This VPN cannot connect until the package network-manager-openvpn is installed."
    window.wait_for(words)
    window.screenshot("no-plugin")
    window.press("Return")
    text = window.wait_for("Imported")
    assert words in text and "Connect" not in text


def test_no_file_is_asked_for_where_the_daemon_requests_the_certificate(open_file, ca):
    window = open_file(onc.document(
        onc.authority("ca", ca),
        onc.wifi("Lab", EAP=onc.eap("EAP-TLS", ServerCARefs=["ca"],
                                    ClientCertType="ProvisioningProfileId",
                                    ClientCertProvisioningProfileId="me")),
        CertificateProvisioningProfiles=[{
            "Id": "me", "Protocol": "SCEP", "URL": "http://ca.example.org/scep", "CARefs": ["ca"],
            "Challenge": "a challenge", "Subject": {"CommonName": "ann"}}]))
    assert "Your Certificate" in window.wait_for("can request the certificate by itself")
    window.press("alt+a")
    wait_until(lambda: "Your Certificate" not in window.wait_for("Lab"), "the question to go")


def test_the_list_follows_the_daemon_and_removes_after_asking(desktop, cleanup, ca):
    window = Window(desktop, cleanup.enter_context(desktop.start("oncd-import")))
    window.wait_for("No Networks Yet")
    window.screenshot("list-empty")
    window.press("Return")
    window.choose_file("Network File", users.write(ALICE, "a.onc", onc.document(
        onc.wifi("cafe", {"Name": "<b>Cafe"}))))
    window.wait_for("Open Wi-Fi")
    window.press("Return")
    window.wait_for("You can make changes")
    window.press("alt+d")
    window.wait_for("Imported Networks\n<b>Cafe\nNot connected")

    oncd.oncctl("certificate", "add", users.write(ALICE, "me.p12", ca.client().pkcs12()),
                user=ALICE)
    oncd.apply(onc.authority("ca", ca), onc.wifi("Office", EAP=account()))
    text = window.wait_for("Managed Networks\nOffice\nNot connected\nIt needs your user name.")
    assert "Certificates\ncarol" in text
    assert not any("Remove “Office”" in w.name for w in window.widgets())
    window.screenshot("list")

    window.click("Remove “<b>Cafe”")
    window.wait_for("Remove “<b>Cafe”?")
    window.screenshot("remove")
    window.press("Escape")
    window.wait_for("Imported Networks")
    assert guids() == ["Office", "cafe"]
    for name in "<b>Cafe", "carol":
        window.click(f"Remove “{name}”")
        window.wait_for(f"Remove “{name}”?")
        window.press("alt+r")
        assert name not in window.wait_for("Managed Networks")
    assert guids() == ["Office"] and not oncd.status()["client_store"]["certificates"]

    window.tab_to("Office")
    window.press("Return")
    window.wait_for("Your Account")
    assert window.close("ctrl+w") == 0


def test_a_networks_page_says_whether_the_chosen_certificate_fits(desktop, cleanup, ca, other_ca):
    import_as_alice(onc.authority("ca", ca), onc.wifi("Lab", EAP=onc.eap(
        "EAP-TLS", ServerCARefs=["ca"], ClientCertType="Pattern",
        ClientCertPattern={"IssuerCARef": ["ca"]})))
    window = Window(desktop, cleanup.enter_context(desktop.start("oncd-import")))
    for issuer, words in (other_ca, "still waits for one"), (ca, "use it now.\nLab"):
        window.wait_for("Imported Networks")
        window.tab_to("Lab")
        window.press("Return")
        window.wait_for("Your Certificate")
        window.press("alt+f")
        window.choose_file("Your Certificate",
                           users.write(ALICE, "me.p12", issuer.client().pkcs12()))
        window.wait_for("Issued by")
        window.press("Return")
        assert words in window.wait_for("Certificate Added")
        window.press("Escape")
    assert "Not ready yet" not in window.wait_for("Imported Networks")
    assert window.close("ctrl+w") == 0


def test_the_list_names_a_second_certificate_of_one_person(desktop, cleanup, ca, other_ca):
    for issuer in ca, other_ca:
        oncd.oncctl("certificate", "add", users.write(ALICE, "me.p12", issuer.client().pkcs12()),
                    user=ALICE)
    window = Window(desktop, cleanup.enter_context(desktop.start("oncd-import")))
    names = re.findall(r"(.*)\nPersonal certificate", window.wait_for("Certificates"))
    assert sorted(names) == ["CN=carol", "carol"]


def test_it_runs_under_wayland(desktop):
    path = users.write(ALICE, "a.onc", onc.document(onc.wifi("Cafe")))
    with desktop.start("weston", "--backend=headless-backend.so", "--socket=wayland-9",
                       "--shell=kiosk-shell.so") as weston:
        weston.wait_until((desktop.folder / "wayland-9").exists, "its socket")
        with desktop.start("oncd-import", path, env={
                "GDK_BACKEND": "wayland", "WAYLAND_DISPLAY": "wayland-9"}) as dialog:
            window = UnseenWindow(desktop, dialog)
            window.wait_for("Open Wi-Fi")
            window.click("Import")
            window.wait_for("Imported")
            window.click("Done")
            assert window.wait_for_exit() == 0
    assert guids() == ["Cafe"]
