from collections.abc import Iterator

from lab import onc, samples


def seeds() -> Iterator[onc.Object]:
    yield from samples.documents().values()
    for identity in "${DEVICE_SERIAL_NUMBER,1,4}${DEVICE_ASSET_ID,2}", "${LOGIN_ID}/${LOGIN_EMAIL}":
        yield onc.document(onc.wifi("a", EAP=onc.eap(Identity=identity, Password="${PASSWORD}")))
