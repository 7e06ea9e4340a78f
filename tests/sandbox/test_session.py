"""The per-login helper: the desktop's proxy, and notifications."""

import signal
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from desktop import SENSITIVE, Desktop, Window
from vpn_site import UPLINK, Site

from lab import bus, files, nm, onc, oncd, users, wait_until

HELPER = "/usr/libexec/oncd-session"
SCHEMA = "org.gnome.system.proxy"
OWN = "The proxy is now: the user's own"
DUNST = ("org.freedesktop.Notifications", "/org/freedesktop/Notifications", "org.dunstproject.cmd0")

# An ordinary GLib application, which knows nothing of oncd.
CLIENT = """
from gi.repository import Gio
for uri in "http://www.example.org/", "http://wiki.corp.example/", "http://localhost/":
    print(*Gio.ProxyResolver.get_default().lookup(uri))
stream = Gio.SocketClient().connect_to_uri("https://www.example.org/", 443)
print(Gio.DataInputStream.new(stream.get_input_stream()).read_line_utf8()[0])
"""


class Proxy(BaseHTTPRequestHandler):
    def do_CONNECT(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.flush()
        self.wfile.write(f"tunnel to {self.path}\n".encode())


@pytest.fixture
def desktop():
    with Desktop() as session:
        yield session


def start_helper(desktop):
    return desktop.spawn(HELPER, env={"G_MESSAGES_DEBUG": "oncd"}).wait_for("The proxy is now")


def settings(desktop):
    """Such as {"mode": "'none'", "http.port": "8080"}."""
    lines = desktop.run("gsettings", "list-recursively", SCHEMA).stdout.splitlines()
    return {f"{schema}.{key}".removeprefix(SCHEMA + "."): value
            for schema, key, value in (line.split(" ", 2) for line in lines)}


def wait_for_setting(desktop, key, value):
    wait_until(lambda: settings(desktop)[key] == value, f"{key} to be {value}")
    return settings(desktop)


def choose(desktop, key, value):
    schema, _, name = f"{SCHEMA}.{key}".rpartition(".")
    desktop.run("gsettings", "set", schema, name, value)


def choose_own_proxy(desktop):
    for key, value in {"mode": "manual", "http.host": "home.example", "socks.host": "own.example",
                       "http.use-authentication": "true"}.items():
        choose(desktop, key, value)
    return settings(desktop)


def manual(host="proxy.example", port=3128, **fields):
    server = {"Host": host, "Port": port}
    return {"Type": "Manual", "Manual": {"HTTPProxy": server, "SecureHTTPProxy": server}, **fields}


def office(proxy):
    return onc.ethernet("office", {"ProxySettings": proxy})


def connect(proxy):
    oncd.apply(office(proxy))
    nm.wait_active(oncd.uuid("office"))


def test_a_glib_client_reaches_the_proxy_and_the_users_own_returns(desktop, wire, cleanup):
    server = cleanup.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Proxy))
    threading.Thread(target=server.serve_forever, args=(0.05,)).start()
    cleanup.callback(server.shutdown)
    own = choose_own_proxy(desktop)
    start_helper(desktop)

    connect(manual("127.0.0.1", server.server_port, ExcludeDomains=["*.corp.example"]))
    now = wait_for_setting(desktop, "http.host", "'127.0.0.1'")
    assert (now["socks.host"], now["http.use-authentication"]) == ("''", "false")
    assert desktop.run("/usr/bin/python3", "-c", CLIENT).stdout.splitlines() == [
        f"http://127.0.0.1:{server.server_port}", "direct://", "direct://",
        "tunnel to www.example.org:443"]

    nm.down(oncd.uuid("office"))
    assert wait_for_setting(desktop, "http.host", "'home.example'") == own
    wait_until(lambda: not (desktop.folder / "state/oncd/proxy.json").exists(), "a clean record")


