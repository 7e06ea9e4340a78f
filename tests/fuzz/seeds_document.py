from collections.abc import Iterator

from lab import envelope, onc, samples


def seeds() -> Iterator[onc.Object]:
    yield from samples.documents().values()
    sloppy = onc.wifi("sloppy", ssid="x", SSID=None, AutoConnect="true", SignalStrength=1,
                      Security="wpa-eap", EAP=onc.eap(ServerCARefz=["ca"], ServerCARef="ca"))
    yield {"openNetworkConfiguration": onc.document(sloppy, {"GUID": "gone", "Remove": True})}
    yield envelope.seal(onc.document(sloppy), "", rounds=1)
