"""Apple Health's export.xml: steps, heart rate and sleep. Each source in it is a device of its own.

Elements are picked out one by one and not by an XML parser, which would stop for good at the first fault:
iOS writes invalid document types, and copies control characters from notes into the file.
"""

import html
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import UTC, date, datetime
from functools import lru_cache, partial

import numpy as np

from actistream.clock import nanoseconds_of
from actistream.errors import UserError
from actistream.profile import find_zone
from actistream.readers.machinery.account_day import Tracker
from actistream.readers.machinery.export_files import NOT_NEEDED, ExportFiles, as_times, read_export
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.sources import NothingToRead
from actistream.readers.machinery.text import MAX_LINE_BYTES, head_text, utf8_blocks
from actistream.readers.machinery.zones import SECOND
from actistream.records import Record

_MEASURES = {
    "HKQuantityTypeIdentifierStepCount": "steps",
    "HKQuantityTypeIdentifierHeartRate": "bpm",
    "HKCategoryTypeIdentifierSleepAnalysis": "asleep",
}
_ROWS_HELD = 50_000
_MOST_ZONES = 600
_ELEMENT = re.compile(
    r"<!--.*?(?:-->|\Z)|<(Me|ExportDate|/HealthData)\b([^<]*)"
    rf"""|<(Record)(\s[^<]*?["'](?:{"|".join(_MEASURES)})["'][^<]*)"""
    r"""|<(MetadataEntry)(\s+key=["']HKTimeZone["'][^<]*)""",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""\s(\w{1,60})\s?=\s?(?:"([^"]*)"|'([^']*)')""")
_FORBIDDEN = bytes([*range(9), 11, 12, *range(14, 32)])
_COMPACT_TIME = re.compile(r"(\d{8})(\d{6})(?=[+-])")


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("an Apple Health export", "apple")
    return read_export(recording, _fill)


def _fill(export: ExportFiles) -> None:
    members = export.members
    if len(members) > 1:
        members = export.named(lambda name: not name.endswith((".gpx", ".csv", ".json", "_cda.xml")))
    export.read(members, partial(_read_document, export))


def _read_document(export: ExportFiles, part: Recording) -> None:
    head = head_text(part.source, part.options.encoding)
    if "<!ENTITY" in head:
        raise UserError("it is XML that defines entities, which can expand past any limit, so it is refused")
    if "<HealthData" not in head:
        raise NothingToRead(NOT_NEEDED)
    document = _Document(export)
    for name, attributes in _elements(part):
        document.take(name, attributes)
    document.finish()
    if not document.is_closed:
        part.source.damage.add("the XML is truncated")


def _elements(part: Recording) -> Iterator[tuple[str, dict[str, str]]]:
    for text in _whole_tags(part):
        for element in _ELEMENT.finditer(text):
            if element.lastindex is not None:
                pairs = _ATTRIBUTE.findall(element[element.lastindex])
                yield (
                    element[element.lastindex - 1],
                    {name: double or single for name, double, single in pairs},
                )


def _whole_tags(part: Recording) -> Iterator[str]:
    rest = b""
    with closing(utf8_blocks(part.source, part.options.encoding)) as blocks:
        for block in blocks:
            mended = block.translate(None, _FORBIDDEN)
            part.skip("characters that XML forbids", len(block) - len(mended))
            whole, bracket, rest = (rest + mended).rpartition(b"<")
            rest = bracket + rest
            if len(rest) > MAX_LINE_BYTES:
                raise UserError(f"an XML element is larger than the limit of {MAX_LINE_BYTES >> 20} MB")
            yield whole.decode(errors="replace")
    if b">" in rest:
        yield rest.decode(errors="replace")