def test_each_type_of_proxy_follows_the_policy(desktop, wire):
    own = choose_own_proxy(desktop)
    helper = start_helper(desktop)
    url = "https://proxy.example/it's.pac"
    odd = {"HTTPProxy": {"Host": "fd00::1", "Port": 1},
           "SecureHTTPProxy": {"Host": "https://TLS.example:9/", "Port": 2},
           "FTPProxy": {"Host": "socks5://socks.example", "Port": 3}}
    for proxy, expected in [
        ({"Type": "Manual", "Manual": odd, "ExcludeDomains": ["<-loopback>", "a.example; b"]},
         {"http.host": "'[fd00::1]'", "https.host": "'https://tls.example'", "https.port": "2",
          "socks.host": "'socks.example'", "socks.port": "3", "ftp.host": "''",
          "ignore-hosts": "['<-loopback>', 'a.example', 'b']"}),
        ({"Type": "PAC", "PAC": url},
         {"autoconfig-url": f'"{url}"', "mode": "'auto'", "http.host": "'home.example'"}),
        ({"Type": "WPAD"}, {"autoconfig-url": "''", "mode": "'auto'"}),
        ({"Type": "Direct"}, {"mode": "'none'"}),
        (None, {"mode": "'manual'", **own}),
    ]:
        connect(proxy)
        now = wait_for_setting(desktop, *next(iter(expected.items())))
        assert {key: now[key] for key in expected} == expected
    assert "WARNING" not in helper.log()


def test_a_vpns_proxy_comes_before_that_of_the_network_below(desktop, ca):
    with Site(ca) as site:
        site.openvpn_server()
        oncd.apply({**UPLINK, "ProxySettings": manual("below.example")},
                   *site.openvpn({"ProxySettings": manual("inside.example")}))
        start_helper(desktop)
        wait_for_setting(desktop, "http.host", "'below.example'")
        nm.up(oncd.uuid("vpn"))
        wait_for_setting(desktop, "http.host", "'inside.example'")
        nm.down(oncd.uuid("vpn"))
        wait_for_setting(desktop, "http.host", "'below.example'")


def test_a_network_without_a_gateway_counts_and_a_locked_key_stays(desktop, wire):
    lock = desktop.write("site/locks/proxy", "/system/proxy/ignore-hosts\n")
    desktop.run("dconf", "compile", desktop.folder / "site.db", lock.parents[1])
    desktop.env["DCONF_PROFILE"] = str(
        desktop.write("profile", f"user-db:user\nfile-db:{desktop.folder}/site.db\n"))
    locked = settings(desktop)["ignore-hosts"]
    oncd.oncctl("import", "--system", "-", input=onc.encode(onc.document(office(manual()))))
    nm.up(oncd.uuid("office"))
    nm.nmcli("device", "modify", wire.interface, "ipv4.never-default", "yes")
    wait_until(lambda: bus.get(nm.NAME, nm.PATH, nm.NAME, "PrimaryConnection") == "/", "no route")
    helper = start_helper(desktop)
    now = settings(desktop)
    assert (now["http.host"], now["ignore-hosts"]) == ("'proxy.example'", locked)
    assert "WARNING" not in helper.log()


def test_the_user_unit_is_valid_and_wanted(desktop):
    unit = "/usr/lib/systemd/user/graphical-session.target.wants/oncd-session.service"
    assert not desktop.run("systemd-analyze", "--user", "verify", unit).stderr


def test_the_users_own_return_after_a_crash(desktop, wire):
    own = choose_own_proxy(desktop)
    connect(manual())
    start_helper(desktop).stop(signal.SIGKILL)
    # A restart on the same network must not take the managed proxy for the user's.
    start_helper(desktop).stop(signal.SIGKILL)
    assert settings(desktop)["http.host"] == "'proxy.example'"
    nm.down(oncd.uuid("office"))
    assert OWN in start_helper(desktop).log()
    assert settings(desktop) == own


