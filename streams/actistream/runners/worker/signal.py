"""The signal stage on Kafka: input topics to `epochs`.

State advances in memory, and is written at `checkpoints`. It is never written before the outputs that it
gave are acknowledged: once it has moved on, a repeat of the input gives nothing.
"""

import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from itertools import chain, islice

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
from actistream.epochs import Epoch, MotionPiece, Notice, PulsePiece, encode_epoch
from actistream.errors import RecordError
from actistream.intake import RecordLimits, check_record, decode_record
from actistream.records import Record, Reported
from actistream.runners.worker import gauges
from actistream.runners.worker.checkpoints import Checkpoints
from actistream.runners.worker.faust_app import StageApp
from actistream.runners.worker.publisher import Message, Publisher
from actistream.runners.worker.rejected import rejection_message
from actistream.runners.worker.sent_epochs import SentEpochs
from actistream.runners.worker.settings import WorkerSettings
from actistream.runners.worker.stage import Commit, IsOwner, Offsets, Stage, StartOver
from actistream.runners.worker.state_table import Entries, Key, StateTable
from actistream.settings import load
from actistream.signal.counting import uncounted
from actistream.signal.stage import SignalSettings, SubjectSignals
from actistream.signal.together import Arrivals, update_together
from actistream.store.rejections import Rejection

_log = logging.getLogger(__name__)

_FLUSH_EVERY_S, _FLUSHES_PER_BATCH = 0.5, 500
_BEHIND_AFTER_S = 3.0
_LARGEST_RECORD = MAX_RECORD_BYTES - 1024
_LONGEST_EPOCH_S = 14 * 86_400
# A later timestamp, in nanoseconds, would not fit the saved state.
_LATEST_S = 4e9
# Their states and packets stay in the processor's cache from decoding to the end.
_SUBJECTS_AT_ONCE = 40

SortedIn = dict[Key, tuple[Arrivals, list[ConsumerRecord]]]
# Records to send again, each with its start.
Strays = list[tuple[float, Message]]


