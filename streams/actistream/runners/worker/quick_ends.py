"""The ends of some logs, asked on the event loop: one small request to each leader, before every batch."""

from collections.abc import Iterable, Mapping

from aiokafka import AIOKafkaClient, TopicPartition
from aiokafka.errors import KafkaError
from aiokafka.protocol.api import Request, RequestStruct
from aiokafka.protocol.offset import OffsetResponse_v4
from aiokafka.protocol.types import Array, Int8, Int32, Int64, Schema, String

from actistream.broker.log_ends import LogEnd

_LATEST = _ANY_EPOCH = _CONSUMER = -1
_READ_UNCOMMITTED = 0


class _ListOffsets4(RequestStruct):  # type: ignore[misc]
    """The first version whose answer has the leader epoch. aiokafka's own gives a field the wrong width."""

    API_KEY, API_VERSION = 2, 4
    RESPONSE_TYPE = OffsetResponse_v4
    _PARTITIONS = Array(("partition", Int32), ("current_leader_epoch", Int32), ("timestamp", Int64))
    SCHEMA = Schema(
        ("replica_id", Int32),
        ("isolation_level", Int8),
        ("topics", Array(("topic", String("utf-8")), ("partitions", _PARTITIONS))),
    )


class _ListOffsets(Request[_ListOffsets4]):  # type: ignore[misc]
    API_KEY = 2

    def __init__(self, topics: Mapping[str, list[int]]) -> None:
        self._topics = topics

    def build(self, request_struct_class: type[_ListOffsets4]) -> _ListOffsets4:
        topics = [
            (topic, [(number, _ANY_EPOCH, _LATEST) for number in numbers])
            for topic, numbers in self._topics.items()
        ]
        return request_struct_class(_CONSUMER, _READ_UNCOMMITTED, topics)


async def continued_ends(
    client: AIOKafkaClient, partitions: Iterable[TopicPartition], known: Mapping[TopicPartition, LogEnd]
) -> dict[TopicPartition, LogEnd] | None:
    """None unless each log has the leader epoch that it had, and is no shorter. Topic ids are not asked."""
    by_leader: dict[int, dict[str, list[int]]] = {}
    for partition in partitions:
        leader = client.cluster.leader_for_partition(partition)
        if leader is None or leader < 0 or partition not in known:
            client.add_topic(partition.topic)
            return None
        by_leader.setdefault(leader, {}).setdefault(partition.topic, []).append(partition.partition)
    ends = {}
    for leader, topics in by_leader.items():
        try:
            response = await client.send(leader, _ListOffsets(topics))
        except (KafkaError, OSError, NotImplementedError):
            client.force_metadata_update()
            return None
        for topic, answers in response.topics:
            for number, error_code, _, offset, epoch in answers:
                before = known[partition := TopicPartition(topic, number)]
                if error_code:
                    client.force_metadata_update()
                if error_code or epoch != before.leader_epoch or offset < before.offset:
                    return None
                ends[partition] = LogEnd(before.topic_id, epoch, offset)
    return ends
