"""Reading and writing topics as an outside program would."""

from contextlib import closing

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import OffsetSpec

from actistream.broker.admin import patiently


def read_topic(settings, name):
    """Every message now on one of our topics, in order within each partition."""
    topic = settings.topic(name)
    with closing(KafkaConsumer(**settings.client_options(), auto_offset_reset="earliest")) as consumer:
        partitions = [TopicPartition(topic, index) for index in consumer.partitions_for_topic(topic)]
        consumer.assign(partitions)
        ends, messages = consumer.end_offsets(partitions), []
        while any(consumer.position(partition) < end for partition, end in ends.items()):
            for batch in consumer.poll(500).values():
                messages += batch
    return messages


def end_of(settings, partition):
    ends = patiently(settings, lambda admin: admin.list_partition_offsets({partition: OffsetSpec.LATEST}))
    return ends[partition].offset


def write_topic(settings, topic, messages):
    """Send (key, value, partition) triples to a topic given by its full name."""
    with closing(KafkaProducer(**settings.client_options(), linger_ms=5, batch_size=1 << 19)) as producer:
        for sent in [producer.send(topic, value, key, partition=index) for key, value, index in messages]:
            sent.get(60)
