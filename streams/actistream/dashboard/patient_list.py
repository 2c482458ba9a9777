"""The patient list: who needs attention first. Order, search and paging are done by the database."""

import datetime as dt
from typing import Any, Literal, NamedTuple

import msgspec
from sqlalchemy import Connection, Row, Subquery, and_, case, func, select

from actistream.dashboard.inbox import FOR_THE_TEAM, NUDGE, is_open
from actistream.dashboard.paging import Page
from actistream.dashboard.search import search_conditions
from actistream.dashboard.status import CURRENT_MINUTES, Status, status_of
from actistream.profile import Profile, find_zone
from actistream.store.schema import alerts, subjects

Order = Literal["attention", "name"]

_MOST_PATIENTS = 10**9
_SIGNS = (*FOR_THE_TEAM, NUDGE)
_NO_CONCERN = len(_SIGNS)


class Patient(NamedTuple):
    """`concerns` are the types of the open alerts, gravest first."""

    id: str
    profile: Profile
    status: Status
    concerns: list[str]


def list_patients(
    connection: Connection,
    now_s: float,
    default_zone: str,
    *,
    only: str | None = None,
    search: str = "",
    order: Order = "attention",
    page: int = 1,
) -> tuple[Page[Patient], int]:
    """One page of patients, and how many of all that match need attention. `only` is a key's subject."""
    conditions = search_conditions(search, connection.dialect.name)
    if only is not None:
        conditions.append(subjects.c.id == only)
    gravest = _gravest_open_alerts(now_s)
    rank = func.coalesce(gravest.c.rank, _NO_CONCERN)
    joined = subjects.outerjoin(gravest, gravest.c.subject == subjects.c.id)

    name = func.lower(func.coalesce(subjects.c.name, subjects.c.id))
    ranked = (
        select(subjects.c.id, name.label("name"), rank.label("rank")).select_from(joined).where(*conditions)
    )
    # Left to itself, PostgreSQL takes the LIMIT as a reason to join row by row, which is 20 times slower.
    found = ranked.cte().prefix_with("MATERIALIZED", dialect="postgresql").c
    counts = (func.count().over(), func.count(case((found.rank < _SIGNS.index(NUDGE), 1))).over())
    first = [found.rank] if order == "attention" else []
    query = select(found.id, *counts).order_by(*first, found.name, found.id).limit(Page.size)

    # One pass gives the page and both counts, unless the page proves to lie past the end.
    rows = connection.execute(query.offset(Page(page, _MOST_PATIENTS).offset)).all()
    _, total, needing_attention = rows[0] if rows else connection.execute(query).first() or (None, 0, 0)
    result = Page[Patient](page, total)
    if total and not rows:
        rows = connection.execute(query.offset(result.offset)).all()
    result.items = read_patients(connection, [row.id for row in rows], now_s, default_zone)
    return result, needing_attention


def read_patients(connection: Connection, ids: list[str], now_s: float, default_zone: str) -> list[Patient]:
    """Those of `ids` that exist, in the same order."""
    found = connection.execute(select(subjects).where(subjects.c.id.in_(ids)))
    rows: dict[str, Row[Any]] = {row.id: row for row in found}
    open_alerts = select(alerts.c.subject, alerts.c.type).where(is_open(now_s), alerts.c.subject.in_(ids))
    signs = {tuple(row) for row in connection.execute(open_alerts)}

    patients = []
    for row in (rows[subject] for subject in ids if subject in rows):
        profile = msgspec.json.decode(row.profile, type=Profile)
        now = dt.datetime.fromtimestamp(now_s, find_zone(profile.timezone or default_zone))
        status = status_of(row, now)
        still_true = {"data.silent": row.silent_devices > 0, NUDGE: status.state == "sitting"}
        concerns = [sign for sign in _SIGNS if (row.id, sign) in signs and still_true.get(sign, True)]
        patients.append(Patient(row.id, profile, status, concerns))
    return patients


def _gravest_open_alerts(now_s: float) -> Subquery:
    """A silence or a nudge stops counting once the device is back or the patient is up."""
    owner = subjects.alias()
    sitting = and_(owner.c.state == "sitting", owner.c.newest_minute >= now_s // 60 - CURRENT_MINUTES)
    still_true = case(
        (alerts.c.type == "data.silent", owner.c.silent_devices > 0),
        (alerts.c.type == NUDGE, sitting),
        else_=True,
    )
    gravity = case({sign: position for position, sign in enumerate(_SIGNS)}, value=alerts.c.type)
    query = select(alerts.c.subject, func.min(gravity).label("rank"))
    query = query.join(owner, owner.c.id == alerts.c.subject).where(is_open(now_s), still_true)
    return query.group_by(alerts.c.subject).subquery()
