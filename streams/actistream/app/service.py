"""Starting and stopping the service: its runner and its background work."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import Clock
from actistream.delivery.courier import Courier
from actistream.delivery.dispatcher import Dispatcher
from actistream.delivery.notifier import Notifier
from actistream.errors import UserError
from actistream.runners.ingest import Ingest
from actistream.settings import load
from actistream.store.database import Database
from actistream.web.service import Service
from actistream.web.settings import WebSettings

if TYPE_CHECKING:
    from actistream.broker.settings import KafkaSettings

logger = logging.getLogger(__name__)

_HOUSEKEEPING_INTERVAL_S = 5


@contextmanager
def open_service(
    database: Database,
    kafka: "KafkaSettings | None" = None,
    behaviour_settings: BehaviourSettings | None = None,
    settings: WebSettings | None = None,
    clock: Clock = time.time,
) -> Iterator[Service]:
    """Embedded, or a gateway when given `kafka`. Settings not given come from the environment."""
    behaviour_settings = behaviour_settings or load(BehaviourSettings)
    settings = settings or load(WebSettings)
    if settings.max_buffered_bytes < 2 * settings.max_body_bytes:
        raise UserError("ACTISTREAM_MAX_BUFFERED_BYTES must be at least twice ACTISTREAM_MAX_BODY_BYTES")

    with ExitStack() as stack:
        ingest = _open_ingest(database, kafka, behaviour_settings, clock)
        stack.callback(ingest.close)
        mode = "embedded" if kafka is None else "kafka"
        service = Service(database, ingest, mode, behaviour_settings, settings, clock)
        stack.callback(service.audit_log.save)
        stack.callback(Dispatcher(database, service.delivery_settings, clock).close)
        stack.callback(Notifier(database, service.delivery_settings, settings.public_url, clock).close)
        courier = Courier(database, behaviour_settings, service.delivery_settings, settings.public_url, clock)
        stack.callback(courier.close)
        stack.enter_context(service.connectors.running())

        housekeeper = threading.Thread(target=_keep_house, args=[service], name="housekeeping", daemon=True)
        housekeeper.start()
        # It may be waiting for a broker that is down, and holds nothing that needs finishing.
        stack.callback(housekeeper.join, timeout=2)
        stack.callback(service.stopping.set)
        yield service


def _open_ingest(
    database: Database, kafka: "KafkaSettings | None", settings: BehaviourSettings, clock: Clock
) -> Ingest:
    # Each mode has heavy imports that the other does not need.
    if kafka is None:
        from actistream.runners.embedded import EmbeddedRunner

        return EmbeddedRunner(database, settings, clock)
    from actistream.runners.gateway import Gateway

    return Gateway(kafka)


def _keep_house(service: Service) -> None:
    while True:
        try:
            service.audit_log.save()
            service.monitor.refresh()
        except Exception:
            logger.exception("Housekeeping failed")
        if service.stopping.wait(_HOUSEKEEPING_INTERVAL_S):
            return
