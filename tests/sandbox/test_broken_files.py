"""A file that cannot be read changes nothing, and files that share a GUID say so."""

import pytest
import world
from enforcing import modify, value, wait_logged, wait_value

from lab import envelope, files, nm, onc, oncd, past, pki, run, users

REMOVALS = {"NetworkConfigurations": [{"GUID": "old", "Remove": True}],
            "Certificates": [{"GUID": "ca", "Remove": True}]}
SPOILT = {
    "truncated": onc.encode(REMOVALS)[:50],
    "bad-value": {kind: [{**entry, "Remove": "surely"}] for kind, (entry,) in REMOVALS.items()},
    "lost-guid": {kind: [{"Remove": True}] for kind in REMOVALS},
}


def states():
    return {network["guid"]: network["state"] for network in oncd.status()["networks"]}


def is_trusted(ca):
    return any(record["web_trusted"] for record in oncd.status()["certificates"]
               if record["guid"] == ca)


def pinned(*authorities):
    return onc.wifi("corp", EAP=onc.eap(ServerCARefs=list(authorities)))


def pinned_certificates():
    text = nm.certificate_path(value(oncd.uuid("corp"), "802-1x.ca-cert")).read_text()
    return text.replace("\n", "")


def stored_inputs():
    return list(oncd.STATE_DIR.glob("input-*"))


@pytest.mark.parametrize("spoilt", SPOILT.values(), ids=SPOILT)
def test_what_a_broken_file_removed_stays_removed(spoilt, ca):
    oncd.push(onc.document(onc.simple("old"), onc.authority("ca", ca, web=True)), "10-base.onc")
    assert nm.names() == ["old"] and is_trusted("ca")
    oncd.push(REMOVALS, "20-site.onc")
    oncd.push(spoilt, "20-site.onc")
    for _ in range(2):
        assert oncd.codes("error") and not nm.names() and not is_trusted("ca")
        oncd.restart()
        oncd.reload()
    oncd.withdraw("20-site.onc")
    assert nm.names() == ["old"] and is_trusted("ca")


@pytest.mark.parametrize("while_down", [False, True])
def test_a_file_that_is_replaced_by_a_broken_one_stays_in_force(while_down, ca):
    oncd.push(onc.document(onc.simple("old")), "base.onc")
    oncd.push({**onc.document(onc.simple("uplink"), {"GUID": "old", "Remove": True},
                              onc.authority("ca", ca, web=True)),
               "GlobalNetworkConfiguration": {"BlockedHexSSIDs": ["61"]}}, "v1.onc")
    before = files.stamps(nm.PROFILE_DIR)
    if while_down:
        oncd.stop()
    oncd.write_policy("{", "v2.onc")
    oncd.withdraw("v1.onc")
    for _ in range(2):
        assert states() == {"uplink": "stale"} and files.stamps(nm.PROFILE_DIR) == before
        assert is_trusted("ca") and "restrictions" in oncd.status()
        assert "still-in-force" in oncd.codes("error")
        oncd.restart()
    oncd.push(onc.document(onc.simple("uplink")), "v2.onc")
    assert states() == {"old": "applied", "uplink": "applied"}
    assert not is_trusted("ca") and "restrictions" not in oncd.status()


def test_a_network_that_moves_into_a_broken_file_stays_unless_it_is_removed():
    oncd.apply(onc.simple("stays"), onc.simple("moves"), onc.simple("revoked"))
    oncd.write_policy("{", "split.onc")
    oncd.push(onc.document(onc.simple("stays"), {"GUID": "revoked", "Remove": True}))
    assert states() == {"stays": "applied", "moves": "stale"}
    oncd.withdraw("split.onc")
    assert nm.names() == ["stays"]


def test_a_broken_file_of_one_user_holds_nothing_of_the_device():
    oncd.apply(onc.simple("office"))
    oncd.push("{", user="alice")
    oncd.withdraw()
    assert not nm.names()


def test_a_broken_files_entry_comes_into_force_when_the_later_one_goes():
    oncd.push(onc.document(onc.wifi("office", Passphrase="from the base")), "10-base.onc")
    oncd.push(onc.document(onc.wifi("office", Passphrase="from the site")), "20-site.onc")
    oncd.push("{", "10-base.onc")
    oncd.restart()
    oncd.push({"NetworkConfigurations": []}, "20-site.onc")
    assert value(oncd.uuid("office"), "802-11-wireless-security.psk") == "from the base"


@pytest.mark.parametrize("broken", [onc.document(onc.wifi("air", Security="WPA9")), "{"],
                         ids=["entry", "file"])
