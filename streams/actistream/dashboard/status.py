"""A patient right now, as far as the data can say."""

import datetime as dt
from typing import NamedTuple

from actistream.store.subject_list import Listed

# A tracker that syncs every quarter of an hour still has a current state.
CURRENT_MINUTES = 20


class Status(NamedTuple):
    """`now` is in the patient's zone. What is too old to describe now, or today, is None."""

    now: dt.datetime
    state: str | None
    sat_minutes: int | None
    steps: int | None
    mvpa_minutes: int | None
    trend: str | None
    heard_s_ago: float | None


def status_of(subject: Listed, now: dt.datetime) -> Status:
    newest = subject.newest_minute
    is_current = newest is not None and newest >= now.timestamp() // 60 - CURRENT_MINUTES
    is_today = subject.date == now.date()
    return Status(
        now=now,
        state=subject.state if is_current else None,
        sat_minutes=subject.sat_minutes if is_current else None,
        steps=subject.steps if is_today else None,
        mvpa_minutes=subject.mvpa_minutes if is_today else None,
        trend=subject.trend,
        heard_s_ago=None if subject.heard_at is None else now.timestamp() - subject.heard_at,
    )
