"""What the user may say about files. None means not given; whatever is given wins over the file."""

import codecs
import re
from datetime import datetime
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from actimodels.placement import Placement
from actistream.errors import UserError
from actistream.profile import Age, RestingHeartRate, find_zone
from actistream.records import G_PER_UNIT, MAX_INTERVAL_S, SLOWEST_RATE_HZ, CountsScale, Identifier

DEFAULT_SUBJECT = "subject"
OTHER_PLACEMENT_NAMES = {"hip": "waist", "lower-back": "waist"}

DateOrder = Literal["dmy", "mdy", "ymd"]
TimeUnit = Literal["s", "ms", "us", "ns"]
DecimalMark = Literal["point", "comma"]
Absence = Literal["zero", "not-worn", "unknown"]
StepsAre = Literal["per-row", "running-total"]


class Place(str):
    """A column's number from 1, which no column's name can be mistaken for."""

    __slots__ = ()


class ReadOptions(Struct, frozen=True, kw_only=True):
    """`person` picks one id from a file of several people. `columns` maps a role, such as `time` or `x`,
    to a column's name or its number from 1. `where` keeps the rows with given values in given columns.
    `start` without an offset is in `timezone`. `absent` is what a time with no row means.
    """

    subject: Identifier = DEFAULT_SUBJECT
    person: str | None = None
    device: Identifier | None = None
    placement: Placement | None = None
    timezone: str | None = None
    unit: str | None = None
    age: Age | None = None
    resting_hr: RestingHeartRate | None = None
    rate_hz: Annotated[float, Meta(ge=SLOWEST_RATE_HZ, le=10_000)] | None = None
    epoch_s: Annotated[int, Meta(ge=1, le=MAX_INTERVAL_S)] | None = None
    start: datetime | None = None
    columns: dict[str, str] | None = None
    where: dict[str, str] | None = None
    time_unit: TimeUnit | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    max_expanded_mb: Annotated[int, Meta(ge=1)] = 20_000
    max_expansion: Annotated[int, Meta(ge=1)] = 200
    counts_scale: CountsScale | None = None
    absent: Absence | None = None
    steps_are: StepsAre | None = None

    def __post_init__(self) -> None:
        for field in msgspec.structs.fields(self):
            try:
                msgspec.convert(getattr(self, field.name), field.type)
            except (msgspec.ValidationError, UnicodeError) as error:
                raise UserError(f"{field.name} is not valid: {error}") from None
        if self.timezone is not None:
            find_zone(self.timezone)
        if self.unit is not None and g_per_unit(self.unit) is None:
            raise UserError(f"unit {self.unit!r} is unknown; use g, mg, m/s2, or a form such as 8192/g")
        if self.start is not None and not 1900 <= self.start.year <= 2200:
            raise UserError("start must lie between the years 1900 and 2200")
        if self.encoding is not None:
            try:
                codecs.getincrementaldecoder(self.encoding)
                "".encode(self.encoding)
            except LookupError:
                raise UserError(f"encoding {self.encoding!r} is unknown; use one such as cp1252") from None


def parse_pairs(text: str) -> dict[str, str] | None:
    """None unless every item has a name and a value.

    >>> parse_pairs("Sensor=wrist, visit=2"), parse_pairs("sensor=3,left")
    ({'Sensor': 'wrist', 'visit': '2'}, None)
    """
    pairs = [item.strip().partition("=") for item in text.split(",")]
    if not all(name and value for name, _, value in pairs):
        return None
    return {name.strip(): value.strip() for name, _, value in pairs}


def parse_columns(text: str) -> dict[str, str]:
    """Roles with names or numbers, or roles in the order of the columns with `-` for one to pass over.

    >>> parse_columns("time=Clock, bpm=3"), parse_columns("time,-,bpm")
    ({'time': 'Clock', 'bpm': '3'}, {'time': '1', 'bpm': '3'})
    """
    items = [item.strip() for item in text.split(",")]
    if not any("=" in item for item in items):
        return {role.lower(): Place(number) for number, role in enumerate(items, 1) if role not in ("", "-")}
    if (pairs := parse_pairs(text)) is None:
        raise UserError("write --columns as time=Clock,x=2,y=3,z=4, or in order as time,-,x,y,z")
    return {role.lower(): name for role, name in pairs.items()}


def g_per_unit(unit: str) -> float | None:
    """The size of a unit of acceleration, or None if the text names none.

    >>> g_per_unit("mg"), g_per_unit("64/g"), g_per_unit("bpm")
    (0.001, 0.015625, None)
    """
    name = re.sub(r"[\s()]", "", unit.lower()).replace("sec", "s").replace("/s/s", "/s2")
    if per_g := re.fullmatch(r"([1-9]\d{0,8}(?:\.\d+)?)/g", name):
        return 1 / float(per_g[1])
    return next((size for known, size in G_PER_UNIT.items() if known == name), None)
