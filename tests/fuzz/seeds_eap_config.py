from collections.abc import Iterator

from lab import pki
from lab import profiles as p


def seeds() -> Iterator[str]:
    ca = pki.authority()
    peap = p.method(p.PEAP, p.inner(26), cas=[ca], OuterIdentity="anonymous@example.org",
                    InnerIdentitySuffix="example.org", InnerIdentityHint="true")
    ttls = p.method(p.TTLS, p.inner(1, "NonEAPAuthMethod"), names=["*.example.org", "example.org"],
                    UserName="carol", Password="${PASSWORD}")
    tls = p.method(p.TLS, cas=[ca], ClientCertificate=p.pkcs12_text(ca.client(), "x"),
                   Passphrase="x")
    places = [p.wireless(MinRSNProto="TKIP"), p.wireless(None, ConsortiumOID="004096"), p.WIRED]

    yield p.eap_config(p.provider(peap, ttls, places=places))
    yield p.eap_config(p.provider(ttls), p.provider(p.method(p.PWD), realm="undefined"))
    yield p.eap_config(p.provider(tls, more=p.texts(ValidUntil="2030-01-01T00:00:00Z")))
    yield p.eap_config(p.provider(p.method(p.TLS, cas=[ca])))
