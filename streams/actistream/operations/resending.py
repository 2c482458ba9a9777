"""Sending rejected records through the pipeline again. One is removed only after it has been taken."""

import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import msgspec
from msgspec import Struct
from sqlalchemy import Connection, Row, func, select

from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.clock import Clock
from actistream.epochs import Epoch, decode_epoch, encode_epoch
from actistream.errors import RecordError, UserError
from actistream.intake import RecordLimits, check_record, decode_record
from actistream.operations.sharing import is_embedded, take_turn
from actistream.records import Record
from actistream.settings import load
from actistream.signal.stage import SignalSettings, SubjectSignals
from actistream.store.database import Database
from actistream.store.inserts import upsert
from actistream.store.rejections import Rejection, save_rejections
from actistream.store.schema import rejected, signal_states

if TYPE_CHECKING:
    from actistream.broker.settings import KafkaSettings

_BATCH_RECORDS = 500
_BATCH_BYTES = 16 << 20
_RECORD_SOURCES = ("http", "accel", "heart-rate", "minutes")

# By the id of the rejected record: why it is refused again, or None if it was taken.
Outcomes = dict[str, str | None]


class Selection(Struct, frozen=True):
    """`reason` is any part of the reason."""

    subject: str | None = None
    source: str | None = None
    reason: str | None = None


