"""A fleet's day so far, put straight into PostgreSQL. A minute costs more with hours behind it."""

import copy
import time

import msgspec
from sqlalchemy import Connection, Table, Text, cast, func, insert, literal, select, true

from actistream.behaviour.review import ROUTINE_S
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.store import schema
from actistream.store.database import Database
from actistream.store.subjects import lock_subjects, save_subjects, update_profile
from benchmarks.behaviour_stage import recorded_day

LOCAL_HOUR = 18


def store_history(database: Database, size: int, stop_minute: int) -> None:
    """Give p0, p1 and so on the recording from midnight on, in a zone where it is now LOCAL_HOUR."""
    ahead_hours = (LOCAL_HOUR - stop_minute // 60 + 12) % 24 - 12
    midnight = stop_minute - LOCAL_HOUR * 60 - stop_minute % 60
    epochs = [
        msgspec.structs.replace(piece, subject="p0", minute=minute)
        for minute, pieces in zip(range(midnight, stop_minute), recorded_day(), strict=False)
        for piece in pieces
    ]
    now_s = time.time()
    with database.write() as connection:
        update_profile(connection, "p0", {"timezone": f"Etc/GMT{-ahead_hours:+d}"}, now_s)
        BehaviourStage(BehaviourSettings()).process(connection, epochs)
        [first] = lock_subjects(connection, ["p0"])
        rows = [copy.deepcopy(first) for _ in range(size)]
        for number, row in enumerate(rows):
            # A running fleet's hourly reviews are spread over the hour.
            row.id, row.progress.reviews.reviewed_at = f"p{number}", now_s - ROUTINE_S * number / size
        save_subjects(connection, rows)
    for table in (schema.hours, schema.days, schema.weeks, schema.trends, schema.bouts):
        with database.write() as connection:
            _copy_first_subject(connection, table, size)
            connection.exec_driver_sql(f"ANALYZE {table.name}")


def _copy_first_subject(connection: Connection, table: Table, size: int) -> None:
    numbers = func.generate_series(1, size - 1).table_valued("number").render_derived()
    subject = literal("p") + cast(numbers.c.number, Text)
    columns = {column.name: column for column in table.c} | {"subject": subject}
    if "body" in columns:
        columns["body"] = func.replace(table.c.body, '"p0"', '"' + subject + '"')
    copies = select(*columns.values()).join_from(table, numbers, true()).where(table.c.subject == "p0")
    connection.execute(insert(table).from_select(list(columns), copies))
