"""A payload's readings as records, made by the machinery that reads account exports.

Each device has an account of its own, so that no payload's contents decide between a phone and a watch. The
behaviour stage does that, with all their data before it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from actistream.clock import minute_of, nanoseconds_of, time_of
from actistream.connectors.readings import Device, Readings, StepRow
from actistream.readers.machinery.account import Account
from actistream.readers.machinery.account_day import APART_MINUTES, Tracker
from actistream.readers.machinery.series import LONGEST_FINE_NS, minutes_within
from actistream.readers.machinery.zone_history import Period, ZoneHistory, Zones
from actistream.readers.machinery.zones import DAY, MINUTE, SECOND, instant
from actistream.records import MAX_BPM, MIN_BPM, Minutes, ProfileUpdate, Record, Source


class Conversion:
    """`known_steps` are the payload's rows together with those that came lately for the days around them."""

    def __init__(
        self, subject: str, readings: Readings, known_steps: Sequence[StepRow], source: Source
    ) -> None:
        self._subject, self._readings, self._source = subject, readings, source
        self._known = _by_device(known_steps)
        self._zones, self._zone_is_new = _zones_of(readings)

    def records(self) -> list[Record]:
        measured = [*self._pulses(), *self._days(), *self._sleep(), *self._steps(), *self._stillness()]
        for record in measured:
            if not isinstance(record, ProfileUpdate):
                record.source = self._source
        return [*self._zone_changes(), *measured]

    def _account(self) -> Account:
        account = Account(self._subject, self._readings)
        account.until_ns = self._readings.now_ns
        return account

    def _measured(self, account: Account) -> Iterator[Record]:
        return (record for record in account.records(self._zones) if not isinstance(record, ProfileUpdate))

    def _zone_changes(self) -> Iterator[ProfileUpdate]:
        if self._zone_is_new:
            first_ns = min(self._readings.offsets)[0]
            for start_ns, zone in self._zones.periods:
                yield ProfileUpdate(subject=self._subject, start=instant(start_ns or first_ns), timezone=zone)

    def _pulses(self) -> Iterator[Record]:
        for device, rows in self._readings.pulses.items():
            with self._account() as account:
                account.add_pulses(Tracker(*device), *zip(*rows, strict=True))
                yield from self._measured(account)

    def _days(self) -> Iterator[Record]:
        for device in sorted({device for device, _, _ in self._readings.days}):
            with self._account() as account:
                for owner, day, steps in self._readings.days:
                    if owner == device:
                        account.add_day(Tracker(*device), day, steps)
                yield from self._measured(account)

    def _sleep(self) -> Iterator[Record]:
        for device, rows in self._readings.sleep.items():
            with self._account() as account:
                account.add_sleep(Tracker(*device), *zip(*rows, strict=True))
                for record in self._measured(account):
                    assert isinstance(record, Minutes)
                    # From this source, steps that are null would be zeros.
                    record.steps = None
                    yield record

    def _steps(self) -> Iterator[Minutes]:
        """Whole local days, so that fractions are rounded alike however the rows were cut into payloads."""
        for device, new in _by_device(self._readings.steps).items():
            rows, reach_ns = self._known[device], APART_MINUTES * MINUTE
            edges = {
                edge // MINUTE for row in new for edge in (row.start_ns - reach_ns, row.end_ns + reach_ns)
            }
            touched = {self._zones.date_of(minute * MINUTE) for minute in edges}
            starts, ends, feeds = (
                np.array([getattr(row, name) for row in rows]) for name in ("start_ns", "end_ns", "feed")
            )
            steps = np.array([row.steps for row in rows])
            covered = set((minutes_within(starts, ends)[1] // MINUTE).tolist())
            with self._account() as account:
                for feed in np.unique(feeds).tolist():
                    own = feeds == feed
                    account.add_steps(Tracker(*device, feed=str(feed)), starts[own], ends[own], steps[own])
                for record in self._measured(account):
                    assert isinstance(record, Minutes)
                    if self._zones.date_of(nanoseconds_of(record.start)) in touched and _trim(
                        record, covered
                    ):
                        record.spread_s = record.spread_s or _still_spread_s(record, rows)
                        yield record

    def _stillness(self) -> Iterator[Minutes]:
        """A watch that has taken the pulse since its last steps has been still, which no row says."""
        if not self._readings.steps_until_pulse or self._readings.days:
            return
        for device, pulses in self._readings.pulses.items():
            times = [time_ns for time_ns, bpm in pulses if MIN_BPM <= bpm <= MAX_BPM]
            last_ns = min(max(times, default=0), self._readings.now_ns)
            recent = [row for row in self._known.get(device, ()) if row.start_ns > last_ns - DAY]
            if not times or not recent or _usual_length_ns(recent) > LONGEST_FINE_NS:
                continue
            if max(row.end_ns for row in recent) < last_ns // MINUTE * MINUTE:
                start = time_of(last_ns // MINUTE - 1)
                yield Minutes(subject=self._subject, device=device.name, start=start, steps=[None])


def _by_device(rows: Iterable[StepRow]) -> dict[Device, list[StepRow]]:
    by_device = defaultdict(list)
    for row in rows:
        by_device[row.device].append(row)
    return by_device


def _zones_of(readings: Readings) -> tuple[Zones, bool]:
    """With whether the subject should be told of them. A real zone in the profile is never overruled."""
    own = readings.zone.key if readings.zone else None
    if readings.offsets and (own is None or own.startswith("Etc/")):
        history = ZoneHistory()
        history.observe(*np.array(readings.offsets).T)
        zones = history.fit()
        if zones.periods and [period.zone for period in zones.periods] != [own]:
            return zones, True
    return Zones([Period(0, own)] if own else []), False


def _trim(record: Minutes, covered: set[int]) -> bool:
    """Keep zeros only where there was a row: other rows may have come too long ago to be known here.

    Those that stay overwrite what an app that has since lost to another had counted. False if nothing stays.
    """
    first = minute_of(record.start)
    values = [
        steps if steps or first + index in covered else None for index, steps in enumerate(record.steps or ())
    ]
    kept = [index for index, steps in enumerate(values) if steps is not None]
    if kept:
        record.start, record.steps = time_of(first + kept[0]), values[kept[0] : kept[-1] + 1]
    return bool(kept)


def _usual_length_ns(rows: Sequence[StepRow]) -> float:
    return float(np.median([row.end_ns - row.start_ns for row in rows]))


def _still_spread_s(record: Minutes, rows: Sequence[StepRow]) -> float | None:
    """Long totals are no minutes, even on a day on which all have been 0 so far."""
    usual_ns = _usual_length_ns(rows)
    return round(usual_ns / SECOND) if usual_ns > LONGEST_FINE_NS and not any(record.steps or ()) else None
