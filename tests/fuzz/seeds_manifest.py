from collections.abc import Iterator

from lab import pki, signing


def seeds() -> Iterator[str]:
    middle = pki.authority().intermediate("Middle")
    signer = pki.Certificate("Signer", middle, key="rsa", eku=[signing.CODE_SIGNING])
    yield signing.manifest(signer)
    yield signing.manifest(signer, "device A 1", "opt x-note", f"file {'a' * 64} policy.d/a b.onc",
                           f"file {'B' * 64} user-policy.d/c.onc", issuers=(middle, middle.root))
