from collections.abc import Iterator

from lab import signing


def seeds() -> Iterator[bytes | str]:
    for suite in range(4):
        token = signing.token(suite=suite, password="password", key_info=b"k" * suite)
        yield token
        yield signing.token_bytes(token)
    yield signing.token_bytes(signing.token("a=" + "a" * 300000, suite=0))
    yield "a = 'it\\'s'\r\na=\"two\nlines\"\nb=\nnot-before=2020-01-01T00:00:00Z"
