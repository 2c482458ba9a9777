"""Refused records as messages on the `rejected` topic."""

import re
from datetime import UTC, datetime

import msgspec
from msgspec import Struct

from actistream.broker.topics import MAX_RECORD_BYTES, REJECTED
from actistream.runners.worker.message import Message
from actistream.store.rejections import Rejection


class _Rejected(Struct):
    id: str
    time: datetime
    source: str
    subject: str | None
    reason: str
    payload: bytes


_TRUNCATED = re.compile(r"(.*) \(only the first [\d,]+ of ([\d,]+) bytes are kept\)", re.DOTALL)
_decode = msgspec.json.Decoder(_Rejected).decode


def rejection_message(rejection: Rejection, now_s: float) -> Message:
    source, subject, reason, payload = rejection
    reason = reason.encode(errors="replace").decode()
    body = _Rejected(rejection.id, datetime.fromtimestamp(now_s, UTC), source, subject, reason, payload)
    # Compression lets a record be larger than its topic allows.
    body = _truncated(body, MAX_RECORD_BYTES)
    return Message(REJECTED, subject.encode() if subject else None, msgspec.json.encode(body))


def shortened(value: bytes) -> bytes | None:
    """The message with half of its payload, or None if it has none left."""
    body = _decode(value)
    return msgspec.json.encode(_truncated(body, len(body.payload) // 2)) if body.payload else None


def _truncated(body: _Rejected, kept: int) -> _Rejected:
    if len(body.payload) <= kept:
        return body
    earlier = _TRUNCATED.fullmatch(body.reason)
    reason, whole = earlier.groups() if earlier else (body.reason, f"{len(body.payload):,}")
    reason = f"{reason} (only the first {kept:,} of {whole} bytes are kept)"
    return msgspec.structs.replace(body, reason=reason, payload=body.payload[:kept])


def read_rejection(value: bytes) -> Rejection:
    body = _decode(value)
    return Rejection(body.source, body.subject, body.reason, body.payload)
