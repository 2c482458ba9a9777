"""Refused records, kept whole with their reason so that they can be resent."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from actistream.store.inserts import upsert
from actistream.store.schema import rejected


class Rejection(NamedTuple):
    """`source` is "http" or a topic without its prefix; from "epochs" the payload is an encoded epoch."""

    source: str
    subject: str | None
    reason: str
    payload: bytes

    @property
    def id(self) -> str:
        return hashlib.sha256(self.source.encode() + self.payload).hexdigest()[:32]


def save_rejections(connection: Connection, rejections: Sequence[Rejection], now_s: float) -> None:
    """The same payload refused twice is stored once."""
    rows = [
        {
            "id": rejection.id,
            "rejected_at": now_s,
            "source": rejection.source,
            "subject": rejection.subject and _storable(rejection.subject[:128]),
            "reason": _storable(rejection.reason),
            "payload": rejection.payload,
        }
        for rejection in rejections
    ]
    upsert(connection, rejected, rows)


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode().replace("\x00", "\ufffd")
