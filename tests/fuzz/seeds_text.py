from collections.abc import Iterator

LENIENT = ('// note\r\n{"a": [1, -2.5e3, true, false, null, {},], /* note */ \u201cb\u201d: '
           '"\\x41\\u00e9\\ud83d\\udcf6\\n\r\n\U0001f4f6",\u00a0}')


def seeds() -> Iterator[bytes]:
    for encoding in "utf-8", "utf-8-sig", "utf-16", "utf-16-be":
        yield LENIENT.encode(encoding)
    yield b'{"a": {"b": ["\\"\\\\\\/\\b\\f", 0, 1E+2, 9223372036854775807]}}'
    yield b"aGVs\nbG8="
