"""What `analyze` returns."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import msgspec
from msgspec import Struct

from actistream.analysis.options import FilePath
from actistream.behaviour.plausibility import IMPOSSIBLE_TOTAL, RUNNING_TOTAL, SMALL_HOURS
from actistream.errors import UserError
from actistream.export.tables import Row, write_csv
from actistream.readers import ReadReport
from actistream.results.alert_view import AlertView
from actistream.results.bout import Bout
from actistream.results.day import Day
from actistream.results.minute import Minute
from actistream.results.trend import Trend
from actistream.results.week import Week
from actistream.runners.batch import Analysis
from actistream.store.alerts import AlertFilter, list_alerts

if TYPE_CHECKING:
    import pandas as pd

TABLES: dict[str, type[Struct]] = {
    "days": Day,
    "weeks": Week,
    "bouts": Bout,
    "trends": Trend,
    "alerts": AlertView,
    "minutes": Minute,
}

_WORDS_OF = {
    IMPOSSIBLE_TOTAL: ("steps in a day", "impossible"),
    RUNNING_TOTAL: ("running total",),
    SMALL_HOURS: ("small hours",),
}


class Results:
    """Each table has the columns of the service's export, and is built when it is first asked for.

    `warnings` say what was skipped or is in doubt, and `assumed` what was taken for granted in reading.
    `doubts` are the warnings that the results gave rise to, rather than the reading.
    `analysis` has the same results as typed objects.
    """

    def __init__(self, analysis: Analysis, report: ReadReport) -> None:
        self.analysis = analysis
        self.assumed = list(dict.fromkeys(text for file in report.files for text in file.assumed))
        self.warnings = report.warnings + [
            f"{name}: not read: {reason}"
            for name, reason in report.ignored.items()
            if not any(warning.startswith(f"{name}: not read") for warning in report.warnings)
        ]
        self.doubts = [notice.message for notice in analysis.notices if not _is_told(notice.kind, report)]
        self.warnings += self.doubts

    def __repr__(self) -> str:
        counts = (f"{name}: {len(getattr(self.analysis, name))}" for name in _tables(minutes=False))
        lines = [f"Results of {self.analysis.subject!r} ({', '.join(counts)})"]
        lines += [f"Assumed: {assumption}" for assumption in self.assumed]
        lines += [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join(lines)

    @cached_property
    def days(self) -> "pd.DataFrame":
        return self._frame("days")

    @cached_property
    def weeks(self) -> "pd.DataFrame":
        return self._frame("weeks")

    @cached_property
    def bouts(self) -> "pd.DataFrame":
        return self._frame("bouts")

    @cached_property
    def trends(self) -> "pd.DataFrame":
        return self._frame("trends")

    @cached_property
    def alerts(self) -> "pd.DataFrame":
        """Those that would have fired had the data arrived live."""
        return self._frame("alerts")

    @cached_property
    def minutes(self) -> "pd.DataFrame":
        return self._frame("minutes")

    @overload
    def to_html(self, path: None = None) -> str: ...

    @overload
    def to_html(self, path: FilePath) -> None: ...

    def to_html(self, path: FilePath | None = None) -> str | None:
        """The patient view as a page that needs no network: written to `path`, or else returned."""
        from actistream.dashboard.report import render_report

        with self.analysis.database.read() as connection:
            page = render_report(connection, self.analysis.subject, self.analysis.settings)
        if path is None:
            return page
        with _writing(path):
            Path(path).write_text(page, encoding="utf-8", newline="\n")
        return None

    def to_csv(self, folder: FilePath, *, minutes: bool = False) -> None:
        """Write a file for each table, as the service exports them. The folder is made if need be."""
        with _writing(folder):
            Path(folder).mkdir(parents=True, exist_ok=True)
        for name in _tables(minutes):
            path = Path(folder) / f"{name}.csv"
            with _writing(path), path.open("wb") as file:
                write_csv(TABLES[name], self._rows(name), file)

    def to_json(self, *, minutes: bool = False) -> str:
        results: dict[str, Any] = {name: getattr(self.analysis, name) for name in _tables(minutes=False)}
        if minutes:
            results["minutes"] = self.analysis.minutes()
        return msgspec.json.encode(results).decode()

    def _frame(self, name: str) -> "pd.DataFrame":
        # The command has no need of pandas, which is slow to load.
        from actistream.analysis.frames import frame_of

        return frame_of(TABLES[name], self._rows(name))

    def _rows(self, name: str) -> list[Row]:
        analysis = self.analysis
        results: Sequence[Struct]
        if name == "alerts":
            with analysis.database.read() as connection:
                results = list_alerts(connection, AlertFilter(subject=analysis.subject), limit=None)
        else:
            results = analysis.minutes() if name == "minutes" else getattr(analysis, name)
        return [(analysis.subject, result) for result in results]


def _is_told(kind: str, report: ReadReport) -> bool:
    """Whether the reader, which can name the file and the option, has warned of the same."""
    return any(words in warning for words in _WORDS_OF.get(kind, ()) for warning in report.warnings)


def _tables(minutes: bool) -> list[str]:
    return [name for name in TABLES if minutes or name != "minutes"]


@contextmanager
def _writing(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from error
