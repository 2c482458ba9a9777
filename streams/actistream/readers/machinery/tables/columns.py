"""Which column holds what, from its name."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from actistream.errors import UserError
from actistream.readers.machinery.series import AXES
from actistream.readers.options import Place

RAW = ("x", "y", "z")
MEASURES = ("steps", "counts", *AXES, "magnitude", "bpm")
FLAGS = ("off_wrist", "worn", "asleep")
# Such a time says when a row was stored, not when its steps were taken.
BOOKKEEPING = re.compile(r"updat|creat|modif|sync|upload|export|receiv|insert")

_ACCELERATION = "(?:total|raw)?(?:a|acc|accel|acceleration|accelerometer|gf)"
# For each role, patterns for names in lower case without punctuation, the most telling first.
_NAMES: dict[str, tuple[str, ...]] = {
    "time": (
        "(?:utc|iso|local|unix|epoch)?(?:timestamps?|datetime|dateandtime)(?:utc|iso|local|gmt)?",
        "(?:utc|iso|local|unix|epoch)?time(?:utc|iso|local|gmt)?|activity(?:minute|hour)|headertimestamp",
        "start(?:time|datetime)?|ts|t|utc|zeit|uhrzeit|zeitstempel|heure|hora|tijd|laikas",
        ".*realtime(?:cal)?|.*timestampunix(?:cal)?",
        ".*timestamp|minute|epoch|unix|(?:seconds|time)?elapsed(?:time|seconds)?|seconds|millis",
        "daytime",
    ),
    "date": ("date|startdate|activity(?:date|day)|datum|fecha|(?:calendar|summary|local)date",),
    "hour": ("hour(?:ofday)?|stunde",),
    "end": ("(?:end|stop)(?:time|datetime)?", "(?:end|stop)date"),
    "duration": ("duration|interval|epochlength",),
    **{
        axis: (
            f"{_ACCELERATION}(?:axis)?{axis}|{axis}(?:axis)?{_ACCELERATION}",
            f"{axis}|{axis}axis|axis{axis}|{axis}val(?:ue)?",
            f".*(?:acc|accel|acceleration|accelerometer)(?:ln|wr|mpu|mpl)*{axis}(?:cal)?",
        )
        for axis in RAW
    },
    "steps": (
        "steps|steps?counts?|(?:n|num|numberof|total)steps|steps(?:per)?min(?:ute)?|schritte|pasos|stappen",
        "step|steps?total|dailysteps?(?:count)?|stepstoday|stepcounter|stepstaken|passi|passos|steg|kroki",
        "cum(?:ulative)?steps?(?:count)?|steps?(?:count)?cum(?:ulative)?",
    ),
    "counts": ("(?:activity)?counts?(?:perminute)?|cpm", "activity"),
    "axis1": ("axis1(?:counts)?|vertical(?:axis|counts)?|paxinten",),
    "axis2": ("axis2(?:counts)?",),
    "axis3": ("axis3(?:counts)?",),
    "magnitude": ("vectormagnitude|vm(?:counts)?",),
    "bpm": (
        "bpm|hr|heartrate|pulse(?:rate)?|beatsperminute|(?:hr|heartrate)bpm|herzfrequenz|puls",
        "(?:avg|average|mean)(?:hr|heartrate)|(?:hr|heartrate)(?:avg|average|mean)",
    ),
    "off_wrist": ("offwrist(?:status)?|nonwear",),
    "worn": ("(?:is)?(?:worn|wear|wearing)",),
    "asleep": ("(?:is)?asleep",),
    "person": ("(?:subject|participant|patient|person|user)(?:id|code)?|seqn", "id|pid"),
    "source": ("(?:device|source|datasource)(?:name|id)?",),
}
_PATTERNS = {role: [re.compile(pattern) for pattern in patterns] for role, patterns in _NAMES.items()}
_BRACKETED_UNIT = re.compile(r"[(\[](.*)[)\]]\s*$")
_SUFFIXED_UNIT = re.compile(r"[_ /-](g|mg|m/s2|m/s\^2|ms2|mps2|s|sec|seconds|ms|us|μs|ns)$")
_SUFFIXED_ZONE = re.compile(r"[_ ]*(?:(?:utc|gmt) *[+\u2212-][\d:]+|[_ ](?:ces?t|ees?t|[ep][sd]t|[bjk]st))$")
# Under the name of a measure, these mark a figure that is not the measure itself.
_NOT_THE_MEASURE = re.compile(r"^(?:min|max)(?:imum)?\b|\b(?:goal|target|resting|variability|sd|std)\b")
_PER_MINUTE = re.compile(r"(?:per|/)[ _]?min|\bcpm\b", re.IGNORECASE)
_MINUTE_COLUMN = re.compile(r"(steps|counts?|min)\d+")


@dataclass
class Columns:
    """Column numbers from 0, by role. In a wide table a row has one column for each of its `minutes`.

    The roles are `is_guessed` if they come from names. Those may also say that measures are rates
    `per_minute`, or that steps are a running total.
    """

    index: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    minutes: list[int] = field(default_factory=list)
    minutes_measure: str = "steps"
    is_untimed: bool = False
    is_guessed: bool = False
    per_minute: list[str] = field(default_factory=list)
    says_running: bool = False
    bookkeeping: set[int] = field(default_factory=set)

    def default_time(self, holds_times: Sequence[bool]) -> None:
        """If no name means time, take the first column that holds times, such as a data frame's index."""
        if "time" not in self.index and not self.is_untimed and any(holds_times):
            timed = [number for number, holds in enumerate(holds_times) if holds]
            self.index["time"] = min(timed, key=lambda number: number in self.bookkeeping)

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
    name = _SUFFIXED_ZONE.sub("", name) or name
    unit = _BRACKETED_UNIT.search(name) or _SUFFIXED_UNIT.search(name)
    if unit is None:
        return re.sub(r"[\W_]", "", name), ""
    return re.sub(r"[\W_]", "", name[: unit.start()]), re.sub(r"^mp?s2$", "m/s2", unit[1].strip())


