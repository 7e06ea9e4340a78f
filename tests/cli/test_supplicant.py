"""What oncctl render learns of a tree's NetworkManager and supplicant."""

import shutil

import pytest

from lab import onc, run

LIB, RUN, ETC = (f"{top}/NetworkManager/conf.d" for top in ("usr/lib", "run", "etc"))
MAIN = "etc/NetworkManager/NetworkManager.conf"
IWD, WPA = "wifi.backend=iwd\n", "wifi.backend=wpa_supplicant\n"


def render(root, **fields):
    """All that it prints."""
    path = onc.write(root / "a.onc", onc.document(onc.wifi("a", **fields)))
    result = run("oncctl", "render", "--root", root, path, check=(0, 1))
    return result.stdout + result.stderr


def install(root, program):
    (root / "usr/sbin").mkdir(parents=True, exist_ok=True)
    if not (path := shutil.which(program, path="/usr/sbin")):
        pytest.skip(f"{program} is not installed")
    shutil.copy(path, root / "usr/sbin")


@pytest.mark.parametrize("files, uses_iwd", [
    ({}, False),
    ({MAIN: "[device]\nwifi.backend = IWD \n"}, True),
    ({f"{LIB}/a.conf": "[device]\n" + IWD, MAIN: "[device]\n" + WPA}, False),
    ({f"{ETC}/a.conf": "[device]\n" + IWD, MAIN: "[device]\n" + WPA}, True),
    ({f"{LIB}/a.conf": "[device]\n" + IWD, f"{RUN}/a.conf": ""}, False),
    ({f"{ETC}/a.conf": "[device-a]\n" + IWD, f"{ETC}/b.conf": "[device]\n" + WPA}, True),
    ({f"{ETC}/a.conf": "[device-a]\n" + IWD, f"{ETC}/b.conf": "[device-b]\n" + WPA}, False),
    ({MAIN: f"[device-a]\nmatch-device=type:wifi\n{IWD}[device-b]\n{WPA}"}, True),
    ({MAIN: "[device-a]\nmatch-device=interface-name:wlan9\n" + IWD}, False),
    ({f"{ETC}/a.conf": "[.config]\nenable=false\n[device]\n" + IWD}, False),
    ({f"{ETC}/a.conf.old": "[device]\n" + IWD}, False),
])
def test_the_backend_is_the_one_that_networkmanager_would_take(tmp_path, files, uses_iwd):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert ("iwd cannot" in render(tmp_path, BSSIDRequested="02:00:00:00:00:01")) == uses_iwd


def test_a_missing_supplicant_is_a_warning_only_beside_networkmanager(tmp_path):
    assert "supplicant-missing" not in render(tmp_path)
    install(tmp_path, "NetworkManager")
    assert "supplicant-missing" in render(tmp_path)
    install(tmp_path, "wpa_supplicant")
    assert "supplicant-missing" not in render(tmp_path)


@pytest.mark.parametrize("sign, fields", [
    (b"wep_key", {"Security": "WEP-PSK", "Passphrase": "12345"}),
    (b"SAE: ", {"Security": "WPA3", "Passphrase": "12345"}),
    (b"EAP-FAST: ", {"EAP": onc.eap("EAP-FAST")}),
])
def test_a_feature_that_was_left_out_is_named(tmp_path, sign, fields):
    """Debian builds them all, so the traces of one are wiped from a copy."""
    install(tmp_path, "NetworkManager")
    install(tmp_path, "wpa_supplicant")
    assert "built without" not in render(tmp_path, **fields)
    program = tmp_path / "usr/sbin/wpa_supplicant"
    program.write_bytes(program.read_bytes().replace(sign, b""))
    assert "built without" in render(tmp_path, **fields)
