"""The thresholds of weeks, trends and their alerts. docs/methods/weeks.md and trends.md explain each."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from actistream.profile import AlertThresholds

Count = Annotated[int, Meta(ge=1)]
DaysOfWeek = Annotated[int, Meta(ge=1, le=7)]
Positive = Annotated[float, Meta(gt=0)]
Amount = Annotated[float, Meta(ge=0)]
Spans = Annotated[tuple[Annotated[int, Meta(ge=3, le=52)], ...], Meta(min_length=1)]
Fraction = Annotated[float, Meta(gt=0, lt=1)]


class LongTermRules(Struct, frozen=True):
    week_min_days: DaysOfWeek = 4
    regular_session_days: Annotated[int, Meta(ge=2, le=7)] = 3
    who_weekly_minutes: Count = 150
    guideline_bout_minutes: Count = 30
    guideline_bout_days: DaysOfWeek = 5
    distribution_min_bouts: Annotated[int, Meta(ge=2)] = 10
    distribution_shortest_bout: Count = 10
    distribution_long_bouts: tuple[Count, ...] = (20, 30, 60)

    patx_min_months: Annotated[int, Meta(ge=4)] = 6
    patx_max_months: Annotated[int, Meta(ge=4)] = 36
    patx_period: Annotated[int, Meta(ge=2)] = 12
    patx_alpha: Fraction = 0.05

    trend_policy: Literal["weekly", "patx", "off"] = "weekly"
    trend_recent_weeks: Spans = (6, 8, 10, 12)
    trend_baseline_weeks: Spans = (26, 52)
    trend_min_baseline_weeks: Annotated[int, Meta(ge=4, le=52)] = 9
    trend_week_min_days: DaysOfWeek = 3
    trend_z: Annotated[float, Meta(gt=0, le=6)] = 3.25
    trend_fall: Fraction = 0.25
    trend_min_steps: Amount = 250
    trend_min_mvpa_minutes: Amount = 2
    trend_min_coverage: Fraction = 0.2

    drop_policy: Literal["page_hinkley", "off"] = "page_hinkley"
    drop_baseline_days: Annotated[int, Meta(ge=7)] = 21
    drop_delta: Positive = 0.3
    drop_threshold: Positive = 1.5
    drop_threshold_variances: Amount = 11
    drop_first_days: Annotated[int, Meta(ge=4)] = 7
    drop_early_fall: Fraction = 0.3
    drop_fall: Fraction = 0.2
    trend_lasting_fall: Fraction = 0.38

    wear_hours: Annotated[float, Meta(ge=1, le=20)] = 6
    unworn_days: Count = 3
    floor_days: Count = 3
    goal_days: Count = 7
    resting_rise_bpm: Positive = 10
    resting_rise_days: Count = 3

    def for_patient(self, own: AlertThresholds) -> "LongTermRules":
        chosen = {
            "drop_fall": own.drop_percent and own.drop_percent / 100,
            "trend_fall": own.trend_percent and own.trend_percent / 100,
            "floor_days": own.low_days,
            "goal_days": own.low_days,
            "unworn_days": own.unworn_days,
            "wear_hours": own.wear_hours,
            "resting_rise_bpm": own.resting_rise_bpm,
            "resting_rise_days": own.resting_rise_days,
        }
        return structs.replace(self, **{name: value for name, value in chosen.items() if value is not None})
