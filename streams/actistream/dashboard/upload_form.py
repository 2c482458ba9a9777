"""The readers' options as the fields of a form."""

import datetime as dt
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, get_args

import msgspec
from msgspec import Meta, Struct

from actimodels.placement import Placement
from actistream.dashboard.forms import Field, as_number, plain_problem, zone_choices
from actistream.errors import UserError
from actistream.readers import ReadOptions
from actistream.readers.options import parse_columns, parse_pairs
from actistream.settings import load

_FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
_FIELD_OF_FLAG = {"--rate": "rate_hz", "--epoch": "epoch_s"}
_AUTOMATIC = {"": "As the file shows"}


class _ArchiveLimits(Struct, frozen=True):
    max_expanded_mb: Annotated[int, Meta(ge=1)] = ReadOptions().max_expanded_mb
    max_expansion: Annotated[int, Meta(ge=1)] = ReadOptions().max_expansion


def option_fields() -> list[Field]:
    """The first two matter for most files."""
    placements = {name: name.capitalize() for name in get_args(Placement)}
    orders = {"dmy": "dmy: day first", "mdy": "mdy: month first", "ymd": "ymd: year first"}
    time_units = {
        "s": "s: seconds",
        "ms": "ms: milliseconds",
        "us": "us: microseconds",
        "ns": "ns: nanoseconds",
    }
    return [
        Field(
            "placement", "Worn at", "select", "The wrist, if the file does not say.", _AUTOMATIC | placements
        ),
        Field(
            "timezone", "Time zone", hint="For times that the file gives without one.", choices=zone_choices()
        ),
        Field("date_order", "Date order", "select", "How to read 01/02/26.", _AUTOMATIC | orders),
        Field("unit", "Unit", hint="Of acceleration: g, mg, m/s2, or a form such as 8192/g."),
        Field("start", "Start time", "datetime-local", "For a file with no date, or a wrong one."),
        Field("rate_hz", "Sample rate", "number", "In Hz, for a file with no time column."),
        Field("epoch_s", "Row length", "number", "In seconds, for rows of steps or counts."),
        Field(
            "counts_scale",
            "Scale of counts",
            "select",
            "Intensity is judged only from ActiGraph's.",
            _AUTOMATIC
            | {
                "actigraph": "ActiGraph",
                "actical": "Actical",
                "actiwatch": "Actiwatch",
                "unknown": "Another device",
            },
        ),
        Field(
            "absent",
            "A time with no row",
            "select",
            "For rows of steps.",
            _AUTOMATIC
            | {"zero": "zero: no steps", "not-worn": "not-worn: the device was off", "unknown": "unknown"},
        ),
        Field(
            "steps_are",
            "Steps are",
            "select",
            "",
            _AUTOMATIC | {"per-row": "per-row: each row's own", "running-total": "running-total: a counter"},
        ),
        Field("columns", "Columns", hint="By name or number, as time=Clock,x=2,y=3,z=4."),
        Field(
            "time_unit", "Time unit", "select", "For times that are plain numbers.", _AUTOMATIC | time_units
        ),
        Field(
            "decimal",
            "Decimal mark",
            "select",
            "",
            _AUTOMATIC | {"point": "point: 1.5", "comma": "comma: 1,5"},
        ),
        Field("encoding", "Encoding", hint="Of text, such as cp1251."),
        Field("sheet", "Sheet", hint="The one to read from a workbook."),
        Field("where", "Only rows with", hint="Values in columns, as sensor=wrist,visit=2."),
        Field("person", "Person", hint="Whose rows to read from a file of several people."),
        Field("device", "Device name", hint="Files with one name are one device."),
    ]


def read_options(subject: str, typed: Mapping[str, str]) -> ReadOptions:
    values: dict[str, Any] = msgspec.structs.asdict(load(_ArchiveLimits))
    for item in option_fields():
        if not typed[item.name]:
            continue
        try:
            values[item.name] = _as_value(item, typed[item.name])
            ReadOptions(**values)
        except ValueError as error:
            cause = str(error).removeprefix(f"{item.name} is not valid: ")
            raise UserError(f"“{item.label}”: {plain_problem(UserError(cause))}") from None
    return ReadOptions(subject=subject, **values)


def _as_value(item: Field, text: str) -> object:
    if item.name in ("columns", "where"):
        parse = parse_columns if item.name == "columns" else parse_pairs
        with suppress(UserError):
            if (pairs := parse(text)) is not None:
                return pairs
        raise UserError("write it as the example under the field shows")
    if item.kind == "datetime-local":
        return dt.datetime.fromisoformat(text)
    return as_number(text) if item.kind == "number" else text


def mentions_option(message: str) -> bool:
    return _FLAG.search(message) is not None


def with_field_labels(message: str) -> str:
    """
    >>> with_field_labels("give --rate or --json")
    'give “Sample rate” or --json'
    """
    labels = {item.name: item.label for item in option_fields()}

    def label(flag: re.Match[str]) -> str:
        name = _FIELD_OF_FLAG.get(flag[0], flag[0][2:].replace("-", "_"))
        return f"“{labels[name]}”" if name in labels else flag[0]

    return _FLAG.sub(label, message)
