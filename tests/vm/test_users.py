"""User policy and the login password, with real logins."""

import shutil
from pathlib import Path

import pytest

from lab import Process, bus, files, login, nm, onc, oncd, past, run, users, wait_until
from lab.users import ALICE, BOB

ACCOUNTS = "org.freedesktop.Accounts"
LOGIND = "org.freedesktop.login1"
VPN_CONNECTING = 3
COMMON_AUTH = Path("/etc/pam.d/common-auth")


def profiles_of(user):
    """By name."""
    return {p["connection"]["id"]: p for p in nm.profiles().values()
            if p["connection"].get("permissions") == [f"user:{user}:"]}


def wait_profile(user, name):
    return wait_until(lambda: profiles_of(user).get(name), f"{user}'s profile {name}")


def set_email(user, address):
    path = bus.call(ACCOUNTS, "/org/freedesktop/Accounts", ACCOUNTS, "FindUserByName", "s", user)
    bus.call(ACCOUNTS, path, f"{ACCOUNTS}.User", "SetEmail", "s", address)


def session_classes(user):
    sessions = bus.call(LOGIND, "/org/freedesktop/login1", f"{LOGIND}.Manager", "ListSessions")
    return [bus.get(LOGIND, path, f"{LOGIND}.Session", "Class")
            for _, _, name, _, path in sessions if name == user]


def read_secrets(session, uuid, **options):
    return session.run("nmcli", "--show-secrets", "--get-values", "802-1x.password", "connection",
                       "show", "uuid", uuid, **options).stdout.strip()


def test_two_users(ca, cleanup):
    oncd.write_policy(onc.document(onc.wifi("all", EAP=onc.eap(Identity="${LOGIN_ID}")),
                                   onc.wifi("mail", EAP=onc.eap(Identity="${LOGIN_EMAIL}"))),
                      user=oncd.EVERYONE)
    oncd.push(onc.document(onc.wifi("tls", EAP=onc.eap("EAP-TLS", ClientCertRef="key")),
                           onc.client("key", ca.client())), user=ALICE)
    assert nm.names() == []

    with login.Session(ALICE) as alice, login.Session(BOB, remote=True) as bob:
        hers, his = wait_profile(ALICE, "all"), wait_profile(BOB, "all")
        assert (hers["802-1x"]["identity"], his["802-1x"]["identity"]) == (ALICE, BOB)
        assert set(profiles_of(BOB)) == {"all"}
        assert oncd.network("mail")["state"] == "waiting"

        assert read_secrets(alice, hers["connection"]["uuid"]) == onc.PASSWORD
        assert read_secrets(bob, hers["connection"]["uuid"], check=10) == ""
        key = nm.certificate_path(wait_profile(ALICE, "tls")["802-1x"]["private-key"])
        assert "PRIVATE KEY" in run("cat", key, user=ALICE).stdout
        for path in key, oncd.keyfile(hers["connection"]["uuid"]):
            run("cat", path, user=BOB, check=1)
        assert ALICE not in str(oncd.status(BOB))

        cleanup.callback(set_email, BOB, "")
        set_email(BOB, "robert@example.org")
        assert wait_profile(BOB, "mail")["802-1x"]["identity"] == "robert@example.org"
        assert wait_profile(BOB, "all")["802-1x"]["identity"] == "robert"

    written = files.stamps(nm.PROFILE_DIR)
    oncd.restart()
    oncd.reload()
    assert len(written) == 4
    assert files.stamps(nm.PROFILE_DIR) == written


def test_who_gets_policy_and_until_when(cleanup):
    def add_user(name, *options):
        run("useradd", "--no-log-init", "--no-user-group", "--home-dir", "/", *options, name)
        cleanup.callback(run, "userdel", "--force", name, check=False)

    def open_session(user, session_class):
        """It lasts until the daemon has seen it, since a reload reads the sessions."""
        run("systemd-run", "--collect", f"--uid={user}", "--property=PAMName=runuser-l",
            f"--setenv=XDG_SESSION_CLASS={session_class}", "sleep", "infinity")
        wait_until(lambda: session_classes(user) == [session_class], "the session")
        oncd.reload()
        run("loginctl", "terminate-user", user)

    oncd.push(onc.document(onc.ethernet("all")), user=oncd.EVERYONE)
    add_user("service", "--system")
    add_user("guest")
    open_session("service", "user")
    open_session(BOB, "greeter")
    assert nm.names() == []

    open_session("guest", "user")
    assert set(profiles_of("guest")) == {"all"}
    run("userdel", "--force", "guest")
    wait_until(lambda: not nm.names(), "the profile to go")
    assert oncd.status()["users"] == []


