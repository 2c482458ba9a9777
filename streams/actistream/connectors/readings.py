"""What one payload holds, in the same terms for every source that sends rows."""

import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from datetime import date, datetime
from math import isfinite
from typing import Any, Literal, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from actistream.clock import nanoseconds_of
from actistream.errors import UserError
from actistream.readers.machinery.series import LONGEST_DAY_NS, MOST_STEPS_A_DAY, SHORTEST_DAY_NS
from actistream.readers.machinery.zones import DAY, MINUTE, SECOND
from actistream.reasons import reason_for

Item = TypeVar("Item")

# More steps than this were not taken in one minute.
FASTEST_MINUTE = 300
_CLOCK_SKEW_NS = 10 * MINUTE
_OLDEST_NS = 20 * 365 * DAY
_GRIDS_MINUTES = (60, 30, 15, 10, 5)
_MOST_DAYS, _MOST_FEEDS = 400, 24
_WORN = re.compile(
    r"watch|wear|garmin|fitbit|oura|polar|suunto|whoop|withings|zepp|amazfit|huami|coros|ultrahuman"
    r"|gadgetbridge|mi fitness|\b(?:band|ring|connect)\b"
)


class Device(NamedTuple):
    """`name` is made of our own words, since the one that a source gives often holds its owner's."""

    name: str
    kind: Literal["band", "phone"]


class StepRow(NamedTuple):
    """`feed` tells apart one device's apps. Of two rows for one time, the higher `version` holds."""

    device: Device
    feed: int
    start_ns: int
    end_ns: int
    steps: float
    version: float


class Readings:
    """`zone` is the subject's, if they have one. `skipped` counts what was left out, by its description.

    `steps_until_pulse` says that the payload has all of a watch's steps up to its last heart rate.
    """

    def __init__(self, now_s: float, zone: ZoneInfo | None) -> None:
        self.now_ns, self.zone = int(now_s * SECOND), zone
        self.steps: list[StepRow] = []
        self.days: list[tuple[Device, date, float]] = []
        self.pulses: defaultdict[Device, list[tuple[int, float]]] = defaultdict(list)
        self.sleep: defaultdict[Device, list[tuple[int, int]]] = defaultdict(list)
        self.offsets: list[tuple[int, int]] = []
        self.steps_until_pulse = False
        self.skipped: Counter[str] = Counter()
        self._days_seen: set[int] = set()
        self._feeds: set[tuple[Device, int]] = set()

    def skip(self, what: str, count: int | np.integer = 1) -> None:
        if count:
            self.skipped[what] += int(count)

    def assume(self, assumption: str) -> None:
        """What is taken for granted is the same for every payload, and stands in the manual."""

    def each(
        self, what: str, items: Iterable[msgspec.Raw], read: Callable[[msgspec.Raw], Item]
    ) -> list[Item]:
        """Those that can be read, so that one bad row does not cost the others."""
        results = []
        for item in items:
            try:
                results.append(read(item))
            except (ValueError, OverflowError):
                self.skip(f"{what} with no readable time or value")
        return results

    def add_steps(
        self, device: Device, app: str, start: datetime, length_ns: int, steps: float, version: float
    ) -> None:
        if not (0 <= steps <= MOST_STEPS_A_DAY and 0 <= length_ns < SHORTEST_DAY_NS):
            too_long = length_ns > LONGEST_DAY_NS
            self.skip("totals over more than a day" if too_long else "rows with impossible steps or times")
        elif (start_ns := self._placed(start)) is not None:
            feed = zlib.crc32(app.encode(errors="replace"))
            self._feeds.add((device, feed))
            if len(self._feeds) > _MOST_FEEDS:
                raise UserError(f"the steps come from over {_MOST_FEEDS} apps; choose fewer sources")
            end_ns = min(start_ns + length_ns, max(self.now_ns, start_ns + MINUTE))
            self.steps.append(StepRow(device, feed, start_ns, max(end_ns, start_ns + SECOND), steps, version))

    def add_day(self, device: Device, start: datetime, day: date, steps: float) -> None:
        if not isfinite(steps):
            self.skip("impossible daily totals")
        elif self._placed(start) is not None:
            self.days.append((device, day, steps))

    def add_pulse(self, device: Device, time: datetime, bpm: float) -> None:
        if (time_ns := self._placed(time)) is not None:
            self.pulses[device].append((time_ns, bpm))

    def add_sleep(self, device: Device, start: datetime, end: datetime) -> None:
        if (start_ns := self._placed(start)) is not None and (end_ns := self._placed(end)) is not None:
            self.sleep[device].append((start_ns, end_ns))

    def see_clock(self, local: datetime) -> None:
        """A time whose offset is that of the patient's own clock."""
        if (offset := local.utcoffset()) is not None and self._is_believable(nanoseconds_of(local)):
            self.offsets.append((nanoseconds_of(local), int(offset.total_seconds()) * SECOND))

    def _is_believable(self, time_ns: int) -> bool:
        return self.now_ns - _OLDEST_NS <= time_ns <= self.now_ns + _CLOCK_SKEW_NS

    def _placed(self, time: datetime) -> int | None:
        time_ns = nanoseconds_of(time)
        if not self._is_believable(time_ns):
            self.skip("rows dated in the future or decades ago (check the phone's clock)")
            return None
        self._days_seen.add(time_ns // DAY)
        if len(self._days_seen) > _MOST_DAYS:
            raise UserError(f"the payload has over {_MOST_DAYS} days; send a year at a time")
        return time_ns


def decode(body: bytes | msgspec.Raw, kind: type[Item], what: str) -> Item:
    try:
        return msgspec.json.decode(body, type=kind, strict=False)
    except RecursionError:
        raise UserError("the body is nested too deeply") from None
    except (msgspec.DecodeError, UnicodeError, OverflowError) as error:
        raise UserError(f"this is not {what}: {reason_for(error, 'the body')}") from None


def row_decoder(kind: type[Item]) -> Callable[[msgspec.Raw], Item]:
    """It takes numbers in quotes too, and raises ValueError."""
    decoder: msgspec.json.Decoder[Any] = msgspec.json.Decoder(kind, strict=False)

    def read(row: msgspec.Raw) -> Item:
        try:
            item: Item = decoder.decode(row)
        except (msgspec.DecodeError, RecursionError) as error:
            raise ValueError(str(error)) from None
        return item

    return read


def is_worn(description: str) -> bool:
    """Whether a source's name for a device or an app is that of something worn. Anything else is a phone.

    >>> [is_worn(name) for name in ("Apple\\xa0Watch de Marie|iPhone", "Irving's iPhone")]
    [True, False]
    """
    names = description.lower().split("|")
    return any("phone" not in name and _WORN.search(name) for name in names)


def usual_grid_s(times: Collection[datetime]) -> int | None:
    """The length of the groups that rows of no stated length were summed into, if it is over a minute.

    Rows of single minutes fall on the same grid by chance, so it takes three to tell.
    """
    clock = {(time.minute, time.second) for time in times}
    if len(set(times)) < 3 or any(second for _, second in clock):
        return None
    return next(
        (60 * grid for grid in _GRIDS_MINUTES if all(minute % grid == 0 for minute, _ in clock)), None
    )
