import base64
from collections.abc import Iterator

from lab import authorities, pki


def seeds() -> Iterator[bytes | str]:
    root = pki.authority()
    middle = root.intermediate("Middle")
    client = middle.client("challenge-4711")
    issued = authorities.bundle(client.x509, middle.x509, root.x509)
    yield issued
    yield base64.encodebytes(issued)
    yield b"-----BEGIN PKCS7-----\n" + base64.encodebytes(issued) + b"-----END PKCS7-----\n"
    yield client.chain_pem + root.pem
    yield root.der
    yield authorities.bundle(authorities.agent(root, True).x509,
                             authorities.agent(root, False).x509, root.x509)
    yield "90\nticket 7\n"
    yield "The password challenge-4711 is wrong."
