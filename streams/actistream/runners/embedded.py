"""Both stages in one process, on one writer thread.

Waiting records are taken in `turns`, so that a backlog holds up no one else. In each:

1. Read the signal states of their subjects.
2. Run the signal stage. No lock is held, so other writers get their turn.
3. In one transaction, store the new states and run the behaviour stage. If an operator's command has
   changed a state since step 1, step 2 is repeated first.
4. Acknowledge each request whose last record this was.

If a step fails, nothing of the turn is stored and its requests fail. Sending one again is harmless, though
earlier turns stored a part of it. Signal states are not cached, so a rollback, or an erasure by another
process, leaves nothing stale.
"""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from filelock import FileLock, Timeout
from sqlalchemy import Connection, exc

from actistream import metrics
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.clock import Clock
from actistream.epochs import Epoch, encode_epoch
from actistream.errors import RecordError, UserError
from actistream.records import Record
from actistream.runners.ingest import Reasons, Unavailable
from actistream.runners.turns import Request, Turns, Waiting
from actistream.runners.warm_up import warm_up
from actistream.settings import load
from actistream.signal.stage import SignalSettings, SubjectSignals
from actistream.signal.together import Arrivals, update_together
from actistream.store.database import Database
from actistream.store.signal_states import due_states, probe, read_states, write_states

logger = logging.getLogger(__name__)

_FLUSHED_SUBJECTS = 100
_UPKEEP_INTERVAL_S = 0.5
_STORE_FAILED = "the store cannot be written; is its disk full?"


class _Entry(NamedTuple):
    """A record, and where to note its refusal."""

    record: Record
    position: int
    reasons: Reasons

    def refuse(self, reason: str) -> None:
        self.reasons[self.position] = reason


