"""Refused records, kept whole with their reason so that they can be resent."""

import hashlib
import logging
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from msgspec import Struct
from sqlalchemy import Connection, func, select

from actistream.logs import SparseLog
from actistream.store.inserts import upsert
from actistream.store.schema import rejected

# The source of a row that reports messages which Kafka lost, and so holds no record.
LOSS_SOURCE = "kafka"

_columns = rejected.c
_log = SparseLog(logging.getLogger(__name__))


class Rejection(NamedTuple):
    """`source` is "http" or a topic without its prefix; from "epochs" the payload is an encoded epoch."""

    source: str
    subject: str | None
    reason: str
    payload: bytes

    @property
    def id(self) -> str:
        return hashlib.sha256(self.source.encode() + self.payload).hexdigest()[:32]


class StoredRejection(NamedTuple):
    id: str
    rejected_at: float
    source: str
    subject: str | None
    reason: str
    payload: bytes


class Verdict(NamedTuple):
    id: str
    rejected_at: float
    reason: str


class Alike(NamedTuple):
    """The records of one subject that one source refused for one reason."""

    subject: str | None
    source: str
    reason: str
    records: int
    latest_at: float


class Selection(Struct, frozen=True):
    """`reason` is any part of the reason."""

    subject: str | None = None
    source: str | None = None
    reason: str | None = None


def save_rejections(connection: Connection, rejections: Sequence[Rejection], now_s: float) -> None:
    """The same payload refused twice is stored once."""
    rows = [
        {
            "id": rejection.id,
            "rejected_at": now_s,
            "source": rejection.source,
            "subject": rejection.subject and _storable(rejection.subject[:128]),
            "reason": _storable(rejection.reason),
            "payload": rejection.payload,
        }
        for rejection in rejections
    ]
    upsert(connection, rejected, rows)
    # Not the reason, which can quote the record.
    sources = Counter(rejection.source for rejection in rejections if rejection.source != LOSS_SOURCE)
    for source, count in sources.items():
        _log.warning(f"Records from {source} were refused; `actistream status` gives the reasons", count)


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode().replace("\x00", "\ufffd")


def trim_rejections(connection: Connection, source: str, max_records: int, max_bytes: int) -> None:
    """Delete the source's oldest if it is over either limit."""
    ours, size = _columns.source == source, func.length(_columns.payload)
    count, total_bytes = connection.execute(select(func.count(), func.sum(size)).where(ours)).one()
    if count <= max_records and total_bytes <= max_bytes:
        return
    newest_first = (_columns.rejected_at.desc(), _columns.id)
    ranked = (
        select(
            _columns.id,
            func.row_number().over(order_by=newest_first).label("rank"),
            func.sum(size).over(order_by=newest_first).label("bytes"),
        )
        .where(ours)
        .subquery()
    )
    # Trimming a tenth more than is needed spares the next requests this query.
    surplus = (ranked.c.rank > max_records - max_records // 10) | (
        ranked.c.bytes > max_bytes - max_bytes // 10
    )
    connection.execute(rejected.delete().where(_columns.id.in_(select(ranked.c.id).where(surplus))))


def delete_rejections(connection: Connection, ids: Collection[str]) -> int:
    return connection.execute(rejected.delete().where(_columns.id.in_(ids))).rowcount


def count_rejections(connection: Connection) -> int:
    return connection.execute(select(func.count()).select_from(rejected)).scalar_one()


def count_refused_later(connection: Connection, from_s: float, before_s: float) -> int:
    """Those refused in that time by a stage, and not at the door."""
    in_time = (_columns.rejected_at >= from_s) & (_columns.rejected_at < before_s)
    query = select(func.count()).where(in_time, _columns.source.not_in(("http", LOSS_SOURCE)))
    return connection.execute(query).scalar_one()


def group_rejections(
    connection: Connection, limit: int | None = None, source: str | None = None
) -> list[Alike]:
    """The group with the latest refusal first."""
    alike = (_columns.subject, _columns.source, _columns.reason)
    latest = func.max(_columns.rejected_at)
    query = select(*alike, func.count(), latest).group_by(*alike).order_by(latest.desc()).limit(limit)
    if source is not None:
        query = query.where(_columns.source == source)
    return [Alike(*row) for row in connection.execute(query)]


def read_sizes(connection: Connection, selection: Selection) -> dict[str, int]:
    """The bytes of each selected record by its id, oldest first."""
    query = select(_columns.id, func.length(_columns.payload).label("bytes")).order_by(_columns.rejected_at)
    query = query.where(_columns.source != LOSS_SOURCE)
    if selection.subject is not None:
        query = query.where(_columns.subject == selection.subject)
    if selection.source is not None:
        query = query.where(_columns.source == selection.source)
    if selection.reason is not None:
        query = query.where(_columns.reason.icontains(selection.reason, autoescape=True))
    return {row.id: row.bytes for row in connection.execute(query)}


def read_rejections(connection: Connection, ids: Collection[str]) -> list[StoredRejection]:
    """Oldest first."""
    query = select(*(_columns[name] for name in StoredRejection._fields)).where(_columns.id.in_(ids))
    return [StoredRejection(*row) for row in connection.execute(query.order_by(_columns.rejected_at))]


def read_verdicts(connection: Connection, ids: Collection[str]) -> set[Verdict]:
    query = select(_columns.id, _columns.rejected_at, _columns.reason).where(_columns.id.in_(ids))
    return {Verdict(*row) for row in connection.execute(query)}


def read_unfiled(connection: Connection) -> Iterator[tuple[str, bytes]]:
    """The id and payload of each record that was too broken to be filed under a subject."""
    query = select(_columns.id, _columns.payload).where(_columns.subject.is_(None))
    for row in connection.execute(query.execution_options(yield_per=50)):
        yield row.id, row.payload
