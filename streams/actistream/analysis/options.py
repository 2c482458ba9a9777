"""The options of `analyze`, as Python values or as the command spells them."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self, TypedDict, get_args

import msgspec
import numpy as np

from actimodels.daily.cut_points import CutPointName
from actimodels.placement import Placement
from actistream.behaviour.alerts.rules import RULES
from actistream.behaviour.settings import BehaviourSettings
from actistream.errors import UserError
from actistream.profile import AlertThresholds, Profile, Programme
from actistream.readers.options import (
    OTHER_PLACEMENT_NAMES,
    DateOrder,
    DecimalMark,
    ReadOptions,
    TimeUnit,
    parse_columns,
    parse_pairs,
)
from actistream.settings import load

FilePath = str | PathLike[str]


class Options(TypedDict, total=False):
    """Each is described in docs/python.md. None is the same as leaving one out."""

    subject: str | int | None
    person: str | int | None
    device: str | None
    placement: str | None
    timezone: str | tzinfo | None
    unit: str | None
    age: float | None
    resting_hr: float | None
    max_hr: float | None
    sleep_start: str | time | None
    sleep_end: str | time | None
    assume_worn: bool | None
    cut_points: CutPointName | None
    rate: float | None
    rate_hz: float | None
    epoch: int | timedelta | None
    epoch_s: int | timedelta | None
    start: str | date | np.datetime64 | None
    columns: str | Mapping[str, str | int | None] | Sequence[str | None] | None
    where: str | Mapping[str, object] | None
    time_unit: TimeUnit | None
    date_order: DateOrder | None
    decimal: DecimalMark | str | None
    encoding: str | None
    sheet: str | None
    max_expanded_mb: int | None
    max_expansion: int | None
    html: FilePath | None
    csv: FilePath | None
    minutes: bool | None
    counts_scale: str | None
    absent: str | None
    steps_are: str | None
    step_goal: int | None
    weekly_mvpa_goal: int | None
    alert: Mapping[str, object] | Sequence[str] | None
    alerts: Mapping[str, object] | Sequence[str] | None


class Request(NamedTuple):
    """The options, checked and sorted by who needs them."""

    reading: ReadOptions
    profile: Profile
    settings: BehaviourSettings
    html: Path | None
    csv: Path | None
    minutes: bool

    @classmethod
    def of(cls, options: Mapping[str, Any], labels: Sequence[object] = ()) -> Self:
        """`labels` are those of the columns, if the source is a DataFrame."""
        given = _given(options)
        if "columns" in given and _is_in_order(options["columns"]):
            # A column's name outranks its number, and pandas names columns 0, 1, 2 by default.
            names = {
                str(place): str(label) for place, label in enumerate(labels, 1) if str(label).isdecimal()
            }
            given["columns"] = {role: names.get(place, place) for role, place in given["columns"].items()}
        settings = load(BehaviourSettings, cut_points=given.get("cut_points"))
        reading = {name: given[name] for name in ReadOptions.__struct_fields__ if name in given}
        # The zone of the days is also that of times with no offset, as it is for the command.
        reading.setdefault("timezone", settings.timezone)
        hours = {name: given[name] for name in ("sleep_start", "sleep_end") if name in given}
        if len(hours) == 1:
            raise UserError("give both sleep_start (--sleep-start) and sleep_end (--sleep-end), or neither")
        return cls(
            ReadOptions(**reading),
            Profile(
                assume_worn=given.get("assume_worn", False),
                max_hr=given.get("max_hr"),
                programme=Programme(
                    step_goal=given.get("step_goal"), weekly_mvpa_goal=given.get("weekly_mvpa_goal")
                ),
                alerts=given.get("alerts", AlertThresholds()),
                own_sleep_hours=bool(hours),
                **hours,
            ),
            settings,
            given.get("html"),
            given.get("csv"),
            given.get("minutes", False),
        )


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name, value in options.items():
        if name not in Options.__annotations__:
            raise TypeError(f"analyze() has no option {name!r}; {_advice(name)}")
        if value is None:
            continue
        field = _FIELDS.get(name, name)
        flag = _FLAGS.get(field, field)
        if field in given:
            raise TypeError(f"analyze() takes {field} or {flag}, not both")
        try:
            value = _CONVERSIONS.get(field, lambda same: same)(_without_numpy(value))
            given[field] = msgspec.convert(value, _TYPES[field], strict=False) if field in _TYPES else value
        except (TypeError, ValueError) as error:
            raise UserError(f"{field} (--{flag.replace('_', '-')}) is not valid: {error}") from None
    return given


def _advice(name: str) -> str:
    if name == "json":
        return "call to_json() on the results"
    close = get_close_matches(name, Options.__annotations__, 1)
    return f"did you mean {close[0]!r}?" if close else f"it has {', '.join(Options.__annotations__)}"


def _without_numpy(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[us]").item()
    if isinstance(value, np.timedelta64):
        return value.astype("timedelta64[us]").item()
    return value.item() if isinstance(value, np.generic) else value


def _name(value: Any) -> Any:
    """A row of a DataFrame can turn the id 7 into 7.0."""
    is_whole = isinstance(value, int) or (isinstance(value, float) and value.is_integer())
    return str(int(value)) if is_whole and not isinstance(value, bool) else value


def _placement(value: Any) -> str:
    name = str(value).lower()
    names = (*get_args(Placement), *OTHER_PLACEMENT_NAMES)
    if name not in names:
        raise ValueError(f"it is one of {', '.join(names)}, not {value!r}")
    return OTHER_PLACEMENT_NAMES.get(name, name)


def _cut_points(value: Any) -> Any:
    if value not in get_args(CutPointName):
        raise ValueError(f"it is one of {', '.join(get_args(CutPointName))}, not {value!r}")
    return value


def _timezone(value: Any) -> Any:
    if not isinstance(value, tzinfo):
        return value
    name = str(value)
    # The sign in these zones' names is the reverse of the offset's.
    if whole_hours := re.fullmatch(r"UTC([+-]\d\d):00", name):
        return f"Etc/GMT{-int(whole_hours[1]):+d}"
    return name


def _start(value: Any) -> datetime:
    if isinstance(value, str):
        try:
            return datetime.fromisoformat(value)
        except ValueError:
            raise ValueError("write it as 2026-03-02T09:00, with or without an offset") from None
    if isinstance(value, datetime):
        # A plain datetime, also from pandas' subclass of it.
        plain = datetime.combine(value.date(), value.timetz())
        return plain.astimezone(UTC) if plain.tzinfo else plain
    if isinstance(value, date):
        return datetime.combine(value, time.min)
    raise TypeError(f"it is a date, a time or text, not {value!r}")


def _clock_time(value: Any) -> str:
    if isinstance(value, time):
        return f"{value:%H:%M}"
    if not (parts := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", str(value).strip())):
        raise ValueError(f"write it in hours and minutes, such as 22:30, not {value!r}")
    return f"{parts[1]:0>2}:{parts[2]}"


def _columns(value: Any) -> dict[str, str]:
    if isinstance(value, str):
        return parse_columns(value)
    if isinstance(value, Mapping):
        return {str(role).lower(): "-" if name is None else str(name) for role, name in value.items()}
    return parse_columns(",".join(role or "-" for role in value))


def _is_in_order(columns: object) -> bool:
    return "=" not in columns if isinstance(columns, str) else not isinstance(columns, Mapping)


def _where(value: Any) -> dict[str, str]:
    pairs = parse_pairs(value) if isinstance(value, str) else value
    if not isinstance(pairs, Mapping):
        raise ValueError("give a mapping, or write it as COLUMN=VALUE with commas between several")
    return {str(column): str(_name(_without_numpy(cell))) for column, cell in pairs.items()}


def _alerts(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        pairs = [str(text).partition("=") for text in ([value] if isinstance(value, str) else value)]
        if not all(equals for _, equals, _ in pairs):
            raise ValueError("write each as NAME=VALUE, such as step_floor=2000")
        value = {name.strip().replace("-", "_"): text.strip() for name, _, text in pairs}
    thresholds = {name: _without_numpy(threshold) for name, threshold in value.items()}
    for name in thresholds:
        if name not in AlertThresholds.__struct_fields__:
            raise ValueError(f"{name!r} is not one of {', '.join(AlertThresholds.__struct_fields__)}")
    if isinstance(off := thresholds.get("off"), str):
        thresholds["off"] = [kind.strip() for kind in off.split(",")]
    kinds = [rule.type for rule in RULES]
    for kind in thresholds.get("off", ()):
        if kind not in kinds:
            raise ValueError(f"off takes {', '.join(kinds)}, not {kind!r}")
    return thresholds


_FIELDS = {"rate": "rate_hz", "epoch": "epoch_s", "alert": "alerts"}
_FLAGS = {field: flag for flag, field in _FIELDS.items()}
_CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("subject", "person", "device"), _name),
    "placement": _placement,
    "cut_points": _cut_points,
    "timezone": _timezone,
    "epoch_s": lambda length: length.total_seconds() if isinstance(length, timedelta) else length,
    "start": _start,
    **dict.fromkeys(("sleep_start", "sleep_end"), _clock_time),
    "columns": _columns,
    "where": _where,
    "alerts": _alerts,
    "decimal": lambda mark: {".": "point", ",": "comma"}.get(mark, mark),
    "html": Path,
    "csv": Path,
}
_TYPES: dict[str, Any] = {
    **{
        field.name: field.type
        for kind in (Profile, Programme, ReadOptions)
        for field in msgspec.structs.fields(kind)
    },
    "minutes": bool,
}
