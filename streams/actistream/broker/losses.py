"""Saying that Kafka has lost messages which it had acknowledged."""

import logging

from prometheus_client import Gauge

_log = logging.getLogger(__name__)

# A time and not a count: a loss is often found at start, before Prometheus has seen a count of 0.
LOST_AT = Gauge(
    "actistream_log_loss_timestamp_seconds", "When Kafka was last found to have lost messages", ["topic"]
)


def report_loss(topic: str, sentence: str) -> None:
    _log.error("%s", sentence)
    LOST_AT.labels(topic).set_to_current_time()
