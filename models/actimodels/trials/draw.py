"""A random number that anyone with the key can repeat, and nobody without it can foresee."""

import hmac

_BITS = 53


def draw(key: str, subject: str, minute: int) -> float:
    """Uniform on [0, 1), by HMAC-SHA-256 of the subject and the minute since 1970.

    >>> draw("key", "p1", 29_540_790) == draw("key", "p1", 29_540_790) != draw("other", "p1", 29_540_790)
    True
    """
    digest = hmac.digest(key.encode(), f"{subject}\x00{minute}".encode(), "sha256")
    return (int.from_bytes(digest[:8]) >> (64 - _BITS)) / (1 << _BITS)