class EmbeddedRunner:
    def __init__(
        self,
        database: Database,
        settings: BehaviourSettings,
        clock: Clock = time.time,
        max_waiting_records: int = 100_000,
    ) -> None:
        self._database = database
        self._clock = clock
        self._max_waiting = max_waiting_records
        self._signal_settings = load(SignalSettings)
        self._behaviour = BehaviourStage(settings, clock)
        self._turns = Turns()
        self._waiting = 0
        self._changed = threading.Condition()
        self._closing = False
        self._failing = False
        self._held = ExitStack()
        self._held.enter_context(_sole_runner(database))
        self._warm = False
        self._writer = threading.Thread(target=self._run, name="writer", daemon=True)
        self._writer.start()

    def submit(self, records: Sequence[Record]) -> Future[Reasons]:
        done: Future[Reasons] = Future()
        # A caller that stops waiting does not take its records back.
        done.set_running_or_notify_cancel()
        with self._changed:
            if self._closing:
                raise Unavailable("the service is stopping")
            if self._waiting and not self._has_room_for(records):
                raise Unavailable("the service is behind")
            self._turns.add(records, done)
            self._waiting += len(records)
            self._changed.notify()
        if not records:
            done.set_result({})
        return done

    def problem(self) -> str | None:
        if not self._warm:
            return "the models are loading"
        return _STORE_FAILED if self._failing else None

    def lag(self) -> dict[str, int]:
        return {"embedded": self._waiting}

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._writer.join()
        self._held.close()

    def _has_room_for(self, records: Sequence[Record]) -> bool:
        """Backlogs may fill the queue. A tenth more is kept for the live data of other subjects."""
        over = self._waiting + len(records) - self._max_waiting
        return over <= 0 or (over <= self._max_waiting // 10 and self._turns.is_light(records))

    def _run(self) -> None:
        warm_up()
        self._warm = True
        upkeep_at = 0.0
        while True:
            with self._changed:
                if not self._turns and not self._closing:
                    self._changed.wait(max(0.0, upkeep_at - time.monotonic()))
                if self._closing and not self._turns:
                    return
                turn = self._turns.take()
            if turn:
                self._work_through(turn)
            if time.monotonic() >= upkeep_at and not self._upkeep():
                upkeep_at = time.monotonic() + _UPKEEP_INTERVAL_S

    def _work_through(self, turn: list[list[Waiting]]) -> None:
        try:
            outcomes = self._commit_around_faults([[waiting.record for waiting in own] for own in turn])
        except exc.SQLAlchemyError:
            self._note_failure()
            self._give_up({waiting.request for own in turn for waiting in own})
            return
        with self._changed:
            self._waiting -= sum(map(len, turn))
        for own, reasons in zip(turn, outcomes, strict=True):
            for index, (_, request, position, _) in enumerate(own):
                if index in reasons:
                    request.reasons[position] = reasons[index]
                request.left -= 1
                if not request.left:
                    request.done.set_result(request.reasons)

    def _give_up(self, requests: set[Request]) -> None:
        with self._changed:
            self._turns.drop(requests)
            self._waiting -= sum(request.left for request in requests)
        for request in requests:
            request.done.set_exception(Unavailable(_STORE_FAILED))

    def _commit_around_faults(self, batches: list[Sequence[Record]]) -> list[Reasons]:
        """If a record, not the store, spoils the commit, commit ever smaller parts until it stands alone."""
        try:
            return self._commit(batches)
        except Exception as error:
            if _is_store_failure(error):
                raise
            if sum(map(len, batches)) <= 1:
                logger.exception("A record cannot be stored")
                reason = f"storing the record failed with {type(error).__name__}"
                return [{0: reason} if records else {} for records in batches]
        if len(batches) > 1:
            return [self._commit_around_faults([records])[0] for records in batches]
        half = len(batches[0]) // 2
        [first] = self._commit_around_faults([batches[0][:half]])
        [second] = self._commit_around_faults([batches[0][half:]])
        return [first | {half + position: reason for position, reason in second.items()}]

    def _commit(self, batches: list[Sequence[Record]]) -> list[Reasons]:
        outcomes: list[Reasons] = [{} for _ in batches]
        entries: dict[str, list[_Entry]] = defaultdict(list)
        for records, reasons in zip(batches, outcomes, strict=True):
            for position, record in enumerate(records):
                entries[record.subject].append(_Entry(record, position, reasons))

        with self._database.read() as connection:
            saved = read_states(connection, list(entries))
        signals, epochs = self._run_signal_stage(entries, saved)
        with self._database.write() as connection:
            if (current := read_states(connection, list(entries))) != saved:
                for reasons in outcomes:
                    reasons.clear()
                signals, epochs = self._run_signal_stage(entries, current)
            write_states(connection, signals)
            rejections = self._behaviour.process(connection, epochs) if epochs else []
        self._note_success()

        # `minutes` and `profile` records pass the signal stage as they are, so their sender can be told.
        refused = {rejection.payload: rejection.reason for rejection in rejections}
        for subject in {rejection.subject for rejection in rejections if rejection.subject}:
            for entry in entries[subject]:
                if reason := refused.get(encode_epoch(entry.record)):
                    entry.refuse(reason)
        return outcomes

    def _run_signal_stage(
        self, entries: dict[str, list[_Entry]], states: dict[str, bytes]
    ) -> tuple[dict[str, SubjectSignals], list[Epoch]]:
        with metrics.BATCH_SECONDS.labels("signal").time():
            batch = {
                subject: Arrivals(self._restore(states.get(subject)), [entry.record for entry in own])
                for subject, own in entries.items()
            }
            update_together(list(batch.values()), self._clock())
        for subject, arrivals in batch.items():
            for position, error in arrivals.errors.items():
                entries[subject][position].refuse(_reason_for(error))
        signals = {subject: arrivals.signals for subject, arrivals in batch.items()}
        return signals, [epoch for arrivals in batch.values() for epoch in arrivals.epochs]

    def _restore(self, state: bytes | None) -> SubjectSignals:
        if state is not None:
            try:
                return SubjectSignals.from_bytes(state, self._signal_settings)
            except Exception:
                # Losing an unfinished minute is better than refusing the subject for good.
                logger.exception("A signal state cannot be read, and starts afresh")
        return SubjectSignals(self._signal_settings)

    def _upkeep(self) -> bool:
        """Do some of the work that time alone brings. True if more is waiting."""
        try:
            with self._database.write() as connection:
                if self._failing:
                    probe(connection)
                more = self._flush_idle(connection) == _FLUSHED_SUBJECTS
                more |= self._behaviour.tick(connection) > 0
        except Exception:
            self._note_failure()
            return False
        self._note_success()
        return more

    def _flush_idle(self, connection: Connection) -> int:
        now_s = self._clock()
        signals = {}
        epochs: list[Epoch] = []
        for subject, state in due_states(connection, now_s, _FLUSHED_SUBJECTS).items():
            signals[subject] = self._restore(state)
            try:
                epochs += signals[subject].flush(now_s)
            except Exception:
                logger.exception("A signal state cannot be flushed, and starts afresh")
                signals[subject] = self._restore(None)
        write_states(connection, signals)
        if epochs:
            self._behaviour.process(connection, epochs)
        return len(signals)

    def _note_success(self) -> None:
        if self._failing:
            logger.info("The store can be written again")
        self._failing = False

    def _note_failure(self) -> None:
        if not self._failing:
            logger.exception("The store cannot be written; records are refused until it can")
        self._failing = True


def _reason_for(error: Exception) -> str:
    if isinstance(error, RecordError):
        return str(error)
    logger.error("A record made the signal stage fail", exc_info=error)
    return f"the signal stage failed with {type(error).__name__}"


def _is_store_failure(error: Exception) -> bool:
    # SQLite reports a damaged file as a bare DatabaseError; its other subclasses blame the values.
    return isinstance(error, exc.OperationalError | exc.TimeoutError) or type(error) is exc.DatabaseError


@contextmanager
def _sole_runner(database: Database) -> Iterator[None]:
    """Two runners would overwrite each other's signal states. The lock dies with the process."""
    url = database.engine.url
    if url.get_backend_name() != "sqlite" or not url.database:
        raise UserError("the embedded service keeps its store in --data-dir; --database needs --kafka")
    lock = FileLock(f"{url.database}.lock", mode=0o600, thread_local=False)
    try:
        lock.acquire(timeout=2)
    except Timeout:
        raise UserError(
            f"another service is running on {url.database}; stop it or use another --data-dir"
        ) from None
    try:
        yield
    finally:
        lock.release()
