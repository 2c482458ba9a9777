"""Where each partition's log ends, and how much of an earlier log it still holds.

An offset alone does not name a message. A broker that loses power, or a leader elected from behind, cuts the
log's tail and gives the same offsets to new messages; a topic that is made again starts from 0. Kafka's own
answer is the leader epoch, which rises whenever a partition gets a leader, and the topic's id.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from kafka import KafkaAdminClient, TopicPartition
from kafka.admin import OffsetSpec
from kafka.errors import KafkaError, NoError, UnknownTopicOrPartitionError, for_code
from kafka.protocol.consumer import OffsetForLeaderEpochRequest

from actistream.broker.admin import BrokerUnavailable, connect
from actistream.broker.settings import KafkaSettings


class LogEnd(NamedTuple):
    """`offset` is that of the next message. A broker that lacks ids or epochs gives "" or None."""

    topic_id: str
    leader_epoch: int | None
    offset: int

    def continues(self, earlier: "LogEnd") -> bool:
        """Whether nothing can have been cut since."""
        return self[:2] == earlier[:2] and self.offset >= earlier.offset

    def predates(self, other: "LogEnd") -> bool:
        """Whether it comes from an earlier leader of the same log."""
        if self.topic_id != other.topic_id or self.leader_epoch is None or other.leader_epoch is None:
            return False
        return self.leader_epoch < other.leader_epoch


class Layout(NamedTuple):
    topic_id: str
    partitions: int


class LogEnds:
    """Keeps one connection, since it is asked before each batch. For one thread at a time."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._admin: KafkaAdminClient | None = None

    def layout(self, topics: Collection[str]) -> dict[str, Layout]:
        """Of those topics that exist."""
        with self._connected() as admin:
            described = admin.describe_topics(list(topics))
        return {
            topic["name"]: Layout(topic.get("topic_id") or "", len(topic["partitions"]))
            for topic in described
            if topic["partitions"]
        }

    def ends(
        self, partitions: Collection[TopicPartition], layout: dict[str, Layout]
    ) -> dict[TopicPartition, LogEnd]:
        with self._connected() as admin:
            found = admin.list_partition_offsets(dict.fromkeys(partitions, OffsetSpec.LATEST))
        return {
            partition: LogEnd(
                layout[partition.topic].topic_id, found[partition].leader_epoch, found[partition].offset
            )
            for partition in partitions
        }

    def starts(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        with self._connected() as admin:
            found = admin.list_partition_offsets(dict.fromkeys(partitions, OffsetSpec.EARLIEST))
        return {partition: found[partition].offset for partition in partitions}

    def kept(self, partition: TopicPartition, earlier: LogEnd, now: LogEnd) -> int:
        """The offset below which the log is what it was under the earlier leader; 0 if that is unknown."""
        if earlier.topic_id != now.topic_id or earlier.leader_epoch is None or now.leader_epoch is None:
            return 0
        if now.leader_epoch <= earlier.leader_epoch:
            return 0
        asked = OffsetForLeaderEpochRequest.OffsetForLeaderTopic.OffsetForLeaderPartition(
            partition=partition.partition, current_leader_epoch=-1, leader_epoch=earlier.leader_epoch
        )
        request = OffsetForLeaderEpochRequest(replica_id=-1, topics=[(partition.topic, [asked])])
        with self._connected() as admin:
            (topic,) = admin.describe_topics([partition.topic])
            leaders = {each["partition_index"]: each["leader_id"] for each in topic["partitions"]}
            if leaders.get(partition.partition, -1) < 0:
                raise UnknownTopicOrPartitionError
            # The admin client has no method for this request.
            response = admin._manager.run(admin._manager.send, request, leaders[partition.partition])
            answer = response.topics[0].partitions[0]
            if (error := for_code(answer.error_code)) is not NoError:
                raise error()
        return max(0, int(answer.end_offset))

    def close(self) -> None:
        admin, self._admin = self._admin, None
        if admin:
            admin.close()

    @contextmanager
    def _connected(self) -> Iterator[KafkaAdminClient]:
        try:
            self._admin = self._admin or connect(KafkaAdminClient, self._settings)
            yield self._admin
        except (KafkaError, OSError) as error:
            self.close()
            raise BrokerUnavailable.because(self._settings, error) from error