def test_a_stale_network_follows_the_machine(broken):
    oncd.configure(Device={"AssetId": "first"})
    oncd.apply(onc.wifi("air", EAP=onc.eap(Identity="${DEVICE_ASSET_ID}")))
    oncd.push(broken)
    oncd.stop()
    oncd.configure(Device={"AssetId": "second"})
    oncd.reload()
    assert states() == {"air": "stale"} and value(oncd.uuid("air"), "802-1x.identity") == "second"


@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_text("?")],
                         ids=["gone", "garbled"])
def test_without_its_stored_input_a_stale_network_stays_as_installed(damage):
    oncd.apply(onc.wifi("office", AutoConnect=True, Recommended=["AutoConnect"]))
    uuid = oncd.uuid("office")
    oncd.push("{")
    oncd.stop()
    (path,) = stored_inputs()
    damage(path)
    oncd.reload()
    modify(uuid, "connection.autoconnect", "no", "802-11-wireless.hidden", "yes")
    wait_value(uuid, "802-11-wireless.hidden", None)
    assert states() == {"office": "stale"} and value(uuid, "connection.autoconnect") is False


def test_inputs_are_sealed_and_go_with_their_last_use():
    for name in "first", "second":
        oncd.apply(onc.wifi(name, EAP=onc.eap(Password="not saved", SaveCredentials=False)))
        (path,) = stored_inputs()
        assert path.stat().st_mode & 0o777 == 0o600
    run("grep", "-rq", "not saved", oncd.STATE_DIR, check=1)
    oncd.withdraw()
    assert not stored_inputs()


def test_a_removed_authority_is_no_longer_trusted_by_an_earlier_files_network(ca, other_ca):
    oncd.push(onc.document(pinned("ca", "next"), onc.authority("ca", ca),
                           onc.authority("next", other_ca)), "10-base.onc")
    assert ca.base64 in pinned_certificates()
    oncd.push({"Certificates": [{"GUID": "ca", "Remove": True}]}, "20-site.onc")
    assert ca.base64 not in pinned_certificates() and other_ca.base64 in pinned_certificates()
    assert states() == {"corp": "applied"} and "removed-ref" in oncd.codes("info")

    oncd.push({"Certificates": [{"GUID": guid, "Remove": True} for guid in ("ca", "next")]},
              "20-site.onc")
    assert states() == {"corp": "stale"} and "removed-ref" in oncd.codes("error")
    assert other_ca.base64 in pinned_certificates()


def test_a_reused_guid_is_named_and_moves_no_network_to_another_authority(ca, other_ca):
    oncd.push(onc.document(pinned("ca"), onc.authority("ca", ca, web=True)), "10-base.onc")
    for entry, warnings in [(onc.authority("ca", ca, web=True), set()),
                            (onc.authority("ca", ca), {"web-trust-replaced"}),
                            (onc.authority("ca", other_ca), {"web-trust-replaced", "guid-reused"})]:
        oncd.push(onc.document(entry), "20-site.onc")
        assert set(oncd.codes("warning")) & {"web-trust-replaced", "guid-reused"} == warnings
        assert ca.base64 in pinned_certificates() and other_ca.base64 not in pinned_certificates()


def test_another_certificate_with_its_guid_does_not_bring_a_removed_one_back(ca, other_ca):
    oncd.push(onc.document(pinned("ca", "next"), onc.authority("ca", ca),
                           onc.authority("next", other_ca)), "10-base.onc")
    oncd.push({"Certificates": [{"GUID": "ca", "Remove": True}]}, "20-site.onc")
    oncd.push(onc.document(onc.wifi("lab", EAP=onc.eap(ServerCARefs=["ca"])),
                           onc.authority("ca", other_ca)), "30-lab.onc")
    assert states() == {"corp": "applied", "lab": "applied"}
    assert ca.base64 not in pinned_certificates()


def test_a_removal_wins_over_a_deleted_file_that_is_held():
    oncd.push(onc.document(onc.simple("revoked"), onc.simple("other")), "v9.onc")
    oncd.push("{", "junk.onc")
    oncd.push(onc.document({"GUID": "revoked", "Remove": True}), "v10.onc")
    oncd.withdraw("v9.onc")
    assert nm.names() == ["other"]


def checked(ca, name, **fields):
    eap = onc.eap(ServerCARefs=["ca"], DomainSuffixMatch=[name], **fields)
    return onc.wifi("corp", EAP=eap), onc.authority("ca", ca)


