"""What the rules that read days share: each finds episodes in the history, and alerts once for each."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from actistream.behaviour.alerts.rule import AlertRule, Fact, NoState
from actistream.behaviour.alerts.views import ClosedDays, Look
from actistream.behaviour.local_time import DAY
from actistream.clock import minute_of
from actistream.results.alert import Alert, alert_id
from actistream.store.changes import Decision

MEASURE = Fact("Measure", names={"steps": "Steps a day", "mvpa": "MVPA minutes a day"})
LEVELS = {
    "baseline": Fact("Average before", "number"),
    "recent": Fact("Average recently", "number"),
    "percent": Fact("Change, allowing for wear time", "percent"),
}


class Finding(NamedTuple):
    """An episode from `first` to `last`, decided at the midnight that starts `on`."""

    on: date
    first: date
    last: date
    message: str
    evidence: dict[str, Any]


class Episode(NamedTuple):
    """`first` to `last` holds the alert's time, and overlaps no other episode of its type and measure."""

    alert: Alert
    measure: str
    first: date
    last: date


class EpisodeRule(AlertRule[NoState]):
    """Late data can move a finding, so an earlier alert counts for any episode in which its time falls."""

    state_type = NoState
    from_days = True
    # An alert found longer than this after its time is withheld.
    useful_for_s = float("inf")

    def find(self, days: ClosedDays) -> dict[str, list[Finding]]:
        """For each measure, in order of time. There is at least one day."""
        raise NotImplementedError

    def episodes(self, subject: str, days: ClosedDays) -> list[Episode]:
        found = self.find(days) if days.days else {}
        episodes = [
            episode
            for measure, findings in found.items()
            for episode in self._announce(subject, measure, findings, days)
        ]
        return sorted(episodes, key=lambda episode: (episode.alert.time, episode.measure))

    def see_days(self, state: NoState, look: Look, days: ClosedDays) -> Iterable[Decision]:
        episodes = self.episodes(look.subject, days)
        earlier = [raised.alert for raised in look.raised(self.type)] if episodes else []
        for alert, measure, first, last in episodes:
            is_told = any(
                other.id == alert.id
                or (
                    other.evidence["measure"] == measure
                    and first <= look.local_time.date_of(minute_of(other.time)) <= last
                )
                for other in earlier
            )
            if not is_told:
                is_old = look.now_s - alert.time.timestamp() > self.useful_for_s and not look.settings.as_live
                yield Decision(alert, "old_data" if is_old else None)

    def _announce(
        self, subject: str, measure: str, findings: list[Finding], days: ClosedDays
    ) -> Iterator[Episode]:
        taken_until = date.min
        for finding in findings:
            latest = days.days[bisect_right(days.days, finding.on - DAY, key=lambda day: day.date) - 1]
            alert = Alert(
                id=alert_id(subject, self.type, measure, finding.on),
                subject=subject,
                type=self.type,
                time=datetime.combine(finding.on, time(), ZoneInfo(latest.timezone)).astimezone(UTC),
                message=finding.message,
                evidence={"measure": measure, **finding.evidence},
            )
            yield Episode(alert, measure, max(finding.first, taken_until + DAY), finding.last)
            taken_until = finding.last
