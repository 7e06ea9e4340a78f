from collections.abc import Iterator

from lab import onc, pki, signing


def seeds() -> Iterator[bytes | onc.Object]:
    root = pki.authority()
    middle = root.intermediate("Middle")
    signer = pki.Certificate("Signer", middle)
    chain = ("-certfile", middle.path)
    yield signing.voucher(signer, root, *chain, nonce=signing.b64(bytes(16)))
    yield signing.voucher(root, root, "-econtent_type", signing.VOUCHER_TYPE, "-outform", "PEM")
    yield signing.enclose(signing.voucher(signer, root, *chain, domain_cert_revocation_checks=True),
                          signing.crl(root, middle))
    # A key that is not a point on its curve.
    point = root.key.public_key().public_numbers().x.to_bytes(32, "big")
    yield signing.voucher(root, root).replace(b"\4" + point, b"\5" + point)
    yield signing.crl(root, middle)
    yield signing.crl(root, pem=True) + root.pem.encode()
    yield {"created-on": "2020-01-01T00:00:00.5+01:00", "expires-on": signing.when(),
           "last-renewal-date": signing.when(), "assertion": "logged", "serial-number": "1",
           "idevid-issuer": "BAIwAA==", "pinned-domain-cert": root.base64,
           "domain-cert-revocation-checks": False}
