"""Whether someone who has sat too long is told so, and whether they then moved."""

from datetime import datetime
from typing import NamedTuple

import msgspec
from sqlalchemy import select

from actistream.behaviour.crossings import Crossing
from actistream.behaviour.history import History
from actistream.behaviour.labels import Labelled, overlap
from actistream.behaviour.local_time import MINUTES_A_DAY
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.sources import WHOLE_ENOUGH_SECONDS
from actistream.clock import time_of
from actistream.profile import NudgePreferences
from actistream.results.alert import Alert, Withheld, alert_id
from actistream.store.changes import Changes, Decision
from actistream.store.schema import alerts
from actistream.store.subjects import Progress

RESPONSE_MINUTES = 10
_AWAITED_NUDGES = 10
# A nudge withheld for one of these reasons may still be sent, when more of the same stretch arrives.
_RECONSIDERED = ("old_data", "unsure", "already_moved")


class Policy(NamedTuple):
    sitting_limits: tuple[int, ...]
    quiet_start: str
    quiet_end: str
    cooldown_minutes: int
    daily_cap: int


def policy_of(own: NudgePreferences, settings: BehaviourSettings) -> Policy:
    """The subject's preferences over the service's defaults."""
    values = ((getattr(own, name), getattr(settings, name)) for name in Policy._fields)
    return Policy._make(default if chosen is None else chosen for chosen, default in values)


class _Earlier(NamedTuple):
    withheld: str | None
    limit: int
    minute: int
    told_minute: float


