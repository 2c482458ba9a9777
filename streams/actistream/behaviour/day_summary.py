"""A day's result, from its log."""

from collections.abc import Mapping
from functools import lru_cache, reduce
from operator import add, or_, sub
from typing import Any

import numpy as np
from numpy.typing import NDArray

from actimodels.daily import eva as eva_model
from actimodels.daily.aggregation import waking_span
from actimodels.daily.bouts import Run
from actimodels.daily.cut_points import Intensity
from actimodels.daily.gini import gini
from actimodels.daily.variation import coefficient_of_variation
from actistream.behaviour.day_basis import basis_of, basis_of_total, reasons_for
from actistream.behaviour.day_log import DayLog
from actistream.behaviour.day_rhythm import rhythm_of
from actistream.behaviour.day_totals import add_up
from actistream.behaviour.day_walking import walking_of
from actistream.behaviour.fusion import cut_point_names
from actistream.behaviour.labels import amounts_of, classes_of
from actistream.behaviour.local_time import LocalTime, weekday, within
from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import time_of
from actistream.profile import Profile, Stratum
from actistream.results.bout import BoutType
from actistream.results.day import (
    Activity,
    Basis,
    Day,
    DayAggregation,
    Eva,
    Heart,
    Hourly,
    MinuteTotals,
    Mvpa,
    Sedentary,
    Sleep,
    rounded,
)
from actistream.store.compression import compress, decompress

CLASS_NAMES = [intensity.name.lower() for intensity in Intensity]

_MINUTES_OF = [round(seconds / 60 * 100) / 100 for seconds in range(3601)]

# A daily total this far above the sum of the minutes shows that they missed part of the day.
_FULLER = 1.1
# So many are only the ends of recordings. More are a way of sampling, and do not count towards a valid day.
STRAY_SLIVERS = 30

Span = NDArray[np.int32]


def pack_span(span: Span) -> bytes:
    """The waking span as stored beside its day, for the week's aggregation."""
    return compress(span.astype("<i4").view(np.uint8).reshape(-1, 4).T.tobytes())


