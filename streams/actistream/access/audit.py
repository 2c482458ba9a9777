"""The log of who read or changed whose data."""

import logging
import threading
from collections import OrderedDict, deque
from collections.abc import Iterable

from sqlalchemy.exc import OperationalError

from actistream.access.principal import Principal
from actistream.clock import Clock
from actistream.store.audit import NewEntry, append_audit
from actistream.store.database import Database

logger = logging.getLogger(__name__)

_READ_WINDOW_S = 60
_SEND_WINDOW_S = 86_400
_MAX_REMEMBERED = 100_000
_MAX_UNSAVED = 100_000


class AuditLog:
    """Pages poll and devices send all day, so repeats are logged once per window."""

    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock
        self._lock = threading.Lock()
        self._logged_at: OrderedDict[tuple[str, str, str | None], float] = OrderedDict()
        self._unsaved: deque[NewEntry] = deque(maxlen=_MAX_UNSAVED)

    def record(self, principal: Principal, action: str, subject: str | None) -> None:
        """Store the entry now. Do not call this inside a write transaction."""
        if self._note(principal, action, subject, _READ_WINDOW_S if action.startswith("read") else 0):
            self.save()

    def record_each(self, principal: Principal, action: str, subjects: Iterable[str]) -> None:
        for subject in subjects:
            self._note(principal, action, subject, 0)
        self.save()

    def record_sending(self, principal: Principal, subject: str) -> None:
        """Leave the entry for the next `save`, so that it costs ingestion no commit."""
        self._note(principal, "send records", subject, _SEND_WINDOW_S)

    def save(self) -> None:
        with self._lock:
            rows = list(self._unsaved)
            self._unsaved.clear()
        if not rows:
            return
        try:
            with self._database.write() as connection:
                append_audit(connection, rows)
        except OperationalError:
            # A full disk must not keep a nurse from reading; the entries wait for room.
            logger.warning("The audit log cannot be written; %d entries are waiting", len(rows))
            with self._lock:
                self._unsaved.extendleft(reversed(rows))

    def _note(self, principal: Principal, action: str, subject: str | None, window_s: float) -> bool:
        now_s = self._clock()
        event = (principal.key_id, action, subject)
        with self._lock:
            if event in self._logged_at and 0 <= now_s - self._logged_at[event] < window_s:
                return False
            self._logged_at[event] = now_s
            self._logged_at.move_to_end(event)
            if len(self._logged_at) > _MAX_REMEMBERED:
                self._logged_at.popitem(last=False)
            self._unsaved.append(NewEntry(now_s, principal.key_id, principal.name, action, subject))
        return True
