"""As much DER as a SCEP server needs."""

INTEGER, OCTETS, NULL, OID, UTF8, PRINTABLE, SEQUENCE, SET = 2, 4, 5, 6, 12, 19, 0x30, 0x31
FIRST_FIELD = 0xA0


def encode(tag: int, *parts: bytes) -> bytes:
    body = b"".join(parts)
    if len(body) < 128:
        return bytes([tag, len(body)]) + body
    size = len(body).to_bytes((len(body).bit_length() + 7) // 8, "big")
    return bytes([tag, 128 + len(size)]) + size + body


def integer(number: int) -> bytes:
    return encode(INTEGER, number.to_bytes(number.bit_length() // 8 + 1, "big"))


def oid(dotted: str) -> bytes:
    first, second, *rest = map(int, dotted.split("."))
    body = b""
    for number in first * 40 + second, *rest:
        groups = [number & 127]
        while number := number >> 7:
            groups.insert(0, number & 127 | 128)
        body += bytes(groups)
    return encode(OID, body)


def _bounds(data: bytes) -> tuple[int, int]:
    if data[1] < 128:
        return 2, 2 + data[1]
    start = 2 + data[1] - 128
    return start, start + int.from_bytes(data[2:start], "big")


def content(value: bytes) -> bytes:
    return value[slice(*_bounds(value))]


def members(value: bytes) -> list[bytes]:
    """Each with its tag and length."""
    rest, found = content(value), []
    while rest:
        end = _bounds(rest)[1]
        found.append(rest[:end])
        rest = rest[end:]
    return found
