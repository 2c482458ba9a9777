"""The one list of sources, and running them all."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from actistream.connectors.connector import Connector, Host
from actistream.connectors.google_health.connector import GoogleHealth
from actistream.connectors.health import ConnectionView, view_of
from actistream.connectors.health_auto_export import HealthAutoExport
from actistream.connectors.health_connect import HealthConnect
from actistream.connectors.open_wearables.connector import OpenWearables
from actistream.connectors.row_connector import RECENT_STEPS_S
from actistream.store.connections import links_of_discharged, mark_revoked_keys, mark_taken_back, read_links
from actistream.store.recent_steps import expire_recent_steps

logger = logging.getLogger(__name__)

# In the order in which a patient is offered them.
CONNECTORS: tuple[type[Connector], ...] = (GoogleHealth, HealthAutoExport, HealthConnect, OpenWearables)

Kind = TypeVar("Kind", bound=Connector)
_TIDY_INTERVAL_S = 30
_DISCHARGED = "It ended with the programme."
_TAKEN_BACK = "It ended with a discharge, and has to be connected as if for the first time."


class Connectors:
    def __init__(self, host: Host) -> None:
        self._host = host
        self.by_name = {kind.name: kind(host) for kind in CONNECTORS}

    def get(self, kind: type[Kind]) -> Kind:
        connector = self.by_name[kind.name]
        assert isinstance(connector, kind)
        return connector

    def views_of(self, subject: str) -> list[ConnectionView]:
        with self._host.database.read() as connection:
            links = read_links(connection, subject)
        return [view_of(link, self.by_name[link.source], self._host.clock()) for link in links]

    def tidy(self) -> None:
        """Follow discharges and their undoing, notice revoked keys, and drop old rows of steps."""
        now = self._host.now()
        with self._host.database.write() as connection:
            mark_revoked_keys(connection, "The key of this phone was revoked.")
            mark_taken_back(connection, now, _DISCHARGED, _TAKEN_BACK)
            expire_recent_steps(connection, now.timestamp() - RECENT_STEPS_S)
            links = links_of_discharged(connection, now)
        for link in links:
            self.by_name[link.source].end(link.subject, _DISCHARGED)

    @contextmanager
    def running(self) -> Iterator[None]:
        stopping = threading.Event()
        watcher = threading.Thread(target=self._watch, args=[stopping], name="connections", daemon=True)
        with ExitStack() as stack:
            for connector in self.by_name.values():
                if connector.is_set_up:
                    stack.enter_context(connector.running())
            watcher.start()
            stack.callback(watcher.join, timeout=2)
            stack.callback(stopping.set)
            yield

    def _watch(self, stopping: threading.Event) -> None:
        while not stopping.wait(_TIDY_INTERVAL_S):
            try:
                self.tidy()
            except Exception:
                logger.exception("Tidying the connections failed")
