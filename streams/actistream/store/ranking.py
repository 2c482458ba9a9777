"""Subjects in order of their gravest open alert, or of their name."""

from typing import Literal, NamedTuple

from sqlalchemy import Connection, Subquery, and_, case, func, select

from actistream.store.inbox import InboxTypes, is_open
from actistream.store.schema import alerts, subjects
from actistream.store.search import search_conditions

Order = Literal["attention", "name"]


class Ranked(NamedTuple):
    """The counts are of all who match, on any page. They are 0 when `ids` is empty."""

    ids: list[str]
    total: int
    needing_attention: int


def rank_subjects(
    connection: Connection,
    types: InboxTypes,
    now_s: float,
    *,
    current_minutes: int,
    only: str | None,
    search: str,
    order: Order,
    offset: int,
    limit: int,
) -> Ranked:
    """One pass gives a page and both counts. A state older than `current_minutes` says nothing of now."""
    conditions = search_conditions(search, connection.dialect.name)
    if only is not None:
        conditions.append(subjects.c.id == only)
    gravest = _gravest_open_alerts(types, now_s, current_minutes)
    rank = func.coalesce(gravest.c.rank, len(types.by_gravity))
    joined = subjects.outerjoin(gravest, gravest.c.subject == subjects.c.id)

    name = func.lower(func.coalesce(subjects.c.name, subjects.c.id))
    ranked = (
        select(subjects.c.id, name.label("name"), rank.label("rank")).select_from(joined).where(*conditions)
    )
    # Left to itself, PostgreSQL takes the LIMIT as a reason to join row by row, which is 20 times slower.
    found = ranked.cte().prefix_with("MATERIALIZED", dialect="postgresql").c
    counts = (func.count().over(), func.count(case((found.rank < len(types.for_the_team), 1))).over())
    first = [found.rank] if order == "attention" else []
    query = select(found.id, *counts).order_by(*first, found.name, found.id)
    rows = connection.execute(query.limit(limit).offset(offset)).all()
    _, total, needing_attention = rows[0] if rows else (None, 0, 0)
    return Ranked([row.id for row in rows], total, needing_attention)


def _gravest_open_alerts(types: InboxTypes, now_s: float, current_minutes: int) -> Subquery:
    """A silence or a nudge stops counting once the device is back or the patient is up."""
    owner = subjects.alias()
    sitting = and_(owner.c.state == "sitting", owner.c.newest_minute >= now_s // 60 - current_minutes)
    still_true = case(
        (alerts.c.type.in_(types.while_silent), owner.c.silent_devices > 0),
        (alerts.c.type.in_(types.while_sitting), sitting),
        else_=True,
    )
    gravity = case({kind: position for position, kind in enumerate(types.by_gravity)}, value=alerts.c.type)
    query = select(alerts.c.subject, func.min(gravity).label("rank"))
    query = query.join(owner, owner.c.id == alerts.c.subject).where(is_open(types, now_s), still_true)
    return query.group_by(alerts.c.subject).subquery()
