"""Sources that send rows of steps in pieces: a payload may end within a minute, or repeat another's rows."""

from collections.abc import Iterable
from typing import ClassVar

import msgspec
from msgspec import Struct
from sqlalchemy import Connection

from actistream.connectors.connector import Connector
from actistream.connectors.conversion import Conversion
from actistream.connectors.readings import Readings, StepRow
from actistream.profile import find_zone
from actistream.readers.machinery.zones import DAY
from actistream.records import Source
from actistream.store.connections import Link
from actistream.store.recent_steps import delete_recent_steps, read_recent_steps, save_recent_steps
from actistream.store.subjects import read_profile

# Longer than any of the sources looks back.
RECENT_STEPS_S = 4 * 86_400

_ROWS = msgspec.msgpack.Decoder(list[StepRow])
# A local day, and the hour beside it, is within this many days of a row's day in UTC.
_DAYS_AROUND = range(-2, 3)


class Taken(Struct):
    """`records` were made of the payload. `skipped` says what was left out, with how much of it."""

    records: int = 0
    skipped: dict[str, int] = {}


class RowConnector(Connector):
    shows: ClassVar[Source]

    def let_go(self, connection: Connection, link: Link) -> None:
        delete_recent_steps(connection, link.subject, self.name)

    def new_readings(self, subject: str) -> Readings:
        with self.host.database.read() as connection:
            profile = read_profile(connection, subject)
        zone = find_zone(profile.timezone) if profile and profile.timezone else None
        return Readings(self.host.clock(), zone)

    def take_readings(self, subject: str, readings: Readings) -> Taken:
        with self.host.database.write() as connection:
            link = self.require_link(connection, subject, lock=True)
            known = self._with_recent_steps(connection, subject, readings)
        if link.resolution == "daily" and not readings.steps:
            # The rows that are known are from before the app was set to totals, and no more will come.
            readings.steps_until_pulse = False
        records = Conversion(subject, readings, known, self.shows).records()
        reasons = self.feed(subject, records)
        skipped = readings.skipped.copy()
        skipped.update(reasons.values())
        if skipped and not records:
            self.report(subject, f"Nothing could be used of what came last: {'; '.join(skipped)}.")
        return Taken(len(records) - len(reasons), dict(skipped))

    def _with_recent_steps(self, connection: Connection, subject: str, readings: Readings) -> list[StepRow]:
        new_days = {row.start_ns // DAY for row in readings.steps}
        pulse_days = {max(pulses)[0] // DAY for pulses in readings.pulses.values()}
        wanted = {day + shift for day in new_days | pulse_days for shift in _DAYS_AROUND}
        stored = read_recent_steps(connection, subject, self.name, wanted)
        known = _newest(
            [*(row for packed in stored.values() for row in _ROWS.decode(packed)), *readings.steps]
        )
        by_day: dict[int, list[StepRow]] = {day: [] for day in new_days}
        for row in known:
            if row.start_ns // DAY in by_day:
                by_day[row.start_ns // DAY].append(row)
        packed = {day: msgspec.msgpack.encode(rows) for day, rows in by_day.items()}
        save_recent_steps(connection, subject, self.name, packed, self.host.clock())
        return known


def _newest(rows: Iterable[StepRow]) -> list[StepRow]:
    """One for each app and start, whatever the order in which they came."""
    ranked = sorted(rows, key=lambda row: (row.version, row.steps, row.end_ns))
    return sorted({(row.device, row.feed, row.start_ns): row for row in ranked}.values())
