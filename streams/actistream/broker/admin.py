"""Short-lived connections for questions to the broker."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from kafka import KafkaAdminClient
from kafka.errors import AuthorizationError, KafkaError

from actistream.broker.settings import KafkaSettings
from actistream.errors import UserError

Answer = TypeVar("Answer")

# kafka-python logs every attempt to connect; BrokerUnavailable says it once.
logging.getLogger("kafka").setLevel(logging.CRITICAL)


class BrokerUnavailable(UserError):
    """Kafka did not answer, or refused. What was being sent may have arrived, and is safe to send again."""

    @classmethod
    def because(cls, settings: KafkaSettings, error: Exception) -> "BrokerUnavailable":
        if isinstance(error, AuthorizationError):
            return NotAllowed(
                f"Kafka at {settings.kafka} denies this user a right ({type(error).__name__}); "
                "`actistream doctor` lists the missing ones"
            )
        return cls(
            f"Kafka at {settings.kafka} is unavailable ({str(error) or type(error).__name__}); "
            "check the address and the ACTISTREAM_KAFKA_* settings for TLS and SASL"
        )


class NotAllowed(BrokerUnavailable):
    """Kafka answers, but its access control refuses."""


def connect(kind: Any, settings: KafkaSettings, **options: Any) -> Any:
    """A client of kafka-python, which would leave a thread and sockets behind on failing to connect."""
    networks = []

    def open_network(**configs: Any) -> Any:
        networks.append(kind.DEFAULT_CONFIG["kafka_client"](**configs))
        return networks[-1]

    options |= {"bootstrap_timeout_ms": settings.kafka_timeout_s * 1000, "reconnect_backoff_max_ms": 1000}
    try:
        return kind(**settings.client_options(), **options, kafka_client=open_network)
    except BaseException:
        for network in networks:
            network.close()
        raise


@contextmanager
def open_admin(settings: KafkaSettings) -> Iterator[KafkaAdminClient]:
    try:
        with closing(connect(KafkaAdminClient, settings)) as admin:
            yield admin
    except (KafkaError, OSError) as error:
        raise BrokerUnavailable.because(settings, error) from error


def patiently(settings: KafkaSettings, ask: Callable[[KafkaAdminClient], Answer]) -> Answer:
    """Ask again while the broker says "not yet", as it does for new topics and after a restart."""
    deadline = time.monotonic() + settings.kafka_timeout_s
    while True:
        with open_admin(settings) as admin:
            try:
                return ask(admin)
            except KafkaError as error:
                if not error.retriable or time.monotonic() > deadline:
                    raise
        time.sleep(0.25)
