"""Changes to Kafka's topics that take the signal stage's state along, with the workers stopped."""

from collections.abc import Iterable
from contextlib import closing
from typing import NamedTuple

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, OffsetAndMetadata, TopicPartition
from kafka.errors import KafkaError, NoError
from kafka.partitioner.default import murmur2

from actistream.broker.admin import BrokerUnavailable, connect, patiently
from actistream.broker.lag import read_progress, read_unsaved
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import (
    ALIGNED,
    EPOCHS,
    INPUTS,
    MAX_MESSAGE_BYTES,
    SIGNAL_STATE,
    add_partitions,
    ensure_topics,
    partition_counts,
)
from actistream.errors import UserError
from actistream.runners.worker.state_table import Entry, Key


class Growth(NamedTuple):
    """`late_records` were sent while it ran, so their subjects' filters may restart."""

    moved_states: int
    late_records: int


def grow_topics(kafka: KafkaSettings, partitions: int) -> Growth:
    """Add partitions, and move each subject's state to where its records will go. Safe to run again.

    1. Add partitions to the state's topic, and copy the states.
    2. Add partitions to the inputs, which is what moves the subjects, and to `epochs`.
    3. Delete the states that were copied.
    """
    ensure_topics(kafka)
    counts = patiently(kafka, lambda admin: partition_counts(admin, list(map(kafka.topic, ALIGNED))))
    if partitions < max(counts.values()):
        raise UserError(f"Kafka cannot take partitions away, and there are {max(counts.values())} already")
    _require_stopped(kafka)
    if waiting := read_progress(kafka)["signal"].lag:
        raise UserError(
            f"{waiting:,} records are waiting; stop the gateways and other producers, let the workers "
            "finish, stop them, and run this again"
        )
    if unsaved := read_unsaved(kafka):
        raise UserError(
            f"the signal state in Kafka lacks the last {unsaved:,} records, since a worker did not stop in "
            "good order; start one, stop it with SIGTERM a minute later, and run this again"
        )
    states, earlier = _read_states(kafka), {counts[kafka.topic(name)] for name in INPUTS}
    # A state that lies elsewhere follows another partitioner, whose choice cannot be known here.
    moves = {
        (partition, subject): (home_of(subject, partitions), subject)
        for partition, subject in states
        if partition in {home_of(subject, count) for count in earlier} - {home_of(subject, partitions)}
    }
    _raise_partitions(kafka, [SIGNAL_STATE], partitions)
    _write_states(kafka, [(new, states[old].encode()) for old, new in moves.items() if new not in states])
    _raise_partitions(kafka, [*INPUTS, EPOCHS], partitions)
    _write_states(kafka, [(old, None) for old in moves])
    return Growth(len(moves), read_progress(kafka)["signal"].lag)


def reread_inputs(kafka: KafkaSettings, since_s: float) -> int:
    """Have the signal stage forget its state, and go back to that time. Returns how many records."""
    ensure_topics(kafka)
    _require_stopped(kafka)
    progress = read_progress(kafka)["signal"]

    def go_back(admin: KafkaAdminClient) -> int:
        found = admin.list_partition_offsets(dict.fromkeys(progress.end, max(0, round(since_s * 1000))))
        offsets = {
            partition: min(done, found[partition].offset) if found[partition].offset >= 0 else done
            for partition, done in progress.done.items()
        }
        commits = {partition: OffsetAndMetadata(offset, "", -1) for partition, offset in offsets.items()}
        for error in admin.alter_group_offsets(kafka.topic("signal"), commits).values():
            if error is not NoError:
                raise error()
        return sum(progress.done[partition] - offset for partition, offset in offsets.items())

    _write_states(kafka, [(key, None) for key in _read_states(kafka)])
    return patiently(kafka, go_back)


def home_of(subject: bytes, partitions: int) -> int:
    """The partition that Kafka's Java client, and every producer of ours, gives a key."""
    return int(murmur2(subject) & 0x7FFFFFFF) % partitions


def _require_stopped(kafka: KafkaSettings) -> None:
    group = kafka.topic("signal")
    if members := patiently(kafka, lambda admin: admin.describe_groups([group]))[group]["members"]:
        raise UserError(f"stop the workers first: the group {group} still has {len(members)}")


def _raise_partitions(kafka: KafkaSettings, names: list[str], partitions: int) -> None:
    topics = list(map(kafka.topic, names))

    def raise_all(admin: KafkaAdminClient) -> None:
        while short := [
            name for name, count in partition_counts(admin, topics).items() if count < partitions
        ]:
            for topic in short:
                add_partitions(admin, topic, partitions)
        admin.wait_for_topics(topics, kafka.kafka_timeout_s * 1000)

    patiently(kafka, raise_all)


def _read_states(kafka: KafkaSettings) -> dict[Key, Entry]:
    topic = kafka.topic(SIGNAL_STATE)
    states: dict[Key, Entry] = {}
    try:
        with closing(connect(KafkaConsumer, kafka, auto_offset_reset="earliest")) as consumer:
            partitions = [TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)]
            consumer.assign(partitions)
            ends = consumer.end_offsets(partitions)
            while any(consumer.position(partition) < end for partition, end in ends.items()):
                for record in (record for batch in consumer.poll(500).values() for record in batch):
                    key = record.partition, record.key
                    if record.value is None:
                        states.pop(key, None)
                    elif (entry := Entry.decode(record.value)).term >= states.get(key, entry).term:
                        states[key] = entry
    except (KafkaError, OSError) as error:
        raise BrokerUnavailable.because(kafka, error) from error
    return states


def _write_states(kafka: KafkaSettings, states: Iterable[tuple[Key, bytes | None]]) -> None:
    topic = kafka.topic(SIGNAL_STATE)
    try:
        with closing(
            connect(KafkaProducer, kafka, acks="all", max_request_size=MAX_MESSAGE_BYTES)
        ) as producer:
            sent = [producer.send(topic, value, key, partition=number) for (number, key), value in states]
            for future in sent:
                future.get(kafka.kafka_timeout_s)
    except (KafkaError, OSError) as error:
        raise BrokerUnavailable.because(kafka, error) from error
