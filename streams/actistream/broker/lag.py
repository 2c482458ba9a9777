"""How far each stage is behind, as the broker sees it: a worker's own idea of its commits can be wrong."""

import time
from typing import NamedTuple

from kafka import KafkaAdminClient, TopicPartition
from kafka.admin import OffsetSpec

from actistream.broker.admin import patiently
from actistream.broker.commit_notes import CommitNote
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import STAGE_TOPICS, partition_counts


class Progress(NamedTuple):
    """A stage's offsets in each partition: how far it has committed, and how far there is to go."""

    done: dict[TopicPartition, int]
    end: dict[TopicPartition, int]

    @property
    def lag(self) -> int:
        """A commit beyond the end counts too: Kafka has lost that much, and no worker has noticed yet."""
        return sum(abs(end - self.done[partition]) for partition, end in self.end.items())

    @property
    def overrun(self) -> list[TopicPartition]:
        return [partition for partition, end in self.end.items() if self.done[partition] > end]

    def has_passed(self, earlier: "Progress") -> bool:
        """Whether everything that was waiting then, and is still there, has been processed."""
        return not self.overrun and all(
            self.done[partition] >= min(end, earlier.end.get(partition, 0))
            for partition, end in self.end.items()
        )


def read_lag(settings: KafkaSettings) -> dict[str, int]:
    """Messages waiting for the "signal" and "behaviour" stages. With both at 0, the store is up to date."""
    return {stage: progress.lag for stage, progress in read_progress(settings).items()}


def read_taken(settings: KafkaSettings) -> int:
    """How many records the input topics have ever taken, from any producer."""

    def ask(admin: KafkaAdminClient) -> int:
        return sum(_offsets(admin, _partitions(admin, settings, "signal"), OffsetSpec.LATEST).values())

    return patiently(settings, ask)


def read_unsaved(settings: KafkaSettings) -> int:
    """How many processed records the signal stage's saved state lacks, which its next owner would replay."""

    def ask(admin: KafkaAdminClient) -> int:
        group, partitions = settings.topic("signal"), _partitions(admin, settings, "signal")
        commits = admin.list_group_offsets({group: partitions})[group].values()
        notes = ((commit.offset, CommitNote.decode(commit.metadata or "")) for commit in commits)
        return sum(
            offset - note.replay_from for offset, note in notes if note and note.replay_from is not None
        )

    return patiently(settings, ask)


def read_progress(settings: KafkaSettings) -> dict[str, Progress]:
    # In the order of the pipeline, so that a record on its way between the stages is not missed.
    return patiently(
        settings, lambda admin: {stage: _progress(admin, settings, stage) for stage in STAGE_TOPICS}
    )


def _progress(admin: KafkaAdminClient, settings: KafkaSettings, stage: str) -> Progress:
    partitions = _partitions(admin, settings, stage)
    if not partitions:
        return Progress({}, {})
    group = settings.topic(stage)
    done = _offsets(admin, partitions, OffsetSpec.EARLIEST)
    for partition, committed in admin.list_group_offsets({group: partitions})[group].items():
        done[partition] = max(done[partition], committed.offset)
    return Progress(done, _offsets(admin, partitions, OffsetSpec.LATEST))


def _partitions(admin: KafkaAdminClient, settings: KafkaSettings, stage: str) -> list[TopicPartition]:
    counts = partition_counts(admin, [settings.topic(name) for name in STAGE_TOPICS[stage]])
    return [TopicPartition(topic, index) for topic, count in counts.items() for index in range(count)]


def _offsets(
    admin: KafkaAdminClient, partitions: list[TopicPartition], where: OffsetSpec
) -> dict[TopicPartition, int]:
    found = admin.list_partition_offsets(dict.fromkeys(partitions, where))
    return {partition: found[partition].offset for partition in partitions}


def wait_until_processed(settings: KafkaSettings, timeout_s: float) -> bool:
    """Wait for both stages to finish what has been sent so far, however much more comes. False on timeout."""
    deadline = time.monotonic() + timeout_s
    for stage in STAGE_TOPICS:
        waiting = now = read_progress(settings)[stage]
        while not now.has_passed(waiting):
            if time.monotonic() > deadline:
                return False
            time.sleep(0.5)
            now = read_progress(settings)[stage]
    return True
