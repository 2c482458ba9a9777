"""RADAR-base's topics, one sample a message, as records on our own input topics."""

import time
from collections.abc import Iterator
from datetime import timedelta

import msgspec
from aiokafka import ConsumerRecord

from actistream import metrics
from actistream.broker.admin import patiently
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import TOPIC_OF, partition_counts
from actistream.errors import RecordError, UserError
from actistream.readers.formats.radar import TOPICS, record_from_radar
from actistream.records import Accel, HeartRate, Record
from actistream.runners.worker.publisher import Message, Publisher
from actistream.runners.worker.rejected import rejection_message
from actistream.runners.worker.stage import Stage
from actistream.store.rejections import Rejection

_MILLISECOND = timedelta(milliseconds=1)
# A record ends at a gap, so that one sample with a wrong clock does not get its neighbours refused.
_MAX_GAP, _MAX_SAMPLES = timedelta(seconds=10), 5000


class RadarBridge(Stage):
    name = "radar"

    def __init__(self, kafka: KafkaSettings, publisher: Publisher) -> None:
        self._publisher = publisher
        self.topics = tuple(patiently(kafka, lambda admin: partition_counts(admin, list(TOPICS))))
        if not self.topics:
            raise UserError(f"--radar needs at least one of these topics to exist: {', '.join(TOPICS)}")

    async def process(self, records: list[ConsumerRecord]) -> None:
        outputs = []
        streams: dict[tuple[str, str, str], list[Accel | HeartRate]] = {}
        for message in records:
            try:
                sample = record_from_radar(message.topic, message.key or b"", message.value or b"")
            except RecordError as error:
                metrics.REJECTED.labels("radar").inc()
                outputs.append(
                    rejection_message(
                        Rejection(message.topic, None, str(error), message.value or b""), time.time()
                    )
                )
                continue
            assert isinstance(sample, Accel | HeartRate)
            streams.setdefault((message.topic, sample.subject, sample.device), []).append(sample)
        for samples in streams.values():
            for record in map(_join, _stretches(samples)):
                outputs.append(
                    Message(TOPIC_OF[type(record)], record.subject.encode(), msgspec.msgpack.encode(record))
                )
        await self._publisher.deliver(outputs)


def _stretches(samples: list[Accel | HeartRate]) -> Iterator[list[Accel | HeartRate]]:
    stretch: list[Accel | HeartRate] = []
    for sample in sorted(samples, key=lambda sample: sample.start):
        if stretch and (sample.start - stretch[-1].start > _MAX_GAP or len(stretch) == _MAX_SAMPLES):
            yield stretch
            stretch = []
        if not stretch or sample.start > stretch[-1].start:
            stretch.append(sample)
    yield stretch


def _join(samples: list[Accel | HeartRate]) -> Record:
    first = samples[0]
    series = {"offsets_ms": [(sample.start - first.start) / _MILLISECOND for sample in samples]}
    for name in ("x", "y", "z") if isinstance(first, Accel) else ("bpm", "contact"):
        series[name] = [(getattr(sample, name) or [None])[0] for sample in samples]
    return msgspec.structs.replace(first, **series)
