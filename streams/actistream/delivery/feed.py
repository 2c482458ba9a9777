"""Following the sent alerts: whether there are new ones, and which are too late to pass on."""

import threading
import time

from actistream.alert_types import nudge_types
from actistream.delivery.settings import DeliverySettings
from actistream.store.alert_feed import Expiry, newest_sequence
from actistream.store.database import Database

POLL_INTERVAL_S = 0.2


def expiry_at(settings: DeliverySettings, now_s: float) -> Expiry:
    """A late nudge is a wrong one. Clinical alerts never expire."""
    return Expiry(nudge_types(), now_s - settings.nudge_expiry_s)


class FeedWatcher:
    """Shares one query for the newest `sequence` among any number of event streams."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._lock = threading.Lock()
        self._read_at = float("-inf")
        self.newest = 0

    @property
    def is_stale(self) -> bool:
        return not self._lock.locked() and time.monotonic() - self._read_at >= POLL_INTERVAL_S

    def refresh(self) -> None:
        with self._lock:
            if time.monotonic() - self._read_at >= POLL_INTERVAL_S:
                with self._database.read() as connection:
                    self.newest = newest_sequence(connection)
                self._read_at = time.monotonic()
