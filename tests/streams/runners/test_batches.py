"""Each runner hands on the end of an upload, whatever becomes of the last record of its batch."""

import asyncio
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import msgspec
import numpy as np
import pytest
from aiokafka import TopicPartition

from actistream.behaviour.settings import BehaviourSettings
from actistream.broker.producer import ERASE_HEADER
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import EPOCHS, REJECTED, SIGNAL_STATE
from actistream.epochs import decode_epoch
from actistream.records import Accel
from actistream.runners.embedded import EmbeddedRunner
from actistream.runners.worker.faust_app import StageApp
from actistream.runners.worker.rejected import read_rejection
from actistream.runners.worker.settings import WorkerSettings
from actistream.runners.worker.signal import SignalOnKafka
from actistream.runners.worker.state_table import Entry
from actistream.signal.stage import SubjectSignals
from actistream.simulation.habits import Activity
from actistream.simulation.raw import raw_signal
from actistream.store.database import Database
from actistream.store.results import read_alerts

KAFKA = KafkaSettings("never-contacted:9092")
ACCEL = TopicPartition(KAFKA.topic("accel"), 0)
LAST_RECORDS = pytest.mark.parametrize(
    ("device", "reason"), [("surplus", "already has 1 devices"), ("cursed", "failed with ZeroDivisionError")]
)


@pytest.fixture(autouse=True)
def one_device_and_a_cursed_one(monkeypatch):
    update = SubjectSignals.update

    def fail_if_cursed(signals, record, *times, **named_times):
        if record.device == "cursed":
            raise ZeroDivisionError
        return update(signals, record, *times, **named_times)

    monkeypatch.setattr(SubjectSignals, "update", fail_if_cursed)
    monkeypatch.setenv("ACTISTREAM_MAX_DEVICES", "1")


def upload(start, samples, device="watch"):
    packed = (1000 * samples).astype("<i2").tobytes()
    return Accel(subject="p1", device=device, start=start, rate_hz=50, unit="mg", packed=packed)


@LAST_RECORDS
@pytest.mark.parametrize(("last_minute", "nudges"), [(Activity.SITTING, 1), (Activity.WALKING, 0)])
def test_embedded_a_walker_is_not_nudged_when_the_last_record_is_refused(
    tmp_path, device, reason, last_minute, nudges
):
    start = datetime(2026, 3, 2, 9, tzinfo=UTC)
    now_s = start.timestamp() + 34 * 60 + 1
    samples = np.concatenate([raw_signal(Activity.SITTING, 33 * 60), raw_signal(last_minute, 60)])
    with (
        closing(Database.in_folder(tmp_path)) as database,
        closing(EmbeddedRunner(database, BehaviourSettings(), lambda: now_s)) as runner,
    ):
        reasons = runner.submit([upload(start, samples), upload(start, samples[:50], device)]).result()
        assert list(reasons) == [1]
        assert reason in reasons[1]
        with database.read() as connection:
            assert len(read_alerts(connection, "p1")) == nudges


def through_worker(*records):
    """The values that the signal worker publishes for one batch, by topic. None stands for an erasure."""
    published = {EPOCHS: [], REJECTED: [], SIGNAL_STATE: []}

    async def deliver(messages):
        for message in messages:
            published[message.topic].append(message.value)
        return [0] * len(messages)

    async def deliver_with_receipts(messages):
        await deliver(messages)
        return []

    def message_of(offset, record):
        value = record and msgspec.msgpack.encode(record)
        return SimpleNamespace(
            topic=KAFKA.topic("accel"),
            partition=0,
            offset=offset,
            key=b"p1",
            value=value,
            serialized_value_size=len(value or b""),
            headers=[] if record else [ERASE_HEADER],
            timestamp=1000 * time.time(),
        )

    async def process():
        publisher = SimpleNamespace(deliver=deliver, deliver_with_receipts=deliver_with_receipts)
        stage = SignalOnKafka(KAFKA, WorkerSettings(), publisher)
        stage.attach(StageApp("signal", KAFKA, WorkerSettings()))
        stage.assign({TopicPartition(KAFKA.topic(SIGNAL_STATE), 0)})
        stage.replay({ACCEL: range(0)})
        await stage.process([message_of(offset, record) for offset, record in enumerate(records)])
        await stage.save({ACCEL: len(records)}, lambda: asyncio.sleep(0, True), at_once=True)

    asyncio.run(process())
    return published


def recent_walk(device="watch"):
    start = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(minutes=2)
    return upload(start, raw_signal(Activity.WALKING, 90), device)


@LAST_RECORDS
def test_a_worker_publishes_the_tail_when_the_last_record_is_refused(device, reason):
    published = through_worker(recent_walk(), recent_walk(device))
    pieces = map(decode_epoch, published[EPOCHS])
    assert [(piece.final, len(piece.seconds)) for piece in pieces] == [(True, 60), (False, 30)]
    [rejection] = map(read_rejection, published[REJECTED])
    assert reason in rejection.reason


def test_a_worker_keeps_nothing_from_before_an_erasure_in_the_same_batch():
    published = through_worker(recent_walk("erased"), None, recent_walk("later"), recent_walk("cursed"))
    [entry] = map(Entry.decode, published[SIGNAL_STATE])
    assert b"later" in entry.state
    assert b"erased" not in entry.state
    assert len(published[REJECTED]) == 1