def test_logging_out_restores_all_but_what_the_user_changed(desktop, wire):
    defaults = settings(desktop)
    connect(manual())
    first = start_helper(desktop)
    second = start_helper(desktop)
    assert first.popen.wait() == 0
    assert settings(desktop)["mode"] == "'manual'"
    choose(desktop, "ignore-hosts", "['mine.example']")
    assert second.stop() == 0
    assert settings(desktop) == {**defaults, "ignore-hosts": "['mine.example']"}


def test_nothing_changes_that_could_not_be_restored(desktop, wire):
    own = choose_own_proxy(desktop)
    helper = start_helper(desktop)
    (desktop.folder / "state/oncd").chmod(0o500)
    connect(manual())
    helper.wait_for("Cannot change the proxy settings")
    assert settings(desktop) == own


def test_only_managed_networks_that_the_user_may_see_count(desktop, wire):
    pac = {"Type": "PAC", "PAC": "http://bob.example/"}
    with users.polkit_rule(users.BOB, "org.oncd.import-own",
                           "org.freedesktop.NetworkManager.network-control"):
        oncd.oncctl("import", users.write(users.BOB, "a.onc", onc.document(office(pac))),
                    user=users.BOB)
        nm.up(oncd.uuid("office"), user=users.BOB)
    assert OWN in start_helper(desktop).log()

    nm.nmcli("connection", "add", "type", "ethernet", "con-name", "plain", "proxy.method", "auto")
    nm.nmcli("connection", "up", "plain")
    assert OWN in start_helper(desktop).log()


def test_it_lets_an_idle_daemon_go(desktop, wire):
    oncd.configure(Daemon={"IdleExitSeconds": 1})
    helper = start_helper(desktop)
    assert not oncd.pid()
    cafe = onc.wifi("cafe", {"ProxySettings": manual()})
    oncd.oncctl("import", "--system", "-", input=onc.encode(onc.document(cafe)))
    wait_until(lambda: not oncd.pid(), "the daemon to exit")

    # A wired network keeps the daemon busy, so this time it is stopped.
    oncd.oncctl("import", "--system", "-", input=onc.encode(onc.document(office(manual()))))
    uuid = oncd.uuid("office")
    nm.up(uuid)
    helper.wait_for("The proxy is now: Manual")
    oncd.stop()
    nm.down(uuid)
    wait_for_setting(desktop, "mode", "'none'")
    assert not oncd.pid()


def waiting(name, *uris):
    pattern = {"Issuer": {"CommonName": "Test CA"}, "EnrollmentURI": list(uris)}
    return onc.wifi(name, EAP=onc.eap("EAP-TLS", ClientCertType="Pattern",
                                      ClientCertPattern=pattern))


def test_a_waiting_network_is_announced_once_and_leads_to_enrollment(desktop, ca):
    def shown():
        return desktop.get(*DUNST, "displayedLength")

    opened = desktop.folder / "opened"
    browser = desktop.write("browser", f'#!/bin/sh\necho "$1" >>{opened}\n', 0o755)
    desktop.write("data/applications/browser.desktop",
                  f"[Desktop Entry]\nType=Application\nName=Browser\nExec={browser} %u\n")
    desktop.write("config/mimeapps.list",
                  "[Default Applications]\nx-scheme-handler/https=browser.desktop\n")
    config = desktop.write("dunstrc", "[global]\nmarkup=full\n[urgency_normal]\ntimeout=0\n")
    page = "https://pki.example.org/enroll?a=1&b=%20"
    lab = waiting("<b>Lab</b>", "chrome-extension://abc/enroll.html", page)
    oncd.apply(lab)
    start_helper(desktop)

    # At login, the notification server may come last.
    desktop.start_display()
    dunst = desktop.spawn("stdbuf", "-oL", "dunst", "-print", "-config", config)
    dunst.wait_for("“&lt;b&gt;Lab&lt;/b&gt;” needs a personal certificate. "
                   "You can get one at pki.example.org.")
    wait_until(shown, "the notification")
    desktop.call(*DUNST, "NotificationAction", "u", 0)
    wait_until(lambda: opened.exists() and opened.read_text() == page + "\n", "the browser")

    oncd.apply(lab, waiting("Other", "file:///etc/passwd"))
    dunst.wait_for("“Other” needs a personal certificate. Ask your administrator for one.")
    assert dunst.log().count("Get Certificate") == 1
    wait_until(shown, "the notification")

    client = ca.client()
    files.replace(oncd.CONFIG_DIR / "certificates.d/carol.p12", client.pkcs12(), 0o600)
    wait_until(lambda: not shown(), "the notifications to be withdrawn")


