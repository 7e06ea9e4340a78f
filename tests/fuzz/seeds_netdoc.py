from collections.abc import Iterator

from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from lab import pki, signing


def seeds() -> Iterator[bytes | str]:
    key = pki.new_key("rsa1024")
    public = key.public_key().public_bytes(Encoding.DER, PublicFormat.PKCS1)
    yield public
    yield signing.sign_netdoc(
        "start 1\nkey\n" + signing.netdoc_object("RSA PUBLIC KEY", public) + "end\n", key, "sha1")
    yield "@type a\nstart a\tb  c \n\nopt x-y é\r\nstart\n" + 2 * signing.netdoc_object("A", b"a")
