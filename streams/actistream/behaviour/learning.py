"""What is learned of a subject, as a function of their stored hours.

Each ended day in UTC leaves a sketch, which depends on that day's hours alone. A day's thresholds come from
the sketches of the week before it. So they never look ahead, and late data revises a week at most.
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from sqlalchemy import Connection

from actimodels.rest import CONTEXT_MINUTES
from actimodels.rest.habits import LEARNING_DAYS, learn
from actimodels.rest.noise import REMEMBERED_DAYS, noise_floor
from actimodels.rest.sketch import SLOT, SLOT_MINUTES, sketch
from actistream.behaviour.fusion import fuse
from actistream.behaviour.hour import Hour
from actistream.behaviour.labels import joined, overlap
from actistream.behaviour.local_time import MINUTES_A_DAY, LocalTime
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.sources import read_sources
from actistream.behaviour.thresholds import Thresholds, days_of, minutes_of_day, thresholds_of
from actistream.store.changes import Changes
from actistream.store.sketches import Sketch, put_sketch, read_sketches
from actistream.store.subjects import SubjectRow

_NOTHING = Sketch()


def knows_zone(subject: SubjectRow, settings: BehaviourSettings) -> bool:
    return bool(subject.progress.zones or settings.timezone)


class Learning:
    """Lives for one transaction. `cache` may outlive it, so that a live minute learns nothing anew."""

    def __init__(
        self,
        connection: Connection,
        subject: SubjectRow,
        settings: BehaviourSettings,
        local_time: LocalTime,
        hours_in: Callable[[range], list[Hour]],
        cache: dict[int, Thresholds],
        sketches: Mapping[int, Sketch | None] | None = None,
    ) -> None:
        self._connection = connection
        self._subject = subject
        self._settings = settings
        self._local_time = local_time
        self._hours_in = hours_in
        self._thresholds = cache
        self._sketches = dict(sketches or {})  # None where the store has none
        self._unsaved: dict[int, Sketch] = {}

    def thresholds(self, day: int) -> Thresholds:
        if day not in self._thresholds:
            self._thresholds[day] = self._learn(day, {})
        return self._thresholds[day]

    def revise(self, changed: Iterable[range], known: range) -> list[range]:
        """Sketch again the ended days in which those minutes fall.

        Returns the parts of `known` whose thresholds have moved, less those that are relabelled anyway.
        """
        spans, reach = list(changed), self._subject.progress.reach
        today = (reach.newest_minute or 0) // MINUTES_A_DAY
        ended = sorted({day for span in spans if span for day in days_of(span) if day < today})
        if not ended:
            return []
        self._read(range(ended[0], ended[-1] + 1))
        before = {}
        for day in ended:
            stored = self._sketches[day]
            # Retention has left too little of the day to sketch it again.
            if stored is not None and minutes_of_day(day).start < (reach.pruned_before or 0):
                continue
            if (new := self._draw(day)) != stored:
                self._sketches[day] = self._unsaved[day] = new
                before[day] = stored or _NOTHING

        moved, relabelled = [], list(joined(spans, CONTEXT_MINUTES))
        for day in sorted({day + ahead for day in before for ahead in range(1, LEARNING_DAYS + 1)}):
            self._thresholds.pop(day, None)
            minutes = overlap(minutes_of_day(day), known)
            if not minutes or any(overlap(minutes, span) == minutes for span in relabelled):
                continue
            if self._learn(day, before) != self.thresholds(day):
                moved.append(minutes)
        return moved

    def save(self, changes: Changes) -> None:
        for day, drawn in self._unsaved.items():
            put_sketch(changes, self._subject.id, day, drawn)
        self._unsaved.clear()

    def _learn(self, day: int, instead: Mapping[int, Sketch]) -> Thresholds:
        days = range(day - LEARNING_DAYS, day)
        self._read(days)
        week = [instead.get(earlier) or self._sketch(earlier) for earlier in days]
        slots = np.frombuffer(b"".join(drawn.slots for drawn in week), SLOT)
        clock = np.concatenate([self._local_time.clock(minutes_of_day(earlier)) for earlier in days])
        noise_counts: dict[str, int] = {}
        for drawn in week[-REMEMBERED_DAYS:]:
            noise_counts.update(drawn.noise_counts)
        subject, settings = self._subject, self._settings
        habits = learn(slots, clock[::SLOT_MINUTES])
        return thresholds_of(habits, noise_counts, subject.profile, knows_zone(subject, settings), settings)

    def _read(self, days: range) -> None:
        if missing := [day for day in days if day not in self._sketches]:
            stored = read_sketches(self._connection, self._subject.id, range(missing[0], missing[-1] + 1))
            self._sketches |= {day: stored.get(day) for day in missing}

    def _sketch(self, day: int) -> Sketch:
        """The stored one. A day that has only just ended has none yet, nor has one of an earlier release."""
        drawn = self._sketches[day]
        if drawn is None:
            drawn = self._sketches[day] = self._draw(day)
            if drawn != _NOTHING:
                self._unsaved[day] = drawn
        return drawn

    def _draw(self, day: int) -> Sketch:
        span, settings, profile = minutes_of_day(day), self._settings, self._subject.profile
        if span.stop <= (self._subject.progress.reach.oldest_minute or 0):
            return _NOTHING
        chosen = settings.chosen_cut_points(profile.cut_points)
        sources = read_sources(self._hours_in(span), span, chosen, settings.break_steps)
        if not sources:
            return _NOTHING
        floors = sorted((source.device, noise_floor(source.minutes)) for source in sources)
        fused = fuse(sources, settings, profile.assume_worn)
        slots = sketch(fused.minutes, fused.worn).tobytes()
        return Sketch(slots, tuple((device, counts) for device, counts in floors if counts))
