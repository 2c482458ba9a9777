"""Which column holds what, from its name."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from actistream.errors import UserError
from actistream.readers.machinery.series import AXES

RAW = ("x", "y", "z")
MEASURES = ("steps", "counts", *AXES, "magnitude", "bpm")

_ACCELERATION = "(?:total|raw)?(?:a|acc|accel|acceleration|accelerometer|gf)"
# For each role, patterns for names in lower case without punctuation, the most telling first.
_NAMES: dict[str, tuple[str, ...]] = {
    "time": (
        "(?:utc|iso|local|unix|epoch)?(?:timestamps?|datetime|dateandtime)(?:utc|iso|local|gmt)?",
        "(?:utc|iso|local|unix|epoch)?time(?:utc|iso|local|gmt)?|activity(?:minute|hour)|headertimestamp",
        "start(?:time|datetime)?|ts|t|utc|zeit|uhrzeit|zeitstempel|heure|hora|tijd|laikas",
        ".*realtime(?:cal)?|.*timestampunix(?:cal)?",
        ".*timestamp|minute|epoch|unix|(?:seconds|time)?elapsed(?:time|seconds)?|seconds|millis",
    ),
    "date": ("date|startdate|activity(?:date|day)|datum|fecha",),
    "end": ("(?:end|stop)(?:time|datetime)?", "(?:end|stop)date"),
    **{
        axis: (
            f"{_ACCELERATION}(?:axis)?{axis}|{axis}(?:axis)?{_ACCELERATION}",
            f"{axis}|{axis}axis|axis{axis}|{axis}val(?:ue)?",
            f".*(?:acc|accel|acceleration|accelerometer)(?:ln|wr|mpu|mpl)*{axis}(?:cal)?",
        )
        for axis in RAW
    },
    "steps": ("steps?|steps?counts?|(?:n|num|numberof|total)steps|stepsperminute|schritte|pasos|stappen",),
    "counts": ("(?:activity)?counts?(?:perminute)?|cpm", "activity"),
    "axis1": ("axis1(?:counts)?|vertical(?:axis|counts)?|paxinten",),
    "axis2": ("axis2(?:counts)?",),
    "axis3": ("axis3(?:counts)?",),
    "magnitude": ("vectormagnitude|vm(?:counts)?",),
    "bpm": ("bpm|hr|heartrate|pulse(?:rate)?|beatsperminute|(?:hr|heartrate)bpm|herzfrequenz|puls",),
    "person": ("(?:subject|participant|patient|person|user)(?:id)?|seqn", "id|pid"),
    "source": ("(?:device|source|datasource)(?:name|id)?",),
}
_PATTERNS = {role: [re.compile(pattern) for pattern in patterns] for role, patterns in _NAMES.items()}
_BRACKETED_UNIT = re.compile(r"[(\[](.*)[)\]]\s*$")
_SUFFIXED_UNIT = re.compile(r"[_ /-](g|mg|m/s2|m/s\^2|ms2|mps2|s|sec|seconds|ms|us|μs|ns)$")
_MINUTE_COLUMN = re.compile(r"(steps|counts?|min)\d+")


@dataclass
class Columns:
    """Column numbers from 0, by role. In a wide table a row has one column for each of its `minutes`."""

    index: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    minutes: list[int] = field(default_factory=list)
    minutes_measure: str = "steps"
    is_untimed: bool = False

    def default_time(self, holds_times: Sequence[bool]) -> None:
        """If no name means time, take the first column that holds times, such as a data frame's index."""
        if "time" not in self.index and not self.is_untimed and any(holds_times):
            self.index["time"] = holds_times.index(True)

    @property
    def is_raw(self) -> bool:
        return all(axis in self.index for axis in RAW)

    @property
    def has_data(self) -> bool:
        return self.is_raw or bool(self.minutes) or any(measure in self.index for measure in MEASURES)

    @property
    def numeric(self) -> list[int]:
        return [self.index[role] for role in (*RAW, *MEASURES) if role in self.index] + self.minutes


@lru_cache(4096)
def _split_name(name: str) -> tuple[str, str]:
    """
    >>> _split_name("Acc_X [mg]"), _split_name("time_ms")
    (('accx', 'mg'), ('time', 'ms'))
    """
    name = unicodedata.normalize("NFKC", name[:100]).strip().lower()
    unit = _BRACKETED_UNIT.search(name) or _SUFFIXED_UNIT.search(name)
    if unit is None:
        return re.sub(r"[\W_]", "", name), ""
    return re.sub(r"[\W_]", "", name[: unit.start()]), re.sub(r"^mp?s2$", "m/s2", unit[1].strip())


def match_columns(header: Sequence[str], given: Mapping[str, str] | None) -> Columns:
    """Roles for the names in `header`. `given` assigns roles by name or number, or leaves one out by `-`."""
    given = given or {}
    columns = Columns(is_untimed=given.get("time") == "-")
    names = [_split_name(name)[0] for name in header]
    for role, wanted in given.items():
        if role not in _NAMES:
            raise UserError(f"--columns has no role {role!r}; use {', '.join(_NAMES)}")
        if (found := find_column(header, wanted)) is not None:
            columns.index[role] = found

    free = [number for number, name in enumerate(names) if name and number not in columns.index.values()]
    free = [number for number in free if not names[number].isdecimal()]
    for role, patterns in _PATTERNS.items():
        matches = (number for pattern in patterns for number in free if pattern.fullmatch(names[number]))
        if role not in given and (number := next(matches, None)) is not None:
            columns.index[role] = number
            free.remove(number)

    wide = [number for number in free if _MINUTE_COLUMN.fullmatch(names[number])]
    if len(wide) in (60, 1440):
        columns.minutes = sorted(wide, key=lambda number: int(re.sub(r"\D", "", names[number])))
        columns.minutes_measure = "steps" if names[wide[0]].startswith("steps") else "axis1"
    # Fitabase calls its heart rates just Value.
    if names == ["id", "time", "value"] and not columns.has_data:
        columns.index["bpm"] = 2
    _drop_unused(columns, names, given)
    columns.units = {role: _split_name(header[number])[1] for role, number in columns.index.items()}
    return columns


def _drop_unused(columns: Columns, names: list[str], given: Mapping[str, str]) -> None:
    index = columns.index
    if "time" not in index and "date" in index and not columns.is_untimed:
        index["time"] = index.pop("date")
    # Beside other data, a column of this name is more often a label than a number.
    if "counts" in index and names[index["counts"]] == "activity" and "counts" not in given:
        others = [role for role in (*RAW, *MEASURES) if role in index and role != "counts"]
        if others:
            del index["counts"]
    # Raw samples give their own steps and counts.
    unused = (
        (*(measure for measure in MEASURES if measure != "bpm"), "source", "end") if columns.is_raw else RAW
    )
    for role in unused:
        index.pop(role, None)
    if "time" not in index or columns.minutes:
        index.pop("end", None)


def find_column(header: Sequence[str], wanted: str) -> int | None:
    """By name in any case, or else by number from 1."""
    names = [name.strip().casefold() for name in header]
    if wanted.casefold() in names:
        return names.index(wanted.casefold())
    return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted) <= len(header) else None


def check_given(header: Sequence[str], given: Mapping[str, str] | None) -> None:
    for role, wanted in (given or {}).items():
        if wanted != "-" and find_column(header, wanted) is None:
            raise UserError(f"it has no column {wanted!r} for {role}, only {listed(header)}; check --columns")


def listed(header: Sequence[str]) -> str:
    return ", ".join(repr(name.strip()[:24]) for name in header[:8]) + (", ..." if len(header) > 8 else "")
