from collections.abc import Iterator

from lab import envelope, onc


def seeds() -> Iterator[onc.Object]:
    yield envelope.seal("{}", "passphrase", rounds=1)
    yield envelope.seal("{}", "another", rounds=2)
    for last in 0, 2, 16, 17:
        yield envelope.seal(b"x" * 15 + bytes([last]), "passphrase", rounds=1, pad=False)
