"""Counting and deleting the rows that lie before a cut. Counts are by the name of the table."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, func, select, tuple_

from actimodels.rest.habits import LEARNING_DAYS
from actistream.store.schema import alerts, audit_log, bouts, days, deliveries, hours, rejected, trends, weeks
from actistream.store.schema.concerns import concerns
from actistream.store.schema.journal import journal
from actistream.store.schema.portal import patient_messages, receipts
from actistream.store.schema.programme import milestones, notes, standings
from actistream.store.schema.sketches import sketches
from actistream.store.schema.trials import decision_outcomes, decision_points

Expired = dict[Table, ColumnElement[bool]]
Log = Literal["rejected", "audit_log", "deliveries"]

_LOGGED_AT = {
    "rejected": rejected.c.rejected_at,
    "audit_log": audit_log.c.logged_at,
    "deliveries": deliveries.c.queued_at,
}


class ResultsCut(NamedTuple):
    """The first day that is kept, and the minute at which it starts."""

    monday: date
    minute: int


class AlertsCut(NamedTuple):
    """Alerts of `spared_types` are kept at any age if they are dated `spared_from_minute` or later."""

    raised_at: float
    spared_types: Collection[str] = ()
    spared_from_minute: int = 0


@dataclass
class Cuts:
    """Where what is kept of a subject begins. None keeps all of that kind."""

    subject: str
    hour: int | None = None
    results: ResultsCut | None = None
    alerts: AlertsCut | None = None


def count_before(connection: Connection, cuts: Cuts) -> Counter[str]:
    return Counter({table.name: _count(connection, table, old) for table, old in _expired(cuts).items()})


def delete_before(connection: Connection, cuts: Cuts) -> Counter[str]:
    deleted: Counter[str] = Counter()
    for table, old in _expired(cuts).items():
        deleted[table.name] = connection.execute(table.delete().where(old)).rowcount
    return deleted


def count_logged_before(connection: Connection, log: Log, cut_s: float) -> int:
    logged_at = _LOGGED_AT[log]
    return _count(connection, logged_at.table, logged_at < cut_s)


def delete_logged_before(connection: Connection, log: Log, cut_s: float, limit: int) -> int:
    logged_at = _LOGGED_AT[log]
    table = logged_at.table
    some = select(*table.primary_key).where(logged_at < cut_s).limit(limit)
    return connection.execute(table.delete().where(tuple_(*table.primary_key).in_(some))).rowcount


def _count(connection: Connection, table: Table, condition: ColumnElement[bool]) -> int:
    return connection.execute(select(func.count()).select_from(table).where(condition)).scalar_one()


def _expired(cuts: Cuts) -> Expired:
    """In the order in which to delete."""
    expired: Expired = {}
    if cuts.hour is not None:
        expired[hours] = hours.c.hour < cuts.hour
        expired[journal] = journal.c.newest_minute < 60 * cuts.hour
        # The thresholds of the first minutes that are kept were learned from the week before them.
        expired[sketches] = sketches.c.day < cuts.hour // 24 - LEARNING_DAYS
    if cuts.results is not None:
        monday = cuts.results.monday
        expired[days] = days.c.date < monday
        expired[weeks] = weeks.c.date < monday
        expired[trends] = trends.c.date < monday.replace(day=1)
        expired[milestones] = milestones.c.date < monday
        expired[standings] = standings.c.until_at <= 60 * cuts.results.minute
        expired[bouts] = bouts.c.end_minute <= cuts.results.minute
    expired = {table: (table.c.subject == cuts.subject) & old for table, old in expired.items()}

    if (cut := cuts.alerts) is not None:
        spared = alerts.c.type.in_(cut.spared_types) & (alerts.c.minute >= cut.spared_from_minute)
        old = (alerts.c.subject == cuts.subject) & (alerts.c.raised_at < cut.raised_at) & ~spared
        expired[deliveries] = deliveries.c.sequence.in_(select(alerts.c.sequence).where(old))
        on_patient = notes.c.alert.is_(None) & (notes.c.written_at < cut.raised_at)
        on_old_alert = notes.c.alert.in_(select(alerts.c.id).where(old))
        expired[notes] = (notes.c.subject == cuts.subject) & (on_patient | on_old_alert)
        for table in (patient_messages, receipts):
            expired[table] = table.c.alert.in_(select(alerts.c.id).where(old))
        of_old_alert = concerns.c.alert_id.in_(select(alerts.c.id).where(old))
        expired[concerns] = (concerns.c.subject == cuts.subject) & of_old_alert
        expired[alerts] = old
        points, outcomes = decision_points.c, decision_outcomes.c
        old = (points.subject == cuts.subject) & (points.logged_at < cut.raised_at)
        of_old_point = outcomes.number.in_(select(points.number).where(old))
        expired[decision_outcomes] = (outcomes.subject == cuts.subject) & of_old_point
        expired[decision_points] = old
    return expired
