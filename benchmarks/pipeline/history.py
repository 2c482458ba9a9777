"""A cohort's day so far, put straight into PostgreSQL. A minute costs more with hours behind it."""

import copy
import time

from sqlalchemy import Connection, Table, Text, cast, func, insert, literal, select, true

from actistream.behaviour.review import ROUTINE_S
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.store import schema
from actistream.store.database import Database
from actistream.store.schema.sketches import sketches
from actistream.store.subjects import lock_subjects, save_subjects, update_profile
from benchmarks.pipeline.fleet import Cohort, subject_of

LOCAL_HOUR = 18
_COPIED = (schema.hours, schema.days, schema.weeks, schema.trends, schema.bouts, sketches)


def store_history(database: Database, cohorts: list[Cohort], stop_minute: int) -> None:
    """Give each wearable its signal from midnight on, in a zone where `stop_minute` is in LOCAL_HOUR."""
    with database.write() as connection:
        for cohort in cohorts:
            _store_first(connection, cohort, stop_minute)
            _copy_subject_row(connection, cohort.numbers)
            for table in _COPIED:
                _copy_results(connection, table, cohort.numbers)
    with database.write() as connection:
        for table in (schema.subjects, *_COPIED):
            connection.exec_driver_sql(f"ANALYZE {table.name}")


def _store_first(connection: Connection, cohort: Cohort, stop_minute: int) -> None:
    ahead_hours = (LOCAL_HOUR - stop_minute // 60 + 12) % 24 - 12
    midnight = stop_minute - LOCAL_HOUR * 60 - stop_minute % 60
    first = cohort.numbers[0]
    update_profile(connection, subject_of(first), {"timezone": f"Etc/GMT{-ahead_hours:+d}"}, time.time())
    epochs = [cohort.piece(first, minute) for minute in range(midnight, stop_minute)]
    BehaviourStage(BehaviourSettings()).process(connection, epochs)


def _copy_subject_row(connection: Connection, numbers: range) -> None:
    [first] = lock_subjects(connection, [subject_of(numbers[0])])
    rows, now_s = [copy.deepcopy(first) for _ in numbers], time.time()
    for index, row in enumerate(rows):
        row.id = subject_of(numbers[index])
        # A running fleet's hourly reviews are spread over the hour.
        row.progress.reviews.reviewed_at = now_s - ROUTINE_S * index / len(rows)
    save_subjects(connection, rows)


def _copy_results(connection: Connection, table: Table, numbers: range) -> None:
    first = subject_of(numbers[0])
    others = func.generate_series(numbers[0] + 1, numbers[-1]).table_valued("number").render_derived()
    subject = literal("p") + cast(others.c.number, Text)
    columns = {column.name: column for column in table.c} | {"subject": subject}
    if "body" in columns:
        columns["body"] = func.replace(table.c.body, f'"{first}"', '"' + subject + '"')
    copies = select(*columns.values()).join_from(table, others, true()).where(table.c.subject == first)
    connection.execute(insert(table).from_select(list(columns), copies))
