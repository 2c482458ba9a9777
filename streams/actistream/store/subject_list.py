"""Listing and counting subjects, each with their profile and their state at a glance."""

import datetime as dt
from collections.abc import Collection
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, Row, func, select

from actistream.clock import time_of
from actistream.profile import Profile
from actistream.store.profile_versions import version_of
from actistream.store.reach import EVERYONE, Reach
from actistream.store.schema import subjects
from actistream.store.search import matching

_columns = subjects.c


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
    version: str = ""


class Listed(NamedTuple):
    """What the store holds of a subject at a glance, as of `newest_minute`."""

    id: str
    profile: Profile
    heard_at: float | None
    newest_minute: int | None
    state: str | None
    sat_minutes: int | None
    date: dt.date | None
    steps: int | None
    mvpa_minutes: int | None
    trend: str | None
    silent_devices: int


_SUBJECTS = select(*(_columns[name] for name in Listed._fields))


def list_subjects(
    connection: Connection,
    only: str | None = None,
    search: str | None = None,
    after: str | None = None,
    limit: int = 100,
    reach: Reach = EVERYONE,
) -> list[Subject]:
    query = _SUBJECTS.where(*reach.conditions(_columns.id)).order_by(_columns.id).limit(limit)
    if only is not None:
        query = query.where(_columns.id == only)
    if search:
        query = query.where(matching(search, connection.dialect.name))
    if after is not None:
        query = query.where(_columns.id > after)
    return [_as_subject(_as_listed(row)) for row in connection.execute(query)]


def read_subject(connection: Connection, subject: str) -> Subject | None:
    return next(iter(list_subjects(connection, only=subject)), None)


def read_listed(connection: Connection, ids: Collection[str]) -> dict[str, Listed]:
    """Those of `ids` that exist."""
    return {row.id: _as_listed(row) for row in connection.execute(_SUBJECTS.where(_columns.id.in_(ids)))}


def subject_ids(connection: Connection, reach: Reach = EVERYONE) -> list[str]:
    query = select(_columns.id).where(*reach.conditions(_columns.id))
    return list(connection.scalars(query.order_by(_columns.id)))


def read_profiles(connection: Connection) -> dict[str, Profile]:
    rows = connection.execute(select(_columns.id, _columns.profile))
    return {row.id: msgspec.json.decode(row.profile, type=Profile) for row in rows}


def lock_if_present(connection: Connection, subject: str) -> bool:
    """Waits for a batch that is writing the subject's rows. A subject who does not exist is not created."""
    return connection.scalar(select(_columns.id).where(_columns.id == subject).with_for_update()) is not None


def lock_together(connection: Connection, ids: Collection[str]) -> None:
    """Those that exist, in the store's own order, as the stages lock them. SQLite has only one writer."""
    if connection.dialect.name == "postgresql":
        connection.execute(
            select(_columns.id).where(_columns.id.in_(ids)).order_by(_columns.id).with_for_update()
        )


def count_subjects(connection: Connection, due_before_s: float | None = None) -> int:
    query = select(func.count()).select_from(subjects)
    if due_before_s is not None:
        query = query.where(_columns.due_at < due_before_s)
    return connection.execute(query).scalar_one()


def discharged_by(now: dt.datetime) -> ColumnElement[bool]:
    """`now` is in the service's zone, whose date holds for subjects who have none."""
    return func.coalesce(
        _columns.discharged_at <= now.timestamp(), _columns.discharged_on <= now.date(), False
    )


def count_silent_devices(connection: Connection, now: dt.datetime) -> int:
    """Not those of the discharged, which are expected to stop."""
    return connection.scalar(select(func.sum(_columns.silent_devices)).where(_has_silent(now))) or 0


def with_silent_devices(connection: Connection, limit: int, now: dt.datetime) -> list[str]:
    """The subject who was heard last comes first."""
    query = select(_columns.id).where(_has_silent(now)).order_by(_columns.heard_at.desc())
    return list(connection.scalars(query.limit(limit)))


def _has_silent(now: dt.datetime) -> ColumnElement[bool]:
    return (_columns.silent_devices > 0) & ~discharged_by(now)


def _as_listed(row: Row[Any]) -> Listed:
    return Listed(**row._asdict() | {"profile": msgspec.json.decode(row.profile, type=Profile)})


def _as_subject(row: Listed) -> Subject:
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
    return Subject(
        id=row.id, latest=latest, version=version_of(row.profile), **msgspec.structs.asdict(row.profile)
    )