def in_force():
    return (nm.names(), value(oncd.uuid("corp"), "802-1x.domain-suffix-match"), is_trusted("web"),
            bool(oncd.status().get("restrictions")))


@pytest.fixture
def moved_out(ca, other_ca):
    """A file that overrode another has been emptied, which the daemon has yet to see."""
    oncd.push(onc.document(*checked(ca, "base.example"), onc.simple("old")), "10-base.onc")
    oncd.push(onc.document(*checked(ca, "site.example"), {"GUID": "old", "Remove": True},
                           onc.authority("web", other_ca, web=True),
                           GlobalNetworkConfiguration={"BlockedHexSSIDs": ["61"]}), "20-site.onc")
    oncd.stop()
    oncd.write_policy("{}", "20-site.onc")


@pytest.mark.parametrize("fault", ["truncated", "bad entries", "bad entries, first file gone"])
def test_what_moves_into_a_file_with_a_fault_stays_in_force(moved_out, fault, ca, other_ca):
    bad = onc.document(*checked(ca, "site.example", Inner="MSCHAPv3"),
                       {"GUID": "old", "Remove": "surely"},
                       onc.authority("web", other_ca, web=True, X509="cut"),
                       GlobalNetworkConfiguration={"AllowOnlyPolicyNetworksToConnect": "surely"})
    if fault.endswith("gone"):
        oncd.policy_path("20-site.onc").unlink()
    oncd.push('{"Network' if fault == "truncated" else bad, "30-split.onc")
    for _ in range(2):
        assert in_force() == (["corp"], "site.example", True, True)
        assert states()["corp"] == "stale" and oncd.codes("warning").count("still-in-force") == 3
        oncd.restart()
        oncd.reload()
    oncd.withdraw("30-split.onc")
    assert in_force() == (["corp", "old"], "base.example", False, False)


def test_a_good_file_has_the_last_word_on_what_may_have_moved(moved_out, ca):
    oncd.push("{", "30-junk.onc")
    news = onc.document(*checked(ca, "new.example"), {**onc.simple("old"), "Priority": 1},
                        GlobalNetworkConfiguration={"BlockedHexSSIDs": []})
    news["Certificates"].append({"GUID": "web", "Remove": True})
    oncd.push(news, "10-base.onc")
    for _ in range(2):
        assert in_force() == (["corp", "old"], "new.example", False, False)
        assert set(states().values()) == {"applied"} and "still-in-force" not in oncd.codes()
        oncd.reload()


@pytest.fixture(params=["broken successor", "folder mode"])
def lose_the_site_file(request, cleanup):
    def lose():
        if request.param == "folder mode":
            cleanup.callback(oncd.POLICY_DIR.chmod, oncd.POLICY_DIR.stat().st_mode)
            oncd.POLICY_DIR.chmod(0o777)
        else:
            oncd.write_policy("{", "21-site.onc")
            oncd.policy_path("20-site.onc").unlink()
        oncd.reload()
        oncd.restart()
        oncd.reload()
    return lose


@pytest.mark.parametrize("order", [1, -1], ids=["removal first", "removal last"])
def test_a_fault_gives_no_force_to_a_removal_that_was_outranked(lose_the_site_file, order, ca):
    for content, name in [(REMOVALS, "10-base.onc"),
                          (onc.document(onc.simple("old"), onc.authority("ca", ca, web=True)),
                           "20-site.onc")][::order]:
        oncd.push(content, name)
    lose_the_site_file()
    assert nm.names() == ["old"] and is_trusted("ca")


def test_nor_when_its_file_drops_it(ca):
    oncd.push(REMOVALS, "10-base.onc")
    oncd.push(onc.document(onc.simple("old"), onc.authority("ca", ca, web=True)), "20-site.onc")
    oncd.push("{", "20-site.onc")
    oncd.push("{}", "10-base.onc")
    assert nm.names() == ["old"] and is_trusted("ca")


def test_nor_to_the_same_entry_with_another_authority(lose_the_site_file, ca, other_ca):
    oncd.push(onc.document(pinned("ca"), onc.authority("ca", ca)), "10-base.onc")
    oncd.push(onc.document(pinned("ca"), onc.authority("ca", other_ca)), "20-site.onc")
    lose_the_site_file()
    assert other_ca.base64 in pinned_certificates() and ca.base64 not in pinned_certificates()


