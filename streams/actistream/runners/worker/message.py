from typing import NamedTuple


class Message(NamedTuple):
    """`topic` has no prefix. Without `partition`, the key chooses one as in Kafka's Java client."""

    topic: str
    key: bytes | None
    value: bytes | None
    partition: int | None = None
