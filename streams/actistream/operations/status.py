"""What is waiting, and what was refused."""

import re
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Literal

from msgspec import Struct
from sqlalchemy import Connection

from actistream.errors import UserError
from actistream.operations.sharing import embedded_service_runs, is_embedded
from actistream.store.database import Database
from actistream.store.outbox import count_waiting
from actistream.store.rejections import group_rejections
from actistream.store.subject_list import count_subjects
from actistream.store.webhooks import read_backlog

if TYPE_CHECKING:
    from actistream.broker.settings import KafkaSettings

_OVERDUE_S = 60
_NUMBER = re.compile(r"\d[\d,.]*(e[+-]?\d+)?")


class Waiting(Struct):
    count: int
    oldest_s: float | None


class Refusals(Struct):
    """Records whose reasons differ only in their numbers. `reason` is that of the newest."""

    source: str
    reason: str
    count: int
    newest: datetime


class Status(Struct, kw_only=True):
    """`running` is known only of the embedded service, and `lag` only with Kafka."""

    mode: Literal["embedded", "kafka"]
    running: bool | None
    subjects: int
    overdue_subjects: int
    lag: dict[str, int] | None
    outbox: Waiting
    deliveries: Waiting
    failing_webhooks: int
    rejected: list[Refusals]
    problems: list[str]


def read_status(database: Database, kafka: "KafkaSettings | None", now_s: float) -> Status:
    lag, problems = None, []
    if kafka is not None:
        from actistream.broker.lag import read_lag

        try:
            lag = read_lag(kafka)
        except UserError as error:
            problems.append(str(error))

    def waiting(count: int, oldest_at: float | None) -> Waiting:
        return Waiting(count, None if oldest_at is None else round(max(0.0, now_s - oldest_at), 1))

    embedded = kafka is None and is_embedded(database)
    with database.read() as connection:
        webhooks = read_backlog(connection)
        return Status(
            mode="embedded" if embedded else "kafka",
            running=embedded_service_runs(database) if embedded else None,
            subjects=count_subjects(connection),
            overdue_subjects=count_subjects(connection, due_before_s=now_s - _OVERDUE_S),
            lag=lag,
            outbox=waiting(*count_waiting(connection)),
            deliveries=waiting(webhooks.pending, webhooks.oldest_at),
            failing_webhooks=webhooks.failing,
            rejected=_refusals(connection),
            problems=problems,
        )


def _refusals(connection: Connection) -> list[Refusals]:
    """The commonest first."""
    groups: dict[tuple[str, str], Refusals] = {}
    for alike in group_rejections(connection):
        first = Refusals(alike.source, alike.reason, 0, datetime.fromtimestamp(int(alike.latest_at), UTC))
        groups.setdefault((alike.source, _NUMBER.sub("0", alike.reason)), first).count += alike.records
    return sorted(groups.values(), key=lambda group: -group.count)