def plain_name(name: str) -> str:
    """In lower case, without its unit or punctuation."""
    return _split_name(name)[0]


def match_columns(header: Sequence[str], given: Mapping[str, str] | None) -> Columns:
    """Roles for the names in `header`. `given` assigns roles by name or number, or leaves one out by `-`."""
    given = given or {}
    columns = Columns(is_untimed=given.get("time") == "-", is_guessed=True)
    names = [plain_name(name) for name in header]
    columns.bookkeeping = {number for number, name in enumerate(names) if BOOKKEEPING.search(name)}
    for role, wanted in given.items():
        if role not in _NAMES:
            raise UserError(f"--columns has no role {role!r}; use {', '.join(_NAMES)}")
        if (found := find_column(header, wanted)) is not None:
            columns.index[role] = found

    free = [number for number, name in enumerate(names) if name and number not in columns.index.values()]
    free = [number for number in free if not names[number].isdecimal()]
    for role, patterns in _PATTERNS.items():
        matches = (
            number
            for pattern in patterns
            for number in free
            if pattern.fullmatch(names[number]) and _can_be(role, header[number])
        )
        if role not in given and (number := next(matches, None)) is not None:
            columns.index[role] = number
            free.remove(number)

    if not columns.index.keys() & {"time", "date"} and not columns.is_untimed:
        stamps = [number for number in free if number in columns.bookkeeping and "timestamp" in names[number]]
        columns.index |= {"time": stamps[0]} if stamps else {}
    wide = [number for number in free if _MINUTE_COLUMN.fullmatch(names[number])]
    if len(wide) in (60, 1440):
        columns.minutes = sorted(wide, key=lambda number: int(re.sub(r"\D", "", names[number])))
        columns.minutes_measure = "steps" if names[wide[0]].startswith("steps") else "axis1"
    # Fitabase calls its heart rates just Value.
    if names == ["id", "time", "value"] and not columns.has_data:
        columns.index["bpm"] = 2
    _drop_unused(columns, names, given)
    columns.units = {role: _split_name(header[number])[1] for role, number in columns.index.items()}
    if "hour" in columns.index:
        columns.index["time"], columns.units["time"] = columns.index.pop("hour"), "h"
    summed = [role for role in ("steps", "counts") if role in columns.index]
    columns.per_minute = [role for role in summed if _PER_MINUTE.search(header[columns.index[role]])]
    columns.says_running = "steps" in summed and "cum" in header[columns.index["steps"]].lower()
    return columns


def _can_be(role: str, name: str) -> bool:
    plain, unit = _split_name(name)
    if role == "time":
        return not BOOKKEEPING.search(plain)
    if role == "duration":
        return unit in ("s", "sec", "seconds", "ms", "min", "minutes")
    return role not in MEASURES or not _NOT_THE_MEASURE.search(unit)


def _drop_unused(columns: Columns, names: list[str], given: Mapping[str, str]) -> None:
    index = columns.index
    if "time" in index or "date" not in index or columns.is_untimed:
        index.pop("hour", None)
    if not index.keys() & {"time", "hour"} and "date" in index and not columns.is_untimed:
        index["time"] = index.pop("date")
    # Beside other data, a column of this name is more often a label than a number.
    if "counts" in index and names[index["counts"]] == "activity" and "counts" not in given:
        others = [role for role in (*RAW, *MEASURES) if role in index and role != "counts"]
        if others:
            del index["counts"]
    # Raw samples give their own steps and counts.
    sums = (measure for measure in MEASURES if measure != "bpm")
    for role in (*sums, *FLAGS, "source", "end", "duration") if columns.is_raw else RAW:
        index.pop(role, None)
    if "time" not in index or columns.minutes:
        index.pop("end", None)
        index.pop("duration", None)


def find_column(header: Sequence[str], wanted: str) -> int | None:
    """By name in any case, or else by number from 1."""
    names = [name.strip().casefold() for name in header]
    if wanted.casefold() in names and not isinstance(wanted, Place):
        return names.index(wanted.casefold())
    return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted) <= len(header) else None


def check_given(header: Sequence[str], given: Mapping[str, str] | None) -> None:
    for role, wanted in (given or {}).items():
        if wanted != "-" and find_column(header, wanted) is None:
            raise UserError(f"it has no column {wanted!r} for {role}, only {listed(header)}; check --columns")


def listed(header: Sequence[str]) -> str:
    return ", ".join(repr(name.strip()[:24]) for name in header[:8]) + (", ..." if len(header) > 8 else "")
