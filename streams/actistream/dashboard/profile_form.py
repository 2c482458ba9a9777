"""A profile as a form, and the form back as changes to the profile."""

import datetime as dt
import re
from collections.abc import Mapping
from typing import Any

import msgspec

from actimodels.daily.cut_points import CUT_POINTS
from actistream.alert_types import all_types
from actistream.behaviour.settings import BehaviourSettings
from actistream.dashboard.forms import Field, as_date, as_number, plain_problem, zone_choices
from actistream.errors import UserError
from actistream.profile import AlertThresholds, HealthRecord, NudgePreferences, Profile, Programme, find_zone

# Before a type of alert, it names the box that is ticked while the patient raises that type.
RAISES = "raises-"
_GROUPS: dict[str, type[msgspec.Struct]] = {
    "nudges": NudgePreferences,
    "programme": Programme,
    "alerts": AlertThresholds,
    "health_record": HealthRecord,
}


def group_of(name: str) -> str | None:
    """The part of the profile that holds a field, or None for the profile itself."""
    if name.startswith(RAISES):
        return "alerts"
    return next((group for group, kind in _GROUPS.items() if name in kind.__struct_fields__), None)


def identity_fields(settings: BehaviourSettings) -> list[Field]:
    if_empty = settings.timezone or "days are in UTC, and nudges can come at night until sleep is learned"
    zone_hint = f"Such as Europe/London. If empty, {if_empty}. A change counts as a move."
    return [
        Field("name", "Name", hint="Shown in place of the ID."),
        Field("timezone", "Time zone", hint=zone_hint, choices=zone_choices()),
        Field("age", "Age", "number", "In years. Needed for the heart-rate zone."),
    ]


def sections(settings: BehaviourSettings) -> dict[str, list[Field]]:
    limits = ", ".join(map(str, settings.sitting_limits)) or "none"
    cut_points = {
        name: f"{name.title()} ({points.placement or 'steps'})" for name, points in CUT_POINTS.items()
    }
    return {
        "Patient": identity_fields(settings),
        "Heart rate": [
            Field(
                "resting_hr",
                "Resting heart rate",
                "number",
                "For the exercise zone. If empty, it is measured.",
            ),
            Field(
                "max_hr",
                "Maximum heart rate",
                "number",
                "If empty, 220 minus age. Set it for a patient on beta blockers.",
            ),
        ],
        "Sitting nudges": [
            Field(
                "sitting_limits",
                "Nudge after sitting for",
                hint=f"Minutes, with commas between. If empty, {limits}.",
            ),
            Field(
                "cooldown_minutes",
                "Minutes between nudges",
                "number",
                f"If empty, {settings.cooldown_minutes}.",
            ),
            Field("daily_cap", "Most nudges in a day", "number", f"If empty, {settings.daily_cap}."),
            Field("quiet_start", "Quiet hours begin", "time", f"If empty, {settings.quiet_start}."),
            Field("quiet_end", "Quiet hours end", "time", f"If empty, {settings.quiet_end}."),
            Field(
                "paused_until",
                "Pause until",
                "datetime-local",
                "In the patient's time, as for a stay in hospital.",
            ),
            Field("paused", "Pause until further notice", "checkbox", "Alerts for the care team go on."),
            *_trial_fields(settings),
        ],
        "Sleep and measurement": [
            Field("sleep_start", "Usually asleep from", "time", "Learned from the data until you change it."),
            Field("sleep_end", "Usually asleep until", "time", "Clear both to have them learned again."),
            Field(
                "cut_points",
                "Cut-points",
                "select",
                "Where light, moderate and vigorous activity begin.",
                {"": "Chosen by device", **cut_points},
            ),
            Field(
                "assume_worn",
                "Always worn and awake",
                "checkbox",
                "For a supervised recording. Turns off the detection of sleep and non-wear.",
            ),
        ],
        "Health record (FHIR)": [
            Field("patient_id", "Patient ID on the FHIR server", hint="If empty, the record number is used."),
            Field("number", "Record number"),
            Field(
                "system", "System of the record number", hint="A URI, from whoever runs the health record."
            ),
        ],
    }


def _trial_fields(settings: BehaviourSettings) -> list[Field]:
    usual = f"As the service is set: {settings.trial.trial_default}"
    choices = {"": usual, "in": "In the trial", "out": "Out of the trial"}
    hint = "In the trial, chance decides which long sits get a nudge."
    return [Field("trial", "Trial of nudges", "select", hint, choices)] if settings.trial.is_on else []


def values_of(profile: Profile, default_zone: str) -> dict[str, str]:
    """The text of each field."""
    values = msgspec.structs.asdict(profile)
    for group in _GROUPS:
        values |= msgspec.structs.asdict(values.pop(group))
    values |= {RAISES + kind: kind not in profile.alerts.off for kind in all_types()}
    if profile.nudges.paused_until is not None:
        local = profile.nudges.paused_until.astimezone(find_zone(profile.timezone or default_zone))
        values["paused_until"] = f"{local:%Y-%m-%dT%H:%M}"
    return {name: _as_text(value) for name, value in values.items()}


def read_changes(
    fields: list[Field], typed: Mapping[str, str], profile: Profile, default_zone: str
) -> tuple[dict[str, Any], dict[str, str]]:
    """A merge patch of what differs from `profile`, and a problem for each field that is wrong."""
    before = values_of(profile, default_zone)
    zone = profile.timezone or default_zone
    changes: dict[str, Any] = {}
    problems = {}
    for field in fields:
        if typed[field.name] == before[field.name]:
            continue
        if field.name.startswith(RAISES):
            thresholds, kind = changes.setdefault("alerts", {}), field.name.removeprefix(RAISES)
            off = set(thresholds.get("off", profile.alerts.off))
            thresholds["off"] = sorted(off - {kind} if typed[field.name] else off | {kind})
            continue
        group = group_of(field.name)
        try:
            value = _as_value(field, typed[field.name], changes.get("timezone", zone) or default_zone)
            if value is not None:
                msgspec.convert({field.name: value}, _GROUPS[group] if group else Profile)
        except (UserError, msgspec.ValidationError) as error:
            problems[field.name] = plain_problem(error)
        else:
            (changes.setdefault(group, {}) if group else changes)[field.name] = value
    resting, maximum = (changes.get(name, getattr(profile, name)) for name in ("resting_hr", "max_hr"))
    if resting is not None and maximum is not None and maximum <= resting:
        problems.setdefault("max_hr", "Must be above the resting heart rate.")
    dates = before | changes.get("programme", {})
    if dates["enrolled_on"] and dates["discharged_on"] and dates["discharged_on"] < dates["enrolled_on"]:
        problems.setdefault("discharged_on", "Must not be before enrolment.")
    return changes, problems


def _as_text(value: object) -> str:
    if value is None or value is False:
        return ""
    if value is True:
        return "on"
    if isinstance(value, tuple):
        return ", ".join(map(str, value)) or "none"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _as_value(field: Field, text: str, zone: str) -> object:
    if field.kind == "checkbox":
        return bool(text)
    if not text:
        return None
    if field.kind == "number":
        return as_number(text)
    if field.kind == "date":
        return as_date(text).isoformat()
    if field.name == "sitting_limits":
        return [] if text == "none" else sorted({as_number(part) for part in re.findall(r"[^\s,;]+", text)})
    if field.kind == "datetime-local":
        try:
            return (
                dt.datetime.fromisoformat(text).replace(tzinfo=find_zone(zone)).astimezone(dt.UTC).isoformat()
            )
        except (ValueError, OverflowError):
            raise UserError("Must be a date and a time.") from None
    return text
