"""`sedentary.prolonged`: whether someone who has sat too long is told so, and whether they then moved."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from types import MappingProxyType
from typing import NamedTuple

import msgspec

from actistream.behaviour.alerts.crossings import Crossing, crossings_in, find_crossings
from actistream.behaviour.alerts.rule import AlertRule, Fact, Outcome, Seen
from actistream.behaviour.alerts.views import Look, NewMinutes, Vigil, Window
from actistream.behaviour.labels import Labelled, overlap
from actistream.behaviour.local_time import MINUTES_A_DAY
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.sources import WHOLE_ENOUGH_SECONDS
from actistream.behaviour.trial.points import Participation, Trial
from actistream.clock import time_of
from actistream.profile import NudgePreferences
from actistream.results.alert import Alert, Withheld, alert_id
from actistream.store.changes import Decision
from actistream.store.progress import Part

RESPONSE_MINUTES = 10
# A source that is usually later than this cannot speak of the present.
LONGEST_DELAY_MINUTES = 30
_AWAITED_NUDGES = 10
_SETTLED_NUDGES = 32
# A stretch that ended so lately may go on after all, once its last minutes are complete.
_UNFINISHED_MINUTES = 5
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


class Nudging(Part):
    # The minute of each nudge whose outcome is not known yet.
    awaiting_movement: dict[str, int] = msgspec.field(default_factory=dict)
    # The start and limit of each crossing that needs no second look.
    settled_nudges: set[tuple[int, int]] = msgspec.field(default_factory=set)
    trial: Participation | None = None


class ProlongedSitting(AlertRule[Nudging]):
    state_type = Nudging
    type = "sedentary.prolonged"
    title = "Sitting nudge"
    for_wearer = True
    lasts_while = "sitting"
    facts = MappingProxyType(
        {
            "bout_start": Fact("Sitting since", "moment"),
            "minutes": Fact("Time sat", "minutes"),
            "limit_minutes": Fact("Limit", "minutes"),
            "known_until": Fact("Known until", "moment"),
        }
    )

    def see_minutes(self, state: Nudging, look: Look, minutes: NewMinutes) -> Iterator[Seen]:
        limits = _limits(look)
        crossings = [crossing for window in minutes.windows for crossing in crossings_in(window, limits)]
        trial = None
        if design := look.settings.trial.design_for(look.profile.nudges):
            state.trial = state.trial or Participation()
            trial = Trial(state.trial, design, look, minutes.windows)
        if crossings:
            yield from Verdicts(state, look, crossings, trial).decide(minutes.moving_now)
        else:
            state.settled_nudges.clear()
        if trial is not None:
            yield from trial.entries()
        # An upload settles thousands, and only the newest can be met again by the next minute.
        if len(state.settled_nudges) > _SETTLED_NUDGES:
            state.settled_nudges = set(sorted(state.settled_nudges)[-_SETTLED_NUDGES:])
        for window in minutes.windows:
            yield from responses(state, window.labelled, window.valid)

    def is_urgent(self, state: Nudging, look: Look, unseen: range) -> bool:
        longest = look.sat_minutes + len(unseen) + 1
        return has_undecided_limit(state, _limits(look), unseen.stop - longest, longest)

    def vigil(self, state: Nudging, look: Look, window: Window) -> Vigil | None:
        limits, valid, part = _limits(look), window.valid, window.labelled.part(window.valid)
        stale_before = (
            look.now_s / 60 - look.settings.fresh_minutes - LONGEST_DELAY_MINUTES * (look.delay_minutes > 1)
        )
        doubted = []
        for crossing in find_crossings(window.sat[part], window.safe[part], valid.start, limits):
            if crossing[:2] in state.settled_nudges:
                continue
            goes_on = crossing.stop > valid.stop - _UNFINISHED_MINUTES
            # Its verdict is still to come, or can change with the mere passing of time.
            if crossing.minute == valid.stop - 1 or (
                crossing.safe and (goes_on or crossing.stop >= stale_before)
            ):
                return None
            if goes_on:
                doubted.append(crossing.limit)
        awaited = (range(minute, minute + RESPONSE_MINUTES) for minute in state.awaiting_movement.values())
        return Vigil(limits, tuple(doubted), tuple(span for span in awaited if span.stop > valid.start))


def _limits(look: Look) -> tuple[int, ...]:
    own = look.profile.nudges.sitting_limits
    return look.settings.sitting_limits if own is None else own


def has_undecided_limit(state: Nudging, limits: tuple[int, ...], earliest_start: int, longest: int) -> bool:
    """Whether sitting that began no earlier, and has lasted no longer, could have one."""
    decided = {limit for start, limit in state.settled_nudges if start >= earliest_start}
    return any(limit <= longest and limit not in decided for limit in limits)


class _Earlier(NamedTuple):
    withheld: str | None
    limit: int
    minute: int
    told_minute: float


class Verdicts:
    """Sends or withholds a nudge for each crossing. A later view of one has seen more of its stretch."""

    def __init__(
        self, state: Nudging, look: Look, crossings: Iterable[Crossing], trial: Trial | None = None
    ) -> None:
        self._state = state
        self._look = look
        self._settings = look.settings
        self._now_s = look.now_s
        self._crossings = {crossing[:2]: crossing for crossing in crossings}
        self._policy = policy_of(look.profile.nudges, look.settings)
        self._trial = trial
        delay = 0 if look.settings.as_live else look.delay_minutes
        self._is_delayed = 1 < delay <= LONGEST_DELAY_MINUTES
        self._fresh_from = look.now_s / 60 - look.settings.fresh_minutes - (delay if self._is_delayed else 0)

    def decide(self, moving_now: bool) -> Iterator[Decision]:
        settled = self._state.settled_nudges
        settled.intersection_update(self._crossings)
        waiting = [crossing for key, crossing in self._crossings.items() if key not in settled]
        if not waiting:
            return
        waiting.sort(key=lambda crossing: (crossing.minute, crossing.limit))
        earlier = self._read_earlier(waiting[0].start - MINUTES_A_DAY - 120, waiting[-1].stop + MINUTES_A_DAY)
        sent = [nudge for nudge in earlier.values() if nudge.withheld is None]
        not_drawn = [nudge for nudge in earlier.values() if nudge.withheld == "not_drawn"]

        for crossing in waiting:
            alert = self._alert(crossing)
            before = earlier.get(alert.id)
            # Late data can move the start of a stretch, and with it the id, but the person has been told,
            # or a trial has drawn for it.
            told = any(
                nudge.limit >= crossing.limit and crossing.start < nudge.minute <= crossing.stop
                for nudge in (*sent, *not_drawn)
            )
            if (told and not before) or (before and before.withheld not in _RECONSIDERED):
                settled.add(crossing[:2])
                continue
            minute = crossing.minute + 1 if self._settings.as_live else int(self._now_s // 60)
            withheld = (
                "superseded" if told else self._stale(crossing, moving_now) or self._unwelcome(minute, sent)
            )
            if before is None or before.withheld != withheld:
                if self._trial is not None:
                    withheld = self._trial.decide(
                        crossing, alert, minute, withheld, self._sent_that_day(minute, sent)
                    )
                yield Decision(alert, withheld)
            if withheld is None:
                sent.append(_Earlier(None, crossing.limit, crossing.minute + 1, minute))
                awaited = [*self._state.awaiting_movement.items(), (alert.id, minute)]
                self._state.awaiting_movement = dict(awaited[-_AWAITED_NUDGES:])
            elif withheld == "not_drawn":
                not_drawn.append(_Earlier(withheld, crossing.limit, crossing.minute + 1, minute))
            if withheld not in _RECONSIDERED:
                settled.add(crossing[:2])

    def _stale(self, crossing: Crossing, moving_now: bool) -> Withheld | None:
        """Why the crossing says nothing certain about this moment."""
        if not crossing.safe:
            return "unsure"
        later = [
            other
            for limit in self._policy.sitting_limits
            if limit > crossing.limit
            and (other := self._crossings.get((crossing.start, limit)))
            and other.safe
        ]
        if self._settings.as_live:
            return "superseded" if any(other.minute == crossing.minute for other in later) else None
        if crossing.stop < self._fresh_from:
            return "old_data"
        if moving_now or crossing.stop <= self._look.newest_movement:
            return "already_moved"
        if crossing.safe_until + 1 < self._fresh_from:
            return "unsure"
        return "superseded" if later else None

    def _unwelcome(self, minute: int, sent: list[_Earlier]) -> Withheld | None:
        """Why the policy forbids a nudge at that minute."""
        policy, local_time = self._policy, self._look.local_time
        own = self._look.profile.nudges
        if own.paused or (own.paused_until is not None and time_of(minute) < own.paused_until):
            return "paused"
        [quiet] = local_time.minutes_within(range(minute, minute + 1), policy.quiet_start, policy.quiet_end)
        if self._look.knows_zone and quiet:
            return "quiet_hours"
        if any(abs(minute - nudge.told_minute) < policy.cooldown_minutes for nudge in sent):
            return "cooldown"
        return "daily_cap" if self._sent_that_day(minute, sent) >= policy.daily_cap else None

    def _sent_that_day(self, minute: int, sent: list[_Earlier]) -> int:
        local_time = self._look.local_time
        day = local_time.minutes_of(local_time.date_of(minute))
        return sum(day.start <= nudge.told_minute < day.stop for nudge in sent)

    def _alert(self, crossing: Crossing) -> Alert:
        subject = self._look.subject
        fresh = not self._settings.as_live and crossing.stop >= self._fresh_from
        minutes = (crossing.stop if fresh else crossing.minute + 1) - crossing.start
        since: datetime = self._look.local_time.local(crossing.start)
        zone = "" if self._look.knows_zone else " UTC"
        when = f"since {since:%H:%M}"
        evidence = {
            "minutes": minutes,
            "limit_minutes": crossing.limit,
            "bout_start": msgspec.to_builtins(time_of(crossing.start)),
        }
        if fresh and self._is_delayed:
            until = self._look.local_time.local(crossing.stop)
            when = f"from {since:%H:%M} until the device's last reading at {until:%H:%M}"
            evidence["known_until"] = msgspec.to_builtins(time_of(crossing.stop))
        return Alert(
            id=alert_id(subject, ProlongedSitting.type, crossing.start, crossing.limit),
            subject=subject,
            type=ProlongedSitting.type,
            time=time_of(crossing.minute + 1),
            message=f"Sitting for {minutes} minutes without a break, {when}{zone}.",
            evidence=evidence,
        )

    def _read_earlier(self, first_minute: int, last_minute: int) -> dict[str, _Earlier]:
        return {
            alert.id: _Earlier(
                withheld,
                alert.evidence["limit_minutes"],
                minute,
                minute if self._settings.as_live else raised_at // 60,
            )
            for alert, withheld, minute, raised_at in self._look.raised(
                ProlongedSitting.type, first_minute, last_minute
            )
        }


def responses(state: Nudging, labelled: Labelled, valid: range) -> Iterator[Outcome]:
    """For each recent nudge, whether the person moved in the ten minutes after it."""
    for nudge_id, minute in list(state.awaiting_movement.items()):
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
            del state.awaiting_movement[nudge_id]
            yield Outcome(nudge_id, moved)
