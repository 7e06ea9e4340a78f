"""Nothing that one user does reveals, displaces or stops policy, the daemon or another user."""

import json

import pytest

from lab import files, nm, onc, oncd, pki, run, users
from lab.users import ALICE, BOB

MIB = 1 << 20


@pytest.fixture(scope="module", autouse=True)
def users_may_import():
    with users.polkit_rule(ALICE, "org.oncd.import-own"):
        yield


def do_import(*entries, name="a.onc", check=0):
    path = users.write(ALICE, name, onc.document(*entries))
    return oncd.oncctl("import", "--yes", path, user=ALICE, check=check)


def size_on_disk():
    return sum(path.stat().st_size for folder in (nm.PROFILE_DIR, oncd.CREDENTIAL_DIR)
               for path in folder.glob("*"))


def test_long_values_do_not_swell_the_status():
    for name, size in ("a", MIB), ("b", 5 * MIB), ("c", 5 * MIB):
        bad = onc.entry("bad", "Cellular", {"APN": {"AccessPointName": "!" * size}})
        do_import(onc.simple(name), bad, name=f"{name}.onc", check=1)
    do_import(onc.wifi("d", network={"Name": "n" * (12 * MIB)}), check=1)
    oncd.restart()
    assert len(oncd.call("GetStatus")) < 20000
    assert nm.names() == ["a", "b", "c"]


def test_the_summary_is_the_status_without_its_long_lists():
    do_import(onc.simple("own"))
    oncd.apply(onc.simple("shared"))
    for user, count in (ALICE, 2), (BOB, 1):
        summary = json.loads(json.loads(oncd.busctl("GetSummary", user=user).stdout)["data"][0])
        assert len(summary["sources"]) == count
        assert summary == {key: value for key, value in oncd.status(user).items()
                           if key not in ("networks", "certificates", "certificates_in_use")}


def test_one_users_findings_do_not_crowd_out_the_others():
    bad = [onc.entry(f"bad{i}", "Cellular", {"APN": {"AccessPointName": "\1" * 2000}})
           for i in range(90)]
    for index in range(6):
        do_import(onc.simple(f"good{index}"), *bad, name=f"{index}.onc", check=1)
    oncd.push(onc.document(GlobalNetworkConfiguration={"AllowCellularSimLock": False}))
    assert len(oncd.call("GetStatus")) < 1.1 * MIB
    codes = {source["name"]: [finding["code"] for finding in source["findings"]]
             for source in oncd.status()["sources"]}
    assert codes["test.onc"] == ["not-enforced"]
    assert codes["5.onc"] == ["bad-apn", "too-many-findings"]


def test_the_quota_counts_the_secrets_that_are_written():
    def heavy(guid, size):
        bssids = [f"02:00:00:00:00:{i:02x}" for i in range(64)]
        return onc.wifi(guid, Security="WPA3", Passphrase="p" * size, BSSIDAllowlist=bssids)

    assert "import-quota" in do_import(heavy("huge", 1000000), check=1).stderr
    do_import(heavy("first", 40000))
    oncd.restart()
    assert "import-quota" in do_import(heavy("second", 40000), check=1).stderr
    do_import(heavy("second", 40000), heavy("first", 50000), check=1)
    assert 3 * 10**6 < size_on_disk() <= 4 * MIB


def test_the_quota_counts_each_copy_of_the_systems_cas(ca):
    def pinned(guid, authority):
        return onc.wifi(guid, EAP=onc.eap(ServerCARefs=[authority], UseSystemCAs=True))

    do_import(*[pinned(f"shared{i}", "ca") for i in range(30)], onc.authority("ca", ca))
    result = do_import(*[pinned(f"own{i}", f"ca{i}") for i in range(30)], check=1,
                       *[onc.authority(f"ca{i}", pki.authority(f"CA {i}")) for i in range(30)])
    assert "import-quota" in result.stderr and "own0" in nm.names()
    assert size_on_disk() <= 4 * MIB


