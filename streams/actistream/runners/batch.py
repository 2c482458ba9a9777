"""The runner behind `analyze`: both stages over one subject's records, into a store held in memory."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from operator import attrgetter

import msgspec

from actimodels.daily.cut_points import CutPoints
from actistream.behaviour.alerts.rules import RULES
from actistream.behaviour.alerts.views import Arrival
from actistream.behaviour.history import span_of
from actistream.behaviour.minutes import read_minutes
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.epochs import Epoch, Measured, MotionPiece, Notice
from actistream.errors import RecordError, UserError
from actistream.profile import Profile
from actistream.records import DailyTotals, Minutes, ProfileUpdate, Record
from actistream.results.alert import Alert
from actistream.results.bout import Bout
from actistream.results.day import Day
from actistream.results.minute import Minute
from actistream.results.notice import DataNotice
from actistream.results.trend import Trend
from actistream.results.week import Week
from actistream.runners.first_use import compiling_aloud
from actistream.signal.stage import SubjectSignals
from actistream.store.calendar import read_between
from actistream.store.changes import Changes, Decision
from actistream.store.database import IN_MEMORY, Database
from actistream.store.notices import read_notices
from actistream.store.results import read_alerts, read_bouts, read_days
from actistream.store.subjects import update_profile


@dataclass(frozen=True)
class Analysis:
    subject: str
    days: list[Day]
    weeks: list[Week]
    bouts: list[Bout]
    trends: list[Trend]
    alerts: list[Alert]
    database: Database
    settings: BehaviourSettings
    notices: list[DataNotice] = field(default_factory=list)

    def minutes(self) -> list[Minute]:
        with self.database.read() as connection:
            return read_minutes(connection, self.subject, 0, 2**31 - 1, self.settings)


def analyze(records: Iterable[Record], profile: Profile, settings: BehaviourSettings) -> Analysis:
    """Results for one subject, with the alerts that would have fired had the records arrived live."""
    now_s = time.time()
    settings = msgspec.structs.replace(settings, as_live=True, settle_s=0)
    # All at once, so that no alert is decided before the last file has had its say. Epochs are small.
    with compiling_aloud():
        epochs = _signal_stage(records, now_s)
    subjects = {epoch.subject for epoch in epochs}
    if len(subjects) > 1:
        raise UserError(f"the records belong to {len(subjects)} subjects; analyze takes one at a time")
    if not any(isinstance(epoch, Measured) for epoch in epochs):
        causes = dict.fromkeys(f". {epoch.message}" for epoch in epochs if isinstance(epoch, Notice))
        raise UserError("there is no usable data to analyze" + "".join(causes))
    [subject] = subjects

    _check_cut_points(epochs, settings.chosen_cut_points(profile.cut_points))

    database = Database(IN_MEMORY)
    with compiling_aloud(), database.write() as connection:
        update_profile(connection, subject, msgspec.to_builtins(profile), now_s)
        rejections = BehaviourStage(settings, lambda: now_s).process(connection, epochs)
        if rejections:
            raise UserError(rejections[0].reason)
        Changes(decisions=_missed_in_replay(subject, epochs, settings)).write(
            connection, now_s, publish=False
        )
        return Analysis(
            subject=subject,
            days=read_days(connection, subject),
            weeks=read_between(connection, "weeks", subject, date.min, date.max),
            bouts=read_bouts(connection, subject),
            trends=read_between(connection, "trends", subject, date.min, date.max),
            alerts=read_alerts(connection, subject),
            database=database,
            settings=settings,
            notices=read_notices(connection, subject, now_s),
        )


def _signal_stage(records: Iterable[Record], now_s: float) -> list[Epoch]:
    signals: dict[str, SubjectSignals] = {}
    epochs: list[Epoch] = []
    for subject, own in groupby(records, attrgetter("subject")):
        outcome = signals.setdefault(subject, SubjectSignals()).update_batch(own, now_s)
        if outcome.refused:
            raise RecordError(outcome.refused[min(outcome.refused)])
        epochs += outcome.epochs
    for subject_signals in signals.values():
        epochs += subject_signals.flush(now_s)
    return epochs


def _check_cut_points(epochs: list[Epoch], chosen: CutPoints | None) -> None:
    placements = {epoch.placement for epoch in epochs if isinstance(epoch, MotionPiece | Minutes)}
    if chosen is not None:
        try:
            chosen.check_fit(placements)
        except ValueError as error:
            raise UserError(f"{error}; see --cut-points and --placement") from None


def _missed_in_replay(subject: str, epochs: list[Epoch], settings: BehaviourSettings) -> list[Decision]:
    """Alerts that only the passing of time raises, which data that arrive all at once cannot."""
    arrivals = [
        Arrival(epoch.device, None, span_of(epoch))
        for epoch in epochs
        if not isinstance(epoch, ProfileUpdate | Notice | DailyTotals)
    ]
    return [Decision(alert) for rule in RULES for alert in rule.missed_in_replay(subject, arrivals, settings)]
