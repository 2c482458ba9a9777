"""Checking that a notification is Google's: ECDSA on P-256, with keys and signatures in Tink's forms."""

import base64
import math
import threading
from collections.abc import Callable

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA256

from actistream.clock import Clock
from actistream.connectors.google_health.answers import Answer, decode
from actistream.connectors.google_health.failures import DeadGrant, Failed
from actistream.runners.ingest import Unavailable

Keys = dict[int, ec.EllipticCurvePublicKey]

_KEY_TYPE = "type.googleapis.com/google.crypto.tink.EcdsaPublicKey"
_X_FIELD, _Y_FIELD = 3, 4
_LIFETIME_S = 3600
_SHORTEST_GAP_S = 60


class _KeyData(Answer):
    type_url: str
    value: bytes


class _Key(Answer):
    key_id: int
    status: str
    key_data: _KeyData


class _Keyset(Answer):
    key: list[_Key]


class Keyset:
    """Google's keys: fetched when first needed, then hourly, and once a minute at most for an unknown one."""

    def __init__(self, fetch: Callable[[], bytes], clock: Clock) -> None:
        self._fetch = fetch
        self._clock = clock
        self._keys: Keys = {}
        self._tried_s = -math.inf
        self._has_failed = False
        self._fetching = threading.Lock()

    def verifies(self, signature: str, body: bytes) -> bool:
        """Raises Unavailable if that cannot be told now."""
        try:
            signed = base64.b64decode(signature, validate=True)
        except ValueError:
            return False
        if signed[:1] != b"\x01" or (key := self._key(int.from_bytes(signed[1:5]))) is None:
            return False
        try:
            key.verify(signed[5:], body, ec.ECDSA(SHA256()))
        except InvalidSignature:
            return False
        return True

    def _key(self, key_id: int) -> ec.EllipticCurvePublicKey | None:
        # Those who have a key do not wait for another's fetch.
        if self._fetching.acquire(blocking=key_id not in self._keys):
            try:
                self._renew(_LIFETIME_S if key_id in self._keys else _SHORTEST_GAP_S)
            finally:
                self._fetching.release()
        if key_id not in self._keys and self._has_failed:
            raise Unavailable("Google's public keys cannot be fetched")
        return self._keys.get(key_id)

    def _renew(self, longest_age_s: float) -> None:
        if self._clock() >= self._tried_s + longest_age_s:
            try:
                self._keys, self._has_failed = read_keys(self._fetch()), False
            except (Failed, DeadGrant):
                self._has_failed = True
            self._tried_s = self._clock()


def read_keys(keyset: bytes) -> Keys:
    keys: Keys = {}
    for key in decode(keyset, _Keyset).key:
        if key.status == "ENABLED" and key.key_data.type_url == _KEY_TYPE:
            try:
                fields = _byte_fields(key.key_data.value)
                x, y = int.from_bytes(fields[_X_FIELD]), int.from_bytes(fields[_Y_FIELD])
                # Tink's Java writes an id as a signed number.
                keys[key.key_id % 2**32] = ec.EllipticCurvePublicNumbers(x, y, ec.SECP256R1()).public_key()
            except (LookupError, ValueError):
                raise Failed("Google's public key is not one on P-256.") from None
    return keys


def _byte_fields(message: bytes) -> dict[int, bytes]:
    """Of a protocol buffer whose tags, numbers and lengths each take one byte, as in such a key."""
    fields, position = {}, 0
    while position < len(message):
        number, wire_type = divmod(message[position], 8)
        length = message[position + 1] if wire_type == 2 else 0
        fields[number] = message[position + 2 : position + 2 + length]
        position += 2 + length
    return fields
