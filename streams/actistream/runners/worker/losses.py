"""Messages that Kafka has lost, put in words for the log, the alarm and the table of rejections."""

import time

from aiokafka import TopicPartition

from actistream.broker.log_ends import LogEnd
from actistream.broker.losses import report_loss
from actistream.runners.worker.log_watch import NewLog
from actistream.runners.worker.publisher import Publisher
from actistream.runners.worker.rejected import rejection_message
from actistream.store.rejections import LOSS_SOURCE, Rejection


class LossReports:
    """As a rejection, a loss outlives the process and shows in `actistream status`."""

    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher

    async def cut(self, new: NewLog, done: int | None) -> None:
        """`done` is how far the stage had processed that log, if it is one of its inputs."""
        end, where = new.before.offset, _name(new.partition)
        if new.is_replaced:
            sentence = f"Kafka lost all of {where}, whose topic was deleted and made again."
        else:
            count = end - new.kept
            sentence = f"Kafka lost the tail of {where}: {count:,} or more messages from offset {new.kept:,}."
        if done is not None:
            unread = max(0, end - max(done, new.kept))
            sentence += f" Of the messages known to be lost, {unread:,} had not been processed."
        await self._report(new.partition, f"{new.before.topic_id} {new.before.leader_epoch}", sentence)

    async def overrun(self, partition: TopicPartition, committed: int, end: LogEnd) -> None:
        sentence = (
            f"Kafka lost the tail of {_name(partition)}: it ends at offset {end.offset:,}, but had been "
            f"processed up to {committed:,}. It is read again from its start."
        )
        await self._report(partition, f"{end.topic_id} overrun at {committed}", sentence)

    async def expired(self, partition: TopicPartition, offsets: range) -> None:
        sentence = (
            f"Kafka deleted {len(offsets):,} messages of {_name(partition)} before they were processed. "
            "The topic's retention must outlast an outage of the workers."
        )
        await self._report(partition, f"expired from {offsets.start}", sentence)

    async def _report(self, partition: TopicPartition, identity: str, sentence: str) -> None:
        """A loss that is found twice is stored once, since the payload gives a rejection its id."""
        report_loss(partition.topic, sentence)
        rejection = Rejection(LOSS_SOURCE, None, sentence, f"{_name(partition)} {identity}".encode())
        await self._publisher.deliver([rejection_message(rejection, time.time())])


def _name(partition: TopicPartition) -> str:
    return f"{partition.topic} partition {partition.partition}"
