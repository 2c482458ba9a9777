"""What the rules that read days share: each finds episodes in the history, and alerts once for each."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from actistream.behaviour.alerts.rule import AlertRule, Fact, NoState
from actistream.behaviour.alerts.views import ClosedDays, Look
from actistream.behaviour.local_time import DAY
from actistream.clock import minute_of
from actistream.longterm.series import Series
from actistream.longterm.wording import amount, day_name, name_of
from actistream.results.alert import Alert, alert_id
from actistream.results.concern import Concern
from actistream.store.changes import Decision

# Late data can move a finding by this much, and the alert already stored must still fall in its episode.
LEEWAY = timedelta(weeks=1)
_NEWS_S = 3 * 86_400

MEASURE = Fact("Measure", names={"steps": "Steps a day", "mvpa": "MVPA minutes a day"})
LEVELS = {
    "baseline": Fact("Average before", "number"),
    "recent": Fact("Average recently", "number"),
    "percent": Fact("Change, allowing for wear time", "percent"),
}


class Finding(NamedTuple):
    """An episode from `first` to `last`, decided at the midnight that starts `on`.

    While the problem goes on, `still` says how it stands, and `since` when it began.
    """

    on: date
    first: date
    last: date
    message: str
    evidence: dict[str, Any]
    since: date | None = None
    still: str | None = None


class Episode(NamedTuple):
    """`first` to `last` holds the alert's time, and overlaps no other episode of its type and measure."""

    alert: Alert
    measure: str
    first: date
    last: date


def still_low(
    days: ClosedDays, series: Series, since: date, baseline: float, share: float, span_days: int
) -> str | None:
    """How a fall from `baseline` stands, if the series' newest days are still under that share of it."""
    first = series.days_before(since)
    latest = (first + np.flatnonzero(np.isfinite(series.adjusted[first:])))[-span_days:].tolist()
    if not latest or not days.is_recent(series.date_of(latest[-1])):
        return None
    if series.adjusted[latest].mean() >= share * baseline:
        return None
    measure, dates = series.measure, [day_name(series.date_of(latest[end])) for end in (0, -1)]
    return (
        f"{name_of(measure)} are down from {amount(measure, baseline)} "
        f"to {amount(measure, series.recorded[latest].mean())} ({dates[0]} to {dates[1]})."
    )


class EpisodeRule(AlertRule[NoState]):
    """Late data can move a finding, so an earlier alert counts for any episode in which its time falls."""

    state_type = NoState
    from_days = True

    def find(self, days: ClosedDays) -> dict[str, list[Finding]]:
        """For each measure, in order of time."""
        raise NotImplementedError

    def is_stale(self, finding: Finding, age_s: float) -> bool:
        """Whether an episode found that long after its time, in an upload or by a new goal, is no news."""
        return finding.still is None and age_s > _NEWS_S

    def episodes(self, subject: str, days: ClosedDays) -> list[Episode]:
        return [episode for episode, _ in self._announce(subject, days)]

    def see_days(self, state: NoState, look: Look, days: ClosedDays) -> Iterable[Decision | Concern]:
        found = self._announce(look.subject, days)
        earlier = [raised.alert for raised in look.raised(self.type)] if found else []
        concerns = {}
        for (alert, measure, first, last), finding in found:
            told = [
                other
                for other in earlier
                if other.id == alert.id
                or (
                    other.evidence["measure"] == measure
                    and first <= look.local_time.date_of(minute_of(other.time)) <= last
                )
            ]
            if not told:
                age_s = 0 if look.settings.as_live else look.now_s - alert.time.timestamp()
                yield Decision(alert, "old_data" if self.is_stale(finding, age_s) else None)
            if finding.still is not None:
                concerns[measure] = Concern(
                    subject=look.subject,
                    type=self.type,
                    measure=measure,
                    since=finding.since or finding.on,
                    message=finding.still,
                    alert_id=(told[0] if told else alert).id,
                )
        yield from concerns.values()

    def _announce(self, subject: str, days: ClosedDays) -> list[tuple[Episode, Finding]]:
        found = [
            pair
            for measure, findings in self.find(days).items()
            for pair in self._episodes_of(subject, measure, findings, days)
        ]
        return sorted(found, key=lambda pair: (pair[0].alert.time, pair[0].measure))

    def _episodes_of(
        self, subject: str, measure: str, findings: list[Finding], days: ClosedDays
    ) -> Iterator[tuple[Episode, Finding]]:
        taken_until = date.min
        for finding in findings:
            ended = bisect_right(days.days, finding.on - DAY, key=lambda day: day.date)
            zone = ZoneInfo(days.days[ended - 1].timezone if ended else days.timezone)
            alert = Alert(
                id=alert_id(subject, self.type, measure, finding.on),
                subject=subject,
                type=self.type,
                time=datetime.combine(finding.on, time(), zone).astimezone(UTC),
                message=finding.message,
                evidence={"measure": measure, **finding.evidence},
            )
            last = max(finding.last, finding.on)
            yield Episode(alert, measure, max(finding.first, taken_until + DAY), last), finding
            taken_until = last
