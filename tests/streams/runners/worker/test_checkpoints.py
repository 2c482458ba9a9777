"""The signal stage's owners, one after another, on topics in memory and a simulated clock."""

import asyncio
import time
from collections import defaultdict
from types import SimpleNamespace

import msgspec
import pytest
from aiokafka import TopicPartition
from prometheus_client import REGISTRY

from actistream.broker.commit_notes import CommitNote
from actistream.broker.log_ends import LogEnd
from actistream.broker.producer import ERASE_HEADER, FORGET_KEY
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import EPOCHS, REJECTED, SIGNAL_STATE
from actistream.epochs import MotionPiece, decode_epoch
from actistream.records import Minutes, ProfileUpdate
from actistream.runners.worker import checkpoints
from actistream.runners.worker.faust_app import StageApp
from actistream.runners.worker.offsets import Fetch
from actistream.runners.worker.publisher import Receipt
from actistream.runners.worker.settings import WorkerSettings
from actistream.runners.worker.signal import SignalOnKafka
from actistream.runners.worker.stage import Commit
from actistream.signal.stage import SubjectSignals
from support.wearables import LONG_AGO, recording

KAFKA = KafkaSettings("never-contacted:9092")
NUMBERS = range(4)


def partition_of(name, number=0):
    return TopicPartition(KAFKA.topic(name), number)


ACCEL, MINUTES = partition_of("accel"), partition_of("minutes")
INPUTS = [partition_of(name, number) for name in ("accel", "minutes") for number in NUMBERS]


class Broker:
    def __init__(self):
        self.logs = defaultdict(list)
        self.commits = dict.fromkeys(INPUTS, Commit(0))
        self.is_up = True
        self.now_s = 0.0

    def append(self, partition, key, value, headers=()):
        log = self.logs[partition]
        place = {"topic": partition.topic, "partition": partition.partition, "offset": len(log)}
        facts = {
            "serialized_value_size": len(value or b""),
            "headers": headers,
            "timestamp": 1000 * time.time(),
        }
        log.append(SimpleNamespace(key=key, value=value, **place, **facts))
        return len(log) - 1

    def send(self, records, partition=ACCEL):
        for record in records:
            self.append(partition, record.subject.encode(), msgspec.msgpack.encode(record))

    async def deliver(self, messages):
        if not self.is_up:
            await asyncio.Event().wait()
        return [
            self.append(partition_of(name, number or 0), key, value) for name, key, value, number in messages
        ]

    async def deliver_with_receipts(self, messages):
        return [
            Receipt(*sent) for sent in zip(messages, [0] * 9999, await self.deliver(messages), strict=False)
        ]

    async def offset_ranges(self, partitions):
        return {partition: range(len(self.logs[partition])) for partition in partitions}

    def values(self, name, number=0):
        return [message.value for message in self.logs[partition_of(name, number)]]

    def states(self):
        last = {message.key: message.value for message in self.logs[partition_of(SIGNAL_STATE)]}
        return {key for key, value in last.items() if value}

    def final_pieces(self):
        pieces = (epoch for epoch in map(decode_epoch, self.values(EPOCHS)) if isinstance(epoch, MotionPiece))
        return {piece.minute: piece for piece in pieces if piece.final}


