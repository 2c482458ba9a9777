"""A day's result, from its log."""

from collections.abc import Mapping
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.daily import eva as eva_model
from actimodels.daily.aggregation import waking_span
from actimodels.daily.bouts import Run
from actimodels.daily.cut_points import Intensity
from actimodels.daily.gini import gini
from actimodels.daily.variation import coefficient_of_variation
from actimodels.minutes import MinuteState
from actistream.behaviour.day_log import DayLog
from actistream.behaviour.fusion import cut_point_names
from actistream.behaviour.labels import Labels
from actistream.behaviour.local_time import LocalTime, weekday, within
from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import time_of
from actistream.profile import Profile, Stratum
from actistream.results.bout import BoutType
from actistream.results.day import (
    Activity,
    Day,
    DayAggregation,
    Eva,
    Heart,
    Hourly,
    MinuteTotals,
    Mvpa,
    Sedentary,
)
from actistream.store.compression import compress, decompress

CLASS_NAMES = [intensity.name.lower() for intensity in Intensity]

# Rows of the hourly totals. The first four are indexed by MinuteState.
_CLASSIFIED, _SITTING, _MVPA, _VIGOROUS, _STEPS_KNOWN, _STEPS, _COUNTS_KNOWN, _ACTIVE_S, _BREAKS = range(
    4, 13
)
_WALKED, _BPM_KNOWN, _BPM_MEASURED, _TARGET, _SETS = range(13, 18)
_COUNTED, _COUNTS, _COUNTS_SQUARED, _CADENCE_S = range(18, 22)
_ROWS = _CADENCE_S + 3

Span = NDArray[np.int32]


@kernel
def _add_up(labels: Labels, hourly: NDArray[np.int64]) -> int:
    """Fill in the totals of each hour, and return the index of the first minute with data."""
    first = -1
    for index in range(len(labels)):
        label, hour = labels[index], index // 60
        hourly[_BPM_KNOWN, hour] += label["bpm"] > 0
        if not label["state"]:
            continue
        if first < 0:
            first = index
        hourly[label["state"], hour] += 1
        hourly[_BPM_MEASURED, hour] += label["bpm_measured"]
        hourly[_COUNTS_KNOWN, hour] += label["counts_plus_one"] > 0
        if label["steps_plus_one"]:
            hourly[_STEPS_KNOWN, hour] += 1
            hourly[_STEPS, hour] += label["steps_plus_one"] - 1
        if not label["class_plus_one"]:
            continue
        hourly[_CLASSIFIED, hour] += 1
        if label["counts_plus_one"]:
            counts = np.int64(label["counts_plus_one"]) - 1
            hourly[_COUNTED, hour] += 1
            hourly[_COUNTS, hour] += counts
            hourly[_COUNTS_SQUARED, hour] += counts * counts
        hourly[_SITTING, hour] += label["sitting"]
        hourly[_MVPA, hour] += label["class_plus_one"] >= 3
        hourly[_VIGOROUS, hour] += label["class_plus_one"] == 4
        hourly[_SETS, hour] |= label["cut_points"]
        hourly[_ACTIVE_S, hour] += label["active_seconds"]
        hourly[_BREAKS, hour] += label["breaks"]
        hourly[_WALKED, hour] += label["walked_steps"]
        for kind in range(3):
            hourly[_CADENCE_S + kind, hour] += label["cadence_seconds"][kind]
    return first


def pack_span(span: Span) -> bytes:
    """The waking span as stored beside its day, for the week's aggregation."""
    return compress(span.astype("<i4").view(np.uint8).reshape(-1, 4).T.tobytes())


def unpack_span(data: bytes) -> Span:
    by_byte = np.frombuffer(decompress(data), np.uint8).reshape(4, -1)
    return by_byte.T.copy().view("<i4").reshape(-1)


def _rounded(value: float | None, digits: int = 6) -> float | None:
    return None if value is None else round(value, digits)


