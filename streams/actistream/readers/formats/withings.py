"""The export of Withings: CSV files whose names tell what they hold, and whose times have offsets."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from actistream.errors import UserError
from actistream.readers.machinery.account_day import Tracker
from actistream.readers.machinery.export_files import ExportFiles, date_at, read_export
from actistream.readers.machinery.export_tables import ExportTable
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import Values
from actistream.readers.machinery.sources import NothingToRead
from actistream.readers.machinery.zones import DAY, NO_TIME, SECOND, Times
from actistream.records import Record

_STEPS = re.compile(r"^(?!aggregates).*steps")
_PULSES = re.compile(r"^(?!raw_(?:bed|sleep-monitor)).*(?<![a-z])hr(?![a-z])")
_SLEEP_STATES = re.compile(r"sleep-state")


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("a Withings export", "withings")
    return read_export(recording, _fill)


def _fill(export: ExportFiles) -> None:
    # Its rows name no device, and come from a watch and a phone alike.
    tracker = Tracker(export.recording.device(), is_merged=True, is_mixed=True)
    nights = export.named(lambda name: name == "sleep.csv")
    wanted = [
        (export.named(_STEPS.search), _read_steps),
        (export.named(_PULSES.search), _read_pulses),
        (export.named(lambda name: name.startswith("aggregates_steps")), _read_days),
        (nights, _read_nights) if nights else (export.named(_SLEEP_STATES.search), _read_sleep_states),
    ]
    if not any(members for members, _ in wanted):
        raise NothingToRead(
            "it is from Withings, but no name says steps, heart rate or sleep, as raw_tracker_steps.csv does"
        )
    for members, reader in wanted:
        export.read(members, partial(reader, export, tracker))
    export.read(export.named(lambda name: name == "user.csv"), partial(_read_user, export))


def _table(part: Recording, width: int) -> ExportTable:
    def is_header(cells: list[str]) -> bool:
        return len(cells) >= width and all(cell[:1].isalpha() for cell in cells[:width])

    return ExportTable(part, is_header, f"{width} columns")


def _times(export: ExportFiles, part: Recording, table: ExportTable, cells: list[str]) -> Times:
    clock = table.clock(cells)
    export.history.observe(clock.utc, clock.offsets)
    local = (clock.offsets == NO_TIME) & (clock.readings != NO_TIME)
    if not local.any():
        return clock.utc
    zones = export.zones()
    if not zones.periods:
        raise UserError("its times have no offsets; give --timezone")
    times = clock.utc
    times[local] = [zones.to_utc(reading) for reading in clock.readings[local].tolist()]
    return times


def _samples(export: ExportFiles, part: Recording) -> Iterator[tuple[Times, Times, Values]]:
    """A row has a start, a list of durations that lie end to end, and a list of values."""
    table = _table(part, 3)
    for stamps, *lists in table.chunks(*table.leading("start", "duration", "value")):
        samples = []
        for start, durations, values in zip(
            _times(export, part, table, stamps).tolist(), *lists, strict=True
        ):
            try:
                samples += list(_unfolded(start, _numbers(durations), _numbers(values)))
            except ValueError:
                part.skip("rows whose time or lists cannot be read")
        if samples:
            starts, ends, numbers = zip(*samples, strict=True)
            yield np.array(starts, np.int64), np.array(ends, np.int64), np.array(numbers, np.float64)


def _numbers(cell: str) -> list[float]:
    return [float(item) for item in cell.strip("[]\"' ").split(",")]


def _unfolded(start: int, durations: list[float], values: list[float]) -> Iterator[tuple[int, int, float]]:
    if start == NO_TIME or not (min(durations) >= 0 and sum(durations) * SECOND <= 7 * DAY):
        raise ValueError(durations)
    for duration, value in zip(durations, values, strict=True):
        end = start + round(duration * SECOND)
        yield start, end, value
        start = end


def _read_steps(export: ExportFiles, tracker: Tracker, part: Recording) -> None:
    for starts, ends, steps in _samples(export, part):
        export.add_steps(tracker, starts, ends, steps)


def _read_pulses(export: ExportFiles, tracker: Tracker, part: Recording) -> None:
    for starts, _, bpm in _samples(export, part):
        export.add_pulses(tracker, starts, bpm)


def _read_sleep_states(export: ExportFiles, tracker: Tracker, part: Recording) -> None:
    for starts, ends, states in _samples(export, part):
        export.add_sleep(tracker, starts[states > 0], ends[states > 0])


def _read_nights(export: ExportFiles, tracker: Tracker, part: Recording) -> None:
    table = _table(part, 2)
    for firsts, lasts in table.chunks(*table.leading("from", "to")):
        export.add_sleep(tracker, _times(export, part, table, firsts), _times(export, part, table, lasts))


def _read_days(export: ExportFiles, tracker: Tracker, part: Recording) -> None:
    table = _table(part, 2)
    for dates, cells in table.chunks(*table.leading("date", "value")):
        export.add_days(tracker, table.clock(dates).readings, table.numbers(cells))


def _read_user(export: ExportFiles, part: Recording) -> None:
    try:
        table = ExportTable(part, lambda cells: any("birth" in cell for cell in cells), "a date of birth")
    except UserError as error:
        raise NothingToRead(str(error)) from None
    for [births] in table.chunks(next(name for name in table.header if "birth" in name)):
        export.born = date_at(int(table.clock(births[:1]).readings[0]))
