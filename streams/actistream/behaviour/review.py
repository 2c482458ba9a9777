"""The slow work that is not done every minute: weeks, monthly trends and the clinical alerts."""

from collections.abc import Mapping
from datetime import date, timedelta

import msgspec
from sqlalchemy import Connection

from actistream.behaviour.alerts.views import ClosedDays
from actistream.behaviour.alerts.watch import Watch
from actistream.behaviour.day_summary import unpack_span
from actistream.behaviour.history import local_time_of
from actistream.behaviour.revisions import first_revision, retraction_revision
from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import monday_of
from actistream.longterm.recent import standings_from
from actistream.longterm.trends import summarise_months
from actistream.longterm.weeks import SIX_DAYS, summarise_week
from actistream.results.trend import Trend
from actistream.results.week import Week
from actistream.store.changes import Changes, Dated
from actistream.store.concerns import replace_concerns
from actistream.store.hours import read_bodies, read_days_with_spans
from actistream.store.progress import Reviews
from actistream.store.results import read_days
from actistream.store.standings import put_standings
from actistream.store.subjects import Enrolment, SubjectRow

SOON_S = 2
ROUTINE_S = 3600
# How long after a subject's last data, or their enrolment, a month can still close on it.
_WATCHED = timedelta(days=63)


def mark_stale(reviews: Reviews, day: date, is_closed: bool, soon: bool) -> None:
    """A day has been revised. An open one bears on its month only at a first or an early review."""
    reviews.review_soon |= soon
    # A day also counts in the rolling seven days of the next week.
    reviews.stale_weeks |= {monday_of(day), monday_of(day + SIX_DAYS)}
    if is_closed or reviews.review_soon or not reviews.reviewed_at:
        reviews.stale_months_from = min(day, reviews.stale_months_from or day)


class Review:
    def __init__(self, subject: SubjectRow, settings: BehaviourSettings, now_s: float) -> None:
        self._subject = subject
        self._reviews = subject.progress.reviews
        self._reach = subject.progress.reach
        self._settings = settings
        self._now_s = now_s
        self._local_time = local_time_of(subject, settings)

    def due_at(self) -> float | None:
        # A history that is half rebuilt could show a decline that is none.
        if self._subject.progress.labelling.is_recomputing:
            return None
        reviews = self._reviews
        enrolled = self._subject.profile.programme.enrolled_on
        dates = (self._newest(), enrolled and max(enrolled, self._entered()))
        watched_from = max(filter(None, dates), default=None)
        times = []
        if reviews.stale_weeks or reviews.stale_months_from:
            times.append(reviews.reviewed_at + (SOON_S if reviews.review_soon else ROUTINE_S))
        decided = reviews.decided_before
        if decided is not None and watched_from is not None and decided <= watched_from + _WATCHED:
            next_day = self._local_time.start_of(decided + timedelta(days=1))
            times.append(max(60.0 * next_day, self._settled_at(), reviews.reviewed_at + SOON_S))
        return min(times, default=None)

    def postpone(self) -> float:
        """Put off a review that failed, and return when it is due again."""
        self._reviews.reviewed_at, self._reviews.review_soon = self._now_s, False
        self._reviews.stale_months_from = self._reviews.stale_months_from or self._reviews.decided_before
        self._reviews.decided_before = None
        return self._now_s + ROUTINE_S

    def _entered(self) -> date:
        """When the date of enrolment was given."""
        return self._local_time.date_of(
            int(self._subject.progress.part(Enrolment).enrolment_entered_at // 60)
        )

    def _newest(self) -> date | None:
        minute = self._reach.newest_minute
        return None if minute is None else self._local_time.date_of(minute)

    def _settled_at(self) -> float:
        return float(self._subject.glance.heard_at or 0) + self._settings.settle_s

    def _decidable_before(self) -> date:
        """A backlog that is still arriving is judged only as far as it has come."""
        minute = int(self._now_s // 60)
        if self._now_s < self._settled_at():
            minute = min(minute, (self._reach.newest_minute or 0) + 1)
        return self._local_time.date_of(minute)

    def run(self, connection: Connection, changes: Changes) -> None:
        """Reads the subject's days from the store, so they must have been written."""
        reviews, rules = self._reviews, self._settings.longterm.for_patient(self._subject.profile.alerts)
        for monday in sorted(reviews.stale_weeks):
            self._review_week(connection, monday, changes)

        since, decided_before = reviews.stale_months_from, self._decidable_before()
        if since is not None or decided_before != reviews.decided_before:
            days = read_days(connection, self._subject.id)
            today = self._local_time.date_of(int(self._now_s // 60))
            put_standings(changes, self._subject.id, standings_from(days, today, self._local_time.start_of))
            if since is not None:
                trends = summarise_months(self._subject.id, days, since, rules) if days else []
                dated = {date.fromisoformat(f"{trend.month}-01"): trend for trend in trends}
                self._replace(connection, "trends", dated, since.replace(day=1), date.max, changes)
                if trends:
                    self._subject.glance.trend = trends[-1].summary
            watch = Watch(connection, self._subject, self._settings, self._now_s)
            zone, profile = self._local_time.zone_at(int(self._now_s // 60)).key, self._subject.profile
            closed = ClosedDays(days, decided_before, rules, profile, self._newest(), zone, self._entered())
            replace_concerns(connection, self._subject.id, watch.days(closed, changes))

        reviews.stale_weeks, reviews.stale_months_from, reviews.review_soon = set(), None, False
        reviews.reviewed_at, reviews.decided_before = self._now_s, decided_before

    def _review_week(self, connection: Connection, monday: date, changes: Changes) -> None:
        rows = read_days_with_spans(connection, self._subject.id, monday - SIX_DAYS, monday + SIX_DAYS)
        days = [day for day, _ in rows]
        spans = {day.date: unpack_span(span) for day, span in rows if day.date >= monday}
        weeks = (
            {monday: summarise_week(self._subject.id, monday, days, spans, self._settings.longterm)}
            if spans
            else {}
        )
        self._replace(connection, "weeks", weeks, monday, monday, changes)

    def _replace(
        self,
        connection: Connection,
        table: Dated,
        results: Mapping[date, Week | Trend],
        first: date,
        last: date,
        changes: Changes,
    ) -> None:
        """Make `results` the only ones between those dates, raising the revision of each that differs."""
        subject, progress = self._subject.id, self._subject.progress
        stored = read_bodies(connection, table, subject, first, last)
        for day in stored.keys() - results.keys():
            gone = msgspec.json.decode(stored[day])
            gone["revision"] = retraction_revision(progress, gone["revision"])
            changes.drop_dated(table, subject, day, gone)
        for day, result in results.items():
            if day in stored:
                result.revision = msgspec.json.decode(stored[day])["revision"]
                if msgspec.json.encode(result).decode() == stored[day]:
                    continue
                result.revision += 1
            else:
                result.revision = first_revision(progress)
            changes.put_dated(table, subject, day, result)