def test_a_notification_leads_to_signing_in_and_does_not_nag(desktop, wire, ca, cleanup):
    def shown():
        return desktop.get(*DUNST, "displayedLength")

    def network(user):
        return next(n for n in oncd.status()["networks"] if n.get("user") == user)

    def failure(user=users.ALICE):
        return network(user)["connection"].get("failure", {}).get("cause")

    def await_refusal(user):
        """NetworkManager would take half a minute to give up, and the switch would pause."""
        wire.hostapd.wait_for("CTRL-EVENT-EAP-FAILURE")
        nm.down(network(user)["uuids"][0])
        wait_until(lambda: failure(user) == "credentials", "the cause")
        wire.authenticate(certificate)

    def open_notification():
        wait_until(shown, "the notification")
        desktop.call(*DUNST, "NotificationAction", "u", 0)
        return Window(desktop, helper)

    cleanup.enter_context(users.polkit_rule(users.ALICE, "org.oncd.credentials-own",
                                            "org.freedesktop.NetworkManager.network-control"))
    desktop.start_display()
    desktop.start_accessibility()
    config = desktop.write("dunstrc", "[global]\nmarkup=full\n[urgency_normal]\ntimeout=0\n")
    dunst = desktop.spawn("stdbuf", "-oL", "dunst", "-print", "-config", config)
    desktop.wait_for_name(dunst, DUNST[0])

    # The user can do nothing about a wrong password that policy gives.
    certificate = ca.server()
    wire.authenticate(certificate)
    oncd.apply(onc.authority("ca", ca),
               onc.ethernet("Fixed", EAP=onc.eap(Password="wrong", ServerCARefs=["ca"])))
    await_refusal(None)
    helper = start_helper(desktop)

    oncd.apply(onc.authority("ca", ca), onc.ethernet("Campus", {"Name": "<b>Campus"}, EAP=onc.eap(
        Identity=None, Password=None, ServerCARefs=["ca"],
        AnonymousIdentity="anonymous@example.org")))
    dunst.wait_for("“&lt;b&gt;Campus” cannot connect. It needs your user name.")
    window = open_notification()
    assert "<b>Campus" in window.wait_for("User Name (name@example.org)")
    assert not window.has_state("onnect", SENSITIVE)
    window.screenshot("sign-in")
    window.type(f"{onc.IDENTITY}\nmistyped\n")
    await_refusal(users.ALICE)
    window.wait_for("The server refused the login")
    window.screenshot("sign-in-refused")
    window.press("Escape")
    wait_until(lambda: not window.widgets(), "the window to close")
    assert dunst.log().count("summary:") == 1 and not shown()

    # The next login hears of it.
    helper = start_helper(desktop)
    dunst.wait_for("It did not accept your user name or password.")
    window = open_notification()
    window.wait_for("The user name or the password was not accepted.")
    window.screenshot("sign-in-again")
    window.type(f"{onc.PASSWORD}\n")
    window.wait_for("Connected")
    window.press("Escape")
    wait_until(lambda: not window.widgets(), "the window to close")
    assert not failure() and not shown() and dunst.log().count("summary:") == 2
