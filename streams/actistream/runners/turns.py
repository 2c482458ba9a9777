"""The order in which the embedded runner works through waiting records.

Work is done in turns of about half a second, of two kinds that alternate. One serves those who wait for
least, so a live device overtakes any backlog. The other serves everyone in rotation, so no backlog starves.
A subject's own records keep their order.
"""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import NamedTuple

from actistream.records import Accel, ProfileUpdate, Record
from actistream.runners.ingest import Reasons

TURN_S = 0.5
# Rough costs on one core. Only their order of magnitude matters.
_SUBJECT_S, _RECORD_S, _MINUTE_S, _SAMPLE_S = 2e-3, 2e-4, 2e-5, 3e-7


@dataclass(eq=False)
class Request:
    """`left` counts the records that are neither stored nor refused yet, and `left_s` is their cost."""

    done: Future[Reasons]
    left: int
    left_s: float = 0.0
    reasons: Reasons = field(default_factory=dict)


class Waiting(NamedTuple):
    record: Record
    request: Request
    position: int
    cost_s: float


@dataclass
class _Line:
    """One subject's records."""

    records: deque[Waiting] = field(default_factory=deque)
    cost_s: float = _SUBJECT_S


def cost_of(record: Record) -> float:
    if isinstance(record, ProfileUpdate):
        return _RECORD_S
    samples = record.sample_count if isinstance(record, Accel) else 0
    return _RECORD_S + _MINUTE_S * record.duration_s / 60 + _SAMPLE_S * samples


class Turns:
    """Not for sharing between threads without a lock."""

    def __init__(self) -> None:
        self._lines: dict[str, _Line] = {}
        self._lightest_next = True

    def __bool__(self) -> bool:
        return bool(self._lines)

    def is_light(self, records: Sequence[Record]) -> bool:
        """Whether the records fit in one turn, and none of their subjects has any waiting."""
        if any(record.subject in self._lines for record in records):
            return False
        return sum(map(cost_of, records)) <= TURN_S

    def add(self, records: Sequence[Record], done: Future[Reasons]) -> None:
        request = Request(done, len(records))
        for position, record in enumerate(records):
            waiting = Waiting(record, request, position, cost_of(record))
            if (line := self._lines.get(record.subject)) is None:
                line = self._lines[record.subject] = _Line()
            line.records.append(waiting)
            line.cost_s += waiting.cost_s
            request.left_s += waiting.cost_s

    def take(self) -> list[list[Waiting]]:
        """The next turn's records, by subject."""
        lightest = self._lightest() if self._lightest_next else []
        self._lightest_next = not lightest
        turn, room_s = [], TURN_S
        for subject in lightest or list(self._lines):
            if room_s <= 0 or (lightest and self._lines[subject].cost_s > room_s):
                break
            turn.append(self._take_from(subject, room_s))
            room_s -= _SUBJECT_S + sum(waiting.cost_s for waiting in turn[-1])
        return turn

    def drop(self, requests: set[Request]) -> None:
        """Forget what is left of those requests."""
        for subject, line in list(self._lines.items()):
            line.records = deque(waiting for waiting in line.records if waiting.request not in requests)
            line.cost_s = _SUBJECT_S + sum(waiting.cost_s for waiting in line.records)
            if not line.records:
                del self._lines[subject]

    def _lightest(self) -> list[str]:
        """The request counts too, or one upload of many subjects would pass for many live devices."""
        weights = {
            subject: line.cost_s + line.records[0].request.left_s
            for subject, line in self._lines.items()
            if line.cost_s <= TURN_S
        }
        return sorted(weights, key=weights.__getitem__)

    def _take_from(self, subject: str, room_s: float) -> list[Waiting]:
        """At least one record. A subject with more to come goes to the back.

        The end of an upload is never left behind: without it, a sit that is over could earn a nudge.
        """
        line = self._lines.pop(subject)
        taken: list[Waiting] = []
        while line.records and (not taken or line.records[0].cost_s <= room_s or line.cost_s <= TURN_S):
            taken.append(waiting := line.records.popleft())
            room_s -= waiting.cost_s
            line.cost_s -= waiting.cost_s
            waiting.request.left_s -= waiting.cost_s
        if line.records:
            self._lines[subject] = line
        return taken
