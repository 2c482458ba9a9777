"""What the stage keeps of a subject between batches."""

from dataclasses import dataclass, field
from datetime import date

from actistream.behaviour.day_log import DayLog
from actistream.behaviour.hour import Hour
from actistream.behaviour.thresholds import Thresholds
from actistream.store.hours import StoredBouts
from actistream.store.sketches import Sketch
from actistream.store.subjects import SubjectRow


@dataclass(slots=True)
class Recalled:
    """Rows that were read ahead for one transaction. None is for one that the store does not have.

    `days` are JSON, and `bouts` are by the day on which they begin.
    """

    hours: dict[int, Hour] = field(default_factory=dict)
    sketches: dict[int, Sketch | None] = field(default_factory=dict)
    days: dict[date, str | None] = field(default_factory=dict)
    bouts: dict[date, StoredBouts] = field(default_factory=dict)


@dataclass(slots=True)
class WorkingSet:
    """It holds while the subject's row has this token and journal."""

    token: int
    hours: dict[int, Hour] = field(default_factory=dict)
    logs: dict[date, DayLog] = field(default_factory=dict)
    thresholds: dict[int, Thresholds] = field(default_factory=dict, kw_only=True)
    journaled: int = field(default=0, kw_only=True)

    def holds_for(self, subject: SubjectRow) -> bool:
        return (self.token, self.journaled) == (subject.token, subject.journaled)

    def shrink(self) -> None:
        """For a subject who will not be needed for a while."""
        self.hours.clear()
        for log in self.logs.values():
            log.shrink()