class Resending:
    def __init__(
        self,
        database: Database,
        kafka: "KafkaSettings | None",
        timeout_s: float,
        clock: Clock = time.time,
    ) -> None:
        if kafka is None and not is_embedded(database):
            raise UserError("--database needs --kafka, through which the records reach the workers")
        self._database = database
        self._kafka = kafka
        self._timeout_s = timeout_s
        self._clock = clock
        self._limits = load(RecordLimits)
        self._signal_settings = load(SignalSettings)
        self._behaviour = BehaviourStage(load(BehaviourSettings), clock, publish=kafka is not None)

    def run(self, selection: Selection) -> Iterator[str | None]:
        """For each selected record, oldest first, why it is refused again, or None."""
        for ids in self._batches(selection):
            with self._database.read() as connection:
                query = select(rejected).where(rejected.c.id.in_(ids)).order_by(rejected.c.rejected_at)
                rows = connection.execute(query).all()
            records, epochs, outcomes = self._decode(rows)
            if self._kafka is not None and records:
                outcomes |= self._send_to_workers(self._kafka, records)
            with take_turn(self._database) as connection:
                if self._kafka is None:
                    outcomes |= self._process_records(connection, records)
                outcomes |= self._process_epochs(connection, epochs)
                _settle(connection, rows, outcomes)
            yield from outcomes.values()

    def _batches(self, selection: Selection) -> Iterator[list[str]]:
        query = select(rejected.c.id, func.length(rejected.c.payload)).order_by(rejected.c.rejected_at)
        if selection.subject is not None:
            query = query.where(rejected.c.subject == selection.subject)
        if selection.source is not None:
            query = query.where(rejected.c.source == selection.source)
        if selection.reason is not None:
            query = query.where(rejected.c.reason.icontains(selection.reason, autoescape=True))
        with self._database.read() as connection:
            sizes = connection.execute(query).all()
        batch: list[str] = []
        batch_bytes = 0
        for record_id, size in sizes:
            batch.append(record_id)
            batch_bytes += size
            if len(batch) == _BATCH_RECORDS or batch_bytes >= _BATCH_BYTES:
                yield batch
                batch, batch_bytes = [], 0
        if batch:
            yield batch

    def _decode(self, rows: Sequence[Row[Any]]) -> tuple[dict[str, Record], dict[str, Epoch], Outcomes]:
        records: dict[str, Record] = {}
        epochs: dict[str, Epoch] = {}
        refused: Outcomes = {}
        for row in rows:
            try:
                if row.source == "epochs":
                    epochs[row.id] = decode_epoch(row.payload)
                elif row.source in _RECORD_SOURCES:
                    records[row.id] = self._checked(row)
                else:
                    refused[row.id] = row.reason
            except RecordError as error:
                refused[row.id] = str(error)
            except (msgspec.DecodeError, UnicodeError, RecursionError):
                refused[row.id] = row.reason
        # Those refused together were stored in no order, and the signal stage does best with the right one.
        in_order = sorted(records.items(), key=lambda item: item[1].start.timestamp() if item[1].start else 0)
        return dict(in_order), epochs, refused

    def _checked(self, row: Row[Any]) -> Record:
        record = decode_record(row.payload)
        check_record(record, self._limits, self._clock())
        if row.source == "http" and row.subject not in (None, record.subject):
            raise RecordError("the record is not of the subject whose key sent it")
        return record

    def _process_records(self, connection: Connection, records: dict[str, Record]) -> Outcomes:
        """As the embedded service would, within one transaction."""
        outcomes: Outcomes = dict.fromkeys(records)
        epochs: list[Epoch] = []
        for record_id, record in records.items():
            saved = select(signal_states.c.state).where(signal_states.c.subject == record.subject)
            state = connection.scalar(saved)
            try:
                signals = self._restore(state)
                found = signals.update(record, self._clock()) + signals.flush(self._clock())
            except RecordError as error:
                outcomes[record_id] = str(error)
            except Exception as error:
                outcomes[record_id] = f"the signal stage failed with {type(error).__name__}"
            else:
                epochs += found
                if not signals.is_empty:
                    row = {"subject": record.subject, "state": signals.to_bytes(), "due_at": signals.due_at}
                    upsert(connection, signal_states, [row])

        # A `minutes` or `profile` record is its own epoch, and must not be kept under two sources.
        own_epochs = {_id_as("epochs", record): record_id for record_id, record in records.items()}
        for rejection in self._behaviour.process(connection, epochs):
            if rejection.id in own_epochs:
                outcomes[own_epochs[rejection.id]] = rejection.reason
                connection.execute(rejected.delete().where(rejected.c.id == rejection.id))
        return outcomes

    def _restore(self, state: bytes | None) -> SubjectSignals:
        if state is None:
            return SubjectSignals(self._signal_settings)
        return SubjectSignals.from_bytes(state, self._signal_settings)

    def _process_epochs(self, connection: Connection, epochs: dict[str, Epoch]) -> Outcomes:
        rejections = self._behaviour.process(connection, list(epochs.values()))
        reasons = {rejection.payload: rejection.reason for rejection in rejections}
        return {epoch_id: reasons.get(encode_epoch(epoch)) for epoch_id, epoch in epochs.items()}

    def _send_to_workers(self, kafka: "KafkaSettings", records: dict[str, Record]) -> Outcomes:
        """The workers say nothing of success, so look for fresh refusals once they have caught up."""
        from actistream.broker.lag import wait_until_processed
        from actistream.broker.producer import RecordProducer
        from actistream.broker.topics import TOPIC_OF

        outcomes: Outcomes = dict.fromkeys(records)
        originals = {
            _id_as(source, record): record_id
            for record_id, record in records.items()
            for source in (TOPIC_OF[type(record)], "epochs")
        }
        refusals = select(rejected.c.id, rejected.c.rejected_at, rejected.c.reason).where(
            rejected.c.id.in_(originals)
        )
        with self._database.read() as connection:
            before = set(connection.execute(refusals))
        with RecordProducer(kafka) as producer:
            try:
                producer.send(records.values())
            except RecordError:
                # Nothing was sent, because some record is too large.
                for record_id, record in records.items():
                    try:
                        producer.send([record])
                    except RecordError as error:
                        outcomes[record_id] = str(error)
        if not wait_until_processed(kafka, self._timeout_s):
            raise UserError(
                f"the workers did not catch up in {self._timeout_s:g} s, so the records stay listed as "
                "rejected; check that workers run, and resend again"
            )
        with self._database.write() as connection:
            for refusal in set(connection.execute(refusals)) - before:
                outcomes[originals[refusal.id]] = refusal.reason
                if refusal.id != originals[refusal.id]:
                    connection.execute(rejected.delete().where(rejected.c.id == refusal.id))
        return outcomes


def _id_as(source: str, record: Record) -> str:
    """The id that the record gets if that source refuses it."""
    return Rejection(source, None, "", msgspec.msgpack.encode(record)).id


def _settle(connection: Connection, rows: Sequence[Row[Any]], outcomes: Outcomes) -> None:
    taken = [row.id for row in rows if outcomes[row.id] is None]
    connection.execute(rejected.delete().where(rejected.c.id.in_(taken)))
    # With their first time, so that resending does not prolong their retention.
    kept = [(row, reason) for row in rows if (reason := outcomes[row.id]) is not None]
    for row, reason in kept:
        save_rejections(
            connection, [Rejection(row.source, row.subject, reason, row.payload)], row.rejected_at
        )
