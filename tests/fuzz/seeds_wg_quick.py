from collections.abc import Iterator

from lab.providers import wg_quick, wireguard_key


def seeds() -> Iterator[bytes]:
    yield wg_quick().encode("utf-16")
    yield wg_quick({"DNS": "10.0.0.1, example.org", "MTU": 1380, "Table": "off", "PostUp": "true",
                    "ListenPort": 1, "FwMark": "0x1", "SaveConfig": "true # or not"},
                   {"PresharedKey": wireguard_key(), "PersistentKeepalive": "off"}).encode()
    yield (wg_quick() + "[Peer]\nAllowedIPs = ::/0\nAllowedIPs = 10.0.0.0/8,\n").encode()