class _Document:
    def __init__(self, export: ExportFiles) -> None:
        self.is_closed = False
        self._export = export
        self._rows: defaultdict[tuple[Tracker, str], list[tuple[int, int, int, float]]] = defaultdict(list)
        self._rows_held = 0
        self._exported: datetime | None = None
        self._zones: Counter[str] = Counter()
        self._tracker = lru_cache(maxsize=1024)(partial(_tracker, export.recording))

    def take(self, name: str, attributes: dict[str, str]) -> None:
        if name == "Record":
            try:
                self._add(attributes)
            except (KeyError, ValueError):
                self._export.recording.skip("records with no readable time or value")
        elif name == "MetadataEntry" and len(self._zones) < _MOST_ZONES:
            self._zones[attributes.get("value", "")[:60]] += 1
        elif name == "ExportDate":
            with suppress(KeyError, ValueError):
                self._exported = _parse_time(attributes["value"])
        elif name == "Me":
            with suppress(KeyError, ValueError):
                self._take_birth(date.fromisoformat(attributes["HKCharacteristicTypeIdentifierDateOfBirth"]))
        elif name == "/HealthData":
            self.is_closed = True

    def _take_birth(self, born: date) -> None:
        if self._exported is None:
            self._export.born = born
        else:
            self._export.recording.state_age((self._exported.date() - born).days // 365.25)

    def _add(self, attributes: dict[str, str]) -> None:
        measure = _MEASURES.get(attributes["type"])
        if measure is None or (measure == "asleep" and "Asleep" not in attributes["value"]):
            return
        value = 1.0 if measure == "asleep" else float(attributes["value"].replace(",", "."))
        if attributes.get("unit") == "count/s":
            value *= 60
        start, end = _parse_time(attributes["startDate"]), _parse_time(attributes["endDate"])
        offset_ns = int((start.replace(tzinfo=UTC) - start).total_seconds()) * SECOND
        name = attributes.get("sourceName") or attributes.get("source", "")
        tracker = self._tracker(
            name, attributes.get("device", "").partition(",")[2] or attributes.get("device", "")
        )
        self._rows[tracker, measure].append((nanoseconds_of(start), nanoseconds_of(end), offset_ns, value))
        self._rows_held += 1
        if self._rows_held > _ROWS_HELD:
            self._release()

    def _release(self) -> None:
        held, self._rows, self._rows_held = self._rows, defaultdict(list), 0
        for (tracker, measure), rows in held.items():
            *columns, values = zip(*rows, strict=True)
            starts, ends, offsets = map(as_times, columns)
            self._export.history.observe(starts, offsets)
            if measure == "steps":
                self._export.add_steps(tracker, starts, ends, np.array(values))
            elif measure == "bpm":
                self._export.add_pulses(tracker, starts, np.array(values))
            else:
                self._export.add_sleep(tracker, starts, ends)

    def finish(self) -> None:
        """Health often gives every time the offset of the day of export, whatever it was then."""
        self._release()
        history, account = self._export.history, self._export.account
        if self._exported is not None and account.span is not None:
            exported_ns = nanoseconds_of(self._exported)
            if len(self._export.members) == 1 and exported_ns >= account.span[1]:
                account.until_ns = min(account.until_ns, exported_ns)
        if len(history.offsets) != 1:
            return
        [offset_ns] = history.offsets
        for name, _ in self._zones.most_common():
            with suppress(UserError):
                moment = (self._exported or datetime.now(UTC)).astimezone(find_zone(name))
                if (moment.replace(tzinfo=UTC) - moment).total_seconds() * SECOND == offset_ns:
                    history.home = name
                    history.forget_offsets()
                    return
        if self._export.recording.options.timezone is None:
            self._export.recording.assume("the one offset of its records holds all year (--timezone)")


def _parse_time(text: str) -> datetime:
    text = text.strip().replace(" +", "+").replace(" -", "-")
    if text[4:5] != "-":
        text, is_compact = _COMPACT_TIME.subn(r"\1T\2", text)
        if not is_compact:
            raise ValueError(text)
    time = datetime.fromisoformat(text)
    if time.tzinfo is None or not 1970 <= time.year <= 2200:
        raise ValueError(text)
    return time


def _tracker(recording: Recording, name: str, hardware: str) -> Tracker:
    """A source's name often holds its owner's, so only a checksum of it is kept."""
    checksum = f"{zlib.crc32(html.unescape(name).encode(errors='replace')) % 0x10000:04x}"
    for description in (hardware.lower(), name.lower()):
        if "watch" in description:
            return Tracker(recording.device(f"watch {checksum}"), gaps="zero_between_pulses")
        if "phone" in description:
            return Tracker(recording.device(f"phone {checksum}"), "phone")
    return Tracker(recording.device(f"app {checksum}"), "unknown")
