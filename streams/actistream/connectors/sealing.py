"""Encrypting secrets with a key from the environment, which is in neither the store nor a backup."""

import base64
import hashlib
from collections.abc import Sequence
from typing import TypeVar

import msgspec
from cryptography.fernet import Fernet, InvalidToken, MultiFernet

from actistream.errors import UserError

Value = TypeVar("Value")
SHORTEST_KEY = 32


class Unreadable(Exception):
    """It was sealed with another key, or has been changed."""


class Seal:
    """The first key seals and any of them opens, so that a key can be replaced.

    >>> sealed = Seal(["old" * 11]).close([1, 2])
    >>> Seal(["new" * 11, "old" * 11]).open(sealed, list[int])
    [1, 2]
    """

    def __init__(self, keys: Sequence[str]) -> None:
        if not keys or min(map(len, keys)) < SHORTEST_KEY:
            raise UserError(
                f"ACTISTREAM_TOKEN_KEYS needs a random key of at least {SHORTEST_KEY} characters; "
                "`openssl rand -hex 32` makes one"
            )
        digests = (hashlib.sha256(key.encode()).digest() for key in keys)
        self._cipher = MultiFernet([Fernet(base64.urlsafe_b64encode(digest)) for digest in digests])

    def close(self, value: object) -> str:
        # Without its padding it needs no quotes in a cookie.
        return self._cipher.encrypt(msgspec.json.encode(value)).decode().rstrip("=")

    def open(self, sealed: str, kind: type[Value]) -> Value:
        try:
            return msgspec.json.decode(self._cipher.decrypt(sealed + "=" * (-len(sealed) % 4)), type=kind)
        except (InvalidToken, ValueError, msgspec.DecodeError):
            raise Unreadable from None
