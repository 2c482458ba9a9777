"""The signal stage on Kafka: input topics to `epochs`."""

import logging
import time
from collections.abc import Iterable, Mapping
from itertools import islice

from aiokafka import ConsumerRecord, TopicPartition

from actistream import metrics
from actistream.broker.log_ends import Layout
from actistream.broker.producer import ERASE_HEADER, FORGET_KEY
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import (
    EPOCHS,
    INPUTS,
    MAX_RECORD_BYTES,
    SIGNAL_STATE,
    align_partitions,
    ensure_topics,
)
from actistream.cutting import cut
from actistream.epochs import Epoch, encode_epoch
from actistream.errors import RecordError
from actistream.intake import RecordLimits, check_record, decode_record
from actistream.records import Record, Reported
from actistream.runners.worker.faust_app import StageApp
from actistream.runners.worker.publisher import Message, Publisher
from actistream.runners.worker.rejected import rejection_message
from actistream.runners.worker.sent_epochs import SentEpochs
from actistream.runners.worker.settings import WorkerSettings
from actistream.runners.worker.stage import Stage, StartOver
from actistream.runners.worker.state_table import Entry, Key, StateTable
from actistream.settings import load
from actistream.signal.stage import BatchFailure, SignalSettings, SubjectSignals
from actistream.store.rejections import Rejection

_log = logging.getLogger(__name__)

_FLUSH_EVERY_S, _FLUSHES_PER_BATCH = 0.5, 500
_LARGEST_RECORD = MAX_RECORD_BYTES - 1024
_LONGEST_EPOCH_S = 14 * 86_400

# A message and its record, which is None for an erasure.
Item = tuple[ConsumerRecord, Record | None]
_Arrival = tuple[ConsumerRecord, Record]


