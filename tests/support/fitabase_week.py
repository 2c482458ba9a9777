"""A real week of one Fitbit user's minutes, moved onto a change of clocks."""

import csv
import gzip
import os
import tempfile
from datetime import UTC, date, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pytest

from actistream import analyze

_USER = "1503960366"
_ZONE = "America/New_York"
# Sunday 2 November has 25 hours there.
_START = datetime(2025, 10, 30, tzinfo=ZoneInfo(_ZONE)).astimezone(UTC)
_HOURS = 7 * 24 + 1


class Week(NamedTuple):
    """`steps` are of consecutive minutes from `start`, in UTC. `expected` is what `analyze` makes of them."""

    zone: str
    start: datetime
    steps: list[int]
    expected: dict[date, int]

    def minutes(self):
        return [(self.start + timedelta(minutes=index), steps) for index, steps in enumerate(self.steps)]


@cache
def real_week():
    path = Path(
        os.environ.get("ACTISTREAM_TEST_DATA", ""), "fitbit_fitabase", "minuteStepsWide_merged.csv.gz"
    )
    if not path.exists():
        pytest.skip("needs ACTISTREAM_TEST_DATA")
    with gzip.open(path, "rt") as file:
        hours = [row[2:] for row in csv.reader(file) if row[0] == _USER][:_HOURS]
    week = Week(_ZONE, _START, [int(steps) for hour in hours for steps in hour], {})
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "week.csv")
        table.write_text(
            "time,steps\n" + "".join(f"{at.isoformat()},{steps}\n" for at, steps in week.minutes())
        )
        days = analyze(table, timezone=_ZONE).analysis.days
    return week._replace(expected={day.date: day.steps for day in days})
