import base64
import os
from collections.abc import Iterator

from lab import pki, run


def seeds() -> Iterator[bytes | str]:
    ca = pki.authority()
    client = ca.intermediate("Issuing CA").client({"O": "Example", "CN": "carol"},
                                                  email="carol@example.org", upn="carol@example")
    yield from (client.der, client.base64, client.chain_pem, client.key_pem + client.pem)
    yield client.pem.replace("\n", "\\n")
    yield base64.b64encode(ca.pem.encode())
    for form in "", "-legacy", "-certpbe NONE -keypbe NONE":
        for mac in "-nomaciter", "-nomac":
            yield os.fsencode(run("openssl", "pkcs12", "-export", "-in", client.chain_path,
                                  "-inkey", client.key_path, "-passout", "pass:", "-noiter", mac,
                                  *form.split()).stdout)
    yield "pkcs11:token=My%20Card;id=%01%ab;type=cert?pin-value=1"