class Owner:
    """Drives the stage as `Batches` does."""

    def __init__(self, broker):
        self.broker, self.is_owner = broker, True
        self.stage = SignalOnKafka(KAFKA, WorkerSettings(), broker)
        self.app = StageApp("signal", KAFKA, WorkerSettings())
        self.app.consumer.offset_ranges = broker.offset_ranges
        self.stage.attach(self.app)

    async def begin(self, cut=None):
        changelogs = [partition_of(SIGNAL_STATE, number) for number in NUMBERS]
        self.stage.assign({*INPUTS, *changelogs})
        if cut:
            self.stage.cut(*cut)
        for partition in changelogs:
            start, log = self.app.tables.recovery.active_offsets[partition] + 1, self.broker.logs[partition]
            event = SimpleNamespace(
                message=SimpleNamespace(value=Fetch(partition, start, len(log), log[start:]))
            )
            self.app.tables[SIGNAL_STATE].apply_changelog_batch([event])
        await self.stage.restore()
        replays = {
            partition: range(offset if first is None else first, offset)
            for partition, (offset, first) in self.broker.commits.items()
        }
        self.stage.replay(replays)
        self.done = {partition: offsets.start for partition, offsets in replays.items()}
        return self

    async def work(self, partitions=INPUTS, at_once=False):
        records = [record for each in partitions for record in self.broker.logs[each][self.done[each] :]]
        self.done |= {each: len(self.broker.logs[each]) for each in partitions}
        if records:
            await self.stage.process(records)
        await self.stage.save(dict(self.done), lambda: asyncio.sleep(0, self.is_owner), at_once)
        if self.is_owner:
            self.broker.commits = self.stage.commits(self.done)


def scenario(test):
    def run(monkeypatch):
        broker = Broker()
        monkeypatch.setattr(checkpoints, "time", SimpleNamespace(monotonic=lambda: broker.now_s))
        asyncio.run(test(broker))

    return run


def undisturbed(records):
    pieces = SubjectSignals().update_batch(records, time.time()).epochs
    return {piece.minute: piece for piece in pieces}


def counts():
    records = sum(
        REGISTRY.get_sample_value("actistream_records_total", {"type": kind}) for kind in ("accel", "minutes")
    )
    return records, REGISTRY.get_sample_value("actistream_rejected_total", {"source": "accel"})


@scenario
async def test_the_next_owner_replays_from_the_checkpoint_and_repeats_only_pieces(broker):
    records, first = recording("p1", 5), await Owner(broker).begin()
    broker.send(records[:8])
    await first.work(at_once=True)
    broker.send(records[8:21])
    broker.send(
        [ProfileUpdate(subject="p1", age=60), Minutes(subject="p1", start=LONG_AGO, steps=[3])], MINUTES
    )
    broker.append(ACCEL, b"p1", b"{not json")
    broker.append(ACCEL, b"wrong", msgspec.msgpack.encode(records[0]))
    broker.send([msgspec.structs.replace(records[21], unit="g")])
    await first.work()
    await first.work()
    assert (broker.commits[ACCEL], broker.commits[MINUTES]) == ((25, 8), (2, 0))

    before, sent = counts(), len(broker.values(EPOCHS))
    second = await Owner(broker).begin()
    await second.work([MINUTES])
    assert broker.commits[ACCEL] == (25, 8)
    await second.work()
    assert counts() == before
    assert {type(decode_epoch(value)) for value in broker.values(EPOCHS)[sent:]} == {MotionPiece}
    assert (len(broker.values(REJECTED)), len(broker.logs[ACCEL])) == (2, 25)
    broker.send(records[21:])
    await second.work()
    assert broker.final_pieces() == undisturbed(records)


@scenario
async def test_a_live_fleet_writes_under_a_quarter_of_its_input_and_its_partitions_take_turns(broker):
    """Each packet is filled up to the 6 kB of ten seconds at 100 Hz."""
    owner, written_at = await Owner(broker).begin(), defaultdict(set)
    for packet in recording("", 6):
        for number in NUMBERS:
            for subject in (f"p{number}{index}" for index in range(3)):
                record = msgspec.structs.replace(
                    packet, subject=subject, rate_hz=100, packed=packet.packed * 4
                )
                broker.send([record], partition_of("accel", number))
            broker.now_s += 2.5
            before = [len(broker.values(SIGNAL_STATE, each)) for each in NUMBERS]
            await owner.work()
            for each in NUMBERS:
                if len(broker.values(SIGNAL_STATE, each)) > before[each]:
                    written_at[each].add(broker.now_s)
    state, taken = (
        sum(len(value) for number in NUMBERS for value in broker.values(name, number))
        for name in (SIGNAL_STATE, "accel")
    )
    assert taken / 8 < state < taken / 4
    assert all(len(written_at[number]) >= 2 for number in NUMBERS)
    assert len(set().union(*written_at.values())) == sum(map(len, written_at.values()))


