"""What is known about a subject. Every field is optional."""

from datetime import date, datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Meta, Struct

from actimodels.daily.cut_points import CutPointName
from actistream.errors import UserError

ClockTime = Annotated[str, Meta(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]\Z", description="local, as 22:30")]
Age = Annotated[float, Meta(ge=1, le=120)]
RestingHeartRate = Annotated[float, Meta(ge=25, le=150)]
DailySteps = Annotated[int, Meta(ge=1, le=100_000)]
Percent = Annotated[float, Meta(ge=5, le=95)]
RunOfDays = Annotated[int, Meta(ge=1, le=28)]
SittingLimit = Annotated[int, Meta(ge=5, le=120)]

USUAL_SLEEP = ("23:00", "07:00")


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise UserError(f"timezone {name[:64]!r} is unknown; use a name such as Europe/Vilnius") from None


class NudgePreferences(Struct, frozen=True, forbid_unknown_fields=True):
    """One subject's departures from the service's nudge policy; None keeps the default."""

    sitting_limits: Annotated[tuple[SittingLimit, ...], Meta(max_length=6)] | None = None
    quiet_start: ClockTime | None = None
    quiet_end: ClockTime | None = None
    cooldown_minutes: Annotated[int, Meta(ge=0, le=1440)] | None = None
    daily_cap: Annotated[int, Meta(ge=0, le=100)] | None = None
    paused: bool = False
    paused_until: Annotated[datetime, Meta(tz=True)] | None = None
    trial: Literal["in", "out"] | None = None


class Programme(Struct, frozen=True, forbid_unknown_fields=True):
    """A patient's time in a programme, in local dates. From `discharged_on`, nothing is raised."""

    enrolled_on: date | None = None
    consented_on: date | None = None
    discharged_on: date | None = None
    step_goal: DailySteps | None = None
    weekly_mvpa_goal: Annotated[int, Meta(ge=1, le=3000, description="minutes")] | None = None

    def __post_init__(self) -> None:
        for name in ("enrolled_on", "consented_on", "discharged_on"):
            if (day := getattr(self, name)) is not None and not 1970 < day.year < 2200:
                raise UserError(f"{name} is in the year {day.year}; give all four digits of the year")
        if self.enrolled_on and self.discharged_on and self.discharged_on < self.enrolled_on:
            raise UserError("discharged_on must not be before enrolled_on")

    def is_discharged(self, on: date) -> bool:
        return self.discharged_on is not None and on >= self.discharged_on


class AlertThresholds(Struct, frozen=True, forbid_unknown_fields=True):
    """One patient's departures from the service's thresholds; None keeps the default.

    `off` names the types of alert that this patient never raises.
    """

    off: Annotated[tuple[Annotated[str, Meta(pattern=r"^[\w.]{1,64}\Z")], ...], Meta(max_length=32)] = ()
    drop_percent: Percent | None = None
    trend_percent: Percent | None = None
    step_floor: DailySteps | None = None
    low_days: RunOfDays | None = None
    unworn_days: RunOfDays | None = None
    wear_hours: Annotated[float, Meta(ge=1, le=20)] | None = None
    resting_rise_bpm: Annotated[float, Meta(ge=3, le=50)] | None = None
    resting_rise_days: RunOfDays | None = None


class HealthRecord(Struct, frozen=True, forbid_unknown_fields=True):
    """How a FHIR server knows the patient: by its own `patient_id`, or by a `number` within a `system`."""

    patient_id: Annotated[str, Meta(pattern=r"^[A-Za-z0-9.-]{1,64}\Z")] | None = None
    number: (
        Annotated[str, Meta(pattern=r"^[^\x00-\x20\x7f]([^\x00-\x1f\x7f]{0,126}[^\x00-\x20\x7f])?\Z")] | None
    ) = None
    system: Annotated[str, Meta(max_length=256, pattern=r"^[a-z][a-z0-9+.-]*:[!-~]+\Z")] | None = None


class Stratum(Struct, frozen=True, forbid_unknown_fields=True):
    """A recurring part of the week, such as work hours. Weekdays run from 1, Monday, to 7."""

    start: ClockTime
    end: ClockTime
    weekdays: Annotated[tuple[Annotated[int, Meta(ge=1, le=7)], ...], Meta(max_length=7)] = (1, 2, 3, 4, 5)


Strata = Annotated[dict[Annotated[str, Meta(pattern=r"^\w{1,32}\Z")], Stratum], Meta(max_length=8)]


class Profile(Struct, frozen=True, forbid_unknown_fields=True):
    name: Annotated[str, Meta(max_length=200, pattern=r"^[^\x00-\x1f\x7f]*\Z")] | None = None
    timezone: str | None = None
    age: Age | None = None
    resting_hr: RestingHeartRate | None = None
    max_hr: Annotated[float, Meta(ge=70, le=230)] | None = None
    sleep_start: ClockTime = USUAL_SLEEP[0]
    sleep_end: ClockTime = USUAL_SLEEP[1]
    cut_points: CutPointName | None = None
    strata: Strata | None = None
    assume_worn: bool = False
    simulated: bool = False
    nudges: NudgePreferences = NudgePreferences()
    programme: Programme = Programme()
    alerts: AlertThresholds = AlertThresholds()
    health_record: HealthRecord = HealthRecord()
    own_sleep_hours: Annotated[bool, Meta(description="the hours were given, even if as the defaults")] = (
        False
    )

    @property
    def has_own_sleep_hours(self) -> bool:
        """If not, the hours that are learned take their place."""
        return self.own_sleep_hours or (self.sleep_start, self.sleep_end) != USUAL_SLEEP

    def __post_init__(self) -> None:
        if self.timezone is not None:
            find_zone(self.timezone)
        if self.max_hr is not None and self.resting_hr is not None and self.max_hr <= self.resting_hr:
            raise UserError("max_hr must be above resting_hr")