@pytest.mark.parametrize("removes", [False, True])
def test_two_deleted_files_that_are_held_do_not_give_way_to_each_other(removes, ca):
    given = onc.document(onc.simple("old"), onc.authority("ca", ca, web=True))
    oncd.push(given if removes else REMOVALS, "10.onc")
    for name in "20.onc", "30.onc":
        oncd.push(REMOVALS if removes else given, name)
    oncd.push("{", "40.onc")
    for name in "20.onc", "30.onc":
        oncd.withdraw(name)
        assert (nm.names(), is_trusted("ca")) == (([], False) if removes else (["old"], True))


def test_a_deleted_file_that_is_held_gives_way_in_certificates_and_restrictions_too(ca):
    oncd.push(onc.document(onc.simple("old"), onc.authority("ca", ca, web=True),
                           GlobalNetworkConfiguration={"BlockedHexSSIDs": ["61"]}), "v9.onc")
    oncd.push("{", "junk.onc")
    oncd.push({**REMOVALS, "GlobalNetworkConfiguration": {"BlockedHexSSIDs": []}}, "v10.onc")
    oncd.restart()
    oncd.withdraw("v9.onc")
    for junk in "{", "[":
        assert "restrictions" not in oncd.push(junk, "junk.onc")
        assert not nm.names() and not is_trusted("ca")


@pytest.mark.parametrize("history", [
    [("20.onc", False), ("10.onc", True), ("30.onc", "{"), ("20.onc", "{}")],
    [("10.onc", True), ("30.onc", "{"), ("10.onc", None)],
], ids=["its exception moves", "it is deleted"])
def test_a_fault_never_keeps_profiles_ephemeral(history, cleanup):
    world.give_seat(cleanup)
    world.log_in(users.ALICE)
    for name, content in history:
        if content is None:
            oncd.withdraw(name)
        else:
            oncd.push(content if isinstance(content, str) else {"GlobalNetworkConfiguration": {
                "UserCreatedNetworkConfigurationsAreEphemeral": content}}, name)
    home = past.wifi_profile("home", "a passphrase")
    world.log_out(users.ALICE)
    oncd.reload()
    oncd.reload()
    assert nm.profile(home)


def test_a_good_successor_replaces_a_file_beside_a_broken_one(ca):
    oncd.push("{", "junk.onc")
    oncd.push(onc.document(*checked(ca, "old.example")), "v9.onc")
    oncd.stop()
    oncd.policy_path("v9.onc").unlink()
    oncd.write_policy(onc.document(*checked(ca, "new.example")), "v10.onc")
    for _ in range(2):
        oncd.reload()
        assert value(oncd.uuid("corp"), "802-1x.domain-suffix-match") == "new.example"


def test_a_move_in_two_steps_is_complete_beside_a_broken_file():
    oncd.push(onc.document(onc.simple("a")), "20.onc")
    oncd.push("{", "30-junk.onc")
    oncd.push(onc.document(onc.simple("a")), "10.onc")
    oncd.push("{}", "20.onc")
    assert states() == {"a": "applied"}


def test_earlier_content_is_opened_when_its_passphrase_is_back(cleanup):
    world.give_seat(cleanup)
    passphrase = files.replace(oncd.PASSPHRASE_DIR / "site", b"sesame", 0o600)
    oncd.push(envelope.seal(onc.document(onc.simple("a")), "sesame"), user=oncd.EVERYONE)
    oncd.push("{", user=oncd.EVERYONE)
    oncd.stop()
    passphrase.unlink()
    world.log_in(users.BOB)
    oncd.reload()
    assert not nm.names()
    files.replace(passphrase, b"sesame", 0o600)
    oncd.reload()
    assert nm.names() == ["a"]


@pytest.mark.parametrize("first", [[], [users.ALICE]], ids=["nobody", "another user"])
def test_a_refused_entry_leaves_its_last_content_to_a_user_who_logs_in_later(first, cleanup, ca):
    world.give_seat(cleanup)
    for user in first:
        world.log_in(user)
    oncd.push(onc.document(pinned("ca"), onc.authority("ca", ca)), "10.onc", oncd.EVERYONE)
    for inner in "MSCHAPv2", "MSCHAPv3":
        oncd.push(onc.document(*checked(ca, "site.example", Inner=inner)), "20.onc", oncd.EVERYONE)
    world.log_in(users.BOB)
    oncd.reload()
    bobs = oncd.network("corp", users.BOB)
    assert bobs["state"] == "stale"
    assert value(bobs["uuids"][0], "802-1x.domain-suffix-match") == "site.example"


