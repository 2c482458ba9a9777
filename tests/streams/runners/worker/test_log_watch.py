import asyncio

from aiokafka import TopicPartition

from actistream.broker.log_ends import Layout, LogEnd, LogEnds
from actistream.broker.settings import KafkaSettings
from actistream.runners.worker.log_watch import LogWatch

PARTITION = TopicPartition("accel", 0)


def test_a_deposed_leader_that_still_answers_is_not_taken_for_a_loss(monkeypatch):
    answers = iter([LogEnd("id", 4, 70), LogEnd("id", 5, 120)])
    monkeypatch.setattr(LogEnds, "layout", lambda *_: {"accel": Layout("id", 1)})
    monkeypatch.setattr(LogEnds, "ends", lambda *_: {PARTITION: next(answers)})
    watch = LogWatch(KafkaSettings("never-contacted:9092"), ["accel"])
    watch.ends = {PARTITION: LogEnd("id", 5, 100)}
    asyncio.run(watch.note_layout())
    assert asyncio.run(watch.look([PARTITION])) == ({PARTITION: LogEnd("id", 5, 120)}, [])