class Nudges:
    """Lives for one transaction. `settled` may outlive it: crossings that need no second look."""

    def __init__(self, history: History, settled: set[tuple[int, int]], now_s: float) -> None:
        self._history = history
        self._settings = history.settings
        self._progress = history.subject.progress
        self._settled = settled
        self._now_s = now_s
        self._crossings: dict[tuple[int, int], Crossing] = {}
        self.policy = policy_of(history.subject.profile.nudges, history.settings)
        # Quiet hours and bedtime in a guessed zone would silence the day and leave the night unguarded.
        self.knows_zone = bool(self._progress.zones or self._settings.timezone or self._settings.as_live)

    def consider(self, crossings: list[Crossing]) -> None:
        """A later view of the same crossing has seen more of its stretch."""
        self._crossings.update({crossing[:2]: crossing for crossing in crossings})

    def may_be_due(self, earliest_start: int, longest: int) -> bool:
        """Whether sitting that began no earlier, and has lasted no longer, could have an undecided limit."""
        decided = {limit for start, limit in self._settled if start >= earliest_start}
        return any(limit <= longest and limit not in decided for limit in self.policy.sitting_limits)

    def decide(self, changes: Changes, moving_now: bool) -> None:
        self._settled.intersection_update(self._crossings)
        waiting = [crossing for key, crossing in self._crossings.items() if key not in self._settled]
        if not waiting:
            return
        waiting.sort(key=lambda crossing: (crossing.minute, crossing.limit))
        earlier = self._read_earlier(waiting[0].start - MINUTES_A_DAY - 120, waiting[-1].stop + MINUTES_A_DAY)
        sent = [nudge for nudge in earlier.values() if nudge.withheld is None]

        for crossing in waiting:
            alert = self._alert(crossing)
            before = earlier.get(alert.id)
            # Late data can move the start of a stretch, and with it the id, but the person has been told.
            told = any(
                nudge.limit >= crossing.limit and crossing.start < nudge.minute <= crossing.stop
                for nudge in sent
            )
            if (told and not before) or (before and before.withheld not in _RECONSIDERED):
                self._settled.add(crossing[:2])
                continue
            minute = crossing.minute + 1 if self._settings.as_live else int(self._now_s // 60)
            withheld = (
                "superseded" if told else self._stale(crossing, moving_now) or self._unwelcome(minute, sent)
            )
            if before is None or before.withheld != withheld:
                changes.decisions.append(Decision(alert, withheld))
            if withheld is None:
                sent.append(_Earlier(None, crossing.limit, crossing.minute + 1, minute))
                awaited = [*self._progress.awaiting_movement.items(), (alert.id, minute)]
                self._progress.awaiting_movement = dict(awaited[-_AWAITED_NUDGES:])
            if withheld not in _RECONSIDERED:
                self._settled.add(crossing[:2])

    def _stale(self, crossing: Crossing, moving_now: bool) -> Withheld | None:
        """Why the crossing says nothing certain about this moment."""
        if not crossing.safe:
            return "unsure"
        later = [
            other
            for limit in self.policy.sitting_limits
            if limit > crossing.limit
            and (other := self._crossings.get((crossing.start, limit)))
            and other.safe
        ]
        if self._settings.as_live:
            return "superseded" if any(other.minute == crossing.minute for other in later) else None
        fresh_from = self._now_s / 60 - self._settings.fresh_minutes
        if crossing.stop < fresh_from:
            return "old_data"
        if moving_now or crossing.stop <= (self._progress.newest_movement or 0):
            return "already_moved"
        if crossing.safe_until + 1 < fresh_from:
            return "unsure"
        return "superseded" if later else None

    def _unwelcome(self, minute: int, sent: list[_Earlier]) -> Withheld | None:
        """Why the policy forbids a nudge at that minute."""
        policy, local_time = self.policy, self._history.local_time
        own = self._history.subject.profile.nudges
        if own.paused or (own.paused_until is not None and time_of(minute) < own.paused_until):
            return "paused"
        [quiet] = local_time.minutes_within(range(minute, minute + 1), policy.quiet_start, policy.quiet_end)
        if self.knows_zone and quiet:
            return "quiet_hours"
        if any(abs(minute - nudge.told_minute) < policy.cooldown_minutes for nudge in sent):
            return "cooldown"
        today = local_time.minutes_of(local_time.date_of(minute))
        if sum(today.start <= nudge.told_minute < today.stop for nudge in sent) >= policy.daily_cap:
            return "daily_cap"
        return None

    def _alert(self, crossing: Crossing) -> Alert:
        subject = self._history.subject.id
        fresh = (
            not self._settings.as_live and crossing.stop >= self._now_s / 60 - self._settings.fresh_minutes
        )
        minutes = (crossing.stop if fresh else crossing.minute + 1) - crossing.start
        since: datetime = self._history.local_time.local(crossing.start)
        zone = "" if self.knows_zone else " UTC"
        return Alert(
            id=alert_id(subject, "sedentary.prolonged", crossing.start, crossing.limit),
            subject=subject,
            type="sedentary.prolonged",
            time=time_of(crossing.minute + 1),
            message=f"Sitting for {minutes} minutes without a break, since {since:%H:%M}{zone}.",
            evidence={
                "minutes": minutes,
                "limit_minutes": crossing.limit,
                "bout_start": msgspec.to_builtins(time_of(crossing.start)),
            },
        )

    def _read_earlier(self, first_minute: int, last_minute: int) -> dict[str, _Earlier]:
        query = select(
            alerts.c.id, alerts.c.withheld, alerts.c.body, alerts.c.minute, alerts.c.raised_at
        ).where(
            alerts.c.subject == self._history.subject.id,
            alerts.c.minute.between(first_minute, last_minute),
            alerts.c.type == "sedentary.prolonged",
        )
        return {
            nudge_id: _Earlier(
                withheld,
                msgspec.json.decode(body)["evidence"]["limit_minutes"],
                minute,
                minute if self._settings.as_live else raised_at // 60,
            )
            for nudge_id, withheld, body, minute, raised_at in self._history.connection.execute(query).all()
        }


def note_responses(progress: Progress, labelled: Labelled, valid: range, changes: Changes) -> None:
    """Record, for each recent nudge, whether the person moved in the ten minutes after it."""
    for nudge_id, minute in list(progress.awaiting_movement.items()):
        after = overlap(range(minute, minute + RESPONSE_MINUTES), valid)
        if not after:
            continue
        part = labelled.part(after)
        labels = labelled.labels[part]
        observed = (labels["class_plus_one"] > 0) & (
            labelled.fused.minutes["seconds"][part] >= WHOLE_ENOUGH_SECONDS
        )
        moved = bool((observed & ~labels["sitting"]).any())
        if moved or observed.sum() == RESPONSE_MINUTES:
            changes.outcomes[nudge_id] = moved
            del progress.awaiting_movement[nudge_id]