def test_an_entry_refused_at_the_first_login_leaves_an_earlier_files(cleanup, ca, other_ca):
    world.give_seat(cleanup)
    oncd.push(onc.document(*checked(ca, "site.example")), "10.onc", oncd.EVERYONE)
    oncd.push(onc.document(pinned("gone"), onc.authority("gone", other_ca)), "20.onc",
              oncd.EVERYONE)
    oncd.push({"Certificates": [{"GUID": "gone", "Remove": True}]}, "30.onc", oncd.EVERYONE)
    world.log_in(users.BOB)
    oncd.reload()
    (uuid,) = oncd.network("corp", users.BOB)["uuids"]
    assert value(uuid, "802-1x.domain-suffix-match") == "site.example"


def test_a_user_does_not_inherit_what_another_had_from_a_file_of_their_own(cleanup, ca):
    world.give_seat(cleanup)
    world.log_in(users.ALICE)
    oncd.push(onc.document(*checked(ca, "alice.example")), user=users.ALICE)
    oncd.push(onc.document(*checked(ca, "all.example", Inner="MSCHAPv3")), user=oncd.EVERYONE)
    oncd.withdraw(user=users.ALICE)
    world.log_in(users.BOB)
    oncd.reload()
    assert oncd.network("corp", users.BOB)["uuids"] == []


def test_a_refused_signed_set_leaves_the_last_one_to_a_first_login(cleanup):
    world.give_seat(cleanup)
    owner = pki.authority("Owner")
    signer = pki.Certificate("Signer", owner, key="rsa")
    oncd.oncctl("enroll", "--pin", owner.path)
    oncd.write_policy(onc.document(onc.simple("signed")), user=oncd.EVERYONE)
    oncd.oncctl("sign", "--cert", signer.chain_path, "--key", signer.key_path, "--serial", 1)
    oncd.reload()
    oncd.write_policy(onc.document(onc.simple("forged")), user=oncd.EVERYONE)
    oncd.restart()
    world.log_in(users.BOB)
    oncd.oncctl("reload", check=1)
    assert nm.names() == ["signed"]


def test_a_users_file_does_not_swap_the_authority_that_the_device_enforces(cleanup, ca, other_ca):
    world.give_seat(cleanup)
    world.log_in(users.ALICE)
    oncd.apply(pinned("ca"), onc.authority("ca", ca))
    oncd.push(onc.document(
        onc.wifi("corp", EAP=onc.eap(ServerCARefs=["ca"], Recommended=["ServerCARefs"])),
        onc.authority("ca", other_ca)), user=users.ALICE)
    (uuid,) = next(network["uuids"] for network in oncd.status()["networks"] if "user" in network)
    text = nm.certificate_path(value(uuid, "802-1x.ca-cert")).read_text().replace("\n", "")
    assert ca.base64 in text and other_ca.base64 not in text


def test_a_plan_goes_by_what_a_broken_file_last_held(tmp_path):
    oncd.push(onc.document(onc.simple("office")), "10.onc")
    oncd.push(onc.document(onc.wifi("office", Passphrase="from the site")), "20.onc")
    oncd.push("{", "10.onc")
    plan = oncd.oncctl("plan", "--merge", onc.write(tmp_path / "20.onc", onc.document()), check=1)
    assert 'change "office"' in plan.stdout


@pytest.mark.parametrize("guid", ["corp", "mine"])
def test_an_import_gives_way_to_user_policy_while_the_devices_entry_waits(guid, cleanup,
                                                                          ordinary_user):
    world.give_seat(cleanup)
    world.log_in(ordinary_user)
    oncd.oncctl("import", users.write(ordinary_user, "own.onc", onc.document(
        onc.wifi(guid, SSID="corp", EAP=onc.eap()))), user=ordinary_user)
    oncd.write_policy(onc.document(onc.wifi("corp", EAP=onc.eap(Identity="${DEVICE_ASSET_ID}"))))
    status = oncd.push(onc.document(onc.wifi("corp", EAP=onc.eap())), user=ordinary_user)
    assert [entry["source"] for entry in status["networks"] if entry["uuids"]] == ["UserPolicy"]


def test_a_refused_entry_does_not_bring_back_what_a_user_deleted(ca):
    oncd.push(onc.document(*checked(ca, "base.example")), "10.onc")
    network, authority = checked(ca, "site.example")
    oncd.push(onc.document({**network, "Recommended": ["."]}, authority), "20.onc")
    nm.nmcli("connection", "delete", "uuid", oncd.uuid("corp"))
    wait_logged("a user deleted it")
    oncd.push(onc.document(*checked(ca, "site.example", Inner="MSCHAPv3")), "20.onc")
    assert not nm.names()
