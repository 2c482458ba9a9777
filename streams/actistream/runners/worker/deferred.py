"""Live epochs that no nudge depends on, held back until the burst at the minute's end is over."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice

from aiokafka import TopicPartition

from actistream.epochs import Epoch
from actistream.runners.worker.stage import Offsets

# A burst has ended after a lull this long. In one that does not end, an epoch waits no longer than this.
LULL_S, LONGEST_WAIT_S = 1.0, 12.0
# While the signal stage has a backlog, which may hold due nudges. Longer, and a stream would seem to pause.
LONGEST_WAIT_BEHIND_S = 25.0

Taken = tuple[Epoch, TopicPartition, int]


@dataclass(slots=True)
class _Batch:
    came_at: float
    offsets: Offsets
    left: int = 0


class Deferred:
    """A subject's epochs keep their order. Those given out must be applied before `offsets` is asked.

    Nothing here is durable, so a commit stays at the oldest epoch that waits.
    """

    def __init__(self, may_wait: Callable[[Epoch], bool]) -> None:
        self._may_wait = may_wait
        self._waiting: dict[str, list[tuple[Epoch, _Batch]]] = {}
        self._batches: list[_Batch] = []
        self._last_at = -LULL_S

    def __len__(self) -> int:
        return sum(batch.left for batch in self._batches)

    def sift(self, taken: list[Taken], now_s: float) -> list[Epoch]:
        """The epochs that cannot wait, with all the others of their subjects."""
        pressing = {epoch.subject for epoch, _, _ in taken if not self._may_wait(epoch)}
        passed, batch = self._release(pressing & self._waiting.keys()), _Batch(now_s, {})
        for epoch, partition, offset in taken:
            if epoch.subject in pressing:
                passed.append(epoch)
                continue
            self._waiting.setdefault(epoch.subject, []).append((epoch, batch))
            batch.left += 1
            if offset < batch.offsets.get(partition, offset + 1):
                batch.offsets[partition] = offset
        if batch.left:
            self._batches.append(batch)
            self._last_at = now_s
        return passed

    def is_in_burst(self, now_s: float) -> bool:
        return now_s < self._last_at + LULL_S

    def is_due(self, now_s: float, is_input_behind: bool = False) -> bool:
        if not self._batches:
            return False
        if is_input_behind:
            return now_s >= self._batches[0].came_at + LONGEST_WAIT_BEHIND_S
        return not self.is_in_burst(now_s) or now_s >= self._batches[0].came_at + LONGEST_WAIT_S

    def take(self, subjects: int) -> list[Epoch]:
        """All the epochs of that many subjects, those who have waited longest."""
        return self._release(list(islice(self._waiting, subjects)))

    def offsets(self) -> Offsets:
        lowest: Offsets = {}
        for batch in self._batches:
            for partition, offset in batch.offsets.items():
                lowest[partition] = min(offset, lowest.get(partition, offset))
        return lowest

    def _release(self, subjects: Iterable[str]) -> list[Epoch]:
        epochs = []
        for subject in subjects:
            for epoch, batch in self._waiting.pop(subject):
                epochs.append(epoch)
                batch.left -= 1
        if epochs:
            self._batches = [batch for batch in self._batches if batch.left]
        return epochs
