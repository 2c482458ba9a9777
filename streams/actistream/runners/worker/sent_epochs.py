"""The newest epochs that a worker has sent, kept in case Kafka loses them."""

from collections import deque
from collections.abc import Iterable

from actistream.broker.topics import EPOCHS
from actistream.runners.worker.message import Message
from actistream.runners.worker.publisher import Receipt

# Over a minute of 10,000 wearables. Linux writes a broker's log to disk within about half a minute.
_KEPT_BYTES, _OVERHEAD_BYTES = 16 << 20, 400


class SentEpochs:
    def __init__(self) -> None:
        self._sent: deque[Receipt] = deque()
        self._bytes = 0

    def add(self, receipts: Iterable[Receipt]) -> None:
        for receipt in receipts:
            if receipt.message.topic == EPOCHS:
                self._sent.append(receipt)
                self._bytes += _size(receipt)
        while self._bytes > _KEPT_BYTES:
            self._bytes -= _size(self._sent.popleft())

    def since(self, partition: int, offset: int) -> list[Message]:
        return [sent.message for sent in self._sent if sent.partition == partition and sent.offset >= offset]

    def erase(self, subject: bytes) -> None:
        self._sent = deque(sent for sent in self._sent if sent.message.key != subject)
        self._bytes = sum(map(_size, self._sent))


def _size(receipt: Receipt) -> int:
    return len(receipt.message.value or b"") + _OVERHEAD_BYTES
