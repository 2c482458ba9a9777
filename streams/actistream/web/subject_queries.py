"""Subjects at a glance, for the API and the dashboard."""

import datetime as dt
from typing import Any

import msgspec
from sqlalchemy import Connection, Row, select

from actistream.clock import time_of
from actistream.profile import Profile
from actistream.store.schema import subjects
from actistream.web.search import matching

_columns = subjects.c
_SUBJECTS = select(*(column for column in _columns if column.name != "progress"))


class Latest(msgspec.Struct):
    """As of the newest `minute`. `steps` and `mvpa_minutes` are those of `date`."""

    heard_at: dt.datetime | None
    minute: dt.datetime | None
    state: str | None
    sat_minutes: int | None
    date: dt.date | None
    steps: int | None
    mvpa_minutes: int | None
    trend: str | None
    silent_devices: int


class Subject(Profile, frozen=True, kw_only=True):
    id: str
    latest: Latest


def list_subjects(
    connection: Connection,
    only: str | None = None,
    search: str | None = None,
    after: str | None = None,
    limit: int = 100,
) -> list[Subject]:
    query = _SUBJECTS.order_by(_columns.id).limit(limit)
    if only is not None:
        query = query.where(_columns.id == only)
    if search:
        query = query.where(matching(search, connection.dialect.name))
    if after is not None:
        query = query.where(_columns.id > after)
    return [_as_subject(row) for row in connection.execute(query)]


def read_subject(connection: Connection, subject: str) -> Subject | None:
    return next(iter(list_subjects(connection, only=subject)), None)


def _as_subject(row: Row[Any]) -> Subject:
    latest = Latest(
        heard_at=None if row.heard_at is None else dt.datetime.fromtimestamp(int(row.heard_at), dt.UTC),
        minute=None if row.newest_minute is None else time_of(row.newest_minute),
        state=row.state,
        sat_minutes=row.sat_minutes,
        date=row.date,
        steps=row.steps,
        mvpa_minutes=row.mvpa_minutes,
        trend=row.trend,
        silent_devices=row.silent_devices,
    )
    profile = msgspec.json.decode(row.profile, type=Profile)
    return Subject(id=row.id, latest=latest, **msgspec.structs.asdict(profile))
