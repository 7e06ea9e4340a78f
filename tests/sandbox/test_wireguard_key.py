"""The private key that oncd generates for WireGuard. The sandbox cannot connect with it."""

from lab import nm, onc, oncd

PEER = {"PublicKey": "A" * 42 + "E=", "Endpoint": "192.0.2.1:51820", "AllowedIPs": "10.0.0.0/8"}


def document(address="10.6.0.2"):
    return onc.document(onc.vpn("vpn", Type="WireGuard",
                                WireGuard={"IPAddresses": [address], "Peers": [PEER]}))


def test_an_image_has_no_key_until_the_daemon_runs():
    oncd.stop()
    oncd.oncctl("render", "--root", "/", oncd.write_policy(document()))
    (keyfile,) = nm.PROFILE_DIR.iterdir()
    assert "private-key=" not in keyfile.read_text()

    status = oncd.reload()
    key = oncd.profile("vpn")["wireguard"]["private-key"]
    assert status["networks"][0]["public_key"]
    assert key not in str(status) + oncd.log() + oncd.oncctl("show", "--json", "vpn").stdout


def test_an_import_keeps_its_key_when_it_is_imported_again(tmp_path):
    keys = []
    for address in "10.6.0.2", "10.6.0.3":
        oncd.oncctl("import", "--system", "--yes", onc.write(tmp_path / "w.onc", document(address)))
        keys.append(oncd.profile("vpn")["wireguard"]["private-key"])
        oncd.restart()
    assert oncd.profile("vpn")["ipv4"]["address-data"][0]["address"] == "10.6.0.3"
    assert keys[0] == keys[1]
    assert oncd.network("vpn")["public_key"] in oncd.oncctl("status").stdout
