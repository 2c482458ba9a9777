"""What is sent in place of a message that is too large for its topic. No message may stop a worker."""

import logging
import time

import msgspec

from actistream.broker.topics import EPOCHS, INPUTS, REJECTED, SIGNAL_STATE
from actistream.cutting import cut, length_of
from actistream.errors import RecordError
from actistream.intake import decode_record
from actistream.runners.worker import gauges
from actistream.runners.worker.message import Message
from actistream.runners.worker.rejected import rejection_message, shortened
from actistream.store.rejections import Rejection

_log = logging.getLogger(__name__)


def smaller(message: Message) -> list[Message]:
    topic, key, value, _ = message
    if topic in (*INPUTS, EPOCHS):
        return _halves(message) or [_rejection(message)]
    if topic == REJECTED and (shorter := shortened(value or b"")):
        return [message._replace(value=shorter)]
    gauges.OVERSIZE.labels(topic).inc()
    _log.error(
        "a message of %d bytes is left out of %s; raise its max.message.bytes", len(value or b""), topic
    )
    # The state lives on in memory. The next owner had better start anew than from an older one.
    return [message._replace(value=None)] if topic == SIGNAL_STATE and key and value else []


def _halves(message: Message) -> list[Message]:
    try:
        record = decode_record(message.value or b"")
    except RecordError:
        return []
    if (length := length_of(record)) < 2:
        return []
    return [message._replace(value=msgspec.msgpack.encode(half)) for half in cut(record, (length + 1) // 2)]


def _rejection(message: Message) -> Message:
    subject = message.key.decode(errors="replace") if message.key else None
    reason = f"it is too large for the topic {message.topic}; raise the topic's max.message.bytes"
    return rejection_message(Rejection(message.topic, subject, reason, message.value or b""), time.time())
