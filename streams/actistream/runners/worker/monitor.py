"""The worker's view of the deployment: what answers, and how far behind the stages are."""

import logging
import math
import threading
import time

from sqlalchemy.exc import SQLAlchemyError

from actistream.broker.lag import Progress, read_progress
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import ensure_topics
from actistream.errors import UserError
from actistream.metrics import LAG, OUTBOX_AGE, UP
from actistream.runners.worker.status import serve_status
from actistream.store.database import Database
from actistream.store.outbox import outbox_age_s

__all__ = ["Monitor", "serve_status"]

_log = logging.getLogger(__name__)

_EVERY_S, _EVERY_S_WHILE_BEHIND = 5.0, 1.0
_CAUGHT_UP_WITHIN_S, _MEND_EVERY_S = 60.0, 15.0


class Monitor:
    """Asks the broker and the database from a thread of its own. `database` is None for a signal worker."""

    def __init__(self, kafka: KafkaSettings, database: Database | None) -> None:
        self._kafka, self._database = kafka, database
        self._reachable_since: float | None = time.monotonic()
        self._database_up = True
        self._mend_at = time.monotonic() + _MEND_EVERY_S
        self._caught_up_to = -math.inf
        self._mark: tuple[float, str, Progress] | None = None
        self._stopping = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._run, name="monitor", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def reachable_for_s(self) -> float:
        """How long the broker has answered without a break."""
        since = self._reachable_since
        return 0.0 if since is None else time.monotonic() - since

    def dependencies_up(self) -> bool:
        return self._reachable_since is not None and self._database_up

    def is_caught_up(self) -> bool:
        """Whether all that was sent up to a minute ago has been through both stages, on any worker."""
        return time.monotonic() - self._caught_up_to < _CAUGHT_UP_WITHIN_S

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._ask_broker()
            self._ask_database()
            self._stopping.wait(_EVERY_S if self.is_caught_up() else _EVERY_S_WHILE_BEHIND)

    def _ask_broker(self) -> None:
        asked_at = time.monotonic()
        try:
            stages = read_progress(self._kafka)
            self._mend_topics()
        except Exception as error:
            if self._reachable_since is not None:
                _log.warning("%s", error if isinstance(error, UserError) else type(error).__name__)
            self._reachable_since = None
        else:
            self._reachable_since = self._reachable_since or asked_at
            for stage, progress in stages.items():
                LAG.labels(stage).set(progress.lag)
            self._follow(asked_at, stages)
        UP.labels("queue").set(self._reachable_since is not None)

    def _mend_topics(self) -> None:
        """A stage that is sending to a deleted topic waits for it, and cannot make it itself."""
        if time.monotonic() > self._mend_at:
            ensure_topics(self._kafka)
            self._mend_at = time.monotonic() + _MEND_EVERY_S

    def _follow(self, asked_at: float, stages: dict[str, Progress]) -> None:
        """Mark the end of the input, and follow the mark through the stages: under load, lag is never 0."""
        marked_at, stage, mark = self._mark or (asked_at, "signal", stages["signal"])
        if stage == "signal" and stages[stage].has_passed(mark):
            stage, mark = "behaviour", stages["behaviour"]
        self._mark = marked_at, stage, mark
        if stage == "behaviour" and stages[stage].has_passed(mark):
            self._caught_up_to, self._mark = marked_at, None

    def _ask_database(self) -> None:
        if self._database is None:
            return
        try:
            with self._database.read() as connection:
                OUTBOX_AGE.set(outbox_age_s(connection, time.time()))
        except SQLAlchemyError:
            self._database_up = False
        else:
            self._database_up = True
        UP.labels("database").set(self._database_up)
