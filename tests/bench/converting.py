"""An ordinary file of each format that oncctl converts."""

from lab import pki, profiles
from lab.providers import block, ovpn, static_key, wg_quick


def ordinary_files() -> dict[str, bytes]:
    ca = pki.authority(key="rsa")
    client = ca.client(key="rsa")
    root, identity = profiles.root(ca), profiles.identity(client)
    wifi = profiles.wifi(EAPClientConfiguration=profiles.eap(13, anchors=[root], UserName="carol"),
                         PayloadCertificateUUID=identity["PayloadUUID"])
    method = profiles.method(25, profiles.inner(26), cas=[ca])
    return {
        ".ovpn": ovpn(ca, client, block("tls-crypt", static_key())).encode(),
        "wg-quick": wg_quick().encode(),
        "eap-config": profiles.eap_config(profiles.provider(method)).encode(),
        ".mobileconfig": profiles.signed(profiles.mobileconfig(root, identity, wifi), ca.server()),
    }