def test_logind_starts_late(cleanup):
    cleanup.callback(run, "systemctl", "start", "systemd-logind")
    oncd.stop()
    run("systemctl", "stop", "systemd-logind")
    shutil.rmtree("/run/systemd/sessions")
    oncd.push(onc.document(onc.ethernet("all")), user=oncd.EVERYONE)
    assert not bus.owner_pid(LOGIND)
    run("systemctl", "start", "systemd-logind")
    with login.Session(ALICE):
        wait_profile(ALICE, "all")


@pytest.fixture(scope="module")
def pam():
    """The shipped profile is off until it is enabled."""
    before = COMMON_AUTH.read_text()
    assert "oncctl" not in before
    run("pam-auth-update", "--enable", "oncd", env={"DEBIAN_FRONTEND": "noninteractive"})
    yield
    COMMON_AUTH.write_text(before)


def with_login_password(guid, **fields):
    return onc.ethernet(guid, EAP=onc.eap(Identity="${LOGIN_ID}", Password="${PASSWORD}", **fields))


def test_login_password(pam, wire, ca):
    server = wire.authenticate(ca.server(), accounts={u: users.password(u) for u in (ALICE, BOB)})
    oncd.configure(Fallback={"Enabled": False})
    oncd.push(onc.document(with_login_password("lan", ServerCARefs=["ca"]),
                           onc.authority("ca", ca)), user=ALICE)

    with login.Session(ALICE) as alice:
        uuid = wait_profile(ALICE, "lan")["connection"]["uuid"]
        nm.wait_active(uuid)
        assert "CTRL-EVENT-EAP-SUCCESS" in server.log()

        # NetworkManager asks other agents for a user than for root.
        alice.run("nmcli", "connection", "up", "uuid", uuid)
        assert read_secrets(alice, uuid) == ""

        # A desktop's agent starts after the login, and would ask the user if it came first.
        with Process(*alice.command("nmcli", "agent", "secret")) as desktop:
            desktop.wait_until(lambda: "nmcli-agent" in nm.log(), "registering")
            agents = nm.log().count("org.oncd.login")
            nm.up(uuid)
            wait_until(lambda: nm.log().count("org.oncd.login") > agents, "a fresh agent")
            before = nm.active()[uuid]
            for managed in "no", "yes":
                nm.nmcli("device", "set", wire.interface, "managed", managed)
            desktop.wait_until(lambda: nm.active().get(uuid, before) != before, "autoconnect")
            assert "assword" not in desktop.log()

        for path in files.stamps(nm.PROFILE_DIR, oncd.STATE_DIR, oncd.RUNTIME_DIR,
                                 Path("/run/NetworkManager"), Path("/var/lib/NetworkManager")):
            assert users.password(ALICE).encode() not in path.read_bytes()
        assert users.password(ALICE) not in oncd.log()

        # With the system's CAs and no name, anybody could be the server.
        nm.down(uuid)
        oncd.push(onc.document(with_login_password("lan", ServerCARefs=["ca"], UseSystemCAs=True),
                               onc.authority("ca", ca)), user=ALICE)
        assert "password-withheld" in oncd.codes("warning")
        assert "Secrets were required" in nm.up(uuid, check=4).stderr
    wait_until(lambda: not oncd.status()["login_passwords"], "the password to be forgotten")


def test_a_vpn_gets_the_login_password(wire):
    """No server answers; the service starts to connect only when it has both secrets."""
    ipsec = {"AuthenticationType": "PSK", "IKEVersion": 1, "PSK": "shared", "SaveCredentials": True}
    vpn = onc.vpn("tunnel", Type="L2TP-IPsec", Host=wire.address, IPsec=ipsec,
                  L2TP={"Username": "${LOGIN_ID}", "Password": "${PASSWORD}"})
    oncd.write_policy(onc.document(vpn), user=ALICE)
    oncd.apply(onc.ethernet("lan"))
    with login.Session(ALICE) as alice:
        uuid = wait_profile(ALICE, "tunnel")["connection"]["uuid"]
        oncd.oncctl("login", user=ALICE, input=users.password(ALICE))
        wait_until(lambda: nm.log().count("org.oncd.login") >= 2, "the agents")
        nm.wait_active(oncd.uuid("lan"))
        profile = bus.call(nm.NAME, f"{nm.PATH}/Settings", f"{nm.NAME}.Settings",
                           "GetConnectionByUuid", "s", uuid)
        (path,) = alice.run("busctl", "--json=short", "call", nm.NAME, nm.PATH, nm.NAME,
                            "ActivateConnection", "ooo", profile, "/", "/").json()["data"]
        wait_until(lambda: bus.get(nm.NAME, path, f"{nm.NAME}.VPN.Connection", "VpnState")
                   == VPN_CONNECTING, "the VPN to have its secrets")
        assert "was given the login password" in oncd.log()
        nm.down(uuid)