def unpack_span(data: bytes) -> Span:
    by_byte = np.frombuffer(decompress(data), np.uint8).reshape(4, -1)
    return by_byte.T.copy().view("<i4").reshape(-1)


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
        in_zone = [(start - log.span.start, stop - log.span.start) for start, stop in bouts["heart_mvpa"]]
        self._first, self._hours, self._total = add_up(log.labels, len(log.span), in_zone)
        self.span: Span = np.zeros(0, np.int32)
        self._slivers = self._total.slivers if self._total.slivers > STRAY_SLIVERS else 0
        self._is_sparse = 2 * self._slivers > self._total.steps_known
        # Waking in bed counts, or a patient who rests much would lose their days.
        self._is_valid = self._total.awake_worn - self._slivers >= settings.valid_day_minutes
        self._basis, self._steps = self._choose_steps()
        self._by_minute = self._basis.resolution in ("samples", "minutes") and not self._is_sparse
        self._classified = self._by_minute and self._total.classified > 0
        self._shows_effort = self._classified and 2 * self._total.uncheckable <= self._total.classified

    @property
    def has_data(self) -> bool:
        return self._first >= 0 or self._log.daily_total is not None

    def _choose_steps(self) -> tuple[Basis, int | None]:
        """The minutes' steps or the daily total, never both. With no wear there are none, rather than 0."""
        total, daily = self._total, self._log.daily_total
        basis = basis_of(self._log.labels, total.counts_known > 0)
        is_worn = total.awake_worn > 0 or (total.asleep > 0 and total.steps > 0)
        steps = total.steps if total.steps_known and is_worn and not self._is_sparse else None
        if daily is None:
            return basis, steps
        if self._first < 0:
            return basis_of_total(daily, None), daily.steps or None
        if self._is_valid and total.classified:
            if steps is None and daily.steps:
                basis.notes.append("Steps are the device's total for the day.")
                return basis, daily.steps
            return basis, steps
        if daily.steps > _FULLER * (steps or 0):
            return basis_of_total(daily, basis), daily.steps
        return basis, steps

    def day(self, subject: str, open_sitting: int | None, closed: bool) -> Day:
        """The result, at revision 0. `open_sitting` is the start of a sedentary bout that is still open."""
        log, total = self._log, self._total
        awake, asleep, not_worn = total.awake_worn, total.asleep, total.not_worn
        classes = classes_of(log.labels if self._by_minute else log.labels[:0])
        bits = reduce(or_, self._hours.cut_point_bits)
        names = cut_point_names(bits, self._settings.chosen_cut_points(self._profile.cut_points))
        strata = self._settings.strata if self._profile.strata is None else self._profile.strata
        day = Day(
            subject=subject,
            date=log.date,
            revision=0,
            timezone=self._local_time.zone_at(log.span.start).key,
            start=time_of(log.span.start),
            closed=closed,
            valid=self._is_valid,
            steps=self._steps,
            minutes=MinuteTotals(awake, asleep, not_worn, len(log.span) - awake - asleep - not_worn),
            provisional_minutes=log.provisional_minutes,
            aggregation=self._aggregation(),
            eva=_eva(log.eva(None, classes), names, self._shows_effort),
            eva_strata={
                name: _eva(log.eva(name, self._inside(stratum, classes)), names, self._shows_effort)
                for name, stratum in strata.items()
            },
            heart=Heart(
                compliant=is_compliant(total.bpm_measured, log, self._settings),
                resting_bpm=log.resting_bpm,
                zone_floor_bpm=log.zone_floor_bpm,
                target_minutes=None if log.zone_floor_bpm is None or not awake else total.in_zone,
                measured_minutes=total.bpm_measured,
                filled_minutes=total.bpm_known - total.bpm_measured,
                lowest_bpm=log.lowest_bpm,
                measured_resting_bpm=log.measured_resting_bpm,
            ),
            sedentary=self._sedentary(open_sitting),
            mvpa=self._mvpa(),
            activity=self._activity(),
            hourly=self._hourly(),
            basis=self._basis,
            sleep=self._sleep(),
        )
        day.reasons = reasons_for(day, self._basis, self._is_sparse)
        if "walking" not in day.reasons:
            day.walking, reasons = walking_of(log, self._basis)
            day.reasons |= reasons
        if "rhythm" not in day.reasons:
            clock = self._local_time.clock(log.span)
            day.rhythm, reasons = rhythm_of(day, log.labels, clock, self._finds_sleep())
            day.reasons |= reasons
        return day

    def _sleep(self) -> Sleep | None:
        total = self._total
        in_bed = total.asleep + total.awake_in_bed
        return (
            Sleep(in_bed, total.asleep, total.awake_in_bed if total.sleep_scored else None)
            if in_bed
            else None
        )

    def _finds_sleep(self) -> bool:
        """A day without sleep counts too, if it would have been seen."""
        total = self._total
        if total.asleep or self._profile.assume_worn:
            return total.sleep_scored > 0
        return self._basis.placement == "wrist" and total.counts_known > 0

    def _inside(self, stratum: Stratum, classes: NDArray[np.int8]) -> NDArray[np.int8]:
        log = self._log
        if stratum not in log.strata:
            log.strata[stratum] = _minutes_of(stratum, self._local_time, log.span)
        # Ending with the stratum leaves its model nothing to do for the rest of the day.
        inside = log.strata[stratum][: len(classes)]
        return np.where(inside, classes[: len(inside)], np.int8(eva_model.NO_CLASS))

    def _aggregation(self) -> DayAggregation:
        log, hours = self._log, self._hours
        by_steps = self._total.steps_known > 0
        if not self._by_minute or not (by_steps or self._total.counts_known):
            return DayAggregation()
        awake = (
            np.array(hours.steps) >= self._settings.waking_hour_steps
            if by_steps
            else np.greater(hours.classified, hours.sitting)
        )
        start, stop = waking_span(awake, self._first, len(log.labels))
        if stop <= start:
            return DayAggregation(measure="steps" if by_steps else "counts")
        self.span, known = amounts_of(log.labels[start:stop], "steps" if by_steps else "counts")
        model = log.aggregation.follow(self.span)
        return DayAggregation(
            value=rounded(model.value),
            intensity=rounded(model.intensity),
            gini=rounded(gini(self.span)),
            measure="steps" if by_steps else "counts",
            span_minutes=stop - start,
            coverage=rounded(self._basis.sampled_share * known / (stop - start), 4),
            active_share=rounded(int(np.count_nonzero(self.span)) / (stop - start), 4),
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
        if not self._classified:
            return Sedentary(None, None, [], None)
        lengths = [stop - start for start, stop in self._began_today("sedentary") if start != open_start]
        astp = round(total.moving_runs / total.moving, 4) if total.moving else None
        return Sedentary(total.sitting, self._minutes_in("sedentary"), lengths, total.breaks, astp)

    def _mvpa(self) -> Mvpa:
        total = self._total
        unconfirmed = total.unconfirmed if self._classified and total.by_arm else None
        if not self._shows_effort:
            return Mvpa(None, None, None, None, None, unconfirmed)
        in_bouts, bouts = self._minutes_in("mvpa"), len(self._began_today("mvpa"))
        return Mvpa(total.mvpa, total.mvpa - total.vigorous, total.vigorous, in_bouts, bouts, unconfirmed)

    def _activity(self) -> Activity:
        total = self._total
        if not self._classified:
            return Activity(None, None, None)
        seconds = (total.light_cadence_s, total.moderate_cadence_s, total.vigorous_cadence_s)
        by_class = {name: round(value / 60, 2) for name, value in zip(CLASS_NAMES[1:], seconds, strict=True)}
        n, counts = total.counted, total.counts
        return Activity(
            counts_mean=round(counts / n, 1) if n else None,
            counts_sd=round(((n * total.counts_squared - counts**2) / (n * (n - 1))) ** 0.5, 1)
            if n > 1
            else None,
            active_minutes=round(total.active_s / 60, 2),
            cadence=round(60 * total.walked_steps / sum(seconds), 1) if any(seconds) else None,
            cadence_minutes=by_class if total.steps_known else None,
            cycling_minutes=total.cycling if total.feels_legs else None,
        )

    def _hourly(self) -> Hourly:
        hours = self._hours
        up = map(sub, hours.awake_worn, hours.awake_in_bed)
        valid = [minutes >= self._settings.valid_hour_minutes for minutes in up]

        def where_known(values: list[Any], known: list[int]) -> list[Any]:
            return [value if count else None for value, count in zip(values, known, strict=True)]

        def variation(values: list[Any]) -> float | None:
            counted = [
                value for value, is_valid in zip(values, valid, strict=True) if is_valid and value is not None
            ]
            return rounded(coefficient_of_variation(counted), 4)

        nothing = [0] * len(valid)
        has_hours = self._steps is not None and self._basis.resolution != "daily"
        classified = hours.classified if self._classified else nothing
        steps = where_known(hours.steps, hours.steps_known if has_hours else nothing)
        active = where_known([_MINUTES_OF[seconds] for seconds in hours.active_s], classified)
        breaks = where_known(hours.breaks, classified)
        has_zone = self._log.zone_floor_bpm is not None
        return Hourly(
            steps=steps,
            active_minutes=active,
            breaks=breaks,
            worn_minutes=list(map(add, hours.awake_worn, hours.asleep)),
            mvpa_minutes=where_known(hours.mvpa, classified if self._shows_effort else nothing),
            target_minutes=where_known(hours.in_zone, hours.bpm_known) if has_zone else [None] * len(steps),
            steps_cv=variation(steps),
            active_minutes_cv=variation(active),
            breaks_cv=variation(breaks),
        )


@lru_cache(maxsize=1024)
def _minutes_of(stratum: Stratum, local_time: LocalTime, day: range) -> NDArray[np.bool_]:
    """Up to the stratum's last. The subjects of a zone share it."""
    clock = local_time.clock(day)
    inside = within(clock, stratum.start, stratum.end) & np.isin(weekday(clock), stratum.weekdays)
    return np.trim_zeros(inside, "b").copy()


def is_compliant(measured_minutes: int, log: DayLog, settings: BehaviourSettings) -> bool:
    return measured_minutes >= round(settings.compliant_share * len(log.span), 6)


def _eva(model: eva_model.Eva, cut_points: list[str], shows_effort: bool) -> Eva:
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
        mv_10=mv_10 if shows_effort else None,
        sb_30=sb_30,
        bb_0_5=bb_0_5,
        mv_10_percent=round(100 * mv_10 / total, 2) if shows_effort else None,
        sb_30_percent=round(100 * sb_30 / total, 2),
        bb_0_5_percent=round(100 * bb_0_5 / total, 2),
    )