class SignalOnKafka(Stage):
    name = "signal"
    _table: StateTable

    def __init__(self, kafka: KafkaSettings, settings: WorkerSettings, publisher: Publisher) -> None:
        self._kafka, self._settings, self._publisher = kafka, settings, publisher
        self._limits, self._signal_settings = load(RecordLimits), load(SignalSettings)
        self._short_names = {kafka.topic(name): name for name in INPUTS}
        self.topics = tuple(self._short_names)
        self.outputs = (kafka.topic(SIGNAL_STATE), kafka.topic(EPOCHS))
        self._sent = SentEpochs()
        self._unsent: list[Message] = []
        self._remembered: dict[int, Entries] = {}
        self._cut: set[int] = set()
        # Subjects, and with FORGET_KEY whole partitions, that what is left of a replay must not bring back.
        self._dropped: set[Key] = set()
        self._flush_at = 0.0
        self._level_at = self._working_at = time.monotonic()

    def is_behind(self) -> bool:
        """Whether it has been working on a backlog for some seconds."""
        return self._level_at < time.monotonic() - _BEHIND_AFTER_S < self._working_at

    def prepare(self) -> None:
        ensure_topics(self._kafka)
        align_partitions(self._kafka)

    def attach(self, app: StageApp) -> None:
        if hasattr(self, "_table"):
            self._remembered |= self._table.remembered()
        self._table = StateTable.declare(app, self._kafka)
        self.replay({})

    def assign(self, partitions: set[TopicPartition]) -> None:
        self._remembered |= self._table.remembered()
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
            self._checkpoints.urgent.add(partition.partition)
            await self._table.rewrite(partition, kept, self._publisher)
        else:
            await self._send(self._sent.since(partition.partition, kept))

    def cut(self, partition: TopicPartition, kept: int) -> None:
        self._cut.add(partition.partition)
        self._checkpoints.cut(partition, kept)

    async def restore(self) -> None:
        await self._table.restore(self._settings.stall_timeout_s)
        for number in self._cut & self._numbers & self._remembered.keys():
            await self._send_outputs()
            await self._table.salvage(number, self._remembered[number], self._publisher)
        self._remembered, self._cut, self._unsent = {}, set(), []

    def replay(self, offsets: Mapping[TopicPartition, range]) -> None:
        self._checkpoints, self._dropped = Checkpoints(self._table, offsets), set()

    async def process(self, records: list[ConsumerRecord]) -> None:
        now_s = time.time()
        replayed, records = self._checkpoints.take(records)
        if replayed:
            gauges.REPLAYED.inc(len(replayed))
            self._update([each for each in replayed if not self._is_dropped(each)], now_s, is_replay=True)
        for marker in [record for record in records if record.value is None and record.key == FORGET_KEY]:
            self._take([each for each in records if each is not marker and _is_up_to(each, marker)], now_s)
            self._forget(marker, now_s)
            records = [record for record in records if not _is_up_to(record, marker)]
        self._take(records, now_s)
        await self._send_outputs()
        self._working_at = time.monotonic()

    def commits(self, offsets: Offsets) -> Mapping[TopicPartition, Commit]:
        return self._checkpoints.commits(offsets)

    async def save(self, offsets: Offsets, is_owner: IsOwner, at_once: bool) -> None:
        await self._send_outputs()
        await self._checkpoints.advance(offsets, self._publisher, is_owner, at_once)
        self._cut &= self._checkpoints.urgent
        if not self._checkpoints.replaying:
            self._dropped.clear()

    async def idle(self, behind: set[TopicPartition]) -> None:
        """Behind a backlog a device only seems to have paused, and previews would add to the load."""
        if not behind:
            self._level_at = time.monotonic()
        if time.monotonic() < self._flush_at:
            return
        self._flush_at = time.monotonic() + _FLUSH_EVERY_S
        now_s, skipped = (
            time.time(),
            {partition.partition for partition in behind} | self._checkpoints.replaying,
        )
        due = (key for key in self._table.due(now_s) if key[0] not in skipped)
        for key in list(islice(due, _FLUSHES_PER_BATCH)):
            self._table.keep(key, self._flush(key, now_s))
        await self._send_outputs()

    async def _send_outputs(self) -> None:
        """If this is cancelled they stay, since the state that gave them may yet be salvaged."""
        if self._unsent:
            await self._send(self._unsent)
            self._unsent = []

    async def _send(self, outputs: list[Message]) -> None:
        self._sent.add(await self._publisher.deliver_with_receipts(outputs))

    def _take(self, messages: list[ConsumerRecord], now_s: float) -> None:
        """An erasure ends the batch of the records before it, and those after it start from no state."""
        start = 0
        for position, message in enumerate(messages):
            if message.value is None and message.key and ERASE_HEADER in message.headers:
                self._update(messages[start:position], now_s)
                self._erase(message)
                start = position + 1
        self._update(messages[start:], now_s)

    def _erase(self, marker: ConsumerRecord) -> None:
        key = marker.partition, marker.key
        self._sent.erase(marker.key)
        if self._table.holds(key) or marker.partition in self._checkpoints.replaying:
            self._drop(marker, [key])

    def _forget(self, marker: ConsumerRecord, now_s: float) -> None:
        """After a restore, so that samples which are sent again are not taken for repeats."""
        keys = self._table.keys_of(marker.partition)
        for key in keys:
            self._flush(key, now_s)
        self._drop(marker, keys)

    def _drop(self, marker: ConsumerRecord, keys: list[Key]) -> None:
        for key in keys:
            self._table.keep(key, SubjectSignals(self._signal_settings))
        self._dropped.add((marker.partition, marker.key))
        self._checkpoints.hold(marker)

    def _is_dropped(self, message: ConsumerRecord) -> bool:
        dropped, number = self._dropped, message.partition
        return (number, message.key) in dropped or (number, FORGET_KEY) in dropped

    def _update(self, messages: list[ConsumerRecord], now_s: float, is_replay: bool = False) -> None:
        """A replay gives its pieces again, which replace themselves, and nothing else."""
        strays: Strays = []
        with uncounted() if is_replay else nullcontext():
            for part in _in_parts(messages):
                self._advance(self._sort(part, strays, now_s, is_replay), now_s, is_replay)
        if not is_replay:
            self._unsent += [stray for _, stray in sorted(strays, key=lambda pair: pair[0])]

    def _advance(self, sorted_in: SortedIn, now_s: float, is_replay: bool) -> None:
        update_together([arrivals for arrivals, _ in sorted_in.values()], now_s, self._limits)
        for key, (arrivals, own) in sorted_in.items():
            self._table.keep(key, arrivals.signals)
            if arrivals.errors and not is_replay:
                for position, error in sorted(arrivals.errors.items()):
                    self._unsent.append(self._reject(own[position], arrivals.records[position], error, now_s))
            for epoch in arrivals.epochs:
                if isinstance(epoch, MotionPiece | PulsePiece | Notice):
                    self._unsent.append(Message(EPOCHS, key[1], encode_epoch(epoch)))
                elif not is_replay:
                    self._unsent += [Message(EPOCHS, key[1], encode_epoch(part)) for part in _in_turns(epoch)]

    def _sort(
        self, messages: list[ConsumerRecord], strays: Strays, now_s: float, is_replay: bool
    ) -> SortedIn:
        """Group records by state. The unreadable are rejected, and those under the wrong key sent again."""
        sorted_in: SortedIn = {}
        for message in messages:
            record = None
            try:
                if message.serialized_value_size > _LARGEST_RECORD:
                    raise RecordError(f"the record is larger than {_LARGEST_RECORD:,} bytes; split it")
                record = decode_record(message.value or b"")
                if (subject := record.subject.encode()) != message.key:
                    # Such records scatter over the partitions, where no state would see an unbroken stream.
                    check_record(record, self._limits, now_s)
                    stray = Message(self._short_names[message.topic], subject, message.value)
                    strays.append((record.start.timestamp() if record.start else 0, stray))
                    continue
            except Exception as error:
                if not is_replay:
                    self._unsent.append(self._reject(message, record, error, now_s))
                continue
            key, sent_s = (message.partition, subject), min((message.timestamp or 0) / 1000, _LATEST_S)
            if (found := sorted_in.get(key)) is None:
                signals = self._table.signals(key, self._signal_settings)
                sorted_in[key] = Arrivals(signals, [record], [sent_s]), [message]
            else:
                found[0].add(record, sent_s)
                found[1].append(message)
        return sorted_in

    def _flush(self, key: Key, now_s: float) -> SubjectSignals:
        signals = self._table.signals(key, self._signal_settings)
        try:
            epochs = signals.flush(now_s)
        except Exception:
            _log.exception("a subject's signal state cannot be flushed, and is dropped")
            return SubjectSignals(self._signal_settings)
        self._unsent += [Message(EPOCHS, key[1], encode_epoch(epoch)) for epoch in epochs]
        return signals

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


def _in_parts(messages: list[ConsumerRecord]) -> Iterator[list[ConsumerRecord]]:
    """A subject's records stay together, and in their order."""
    by_key: dict[bytes | None, list[ConsumerRecord]] = {}
    for message in messages:
        by_key.setdefault(message.key, []).append(message)
    subjects = iter(by_key.values())
    while part := list(chain.from_iterable(islice(subjects, _SUBJECTS_AT_ONCE))):
        yield part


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