class SignalOnKafka(Stage):
    name = "signal"
    linger_s = 0.2
    _table: StateTable

    def __init__(self, kafka: KafkaSettings, settings: WorkerSettings, publisher: Publisher) -> None:
        self._kafka, self._settings, self._publisher = kafka, settings, publisher
        self._limits, self._signal_settings = load(RecordLimits), load(SignalSettings)
        self._short_names = {kafka.topic(name): name for name in INPUTS}
        self.topics = tuple(self._short_names)
        self.outputs = (kafka.topic(SIGNAL_STATE), kafka.topic(EPOCHS))
        self._sent = SentEpochs()
        self._remembered: dict[int, dict[bytes, Entry]] = {}
        self._cut: set[int] = set()
        self._flush_at = 0.0

    def prepare(self) -> None:
        ensure_topics(self._kafka)
        align_partitions(self._kafka)

    def attach(self, app: StageApp) -> None:
        if hasattr(self, "_table"):
            self._remembered |= self._table.remembered()
        self._table = StateTable.declare(app, self._kafka)

    def assign(self, partitions: set[TopicPartition]) -> None:
        self._table.assign(partitions)
        self._numbers = {partition.partition for partition in partitions if partition.topic in self.topics}

    def written(self, layout: Mapping[str, Layout]) -> list[TopicPartition]:
        if self._numbers != {partition.partition for partition in self._table.changelogs}:
            raise StartOver("it was assigned partitions without their state")
        epochs = self._kafka.topic(EPOCHS)
        return self._table.changelogs + [
            TopicPartition(epochs, number) for number in range(layout[epochs].partitions)
        ]

    def changelog_of(self, partition: TopicPartition) -> TopicPartition | None:
        is_first = partition.topic == self.topics[0]
        return TopicPartition(self._kafka.topic(SIGNAL_STATE), partition.partition) if is_first else None

    async def rewrite(self, partition: TopicPartition, kept: int) -> None:
        if partition.topic == self._kafka.topic(SIGNAL_STATE):
            self._cut.add(partition.partition)
            await self._table.rewrite(partition, kept, self._publisher)
        else:
            await self._send(self._sent.since(partition.partition, kept))

    async def restore(self) -> None:
        await self._table.restore(self._settings.stall_timeout_s)
        for number in self._cut & self._numbers & self._remembered.keys():
            await self._table.salvage(number, self._remembered[number], self._publisher)
        self._remembered, self._cut = {}, set()

    async def process(self, records: list[ConsumerRecord]) -> None:
        for marker in [record for record in records if record.key == FORGET_KEY and record.value is None]:
            await self._process([each for each in records if each is not marker and _is_up_to(each, marker)])
            await self._forget(marker.partition)
            records = [record for record in records if not _is_up_to(record, marker)]
        await self._process(records)

    async def _forget(self, partition: int) -> None:
        """After a restore, so that samples which are sent again are not taken for repeats."""
        outputs: list[Message] = []
        keys = self._table.keys_of(partition)
        for key in keys:
            self._flush(key, time.time(), outputs)
        await self._save({key: SubjectSignals(self._signal_settings) for key in keys}, outputs)

    async def _process(self, records: list[ConsumerRecord]) -> None:
        now_s = time.time()
        outputs: list[Message] = []
        touched = {
            key: self._update(key, items, now_s, outputs)
            for key, items in self._sort(records, now_s, outputs).items()
        }
        await self._save(touched, outputs)

    async def idle(self, behind: set[TopicPartition]) -> None:
        """Behind a backlog a device only seems to have paused, and previews would add to the load."""
        if time.monotonic() < self._flush_at:
            return
        self._flush_at = time.monotonic() + _FLUSH_EVERY_S
        now_s, skipped = time.time(), {partition.partition for partition in behind}
        outputs: list[Message] = []
        due = (key for key in self._table.due(now_s) if key[0] not in skipped)
        await self._save(
            {key: self._flush(key, now_s, outputs) for key in islice(due, _FLUSHES_PER_BATCH)}, outputs
        )

    async def _save(self, touched: dict[Key, SubjectSignals], outputs: list[Message]) -> None:
        # Outputs first: once the state has moved on, a repeat of the input gives nothing.
        await self._send(outputs)
        states: dict[Key, tuple[float, bytes] | None] = {}
        for key, signals in touched.items():
            if (due_at := signals.due_at) is not None:
                states[key] = due_at, signals.to_bytes()
            elif self._table.read(key):
                states[key] = None
        await self._table.write(states, self._publisher)

    async def _send(self, outputs: list[Message]) -> None:
        self._sent.add(await self._publisher.deliver_with_receipts(outputs))

    def _sort(
        self, messages: list[ConsumerRecord], now_s: float, outputs: list[Message]
    ) -> dict[Key, list[Item]]:
        """Group good records by state. Bad ones, and those under the wrong key, go to `outputs`."""
        items: dict[Key, list[Item]] = {}
        strays: list[tuple[float, Message]] = []
        for message in messages:
            if message.value is None and message.key and ERASE_HEADER in message.headers:
                items.setdefault((message.partition, message.key), []).append((message, None))
                continue
            record = None
            try:
                if message.serialized_value_size > _LARGEST_RECORD:
                    raise RecordError(f"the record is larger than {_LARGEST_RECORD:,} bytes; split it")
                record = decode_record(message.value or b"")
                check_record(record, self._limits, now_s)
            except Exception as error:
                outputs.append(self._reject(message, record, error, now_s))
                continue
            subject = record.subject.encode()
            if message.key == subject:
                items.setdefault((message.partition, subject), []).append((message, record))
            else:
                # Such records scatter over the partitions, where no state would see an unbroken stream.
                stray = Message(self._short_names[message.topic], subject, message.value)
                strays.append((record.start.timestamp() if record.start else 0, stray))
        outputs += [stray for _, stray in sorted(strays, key=lambda pair: pair[0])]
        return items

    def _update(self, key: Key, items: list[Item], now_s: float, outputs: list[Message]) -> SubjectSignals:
        """An erasure ends the batch of the records before it, and those after it start from no state."""
        state = self._table.read(key)
        batch: list[_Arrival] = []
        for message, record in items:
            if record is None:
                self._advance(state, batch, now_s, outputs)
                state, batch = None, []
                self._sent.erase(key[1])
            else:
                batch.append((message, record))
        return self._advance(state, batch, now_s, outputs)

    def _advance(
        self, state: bytes | None, batch: list[_Arrival], now_s: float, outputs: list[Message]
    ) -> SubjectSignals:
        """Works on a copy, so a record that makes the stage raise is left out by starting again."""
        while True:
            signals = self._restore(state)
            records = [record for _, record in batch]
            sent_s = [(message.timestamp or 0) / 1000 for message, _ in batch]
            try:
                outcome = signals.update_batch(records, now_s, sent_s)
            except BatchFailure as failure:
                outputs.append(self._reject(*batch.pop(failure.position), failure.error, now_s))
                continue
            for position, reason in outcome.refused.items():
                outputs.append(self._reject(*batch[position], RecordError(reason), now_s))
            outputs += [
                Message(EPOCHS, epoch.subject.encode(), encode_epoch(piece))
                for epoch in outcome.epochs
                for piece in _in_turns(epoch)
            ]
            return signals

    def _flush(self, key: Key, now_s: float, outputs: list[Message]) -> SubjectSignals:
        signals = self._restore(self._table.read(key))
        try:
            epochs = signals.flush(now_s)
        except Exception:
            _log.exception("a subject's signal state cannot be flushed, and is dropped")
            return SubjectSignals(self._signal_settings)
        outputs += [Message(EPOCHS, key[1], encode_epoch(epoch)) for epoch in epochs]
        return signals

    def _restore(self, state: bytes | None) -> SubjectSignals:
        return (
            SubjectSignals.from_bytes(state, self._signal_settings)
            if state
            else SubjectSignals(self._signal_settings)
        )

    def _reject(
        self, message: ConsumerRecord, record: Record | None, error: Exception, now_s: float
    ) -> Message:
        source, reason = self._short_names[message.topic], str(error)
        if not isinstance(error, RecordError):
            _log.error("the signal stage failed on a record", exc_info=error)
            reason = f"the signal stage failed with {type(error).__name__}: {reason[:200]}"
        # The key names the subject of a record that cannot be read, so that erasure finds it too.
        subject = record.subject if record else message.key and message.key[:512].decode(errors="replace")
        metrics.REJECTED.labels(source).inc()
        return rejection_message(Rejection(source, subject or None, reason, message.value or b""), now_s)


def _is_up_to(record: ConsumerRecord, marker: ConsumerRecord) -> bool:
    return (record.topic, record.partition) == (
        marker.topic,
        marker.partition,
    ) and record.offset <= marker.offset


def _in_turns(epoch: Epoch) -> Iterable[Epoch]:
    """The behaviour stage can let others go between two epochs, but not within one."""
    if not isinstance(epoch, Reported) or epoch.duration_s <= _LONGEST_EPOCH_S:
        return [epoch]
    return [piece for piece in cut(epoch, max_seconds=_LONGEST_EPOCH_S) if isinstance(piece, Reported)]
