"""Reading each linked user's history a day at a time, and then the last days again on a timer.

A link's `progress` is the time from which its next read starts, so a restart loses at most one day's work.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime

from actistream.connectors.connector import Ended
from actistream.connectors.open_wearables.api import Hub, HubError, Stopped, UnknownUser
from actistream.connectors.open_wearables.samples import add_samples, add_sleep
from actistream.connectors.row_connector import RowConnector
from actistream.errors import UserError
from actistream.runners.ingest import Unavailable
from actistream.store.connections import Link, change_link, claim_due, read_link

logger = logging.getLogger(__name__)

_DAY_S = 86_400
_REREAD_S, _REREAD_EVERY_S = 2 * _DAY_S, 6 * 3600
_RETRY_S, _LEASE_S, _POLL_S = 300, 900, 10
_THREADS = 3


class Backfill:
    def __init__(self, connector: RowConnector, url: str, key: str) -> None:
        self._connector, self._host = connector, connector.host
        self._url, self._key = url, key
        self._stopping, self._wanted = threading.Event(), threading.Event()

    def wake(self) -> None:
        self._wanted.set()

    @contextmanager
    def running(self) -> Iterator[None]:
        with closing(Hub(self._url, self._key, self._stopping)) as hub:
            threads = [
                threading.Thread(target=self._work, args=[hub], name="open-wearables", daemon=True)
                for _ in range(_THREADS)
            ]
            for thread in threads:
                thread.start()
            try:
                yield
            finally:
                self._stopping.set()
                self.wake()
                for thread in threads:
                    thread.join(timeout=2)

    def _work(self, hub: Hub) -> None:
        while not self._stopping.is_set():
            try:
                with self._host.database.write() as connection:
                    links = claim_due(connection, self._connector.name, self._host.clock(), _LEASE_S, 1)
                if links:
                    self._attend(hub, links[0])
                    continue
            except Exception:
                if not self._stopping.is_set():
                    logger.exception("Reading from Open Wearables failed")
            if self._wanted.wait(_POLL_S) and not self._stopping.is_set():
                self._wanted.clear()

    def _attend(self, hub: Hub, link: Link) -> None:
        now_s = self._host.clock()
        start_s = float(link.progress or now_s - _REREAD_S)
        try:
            self._read_day(hub, link, start_s)
        except Ended:
            return
        except Stopped:
            self._schedule(link, start_s, now_s)
        except (HubError, Unavailable, UserError) as error:
            self._connector.report(link.subject, str(error), reconnect=isinstance(error, UnknownUser))
            self._schedule(link, start_s, now_s + _RETRY_S)
        else:
            if start_s + _DAY_S < now_s:
                self._schedule(link, start_s + _DAY_S, now_s)
            else:
                self._schedule(link, now_s - _REREAD_S, now_s + _REREAD_EVERY_S)

    def _read_day(self, hub: Hub, link: Link, start_s: float) -> None:
        assert link.account is not None
        before, start, end = (
            datetime.fromtimestamp(int(start_s) + days * _DAY_S, UTC) for days in (-1, 0, 1)
        )
        samples = hub.samples(link.account, start, end)
        # A night that began on the day before may be listed only for a span that holds all of it.
        nights = hub.sleep(link.account, before, end)
        readings = self._connector.new_readings(link.subject)
        add_samples(readings, samples)
        add_sleep(readings, nights)
        with self._host.database.read() as connection:
            if not _is_same(read_link(connection, link.subject, link.source), link):
                raise Ended("the patient was linked anew meanwhile")
        self._connector.take_readings(link.subject, readings)

    def _schedule(self, link: Link, start_s: float, due_s: float) -> None:
        with self._host.database.write() as connection:
            if _is_same(read_link(connection, link.subject, link.source, lock=True), link):
                change_link(connection, link.subject, link.source, progress=str(int(start_s)), due_at=due_s)


def _is_same(current: Link | None, claimed: Link) -> bool:
    return current is not None and (current.account, current.created_at) == (
        claimed.account,
        claimed.created_at,
    )
