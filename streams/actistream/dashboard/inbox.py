"""The alerts that a care team has yet to look at, and those that it has."""

import datetime as dt
from typing import Literal, NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, and_, case, func, or_, select

from actistream.dashboard.evidence import describe
from actistream.dashboard.paging import Page
from actistream.profile import Profile, find_zone
from actistream.store.schema import alerts, subjects
from actistream.web.alert_queries import AlertView, read_alert

View = Literal["open", "acknowledged", "nudges"]

NUDGE = "sedentary.prolonged"
# Gravest first.
FOR_THE_TEAM = ("trend.negative", "activity.drop", "data.silent")
# A nudge is for the patient. It stays in sight for a while, and nobody has to acknowledge it.
NUDGE_OPEN_MINUTES = 60
# A nudge is dated when the limit was reached, which a slow sync may reveal this much later.
_LATEST_NUDGE_MINUTES = 120
_NUDGE_HISTORY_MINUTES = 7 * 1440

_alerts = alerts.c


class Entry(NamedTuple):
    """An alert, with its times in the patient's zone and its evidence in words. A silence can be over."""

    alert: AlertView
    profile: Profile
    time: dt.datetime
    acknowledged_at: dt.datetime | None
    evidence: list[tuple[str, str]]
    is_over: bool = False


def is_open(now_s: float) -> ColumnElement[bool]:
    """Each branch is a range of the index, so the nudges of past years are never read."""
    unacknowledged = _alerts.acknowledged_at.is_(None)
    since_s = now_s - 60 * NUDGE_OPEN_MINUTES
    recent = and_(_alerts.minute >= int(since_s // 60) - _LATEST_NUDGE_MINUTES, _alerts.raised_at >= since_s)
    return and_(
        or_(_awaits_review(), and_(_alerts.type == NUDGE, unacknowledged, recent)), _alerts.withheld.is_(None)
    )


def count_to_review(connection: Connection, subject: str | None) -> int:
    query = select(func.count()).where(_awaits_review(), _alerts.withheld.is_(None), *_about(subject))
    return connection.execute(query).scalar_one()


def list_entries(
    connection: Connection,
    now_s: float,
    default_zone: str,
    *,
    view: View = "open",
    subject: str | None = None,
    kind: str | None = None,
    page: int = 1,
) -> Page[Entry]:
    """Newest first, except that open clinical alerts precede silences, and those precede nudges."""
    conditions = [_in_view(view, now_s), *_about(subject)]
    if kind is not None:
        conditions.append(_alerts.type == kind)
    result = Page[Entry](page, connection.execute(select(func.count()).where(*conditions)).scalar_one())

    order = {
        "open": (case({NUDGE: 2, "data.silent": 1}, value=_alerts.type, else_=0), _alerts.minute.desc()),
        "acknowledged": (_alerts.acknowledged_at.desc(),),
        # The first is always null here, but lets PostgreSQL follow the index.
        "nudges": (_alerts.acknowledged_at.desc(), _alerts.minute.desc()),
    }[view]
    query = select(_alerts.id, _alerts.subject).where(*conditions).order_by(*order, _alerts.id)
    rows = connection.execute(query.limit(result.size).offset(result.offset)).all()
    columns = select(subjects.c.id, subjects.c.profile, subjects.c.silent_devices)
    found = connection.execute(columns.where(subjects.c.id.in_({row.subject for row in rows})))
    owners = {owner.id: owner for owner in found}
    for row in rows:
        # Either may have been erased a moment ago.
        if (alert := read_alert(connection, row.id)) and (owner := owners.get(row.subject)):
            entry = entry_of(alert, msgspec.json.decode(owner.profile, type=Profile), default_zone)
            result.items.append(
                entry._replace(is_over=alert.type == "data.silent" and not owner.silent_devices)
            )
    return result


def entry_of(alert: AlertView, profile: Profile, default_zone: str) -> Entry:
    zone = find_zone(profile.timezone or default_zone)
    acknowledged_at = alert.acknowledged_at and alert.acknowledged_at.astimezone(zone)
    return Entry(alert, profile, alert.time.astimezone(zone), acknowledged_at, describe(alert.evidence, zone))


def _awaits_review() -> ColumnElement[bool]:
    return and_(_alerts.type.in_(FOR_THE_TEAM), _alerts.acknowledged_at.is_(None))


def _about(subject: str | None) -> list[ColumnElement[bool]]:
    return [] if subject is None else [_alerts.subject == subject]


def _in_view(view: View, now_s: float) -> ColumnElement[bool]:
    if view == "open":
        return is_open(now_s)
    if view == "acknowledged":
        return and_(_alerts.type.in_((*FOR_THE_TEAM, NUDGE)), _alerts.acknowledged_at > 0)
    recent = _alerts.minute >= int(now_s // 60) - _NUDGE_HISTORY_MINUTES
    return and_(_alerts.type == NUDGE, _alerts.acknowledged_at.is_(None), recent)
