"""The installed programs and data files in a German locale."""

from xml.etree import ElementTree

import pytest
from desktop import Desktop, Window

from lab import bus, onc, oncd, run, users

LOCALE = "de_DE.UTF-8"


@pytest.fixture(scope="module")
def german():
    """The variables that choose the locale, which only the sandbox gets."""
    run("localedef", "--no-archive", "-i", "de_DE", "-f", "UTF-8", LOCALE)
    return {"LANG": LOCALE}


def test_oncctl_speaks_german_but_its_json_does_not_change(german):
    document = onc.encode(onc.document(onc.wifi("Büro", EAP=onc.eap(ServerCARefs=["fehlt"]))))
    text = oncd.oncctl("validate", "-", input=document, env=german, check=1).stdout
    assert 'Fehler: "Büro": kein Zertifikat hat die GUID „fehlt“' in text
    assert "[dangling-ref]" in text and "abgelehnt" in text
    assert "Auch bei Warnungen" in oncd.oncctl("validate", "--help", env=german).stdout

    report = oncd.oncctl("validate", "--json", "-", input=document, env=german, check=1).json()
    (source,) = report["sources"]
    assert (source["state"], source["findings"][0]["severity"]) == ("refused", "error")


def test_the_dialog_speaks_german(german, ca):
    path = users.write(users.ALICE, "uni.onc", onc.document(
        onc.authority("ca", ca, web=True),
        onc.wifi("eduroam", EAP=onc.eap(Identity=None, Password=None, ServerCARefs=["ca"]))))
    with Desktop() as desktop, users.polkit_rule(users.ALICE, "org.oncd.import-own"):
        desktop.start_display()
        desktop.run("setxkbmap", "de")
        desktop.start_accessibility()
        window = Window(desktop, desktop.spawn("oncd-import", path, env=german))
        assert "WLAN, Anmeldung mit einem Konto" in window.wait_for("Benutzername")
        window.type("jürgen")
        window.screenshot("german")
        window.press("alt+i")
        assert "Verbinden" in window.wait_for("Importiert")
        assert window.close("alt+f") == 0
    assert oncd.profile("eduroam")["802-1x"]["identity"] == "jürgen"


def test_polkit_speaks_german():
    def messages(locale):
        actions = bus.call("org.freedesktop.PolicyKit1", "/org/freedesktop/PolicyKit1/Authority",
                           "org.freedesktop.PolicyKit1.Authority", "EnumerateActions", "s", locale)
        return [action[2] for action in actions if action[0].startswith("org.oncd.")]

    assert messages(LOCALE) and all("Authentifizierung" in text for text in messages(LOCALE))
    assert all("Authentication" in text for text in messages("en_GB.UTF-8"))


def test_the_desktop_file_and_the_mime_type_speak_german(german):
    script = ("from gi.repository import Gio;"
              "print(Gio.DesktopAppInfo.new('org.oncd.Import.desktop').get_name())")
    assert run("/usr/bin/python3", "-c", script, env=german).stdout == "Netzwerke importieren\n"
    comments = ElementTree.parse("/usr/share/mime/packages/oncd.xml").findall(
        "{*}mime-type[@type='application/x-onc']/{*}comment")
    assert {c.get("{http://www.w3.org/XML/1998/namespace}lang"): c.text
            for c in comments}["de"] == "Netzwerkkonfiguration"
