"""Apple Health's export.xml: steps, heart rate and sleep. Each source in it is a device of its own."""

import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from xml.parsers import expat

import numpy as np

from actimodels.placement import Placement
from actistream.clock import nanoseconds_of
from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import MinuteTotals, heart_rate_records
from actistream.readers.machinery.sources import BLOCK_BYTES, HEAD_BYTES, as_stream
from actistream.readers.machinery.text import MAX_LINE_BYTES, utf8_blocks
from actistream.readers.machinery.zones import DAY, MINUTE, SECOND, Times
from actistream.records import Record

_MEASURES = {
    "HKQuantityTypeIdentifierStepCount": "steps",
    "HKQuantityTypeIdentifierHeartRate": "bpm",
    "HKCategoryTypeIdentifierSleepAnalysis": "asleep",
}
_ROWS_HELD = 50_000
_MAX_DEPTH = 32
# A worn watch takes the pulse every few minutes.
_WORN_BETWEEN_PULSES_NS = 15 * MINUTE

_Source = tuple[str, Placement]


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("an Apple Health export", "apple")
    export = _Export(recording)
    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler = export.open_element
    parser.EndElementHandler = export.close_element
    with as_stream(utf8_blocks(recording.source, recording.options.encoding)) as stream:
        # The document type is left out: some versions of iOS write an invalid one, and it can define nothing.
        head = stream.read(HEAD_BYTES)
        block = head[head.find(b"<HealthData") :]
        size = 0
        try:
            while block:
                parser.Parse(block, False)
                size += len(block)
                if size - parser.CurrentByteIndex > MAX_LINE_BYTES:
                    raise UserError(f"an XML element is larger than the limit of {MAX_LINE_BYTES >> 20} MB")
                if export.rows_held > _ROWS_HELD:
                    yield from export.release()
                block = stream.read(BLOCK_BYTES)
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            recording.source.damage.add(
                f"the XML is truncated or malformed ({expat.ErrorString(error.code)})"
            )
    yield from export.release()
    for totals in export.totals.values():
        yield from totals.finish()


class _Export:
    def __init__(self, recording: Recording) -> None:
        self.totals: dict[_Source, MinuteTotals] = {}
        self.rows_held = 0
        self._recording = recording
        self._rows: defaultdict[tuple[_Source, str], list[tuple[int, int, float]]] = defaultdict(list)
        self._last_pulse_ns: dict[_Source, int] = {}
        self._exported: datetime | None = None
        self._depth = 0

    def open_element(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise UserError("its XML is nested too deeply")
        if name == "Record" and (measure := _MEASURES.get(attributes.get("type", ""))):
            try:
                self._add(measure, attributes)
            except (KeyError, ValueError):
                self._recording.skip("records with no readable time or value")
        elif name == "ExportDate":
            with suppress(KeyError, ValueError):
                self._exported = _parse_time(attributes["value"])
        elif name == "Me" and self._exported is not None:
            with suppress(KeyError, ValueError):
                born = date.fromisoformat(attributes["HKCharacteristicTypeIdentifierDateOfBirth"])
                self._recording.state_age((self._exported.date() - born).days // 365.25)

    def close_element(self, name: str) -> None:
        self._depth -= 1

    def _add(self, measure: str, attributes: dict[str, str]) -> None:
        if measure == "asleep" and "Asleep" not in attributes["value"]:
            return
        value = 1.0 if measure == "asleep" else float(attributes["value"])
        start, end = _parse_time(attributes["startDate"]), _parse_time(attributes["endDate"])
        start_ns = nanoseconds_of(start)
        if self._recording.notes.timezone is None and (offset := start.utcoffset()) is not None:
            self._recording.state_offset(int(offset.total_seconds()), start_ns)
            self._recording.assume("the offset of its first record holds all year (--timezone)")
        self._rows[_source(attributes), measure].append((start_ns, nanoseconds_of(end) - start_ns, value))
        self.rows_held += 1

    def release(self) -> Iterator[Record]:
        recording = self._recording
        for (source, measure), rows in self._rows.items():
            starts, lengths, values = map(np.array, zip(*sorted(rows), strict=True))
            starts, kept = recording.place(starts)
            ends, values = starts + np.minimum(lengths[kept], DAY), values[kept]
            if source not in self.totals:
                self.totals[source] = MinuteTotals(
                    recording, source[0], recording.options.placement or source[1]
                )
            totals = self.totals[source]
            if measure == "steps":
                totals.spread(starts, ends, measure, values)
            elif measure == "asleep":
                totals.cover(starts, ends, measure, 1)
            elif len(starts):
                yield from heart_rate_records(recording, starts, values, source[0])
                if source[0].startswith("watch"):
                    self._mark_worn(source, starts)
            yield from totals.overflow()
        self._rows.clear()
        self.rows_held = 0

    def _mark_worn(self, source: _Source, pulses: Times) -> None:
        """Health stores steps only where there are some, which would leave no minute of sitting."""
        previous = np.append(self._last_pulse_ns.get(source, pulses[0]), pulses[:-1])
        self._last_pulse_ns[source] = int(pulses[-1])
        close = pulses - previous <= _WORN_BETWEEN_PULSES_NS
        self.totals[source].cover(previous[close], pulses[close] + SECOND, "steps", 0)
        self._recording.assume("between a watch's heart rates up to 15 minutes apart, no step record means 0")


def _parse_time(text: str) -> datetime:
    time = datetime.fromisoformat(text.replace(" +", "+").replace(" -", "-"))
    if time.tzinfo is None or not 1970 <= time.year <= 2200:
        raise ValueError(text)
    return time


def _source(attributes: dict[str, str]) -> _Source:
    """A source's name often holds its owner's, so only a checksum of it is kept."""
    name = attributes.get("sourceName", "")
    description = f"{name} {attributes.get('device', '')}".lower()
    checksum = f"{zlib.crc32(name.encode()) % 0x10000:04x}"
    if "watch" in description:
        return f"watch {checksum}", "wrist"
    return (f"phone {checksum}", "pocket") if "phone" in description else (f"app {checksum}", "wrist")
