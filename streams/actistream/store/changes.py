"""The rows that a batch changes, gathered in memory and written together."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal, NamedTuple

import msgspec
from sqlalchemy import Connection, Table, bindparam, delete, update

from actistream.clock import minute_of
from actistream.results.alert import Alert, Withheld
from actistream.results.bout import Bout
from actistream.results.latest import LatestMinute
from actistream.store import schema
from actistream.store.inserts import append, upsert
from actistream.store.restorations import last_restoration, lift_revision

Dated = Literal["days", "weeks", "trends"]


def dated_table(table: Dated | Table) -> Table:
    return schema.metadata.tables[table] if isinstance(table, str) else table


class Decision(NamedTuple):
    alert: Alert
    withheld: Withheld | None = None


def _json(result: object) -> str:
    return msgspec.json.encode(result).decode()


def _lifted(body: str, restoration: int) -> str:
    fields = msgspec.json.decode(body, type=dict[str, msgspec.Raw])
    if "revision" not in fields:
        return body
    return _json({**fields, "revision": lift_revision(int(bytes(fields["revision"])), restoration)})


@dataclass
class Changes:
    upserts: dict[Table, list[dict[str, Any]]] = field(default_factory=dict)
    deletes: dict[Table, list[dict[str, Any]]] = field(default_factory=dict)
    decisions: list[Decision] = field(default_factory=list)
    outcomes: dict[str, bool] = field(default_factory=dict)
    messages: list[tuple[str, str, str]] = field(default_factory=list)

    def put_hour(self, subject: str, hour: int, data: bytes) -> None:
        self.upserts.setdefault(schema.hours, []).append({"subject": subject, "hour": hour, "data": data})

    def put_dated(
        self, table: Dated | Table, subject: str, day: date, result: object, **columns: Any
    ) -> None:
        """A day, week or trend. The table's name is also its topic's."""
        table, body = dated_table(table), _json(result)
        self.upserts.setdefault(table, []).append({"subject": subject, "date": day, "body": body, **columns})
        self.messages.append((table.name, subject, body))

    def drop_dated(self, table: Dated | Table, subject: str, day: date, last_result: object) -> None:
        table = dated_table(table)
        self.deletes.setdefault(table, []).append({"subject": subject, "date": day})
        self.messages.append(
            (table.name, subject, _json({**msgspec.to_builtins(last_result), "retracted": True}))
        )

    def put_bout(self, bout: Bout) -> None:
        key = {"subject": bout.subject, "start_minute": minute_of(bout.start), "type": bout.type}
        if bout.retracted:
            self.deletes.setdefault(schema.bouts, []).append(key)
        else:
            row = {**key, "end_minute": minute_of(bout.end), "open": bout.open}
            self.upserts.setdefault(schema.bouts, []).append(row)
        self.messages.append(("bouts", bout.subject, _json(bout)))

    def put_latest(self, latest: LatestMinute) -> None:
        """It is only published: the subject's row holds the same."""
        self.messages.append(("latest", latest.subject, _json(latest)))

    def rows_of(self, table: Dated) -> list[dict[str, Any]]:
        return self.upserts.get(dated_table(table), [])

    def extend(self, other: "Changes") -> None:
        for table, rows in other.upserts.items():
            self.upserts.setdefault(table, []).extend(rows)
        for table, keys in other.deletes.items():
            self.deletes.setdefault(table, []).extend(keys)
        self.decisions += other.decisions
        self.outcomes |= other.outcomes
        self.messages += other.messages

    def write(self, connection: Connection, now_s: float, publish: bool) -> None:
        self._lift_revisions(connection)
        for table, keys in self.deletes.items():
            matches = [column == bindparam(column.name) for column in table.primary_key]
            connection.execute(delete(table).where(*matches), keys)
        for table, rows in self.upserts.items():
            upsert(connection, table, rows)
        messages = self.messages + self._write_alerts(connection, now_s)
        if publish and messages:
            rows = [
                {"topic": topic, "subject": subject, "body": body, "created_at": now_s}
                for topic, subject, body in messages
            ]
            append(connection, schema.outbox, rows)

    def _lift_revisions(self, connection: Connection) -> None:
        """Here, so that it holds for every kind of result, and for retractions."""
        has_revisions = any(topic not in ("bouts", "latest") for topic, _, _ in self.messages)
        if not has_revisions or not (restoration := last_restoration(connection)):
            return
        lifted = {body: _lifted(body, restoration) for _, _, body in self.messages}
        self.messages = [(topic, subject, lifted[body]) for topic, subject, body in self.messages]
        for rows in self.upserts.values():
            for row in rows:
                if row.get("body") in lifted:
                    row["body"] = lifted[row["body"]]

    def _write_alerts(self, connection: Connection, now_s: float) -> list[tuple[str, str, str]]:
        sent = [alert for alert, withheld in self.decisions if withheld is None]
        sequences = dict(zip((alert.id for alert in sent), _reserve(connection, len(sent)), strict=True))
        rows = [
            {
                "id": alert.id,
                "subject": alert.subject,
                "type": alert.type,
                "minute": minute_of(alert.time),
                "body": _json(alert),
                "sequence": sequences.get(alert.id),
                "withheld": withheld,
                "raised_at": now_s,
            }
            for alert, withheld in self.decisions
        ]
        upsert(connection, schema.alerts, rows)
        for alert_id, moved in self.outcomes.items():
            connection.execute(
                update(schema.alerts).where(schema.alerts.c.id == alert_id).values(moved=moved)
            )
        return [("alerts", alert.subject, _json(alert)) for alert in sent]


def _reserve(connection: Connection, count: int) -> range:
    """The next alert numbers. The counter stays locked until the commit, so they become visible in order."""
    if not count:
        return range(0)
    counters = schema.counters.c
    advance = update(schema.counters).where(counters.name == "alerts").values(value=counters.value + count)
    last = connection.execute(advance.returning(counters.value)).scalar_one()
    return range(last - count + 1, last + 1)
