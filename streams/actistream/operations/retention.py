"""Deleting what is past its retention period, without changing what is kept."""

from collections import Counter
from datetime import date

from msgspec import Struct
from sqlalchemy import Connection

from actimodels.rest import CONTEXT_MINUTES
from actistream.alert_types import types_found_from_days
from actistream.behaviour.alerts.negative_trend import TREND_LEEWAY
from actistream.behaviour.history import local_time_of
from actistream.behaviour.local_time import LocalTime
from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import monday_of
from actistream.errors import UserError
from actistream.operations.sharing import take_turn
from actistream.store import pruning
from actistream.store.calendar import first_date_from
from actistream.store.database import Database
from actistream.store.pruning import AlertsCut, Cuts, Log, ResultsCut
from actistream.store.subject_list import lock_if_present, subject_ids
from actistream.store.subjects import SubjectRow, lock_subjects, new_token, read_subject_row, save_subjects

_ROWS_PER_TURN = 2000


class Retention(Struct, frozen=True):
    """For how many days each kind of data is kept, at the least. None is for ever."""

    minutes: int | None = None
    results: int | None = None
    alerts: int | None = None
    rejected: int | None = None
    audit: int | None = None
    deliveries: int | None = None

    def __post_init__(self) -> None:
        if self.results is not None and (self.minutes is None or self.minutes > self.results):
            raise UserError(
                "--keep-results-days needs a --keep-minutes-days that is no longer, "
                "or the results would be rebuilt from their minutes"
            )


class Pruning:
    """Both methods give the number of rows by table."""

    def __init__(
        self, database: Database, retention: Retention, settings: BehaviourSettings, now_s: float
    ) -> None:
        self._database = database
        self._retention = retention
        self._settings = settings
        self._now_s = now_s

    def count(self) -> Counter[str]:
        found: Counter[str] = Counter()
        with self._database.read() as connection:
            for log, cut_s in self._log_cuts().items():
                found[log] += pruning.count_logged_before(connection, log, cut_s)
            for subject in self._subjects(connection):
                if row := read_subject_row(connection, subject):
                    found += pruning.count_before(connection, self._cuts_of(connection, row))
        return +found

    def delete(self) -> Counter[str]:
        """In many short transactions, each of which leaves the store consistent."""
        deleted: Counter[str] = Counter()
        with self._database.read() as connection:
            ids = self._subjects(connection)
        for subject in ids:
            with take_turn(self._database) as connection:
                # Locking would bring back a subject who has just been erased.
                if lock_if_present(connection, subject):
                    deleted += self._prune_subject(connection, *lock_subjects(connection, [subject]))
        for log, cut_s in self._log_cuts().items():
            count = _ROWS_PER_TURN
            while count == _ROWS_PER_TURN:
                with take_turn(self._database) as connection:
                    count = pruning.delete_logged_before(connection, log, cut_s, _ROWS_PER_TURN)
                deleted[log] += count
        return +deleted

    def _subjects(self, connection: Connection) -> list[str]:
        if self._retention.minutes is None and self._retention.alerts is None:
            return []
        return subject_ids(connection)

    def _log_cuts(self) -> dict[Log, float]:
        periods: dict[Log, int | None] = {
            "rejected": self._retention.rejected,
            "audit_log": self._retention.audit,
            "deliveries": self._retention.deliveries,
        }
        return {log: self._now_s - kept * 86_400 for log, kept in periods.items() if kept is not None}

    def _prune_subject(self, connection: Connection, row: SubjectRow) -> Counter[str]:
        deleted = pruning.delete_before(connection, self._cuts_of(connection, row))
        if self._retention.minutes is not None and any(
            deleted[name] for name in ("hours", "journal", "days", "bouts")
        ):
            local_time = local_time_of(row, self._settings)
            cut = local_time.start_of(self._first_kept(local_time, self._retention.minutes))
            row.progress.reach.pruned_before = max(cut, row.progress.reach.pruned_before or 0)
            row.token = new_token()
            save_subjects(connection, [row])
        return deleted

    def _first_kept(self, local_time: LocalTime, kept_days: int) -> date:
        return local_time.date_of(max(int(self._now_s // 60) - kept_days * 1440, 0))

    def _cuts_of(self, connection: Connection, row: SubjectRow) -> Cuts:
        retention, local_time = self._retention, local_time_of(row, self._settings)
        cuts = Cuts(row.id)
        if retention.minutes is not None:
            # Wear and sleep early in the first kept day depend on the hours before it.
            cut = local_time.start_of(self._first_kept(local_time, retention.minutes))
            cuts.hour = (cut - CONTEXT_MINUTES) // 60

        monday = date.min
        if retention.results is not None:
            # Whole weeks, so that none is rebuilt from half its days.
            monday = monday_of(self._first_kept(local_time, retention.results))
            cuts.results = ResultsCut(monday, local_time.start_of(monday))

        if retention.alerts is not None:
            cut_s = self._now_s - retention.alerts * 86_400
            cuts.alerts = AlertsCut(cut_s)
            if (oldest_day := first_date_from(connection, row.id, monday)) is not None:
                # Days are searched for declines again and again; only the stored alert stops a repeat.
                in_reach = local_time.start_of(oldest_day - TREND_LEEWAY)
                cuts.alerts = AlertsCut(cut_s, types_found_from_days(), in_reach)
        return cuts
