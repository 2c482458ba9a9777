"""MotionWatch .mtn: an XML log of changes, which set properties or add a channel of epochs."""

import re
from collections.abc import Iterator
from typing import NoReturn
from xml.parsers import expat

from actistream.errors import UserError
from actistream.readers.machinery.epoch_runs import run_records, whole_values
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import Values
from actistream.readers.machinery.sources import NothingToRead
from actistream.readers.machinery.tables.description import local_time, state_birth
from actistream.readers.machinery.text import MAX_LINE_BYTES, utf8_blocks
from actistream.readers.machinery.zones import SECOND
from actistream.records import Record

_PROPERTIES = ("=StartTime", "=SerialNo", "+Position", "+DOB")
_FIELDS = ("name", "content", "epoch", "offset")
_LONGEST_FIELD = 100


class _Log:
    """`channel` has the fields of the first channel of motion, and `scan` gives its data as text."""

    def __init__(self, recording: Recording) -> None:
        self.properties: dict[str, str] = {}
        self.channel: dict[str, str] | None = None
        self._recording = recording
        self._fields: dict[str, str] = {}
        self._element = ""
        self._data: list[str] = []
        self._unparsed_bytes = 0

    def scan(self) -> Iterator[str]:
        parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._text, _refuse_entity
        try:
            for block in utf8_blocks(self._recording.source, self._recording.options.encoding):
                self._unparsed_bytes += len(block)
                if self._unparsed_bytes > MAX_LINE_BYTES:
                    raise UserError(f"an XML element is larger than the limit of {MAX_LINE_BYTES >> 20} MB")
                parser.Parse(block)
                yield "".join(self._data)
                self._data.clear()
            parser.Parse(b"", True)
        except expat.ExpatError:
            self._recording.source.damage.add("the XML is truncated or malformed")
        yield "".join(self._data)

    def _start(self, element: str, attributes: dict[str, str]) -> None:
        self._element, self._unparsed_bytes = element, 0
        if element in ("property", "channel"):
            self._fields = {}
        elif element == "data" and self._fields.get("name", "").strip().lower() == "motion":
            if attributes.get("encoding", "text") != "text":
                raise UserError("its counts are not stored as text; have MotionWare export them as CSV")
            if self.channel is None:
                self.channel = self._fields
                self._element = "motion data"
            else:
                self._recording.warn("it has more than one channel of motion, and only the first was read")

    def _text(self, text: str) -> None:
        self._unparsed_bytes = 0
        if self._element == "motion data":
            self._data.append(text)
        elif self._element in _FIELDS:
            self._fields[self._element] = (self._fields.get(self._element, "") + text)[:_LONGEST_FIELD]

    def _end(self, element: str) -> None:
        if self._element == "motion data":
            self._data.append(",")
        self._element = ""
        if element == "property" and (name := self._fields.get("name", "").strip()) in _PROPERTIES:
            self.properties[name] = self._fields.get("content", "").strip()


def _refuse_entity(*declaration: object) -> NoReturn:
    raise UserError("it is XML that defines entities, which can expand past any limit, so it is refused")


def read(recording: Recording) -> Iterator[Record]:
    # A later change may correct the start, so the whole log is read before its counts are.
    log = _Log(recording)
    for _ in log.scan():
        pass
    recording.recognise("a MotionWatch .mtn", f"motionwatch {log.properties.get('=SerialNo', '')}")
    recording.state_shows(counts_scale="unknown")
    recording.state_placement(log.properties.get("+Position", ""))
    if log.channel is None:
        raise NothingToRead("it is a MotionWatch file with no channel of motion")
    epoch_s = recording.options.epoch_s or _seconds(log.channel.get("epoch", ""))
    if not epoch_s:
        raise UserError("it does not say how long an epoch is; give --epoch")
    start = log.properties.get("=StartTime", "")
    start_ns = local_time(recording, re.split("[ T]", start)[0], start)
    if start_ns is not None:
        start_ns += _seconds(log.channel.get("offset", "")) * SECOND
        state_birth(recording, log.properties.get("+DOB", ""), start_ns)
    return run_records(recording, start_ns, epoch_s * SECOND, _counts(recording))


def _seconds(text: str) -> int:
    return int(text) if re.fullmatch(r"\s*[0-9]{1,4}\s*", text) else 0


def _counts(recording: Recording) -> Iterator[dict[str, Values]]:
    rest = b""
    for text in _Log(recording).scan():
        *cells, rest = re.split(rb"[,\s]+", rest[:_LONGEST_FIELD] + text.encode())
        yield {"counts": whole_values(recording, list(filter(None, cells)))}
