"""The editor, as a screen reader and a keyboard work it."""

import json
import stat

import pytest
from desktop import Desktop
from editor_window import Editor

from lab import BUILD, envelope, files, nm, onc, oncd, run, wait_until

# The build with sanitizers has no editor.
pytestmark = pytest.mark.unsanitized


@pytest.fixture(scope="module")
def desktop():
    with Desktop() as session:
        session.start_display()
        session.start_accessibility()
        yield session


@pytest.fixture
def start(desktop, cleanup):
    def start_editor(*paths, env=None):
        return Editor(desktop, cleanup.enter_context(desktop.start("oncd-editor", *paths, env=env)))
    return start_editor


def test_from_nothing_to_a_connection(start, desktop, wire, ca):
    wire.authenticate(ca.server())
    saved = desktop.folder / "campus.onc"
    editor = start()
    editor.click("Wired 802.1X")
    editor.fill("Name", "Campus <b>&")
    editor.fill("User name", onc.IDENTITY)
    editor.fill("Password", onc.PASSWORD)
    editor.click("Trusted authorities: Add from a File…")
    editor.choose_file("Choose a File", desktop.write("ca.pem", ca.pem), "Open")
    editor.wait_for("Test CA")
    editor.click("Server's domains: Add")
    editor.fill("Server's domains", "example.org")
    editor.wait_for("Campus <b>&")
    assert not any(onc.PASSWORD in name for name in editor.names())

    editor.press("New File", "alt+Return")
    editor.click("Encrypt…")
    editor.fill("Passphrase", "open sesame")
    editor.fill("Passphrase again", "open sesame")
    editor.click("Encrypt")
    editor.wait_for("The file is saved encrypted.")
    editor.click("Save")
    editor.choose_file("Save As", saved, "Save")
    editor.press("^campus.onc", "ctrl+q")
    editor.wait_for_exit()

    assert stat.S_IMODE(saved.stat().st_mode) == 0o600
    content = json.loads(envelope.unseal(json.loads(saved.read_text()), "open sesame"))
    guid = content["NetworkConfigurations"][0]["GUID"]
    files.replace(oncd.PASSPHRASE_DIR / "campus", b"open sesame", 0o600)
    oncd.push(saved.read_bytes())
    nm.wait_active(*oncd.uuids(guid))
    settings = oncd.profile(guid)["802-1x"]
    assert (settings["eap"], settings["domain-suffix-match"]) == (["peap"], "example.org")
    assert ca.pem in nm.certificate_path(settings["ca-cert"]).read_text()


def test_findings_undo_and_the_questions_before_a_loss(start, desktop):
    content = onc.document(onc.wifi("Home", Security="WPA2", Passphrase="long enough"), Own=[1])
    path = desktop.write("home.onc", "// Ours.\n" + json.dumps(content))
    editor = start(path)
    editor.fill("Password", "")
    editor.wait_for("This field is required")
    editor.press("home.onc", "ctrl+z")
    editor.wait_gone("This field is required")
    editor.fill("Name", "Cottage")
    path.write_text(path.read_text() + "\n")

    editor.press("• home.onc", "ctrl+q")
    for question, answer in [("Save Changes?", "Save"), ("Replace the Changed File?", "Replace"),
                             ("Save Without Comments?", "Save")]:
        editor.wait_for(question)
        assert "Ours" in path.read_text()
        editor.click(answer)
    editor.wait_for_exit()
    content["NetworkConfigurations"][0]["Name"] = "Cottage"
    assert json.loads(path.read_text()) == content


def test_a_broken_file_and_this_machines_connections(start, desktop):
    nm.nmcli("connection", "add", "type", "wifi", "con-name", "Kitchen", "ssid", "kitchen")
    nm.nmcli("connection", "add", "type", "wifi", "con-name", "Attic", "ssid", "attic")
    editor = start(desktop.write("broken.onc", '{\n"a": 1\n"b": 2}'))
    editor.wait_for("Line 3, column 1")
    editor.click("Close")
    editor.wait_gone("Line 3")
    editor.click("From this machine's connections…")
    editor.click("Without Passwords")
    editor.wait_for("Attic")
    editor.press("Which Connections", "Tab", "space", "alt+a")
    editor.wait_for("The name that users see")
    editor.wait_gone("Attic")
    editor.wait_for("Kitchen")


def test_secrets_that_leave_an_encrypted_file_and_the_undo_of_a_deletion(start, desktop):
    sealed = json.dumps(envelope.seal(onc.document(onc.wifi("Vault")), "open sesame"))
    editor = start()
    editor.click("From a file…")
    editor.choose_file("Choose a File", desktop.write("vault.onc", sealed), "Open")
    editor.fill("Passphrase", "open sesame")
    editor.click("Unlock")
    editor.wait_for("That file has a passphrase, but this one does not")
    editor.click("Close")
    editor.wait_gone("That file has a passphrase")
    editor.click("Delete")
    editor.wait_for("Deleted")
    editor.click("Add")
    editor.click("Home Wi-Fi")
    editor.wait_for("The name that users see")
    assert "Deleted" not in editor.names()


def test_a_certificate_in_use_is_not_deleted_unnoticed(start, desktop, ca):
    content = onc.document(onc.authority("ca", ca),
                           onc.ethernet("Desk", EAP=onc.eap(ServerCARefs=["ca"])))
    editor = start(desktop.write("desk.onc", json.dumps(envelope.seal(content, "open sesame"))))
    editor.fill("Passphrase", "open sesame")
    editor.click("Unlock")
    editor.wait_for("Trusted authorities")
    editor.press("^desk.onc", "ctrl+f", "Tab", "Home", *["Down"] * 5)
    editor.wait_for("SHA-256 fingerprint")
    editor.click("Delete")
    editor.wait_for("until you choose another: Desk")


def test_an_import_stays_one_and_loses_its_padlocks(start, desktop):
    content = onc.document(onc.wifi("Home", Recommended=["AutoConnect"]))
    editor = start(desktop.write("mine.onc", json.dumps(content)))
    editor.press("mine.onc", "alt+Return", "space")
    editor.wait_for("Users to import")
    desktop.run("xdotool", "key", "Down", "Down", "Return")
    editor.wait_for("Home: What users may change: this counts only in policy")
    editor.press("mine.onc", "ctrl+r")
    editor.click("Remove")
    editor.wait_gone("counts only in policy")


def test_each_writable_field_can_be_edited(desktop, ca):
    client = desktop.write("client.p12", "")
    client.write_bytes(ca.client().pkcs12())
    program = desktop.folder / "editor-fields"
    run("install", BUILD / "tests/sandbox/.libs/editor-fields", program)
    edited = desktop.run(program, desktop.write("ca.pem", ca.pem), client,
                         env={"GTK_A11Y": "none"}).stdout.split()
    assert len(edited) > 200
    assert "NetworkConfigurations[0].VPN.OpenConnect.ReportedOS" in edited


def test_it_runs_under_wayland(start, desktop):
    desktop.spawn("weston", "--backend=headless-backend.so", "--socket=wayland-9", "--no-config",
                  "--shell=kiosk-shell.so")
    wait_until((desktop.folder / "wayland-9").exists, "the compositor")
    editor = start(env={"GDK_BACKEND": "wayland", "WAYLAND_DISPLAY": "wayland-9", "DISPLAY": ""})
    editor.click("WireGuard")
    editor.wait_for("This field is required")
    assert "Its name or address." not in editor.names()


def test_the_launcher_is_valid():
    run("desktop-file-validate", "/usr/share/applications/org.oncd.Editor.desktop")
