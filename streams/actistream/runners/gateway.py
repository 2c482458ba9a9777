"""Ingestion in front of Kafka: records are acknowledged once the broker has acknowledged them."""

import logging
import threading
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from actistream.broker.admin import NotAllowed
from actistream.broker.checks import check_broker
from actistream.broker.lag import read_lag, read_taken
from actistream.broker.producer import BrokerUnavailable, RecordProducer
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import INPUTS, ensure_topics
from actistream.errors import RecordError, UserError
from actistream.findings import heed
from actistream.records import Record
from actistream.runners.ingest import Reasons, Unavailable

logger = logging.getLogger(__name__)

_SENDERS = 64
_BROKER_DOWN = "Kafka cannot be reached"


class Gateway:
    def __init__(self, settings: KafkaSettings) -> None:
        try:
            ensure_topics(settings, INPUTS)
            heed(check_broker(settings, "gateway"))
        except BrokerUnavailable as error:
            # The read routes work without it, and the producer creates the topics when it connects.
            logger.warning("Records are refused until Kafka answers: %s", error)
        self._settings = settings
        self._producer = RecordProducer(settings)
        self._senders = ThreadPoolExecutor(_SENDERS, thread_name_prefix="producer")
        # During an outage each send lasts until its timeout, so a long queue would only delay the refusal.
        self._places = threading.BoundedSemaphore(4 * _SENDERS)

    def submit(self, records: Sequence[Record]) -> Future[Reasons]:
        if not self._places.acquire(blocking=False):
            raise Unavailable("too many requests are waiting for Kafka")
        done = self._senders.submit(self._send, records)
        done.add_done_callback(lambda _: self._places.release())
        return done

    def problem(self) -> str | None:
        return None if self._producer.ready() else _BROKER_DOWN

    def lag(self) -> dict[str, int]:
        """Empty for a gateway that may only write."""
        try:
            return read_lag(self._settings)
        except NotAllowed:
            return {}

    def taken(self) -> int:
        return read_taken(self._settings)

    def close(self) -> None:
        self._senders.shutdown()
        self._producer.close()

    def _send(self, records: Sequence[Record]) -> Reasons:
        try:
            self._producer.send(records)
        except NotAllowed as error:
            raise Unavailable("Kafka does not let the gateway write; see `actistream doctor`") from error
        except BrokerUnavailable as error:
            raise Unavailable(_BROKER_DOWN) from error
        except RecordError as error:
            # Halving finds the records that are too large for a message.
            if len(records) == 1:
                return {0: str(error)}
            half = len(records) // 2
            first, second = self._send(records[:half]), self._send(records[half:])
            return first | {half + position: reason for position, reason in second.items()}
        except UserError as error:
            # A topic has gone, and cannot be made again.
            raise Unavailable(str(error)) from error
        return {}