def test_an_import_does_not_get_policys_apn():
    oncd.apply(onc.entry("managed", "Cellular", {}),
               AdminAPNList=[{"Id": "x", "AccessPointName": "corp", "Username": "fleet",
                              "Password": "apn secret"}],
               GlobalNetworkConfiguration={"PSIMAdminAssignedAPNIds": ["x"]})
    do_import(onc.entry("mine", "Cellular", {}))
    assert oncd.profile("managed")["gsm"]["password"] == "apn secret"
    assert not {"apn", "username", "password"} & oncd.profile("mine")["gsm"].keys()


def open_as_the_first_release_did(path):
    oncd.stop()
    saved = oncd.STATE_DIR / "state.json"
    state = json.loads(saved.read_text())
    state["networks"][0]["version"]["files"][str(path)] = 0
    saved.write_text(json.dumps(state))
    files.replace(path, path.read_bytes(), 0o644)
    run("cat", path, user=BOB)


@pytest.mark.parametrize("upgraded", [False, True], ids=["new", "upgraded"])
def test_a_client_certificate_is_for_its_user_alone(ca, upgraded):
    client = ca.client(ALICE)
    do_import(onc.wifi("lab", EAP=onc.eap("EAP-TLS", ServerCARefs=["ca"], ClientCertRef="me")),
              onc.authority("ca", ca), onc.client("me", client))
    path = nm.certificate_path(oncd.profile("lab")["802-1x"]["client-cert"])
    if upgraded:
        open_as_the_first_release_did(path)
        oncd.reload()
    run("cat", nm.certificate_path(oncd.profile("lab")["802-1x"]["ca-cert"]), user=BOB)
    assert run("cat", path, user=ALICE).stdout == client.pem
    assert "Permission denied" in run("cat", path, user=BOB, check=1).stderr


@pytest.mark.parametrize("scope, options", [("own", []), ("system", ["--system"])])
def test_who_may_make_no_profile_may_import_none(scope, options):
    action = f"org.freedesktop.NetworkManager.settings.modify.{scope}"
    command = "import", "--yes", *options, users.write(ALICE, "a.onc",
                                                       onc.document(onc.simple("a")))
    with users.polkit_rule(ALICE, "org.oncd.import-system"):
        with users.polkit_rule(ALICE, action, allow=False):
            refused = oncd.oncctl(*command, user=ALICE, check=False)
        assert refused.returncode and action in refused.stderr and not nm.names()
        oncd.oncctl(*command, user=ALICE)
    assert nm.names() == ["a"]


@pytest.mark.parametrize("saved", ["yes", "no"], ids=["on-disk", "in-memory"])
@pytest.mark.parametrize("unseen", [False, True])
def test_a_profile_with_a_foreseen_uuid_does_not_hide_an_import(saved, unseen):
    do_import(onc.simple("mine"))
    uuid = oncd.uuid("mine")
    if unseen:
        oncd.stop()
        nm.nmcli("connection", "delete", uuid)
    else:
        oncd.oncctl("forget", "mine", user=ALICE)
    nm.nmcli("connection", "add", "save", saved, "type", "wifi", "con-name", "squatter", "ssid",
             "other", "connection.uuid", uuid, "connection.permissions", f"user:{BOB}")
    do_import(onc.simple("mine"))
    for _ in range(2):
        assert nm.names() == ["mine"]
        assert nm.profile(uuid)["connection"]["permissions"] == [f"user:{ALICE}:"]
        nm.restart()


def test_the_findings_of_imports_count_towards_the_quota():
    bad = [onc.entry(f"bad{i}", "Cellular", {"APN": {"AccessPointName": "!" * 2000}})
           for i in range(99)]
    assert any("import-quota" in do_import(onc.simple(f"n{i}"), *bad, name=f"{i}.onc",
                                           check=1).stderr for i in range(60))
    assert (oncd.STATE_DIR / "state.json").stat().st_size < 5 * MIB


def test_an_import_that_only_removes_stores_no_findings(ordinary_user):
    def size_after(*entries):
        path = users.write(ordinary_user, "own.onc", onc.document(*entries))
        oncd.oncctl("import", "--yes", path, user=ordinary_user, check=(0, 1))
        return (oncd.STATE_DIR / "state.json").stat().st_size

    size = size_after(onc.simple("kept"))
    assert size_after({"GUID": "nothing", "Remove": True},
                      *(onc.wifi(f"bad{i}", Security="WPA9") for i in range(50))) == size
