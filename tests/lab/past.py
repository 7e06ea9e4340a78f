"""What a machine has before oncd comes: profiles that an installer or a person has saved."""

import uuid as uuids
from typing import Any

from . import files, nm

INSTALLER_NAME = "Wired connection 1"

# As Debian's installer writes it.
_INSTALLER_PROFILE = """\
[connection]
id={name}
uuid={uuid}
type=802-3-ethernet

[802-3-ethernet]

[ipv4]
method=auto

[ipv6]
method=auto
ip6-privacy=2
"""


def installer_profile() -> str:
    """Saves the profile that suits every wired port, and returns its UUID."""
    uuid = str(uuids.uuid4())
    text = _INSTALLER_PROFILE.format(name=INSTALLER_NAME, uuid=uuid)
    nm.nmcli("connection", "load",
             files.replace(nm.PROFILE_DIR / INSTALLER_NAME, text.encode(), 0o600))
    return uuid


def wifi_profile(ssid: str, passphrase: str | None = None, *properties: Any) -> str:
    """Saves a profile as someone who joined this network would have, and returns its UUID.
    `properties` are further names and values for nmcli."""
    uuid = str(uuids.uuid4())
    security = ["wifi-sec.key-mgmt", "wpa-psk", "wifi-sec.psk", passphrase] if passphrase else []
    nm.nmcli("connection", "add", "type", "wifi", "con-name", f"{ssid} (by hand)", "ssid", ssid,
             "connection.uuid", uuid, *security, *properties)
    return uuid