def test_an_import_needs_what_networkmanager_needs_for_a_profile(cleanup):
    action = "org.freedesktop.NetworkManager.settings.modify.own"
    path = users.write(ALICE, "a.onc", onc.document(onc.simple("mine")))
    alice = cleanup.enter_context(login.Session(ALICE))
    rule = files.replace(Path("/etc/polkit-1/rules.d/00-lab-admin.rules"), f"""
        polkit.addRule(function (action) {{
            if (action.id == "{action}")
                return polkit.Result.AUTH_ADMIN;
        }});""".encode())
    cleanup.callback(files.remove, rule)

    def wait_right(answer):
        wait_until(lambda: f"{action}:{answer}" in
                   alice.run("nmcli", "-t", "general", "permissions").stdout, "polkit's rules")

    wait_right("auth")
    refused = alice.run("oncctl", "import", "--yes", path, check=False)
    assert refused.returncode and action in refused.stderr and not nm.names()
    rule.unlink()
    wait_right("yes")
    alice.run("oncctl", "import", "--yes", path)
    assert nm.names() == ["mine"]


def test_a_users_merged_network_keeps_what_a_broken_device_file_enforced(ca):
    def campus(**eap):
        return onc.document(onc.wifi("campus", EAP=onc.eap(ServerCARefs=["ca"], **eap)),
                            onc.authority("ca", ca))

    def enforced(user):
        return wait_profile(user, "campus")["802-1x"].get("domain-suffix-match")

    oncd.write_policy(campus(DomainSuffixMatch=["example.org"]))
    oncd.push(campus(Recommended=["DomainSuffixMatch"]), user=oncd.EVERYONE)
    with login.Session(ALICE):
        assert enforced(ALICE) == "example.org"
    for broken in onc.document(onc.wifi("campus", Security="WPA9")), "{":
        oncd.push(broken)
        assert enforced(ALICE) == "example.org"
    oncd.write_policy("{", user=oncd.EVERYONE)
    oncd.restart()
    with login.Session(BOB):
        assert enforced(BOB) == "example.org"


def test_a_push_does_not_connect_the_network_of_a_user_who_has_left(wire):
    def desk(address):
        static = {"IPAddress": address, "RoutingPrefix": 24, "Gateway": wire.address}
        return onc.document(
            onc.ethernet("desk", {"IPAddressConfigType": "Static", "StaticIPConfig": static}))

    (installer,) = [uuid for uuid, profile in nm.profiles().items()
                    if profile["connection"]["id"] == past.INSTALLER_NAME]
    oncd.push(desk("10.1.0.5"), user=ALICE)
    with login.Session(ALICE):
        uuid = nm.wait_active(wait_profile(ALICE, "desk")["connection"]["uuid"])
    wait_until(lambda: uuid not in nm.active(), "the private connection to end")
    nm.down(nm.wait_active(installer))
    with login.Session(BOB):
        oncd.push(desk("10.1.0.6"), user=ALICE)
        assert "fallback" in oncd.network("desk")
        with pytest.raises(AssertionError):
            wait_until(lambda: uuid in nm.active(), timeout=10)


def test_a_users_login_to_a_port_ends_with_theirs_although_the_daemon_has_restarted(wire, ca):
    wire.authenticate(ca.server())
    oncd.apply(onc.ethernet("desk", EAP=onc.eap(ServerCARefs=["ca"], Identity=None, Password=None)),
               onc.authority("ca", ca))
    with login.Session(ALICE) as alice:
        alice.run("oncctl", "credentials", "--username", onc.IDENTITY, "--password-file", "-",
                  "desk", input=onc.PASSWORD)
        uuid = nm.wait_active(wait_profile(ALICE, "desk (alice)")["connection"]["uuid"])
        oncd.restart()
        oncd.reload()
    wait_until(lambda: uuid not in nm.active(), "her connection to end")


def test_a_user_is_not_asked_for_the_credentials_that_they_have_given(wire, ca):
    oncd.apply(onc.ethernet("desk", EAP=onc.eap(ServerCARefs=["ca"], Identity=None, Password=None)),
               onc.authority("ca", ca))
    with login.Session(ALICE) as alice:
        wait_until(lambda: "rival-wins" in oncd.codes(), "the request for credentials")
        alice.run("oncctl", "credentials", "--username", onc.IDENTITY, "--password-file", "-",
                  "desk", input=onc.PASSWORD)
        wait_until(lambda: "other-port" in oncd.codes(), "the plain port to be asked")
        assert "rival-wins" not in oncd.codes()
