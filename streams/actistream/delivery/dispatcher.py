"""Delivers alerts to webhooks, at least once. All progress is in the store, so a restart loses nothing.

An endpoint with work gets a thread of its own, so a dead one delays no other. A lease on the endpoint's row
keeps the other processes away for the length of an attempt.
"""

import logging
import random
import secrets
import threading

from prometheus_client import Counter
from sqlalchemy.exc import SQLAlchemyError

from actistream.alert_types import nudge_types
from actistream.clock import Clock
from actistream.delivery.attempt import Outcome, attempt
from actistream.delivery.feed import POLL_INTERVAL_S, expiry_at
from actistream.delivery.settings import DeliverySettings
from actistream.store import deliveries
from actistream.store.database import Database
from actistream.store.deliveries import Delivery, Endpoint, Failure
from actistream.store.receipts import note_passed_on

logger = logging.getLogger(__name__)

DELIVERIES = Counter(
    "actistream_webhook_deliveries", "Attempts by outcome, and nudges that expired", ["outcome"]
)
for _outcome in ("delivered", "refused", "unavailable", "gone", "expired"):
    DELIVERIES.labels(_outcome)

_LEASE_MARGIN_S = 10
_ERROR_PAUSE_S = 2
# An endpoint that is back must be noticed while the nudges that wait for it are still fresh.
_MAX_PAUSE_S = 30


class Dispatcher:
    def __init__(self, database: Database, settings: DeliverySettings, clock: Clock) -> None:
        self._database = database
        self._settings = settings
        self._clock = clock
        self._name = secrets.token_hex(8)
        self._closing = threading.Event()
        self._couriers: dict[str, threading.Thread] = {}
        self._watcher = threading.Thread(target=self._watch, name="webhooks", daemon=True)
        self._watcher.start()

    def close(self) -> None:
        """Attempts in progress finish, so that a clean stop repeats no message."""
        self._closing.set()
        self._watcher.join()
        for courier in self._couriers.values():
            courier.join()

    def _watch(self) -> None:
        while not self._closing.wait(POLL_INTERVAL_S):
            self._couriers = {name: thread for name, thread in self._couriers.items() if thread.is_alive()}
            try:
                with self._database.read() as connection:
                    ready = deliveries.endpoints_with_work(connection, self._name, self._clock())
            except SQLAlchemyError:
                # The status monitor reports the outage.
                self._closing.wait(_ERROR_PAUSE_S)
                continue
            for webhook_id in ready - self._couriers.keys():
                self._couriers[webhook_id] = threading.Thread(
                    target=self._serve, args=[webhook_id], daemon=True
                )
                self._couriers[webhook_id].start()

    def _serve(self, webhook_id: str) -> None:
        try:
            while not self._closing.is_set() and self._deliver_next(webhook_id):
                pass
        except Exception:
            logger.exception("Delivery to webhook %s was interrupted", webhook_id)
            self._closing.wait(_ERROR_PAUSE_S)

    def _deliver_next(self, webhook_id: str) -> bool:
        with self._database.write() as connection:
            now_s = self._clock()
            until_s = now_s + self._settings.webhook_timeout_s + _LEASE_MARGIN_S
            endpoint = deliveries.lease(connection, webhook_id, self._name, now_s, until_s)
            if endpoint is None:
                return False
            deliveries.queue_new(connection, endpoint)
            now_s = self._clock()
            delivery, dropped = deliveries.next_due(
                connection, endpoint, expiry_at(self._settings, now_s), now_s
            )
            DELIVERIES.labels("expired").inc(dropped)
            if delivery is None:
                deliveries.release(connection, endpoint)
                return False
        outcome = attempt(endpoint.url, endpoint.secret, delivery.body, self._settings)
        DELIVERIES.labels(outcome.kind).inc()
        with self._database.write() as connection:
            if outcome.kind == "delivered":
                deliveries.record_success(connection, endpoint, delivery, self._clock())
                note_passed_on(connection, [delivery.sequence], nudge_types(), "webhook", self._clock())
            else:
                if endpoint.failures == 0 or outcome.kind == "gone":
                    logger.warning("Webhook %s failed: %s", endpoint.id, outcome.error)
                failure = self._failure(endpoint, delivery, outcome)
                deliveries.record_failure(connection, endpoint, delivery, failure)
        return True

    def _failure(self, endpoint: Endpoint, delivery: Delivery, outcome: Outcome) -> Failure:
        if outcome.kind == "unavailable":
            pause_s = max(min(self._backoff_s(endpoint.failures), _MAX_PAUSE_S), outcome.retry_after_s)
            return Failure(outcome.error, self._clock() + pause_s, pauses=True)
        disabled = "the endpoint answered 410 Gone" if outcome.kind == "gone" else None
        return Failure(outcome.error, self._clock() + self._backoff_s(delivery.attempts), disabled=disabled)

    def _backoff_s(self, failures: int) -> float:
        return min(2.0 ** min(failures, 20), self._settings.webhook_max_backoff_s) * random.uniform(0.8, 1)
