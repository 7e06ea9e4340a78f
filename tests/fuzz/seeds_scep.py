from collections.abc import Iterator

from cryptography.hazmat.primitives.asymmetric import padding

from lab import authorities, der, pki


def seeds() -> Iterator[bytes]:
    server = authorities.rsa_authority()
    issued = authorities.bundle(pki.authority().client().x509)

    def reply(content: bytes | None, **attributes: bytes) -> bytes:
        return authorities.scep_reply(server, content, transaction=b"transaction",
                                      recipient_nonce=bytes(16), **attributes)

    for cipher in "des", "des3", "aes128", "aes256":
        kind, body = der.members(authorities.envelope(issued, server.x509, cipher))
        version, recipients, content = der.members(der.content(body))
        *fields, wrapped = der.members(der.content(recipients))
        key = der.encode(der.OCTETS, server.key.decrypt(der.content(wrapped), padding.PKCS1v15()))
        envelope = der.encode(der.SEQUENCE, kind, der.encode(der.FIRST_FIELD, der.encode(
            der.SEQUENCE, version, der.encode(der.SET, der.encode(der.SEQUENCE, *fields, key)),
            content)))
        yield envelope
        yield reply(envelope, status=b"0")
    yield reply(None, status=b"3")
    yield reply(b"", status=b"2", fail_info=b"2", fail_text=b"Wrong challenge")
