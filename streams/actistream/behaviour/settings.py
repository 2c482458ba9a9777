"""The behaviour stage's thresholds and default policies."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from actimodels.daily.cut_points import CUT_POINTS, CutPointName, CutPoints
from actimodels.daily.eva import STRAKER_BINS, check_bins
from actistream.behaviour.trial.settings import TrialSettings
from actistream.errors import UserError
from actistream.longterm.rules import LongTermRules
from actistream.profile import ClockTime, SittingLimit, Strata, Stratum, find_zone
from actistream.settings import load

MOST_REFRESH_MINUTES, MOST_FLEET_REFRESH_MINUTES = 5, 30

Count = Annotated[int, Meta(ge=0)]
Positive = Annotated[int, Meta(ge=1)]
Share = Annotated[float, Meta(gt=0, le=1)]


class BehaviourSettings(Struct, frozen=True):
    """Each field is described in docs/settings.md."""

    timezone: str | None = None
    cut_points: CutPointName | None = None
    cut_point_starts: tuple[float, ...] = ()
    count_rule: Literal["choi", "troiano"] = "choi"
    valid_day_minutes: Positive = 600
    valid_hour_minutes: Annotated[int, Meta(ge=1, le=60)] = 30
    waking_hour_steps: Positive = 20
    eva_bins: tuple[int, ...] = STRAKER_BINS
    strata: Strata = field(default_factory=lambda: {"work": Stratum("09:00", "17:00")})

    sedentary_bout_minutes: Positive = 10
    break_steps: Positive = 20
    break_seconds: Positive = 30
    mvpa_bout_minutes: Positive = 10
    mvpa_dip_minutes: Annotated[int, Meta(ge=0, le=10)] = 1

    compliant_share: Share = 0.8
    heart_gap_minutes: Annotated[int, Meta(ge=0, le=150)] = 25
    heart_reserve: Share = 0.5

    sitting_limits: tuple[SittingLimit, ...] = (30, 60)
    quiet_start: ClockTime = "22:00"
    quiet_end: ClockTime = "07:00"
    cooldown_minutes: Count = 20
    daily_cap: Count = 8
    fresh_minutes: Positive = 10
    as_live: bool = False

    silent_hours: Annotated[float, Meta(gt=0)] = 12
    settle_s: Count = 120
    refresh_minutes: Annotated[int, Meta(ge=1, le=MOST_REFRESH_MINUTES)] = 1
    cached_subjects: Count = 50_000
    longterm: LongTermRules = field(default_factory=lambda: load(LongTermRules))
    trial: TrialSettings = field(default_factory=lambda: load(TrialSettings))
    large_fleet: Positive = 1000
    fleet_refresh_minutes: Annotated[int, Meta(ge=2, le=MOST_FLEET_REFRESH_MINUTES)] = 30

    def __post_init__(self) -> None:
        try:
            find_zone(self.timezone or "UTC")
        except UserError as error:
            raise UserError(f"ACTISTREAM_TIMEZONE is not valid: {error}") from None
        try:
            check_bins(self.eva_bins)
        except ValueError as error:
            raise UserError(f"ACTISTREAM_EVA_BINS is not valid: {error}") from None
        starts = self.cut_point_starts
        if starts and (
            self.cut_points is None or len(starts) != 3 or not 0 < starts[0] < starts[1] < starts[2]
        ):
            raise UserError(
                "ACTISTREAM_CUT_POINT_STARTS takes three rising numbers, "
                "and ACTISTREAM_CUT_POINTS must name the set that they alter"
            )

    def chosen_cut_points(self, by_profile: CutPointName | None) -> CutPoints | None:
        if by_profile is not None:
            return CUT_POINTS[by_profile]
        if self.cut_points is None:
            return None
        points = CUT_POINTS[self.cut_points]
        if not self.cut_point_starts:
            return points
        light, moderate, vigorous = self.cut_point_starts
        return points._replace(
            name=f"{points.name}:{light:g}/{moderate:g}/{vigorous:g}", starts=(light, moderate, vigorous)
        )