@scenario
async def test_small_records_are_checkpointed_after_two_minutes_and_at_once_when_they_stop(broker):
    owner = await Owner(broker).begin()
    for broker.now_s in range(125):
        broker.send([Minutes(subject="p1", start=LONG_AGO, steps=[3])], MINUTES)
        await owner.work()
        assert bool(broker.states()) == (broker.now_s > 120)
    assert broker.commits[MINUTES] == (125, 122)
    broker.now_s += 4
    await owner.work()
    assert broker.commits[MINUTES] == (125, None)


@scenario
async def test_an_erasure_is_committed_only_with_a_checkpoint_so_no_replay_undoes_it(broker):
    first = await Owner(broker).begin()
    broker.send(recording("erased", 2) + recording("stays", 2))
    await first.work()
    broker.append(MINUTES, b"erased", None, [ERASE_HEADER])
    await first.work()
    assert (broker.commits[ACCEL], broker.commits[MINUTES]) == ((24, None), (1, None))
    assert broker.states() == {b"stays"}


async def mark_during_a_replay(broker, key, headers):
    """Returns the subjects whose pieces were sent again."""
    broker.send(recording("erased", 2) + recording("stays", 2))
    await (await Owner(broker).begin()).work()
    broker.append(MINUTES, key, None, headers)
    sent, second = len(broker.values(EPOCHS)), await Owner(broker).begin()
    await second.work([MINUTES])
    assert broker.commits[MINUTES] == (0, None)
    await second.work()
    assert (broker.commits[ACCEL], broker.commits[MINUTES]) == ((24, None), (1, None))
    return {decode_epoch(value).subject for value in broker.values(EPOCHS)[sent:]}


@scenario
async def test_an_erasure_that_overtakes_a_replay_keeps_the_subject_out_of_it(broker):
    assert await mark_during_a_replay(broker, b"erased", [ERASE_HEADER]) == {"stays"}
    assert broker.states() == {b"stays"}


@scenario
async def test_forgetting_that_overtakes_a_replay_leaves_no_state(broker):
    assert await mark_during_a_replay(broker, FORGET_KEY, []) == set()
    assert broker.states() == set()


async def cancelled_batch(broker, records):
    owner = await Owner(broker).begin()
    broker.send(records)
    broker.is_up = False
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(owner.work(), 0.01)
    broker.is_up = True
    return owner


@scenario
async def test_a_batch_that_was_cancelled_is_done_again_from_the_state_before_it(broker):
    records = recording("p1", 3)
    owner = await cancelled_batch(broker, records)
    await (await owner.begin()).work()
    assert broker.final_pieces() == undisturbed(records)


@scenario
async def test_state_whose_input_was_cut_is_salvaged_after_its_outputs(broker):
    records = recording("p1", 5)
    owner = await cancelled_batch(broker, records[:15])
    broker.logs[ACCEL].clear()
    await owner.begin(cut=(ACCEL, 0))
    assert broker.final_pieces() == undisturbed(records[:15])
    broker.send(records[15:])
    await (await Owner(broker).begin()).work()
    assert broker.final_pieces() == undisturbed(records)


@scenario
async def test_a_worker_that_the_group_has_given_up_writes_no_checkpoint(broker):
    frozen = await Owner(broker).begin()
    broker.send(recording("p1", 1))
    await frozen.work()
    frozen.is_owner = False
    await frozen.work(at_once=True)
    assert broker.states() == set()


@pytest.mark.parametrize(
    ("metadata", "note"),
    [
        ("", None),
        ("[]", None),
        ("set by hand", None),
        ('[["a",0,5],["b",null,2]]', CommitNote([LogEnd("a", 0, 5), LogEnd("b", None, 2)])),
        ('{"ends":[["a",0,5]],"replay_from":0}', CommitNote([LogEnd("a", 0, 5)], 0)),
    ],
)
def test_the_metadata_of_every_release_is_read(metadata, note):
    assert CommitNote.decode(metadata) == note
    assert note is None or note.encode() == metadata