class DaySummary:
    """`bouts` are all that overlap the day, in minutes since the epoch. `span` is set by `day`."""

    def __init__(
        self,
        log: DayLog,
        bouts: Mapping[BoutType, list[Run]],
        profile: Profile,
        local_time: LocalTime,
        settings: BehaviourSettings,
    ) -> None:
        self._log = log
        self._bouts = bouts
        self._profile = profile
        self._local_time = local_time
        self._settings = settings
        self._table = np.zeros((_ROWS, -(-len(log.span) // 60)), np.int64)
        self._first = _add_up(log.labels, self._table)
        for start, stop in bouts["heart_mvpa"]:
            minutes = np.arange(max(start, log.span.start), min(stop, log.span.stop)) - log.span.start
            np.add.at(self._table[_TARGET], minutes // 60, 1)
        self._hours: list[list[int]] = self._table.tolist()
        self._total: list[int] = self._table.sum(axis=1).tolist()
        self.span: Span = np.zeros(0, np.int32)

    @property
    def has_data(self) -> bool:
        return self._first >= 0

    def day(self, subject: str, open_sitting: int | None, closed: bool) -> Day:
        """The result, at revision 0. `open_sitting` is the start of a sedentary bout that is still open."""
        log, total = self._log, self._total
        awake, asleep, not_worn = (
            total[MinuteState.AWAKE_WORN],
            total[MinuteState.ASLEEP],
            total[MinuteState.NOT_WORN],
        )
        classes = log.labels["class_plus_one"].astype(np.int8) - 1
        bits = 0
        for hour_bits in self._hours[_SETS]:
            bits |= hour_bits
        names = cut_point_names(bits, self._settings.chosen_cut_points(self._profile.cut_points))
        strata = self._settings.strata if self._profile.strata is None else self._profile.strata
        return Day(
            subject=subject,
            date=log.date,
            revision=0,
            timezone=self._local_time.zone_at(log.span.start).key,
            start=time_of(log.span.start),
            closed=closed,
            valid=awake >= self._settings.valid_day_minutes,
            steps=total[_STEPS] if total[_STEPS_KNOWN] else None,
            minutes=MinuteTotals(awake, asleep, not_worn, len(log.span) - awake - asleep - not_worn),
            provisional_minutes=log.provisional_minutes,
            aggregation=self._aggregation(),
            eva=_eva(log.eva(None, classes), names),
            eva_strata={
                name: _eva(log.eva(name, self._inside(stratum, classes)), names)
                for name, stratum in strata.items()
            },
            heart=Heart(
                compliant=is_compliant(total[_BPM_MEASURED], log, self._settings),
                resting_bpm=log.resting_bpm,
                zone_floor_bpm=log.zone_floor_bpm,
                target_minutes=None if log.zone_floor_bpm is None else total[_TARGET],
                measured_minutes=total[_BPM_MEASURED],
                filled_minutes=total[_BPM_KNOWN] - total[_BPM_MEASURED],
                lowest_bpm=log.lowest_bpm,
            ),
            sedentary=self._sedentary(open_sitting),
            mvpa=self._mvpa(),
            activity=self._activity(),
            hourly=self._hourly(),
        )

    def _inside(self, stratum: Stratum, classes: NDArray[np.int8]) -> NDArray[np.int8]:
        log = self._log
        if stratum not in log.strata:
            clock = self._local_time.clock(log.span)
            inside = within(clock, stratum.start, stratum.end) & np.isin(weekday(clock), stratum.weekdays)
            log.strata[stratum] = np.trim_zeros(inside, "b").copy()
        # Ending with the stratum leaves its model nothing to do for the rest of the day.
        inside = log.strata[stratum][: len(classes)]
        return np.where(inside, classes[: len(inside)], np.int8(eva_model.NO_CLASS))

    def _aggregation(self) -> DayAggregation:
        log, table = self._log, self._table
        by_steps = self._total[_STEPS_KNOWN] > 0
        if not by_steps and not self._total[_COUNTS_KNOWN]:
            return DayAggregation()
        awake = (
            table[_STEPS] >= self._settings.waking_hour_steps
            if by_steps
            else table[_CLASSIFIED] > table[_SITTING]
        )
        plus_one = log.labels["steps_plus_one" if by_steps else "counts_plus_one"]
        start, stop = waking_span(awake, self._first, len(plus_one))
        if stop <= start:
            return DayAggregation(measure="steps" if by_steps else "counts")
        plus_one = plus_one[start:stop].astype(np.int32)
        self.span = np.maximum(plus_one - 1, 0)
        model = log.aggregation.follow(self.span)
        return DayAggregation(
            value=_rounded(model.value),
            intensity=_rounded(model.intensity),
            gini=_rounded(gini(self.span)),
            measure="steps" if by_steps else "counts",
            span_minutes=stop - start,
            coverage=_rounded(int(np.count_nonzero(plus_one)) / (stop - start), 4),
            active_share=_rounded(int(np.count_nonzero(self.span)) / (stop - start), 4),
        )

    def _minutes_in(self, kind: BoutType) -> int:
        span, bouts = self._log.span, self._bouts[kind]
        if not bouts:
            return 0
        outside = max(0, span.start - bouts[0][0]) + max(0, bouts[-1][1] - span.stop)
        return sum([stop - start for start, stop in bouts]) - outside

    def _began_today(self, kind: BoutType) -> list[Run]:
        return [bout for bout in self._bouts[kind] if bout[0] >= self._log.span.start]

    def _sedentary(self, open_start: int | None) -> Sedentary:
        total = self._total
        if not total[_CLASSIFIED]:
            return Sedentary(None, None, [], None)
        lengths = [stop - start for start, stop in self._began_today("sedentary") if start != open_start]
        return Sedentary(total[_SITTING], self._minutes_in("sedentary"), lengths, total[_BREAKS])

    def _mvpa(self) -> Mvpa:
        total = self._total
        if not total[_CLASSIFIED]:
            return Mvpa(None, None, None, None, None)
        moderate = total[_MVPA] - total[_VIGOROUS]
        return Mvpa(
            total[_MVPA], moderate, total[_VIGOROUS], self._minutes_in("mvpa"), len(self._began_today("mvpa"))
        )

    def _activity(self) -> Activity:
        total = self._total
        if not total[_CLASSIFIED]:
            return Activity(None, None, None)
        seconds = total[_CADENCE_S:]
        by_class = {name: round(value / 60, 2) for name, value in zip(CLASS_NAMES[1:], seconds, strict=True)}
        n, counts = total[_COUNTED], total[_COUNTS]
        return Activity(
            counts_mean=round(counts / n, 1) if n else None,
            counts_sd=round(((n * total[_COUNTS_SQUARED] - counts**2) / (n * (n - 1))) ** 0.5, 1)
            if n > 1
            else None,
            active_minutes=round(total[_ACTIVE_S] / 60, 2),
            cadence=round(60 * total[_WALKED] / sum(seconds), 1) if any(seconds) else None,
            cadence_minutes=by_class if total[_STEPS_KNOWN] else None,
        )

    def _hourly(self) -> Hourly:
        hours = self._hours
        valid = [minutes >= self._settings.valid_hour_minutes for minutes in hours[MinuteState.AWAKE_WORN]]

        def where_known(values: list[Any], known: int) -> list[Any]:
            return [value if count else None for value, count in zip(values, hours[known], strict=True)]

        def variation(values: list[Any]) -> float | None:
            counted = [
                value for value, is_valid in zip(values, valid, strict=True) if is_valid and value is not None
            ]
            return _rounded(coefficient_of_variation(counted), 4)

        steps = where_known(hours[_STEPS], _STEPS_KNOWN)
        active = where_known([round(seconds / 60 * 100) / 100 for seconds in hours[_ACTIVE_S]], _CLASSIFIED)
        breaks = where_known(hours[_BREAKS], _CLASSIFIED)
        has_zone = self._log.zone_floor_bpm is not None
        return Hourly(
            steps=steps,
            active_minutes=active,
            breaks=breaks,
            worn_minutes=list(map(add, hours[MinuteState.AWAKE_WORN], hours[MinuteState.ASLEEP])),
            mvpa_minutes=where_known(hours[_MVPA], _CLASSIFIED),
            target_minutes=where_known(hours[_TARGET], _BPM_KNOWN) if has_zone else [None] * len(steps),
            steps_cv=variation(steps),
            active_minutes_cv=variation(active),
            breaks_cv=variation(breaks),
        )


def is_compliant(measured_minutes: int, log: DayLog, settings: BehaviourSettings) -> bool:
    return measured_minutes >= round(settings.compliant_share * len(log.span), 6)


def _eva(model: eva_model.Eva, cut_points: list[str]) -> Eva:
    minutes = model.minutes
    total = sum(map(sum, minutes))
    by_class = dict(zip(CLASS_NAMES, minutes, strict=True))
    if not total:
        return Eva([], model.bins, by_class, None, None, None, None, None, None, None)
    scale = 100 / total
    percent = [[round(cell * scale * 100) / 100 if cell else 0.0 for cell in row] for row in minutes]
    mv_10, sb_30, bb_0_5 = model.mv_10, model.sb_30, model.bb_0_5
    return Eva(
        cut_points=cut_points,
        bins=model.bins,
        minutes=by_class,
        percent=dict(zip(CLASS_NAMES, percent, strict=True)),
        mv_10=mv_10,
        sb_30=sb_30,
        bb_0_5=bb_0_5,
        mv_10_percent=round(100 * mv_10 / total, 2),
        sb_30_percent=round(100 * sb_30 / total, 2),
        bb_0_5_percent=round(100 * bb_0_5 / total, 2),
    )
