"""Sending rejected records through the pipeline again. One is removed only after it has been taken."""

import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import msgspec
from sqlalchemy import Connection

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
from actistream.store.rejections import (
    Rejection,
    Selection,
    StoredRejection,
    delete_rejections,
    read_rejections,
    read_sizes,
    read_verdicts,
    save_rejections,
)
from actistream.store.signal_states import read_states, write_states

if TYPE_CHECKING:
    from actistream.broker.settings import KafkaSettings

_BATCH_RECORDS = 500
_BATCH_BYTES = 16 << 20
_RECORD_SOURCES = ("http", "accel", "heart-rate", "minutes")

# By the id of the rejected record: why it is refused again, or None if it was taken.
Outcomes = dict[str, str | None]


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
                rows = read_rejections(connection, ids)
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
        with self._database.read() as connection:
            sizes = read_sizes(connection, selection)
        batch: list[str] = []
        batch_bytes = 0
        for record_id, size in sizes.items():
            batch.append(record_id)
            batch_bytes += size
            if len(batch) == _BATCH_RECORDS or batch_bytes >= _BATCH_BYTES:
                yield batch
                batch, batch_bytes = [], 0
        if batch:
            yield batch

    def _decode(
        self, rows: Sequence[StoredRejection]
    ) -> tuple[dict[str, Record], dict[str, Epoch], Outcomes]:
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

    def _checked(self, row: StoredRejection) -> Record:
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
            state = read_states(connection, [record.subject]).get(record.subject)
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
                    write_states(connection, {record.subject: signals})

        # A `minutes` or `profile` record is its own epoch, and must not be kept under two sources.
        own_epochs = {_id_as("epochs", record): record_id for record_id, record in records.items()}
        for rejection in self._behaviour.process(connection, epochs):
            if rejection.id in own_epochs:
                outcomes[own_epochs[rejection.id]] = rejection.reason
                delete_rejections(connection, [rejection.id])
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
        with self._database.read() as connection:
            before = read_verdicts(connection, originals)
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
            for refusal in read_verdicts(connection, originals) - before:
                outcomes[originals[refusal.id]] = refusal.reason
                if refusal.id != originals[refusal.id]:
                    delete_rejections(connection, [refusal.id])
        return outcomes


def _id_as(source: str, record: Record) -> str:
    """The id that the record gets if that source refuses it."""
    return Rejection(source, None, "", msgspec.msgpack.encode(record)).id


def _settle(connection: Connection, rows: Sequence[StoredRejection], outcomes: Outcomes) -> None:
    taken = [row.id for row in rows if outcomes[row.id] is None]
    delete_rejections(connection, taken)
    # With their first time, so that resending does not prolong their retention.
    kept = [(row, reason) for row in rows if (reason := outcomes[row.id]) is not None]
    for row, reason in kept:
        save_rejections(
            connection, [Rejection(row.source, row.subject, reason, row.payload)], row.rejected_at
        )
