"""The one list of sources, and running them all."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from actistream.connectors.connector import Connector, Host
from actistream.store.connections import links_of_discharged

logger = logging.getLogger(__name__)

# In the order in which a patient is offered them.
CONNECTORS: tuple[type[Connector], ...] = ()

Kind = TypeVar("Kind", bound=Connector)
_DISCHARGE_INTERVAL_S = 30


class Connectors:
    def __init__(self, host: Host) -> None:
        self._host = host
        self.by_name = {kind.name: kind(host) for kind in CONNECTORS}

    def get(self, kind: type[Kind]) -> Kind:
        connector = self.by_name[kind.name]
        assert isinstance(connector, kind)
        return connector

    def end_discharged(self) -> None:
        with self._host.database.read() as connection:
            links = links_of_discharged(connection, self._host.clock())
        for link in links:
            self.by_name[link.source].end(link.subject, "It ended with the programme.")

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
        while not stopping.wait(_DISCHARGE_INTERVAL_S):
            try:
                self.end_discharged()
            except Exception:
                logger.exception("Ending the connections of discharged patients failed")
