"""A profile as a form, and the form back as changes to the profile."""

import datetime as dt
import re
from collections.abc import Mapping
from typing import Any

import msgspec

from actimodels.daily.cut_points import CUT_POINTS
from actistream.behaviour.settings import BehaviourSettings
from actistream.dashboard.forms import Field, as_number, plain_problem, zone_choices
from actistream.errors import UserError
from actistream.profile import NudgePreferences, Profile, find_zone

_NUDGE_FIELDS = NudgePreferences.__struct_fields__


def identity_fields(settings: BehaviourSettings) -> list[Field]:
    if_empty = settings.timezone or "days are in UTC, and nudges can come at night"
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
            Field("resting_hr", "Resting heart rate", "number", "Beats a minute. If empty, it is measured."),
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
        ],
        "Sleep and measurement": [
            Field("sleep_start", "Usually asleep from", "time", "Helps to tell sleep from sitting."),
            Field("sleep_end", "Usually asleep until", "time"),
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
    }


def values_of(profile: Profile, default_zone: str) -> dict[str, str]:
    """The text of each field."""
    values = msgspec.structs.asdict(profile) | msgspec.structs.asdict(profile.nudges)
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
        is_nudge = field.name in _NUDGE_FIELDS
        try:
            value = _as_value(field, typed[field.name], changes.get("timezone", zone) or default_zone)
            if value is not None:
                msgspec.convert({field.name: value}, NudgePreferences if is_nudge else Profile)
        except (UserError, msgspec.ValidationError) as error:
            problems[field.name] = plain_problem(error)
        else:
            (changes.setdefault("nudges", {}) if is_nudge else changes)[field.name] = value
    resting, maximum = (changes.get(name, getattr(profile, name)) for name in ("resting_hr", "max_hr"))
    if resting is not None and maximum is not None and maximum <= resting:
        problems.setdefault("max_hr", "Must be above the resting heart rate.")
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
