"""How far behind the service is, for Prometheus and the operations page."""

import logging
import threading
import time
from contextlib import suppress

from msgspec import Struct
from prometheus_client import Gauge
from sqlalchemy.exc import SQLAlchemyError

from actistream.clock import Clock
from actistream.metrics import LAG, OUTBOX_AGE, UP
from actistream.operations.flow import note_flow, read_flow, stopped_for_s
from actistream.runners.ingest import Ingest
from actistream.store.database import Database
from actistream.store.outbox import outbox_age_s
from actistream.store.service_history import Measure
from actistream.store.webhooks import read_backlog

logger = logging.getLogger(__name__)

WEBHOOKS_FAILING = Gauge("actistream_webhooks_failing", "Endpoints that are failing or were disabled")
WEBHOOKS_PENDING = Gauge("actistream_webhook_pending", "Deliveries waiting")
WEBHOOKS_AGE = Gauge("actistream_webhook_age_seconds", "Age of the oldest delivery waiting")

_HISTORY_INTERVAL_S = 30


class Status(Struct):
    """`records_per_s` is what this process accepted; the rest covers the deployment."""

    lag: dict[str, int] = {}
    records_per_s: float = 0.0
    outbox_age_s: float = 0.0
    webhooks_failing: int = 0
    webhooks_pending: int = 0
    webhooks_oldest_s: float = 0.0
    ingest_problem: str | None = None


class StatusMonitor:
    """During an outage the last figures stay, and `actistream_dependency_up` says that they are stale."""

    def __init__(self, database: Database, ingest: Ingest, clock: Clock) -> None:
        self.status = Status()
        self._database = database
        self._ingest = ingest
        self._clock = clock
        self._lock = threading.Lock()
        self._accepted = 0
        self._counted_since = self._saved_at = time.monotonic()
        self._unsaved = 0
        self._peaks: dict[Measure, float] = {}
        self._has_stopped = False

    def count_accepted(self, records: int) -> None:
        with self._lock:
            self._accepted += records
            self._unsaved += records

    def refresh(self) -> None:
        with self._lock:
            now = time.monotonic()
            self.status.records_per_s = self._accepted / max(now - self._counted_since, 1.0)
            self._accepted, self._counted_since = 0, now
        UP.labels("database").set(self._refresh_store())
        UP.labels("queue").set(self._refresh_lag())
        self.status.ingest_problem = self._ingest.problem()
        if time.monotonic() - self._saved_at >= _HISTORY_INTERVAL_S:
            # An outage is logged elsewhere, and the figures wait for its end.
            with suppress(SQLAlchemyError):
                self.save_history()

    def save_history(self) -> None:
        """Add what was seen since the last call to the charts, and log it if data has stopped coming."""
        self._saved_at, now_s = time.monotonic(), self._clock()
        accepted = self._unsaved
        with self._database.write() as connection:
            note_flow(connection, now_s, accepted, self._peaks)
        with self._lock:
            self._unsaved -= accepted
            self._peaks = {}
        with self._database.read() as connection:
            stopped_s = stopped_for_s(connection, read_flow(connection, now_s), now_s)
        if stopped_s and not self._has_stopped:
            logger.warning("No data has come through for %d minutes", stopped_s // 60)
        elif self._has_stopped and not stopped_s:
            logger.info("Data is coming through again")
        self._has_stopped = bool(stopped_s)

    def _refresh_store(self) -> bool:
        try:
            with self._database.read() as connection:
                outbox_s = outbox_age_s(connection, self._clock())
                backlog = read_backlog(connection)
        except SQLAlchemyError:
            logger.warning("The database cannot be reached")
            return False
        status = self.status
        status.outbox_age_s = outbox_s
        status.webhooks_failing = backlog.failing
        status.webhooks_pending = backlog.pending
        status.webhooks_oldest_s = (
            0.0 if backlog.oldest_at is None else max(0.0, self._clock() - backlog.oldest_at)
        )
        OUTBOX_AGE.set(status.outbox_age_s)
        WEBHOOKS_FAILING.set(status.webhooks_failing)
        WEBHOOKS_PENDING.set(status.webhooks_pending)
        WEBHOOKS_AGE.set(status.webhooks_oldest_s)
        return True

    def _refresh_lag(self) -> bool:
        try:
            self.status.lag = self._ingest.lag()
            self._peaks["lag"] = max(self._peaks.get("lag", 0), sum(self.status.lag.values()))
            # Only Kafka has producers that pass us by.
            if taken := getattr(self._ingest, "taken", None):
                self._peaks["taken"] = taken()
        except Exception as error:
            logger.warning("Lag cannot be read: %s", type(error).__name__)
            return False
        for queue, records in self.status.lag.items():
            LAG.labels(queue).set(records)
        return True
