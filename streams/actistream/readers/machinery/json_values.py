"""The values in a JSON file, one at a time: from an array, from JSON Lines, or from a run of documents."""

import json
import re
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import ijson
import msgspec

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.sources import Blocks, as_stream
from actistream.readers.machinery.text import MAX_LINE_BYTES, line_blocks, utf8_blocks

_NOT_DATA = (b"//", b"#", b"```")
_LINES_ABOVE = re.compile(rb"(?:\s*(?://|#|```)[^\r\n]*)*\s*")
_NESTED_TOO_DEEPLY = re.compile(rb"(?:\[\s*){64}")
_FAULTS_NAMED = 3


def refuse(recording: Recording, place: str, reason: object) -> None:
    """Skip one value. The first few are named, and the rest only counted."""
    if recording.notes.skipped.get("bad records", 0) < _FAULTS_NAMED:
        recording.warn(f"{place}: {str(reason)[:300]}")
    recording.skip("bad records")


def json_values(recording: Recording, within: str | None = None) -> Iterator[tuple[str, Any]]:
    """Each value, with its place in the file for messages; with `within`, those of the array of that key."""
    with as_stream(_blocks(recording)) as stream:
        start = stream.read(4096)
    lines_above = _LINES_ABOVE.match(start)
    skip = lines_above.end() if lines_above else 0
    if within is not None:
        return _items(recording, skip, f"{within}.item")
    if re.match(rb'\{[ \t]*"[^\r\n]*(?:[\r\n]\s*(?:\{|//|#|`|$)|$)', start[skip:]):
        return _lines(recording)
    return _items(recording, skip, "item" if start[skip:].startswith(b"[") else "")


def _blocks(recording: Recording) -> Blocks:
    return utf8_blocks(recording.source, recording.options.encoding)


def _lines(recording: Recording) -> Iterator[tuple[str, Any]]:
    number = 0
    for block in line_blocks(_blocks(recording)):
        for line in block.splitlines():
            number += 1
            line = line.strip().removesuffix(b",")
            if not line or line.startswith(_NOT_DATA):
                continue
            try:
                yield f"line {number}", _decode(line)
            except (ValueError, RecursionError) as error:
                if block.endswith((b"\n", b"\r")) or line.endswith(b"}"):
                    refuse(recording, f"line {number}", f"not JSON ({getattr(error, 'msg', 'unreadable')})")
                else:
                    recording.source.damage.add("the file is truncated")


def _decode(line: bytes) -> Any:
    try:
        return msgspec.json.decode(line)
    except msgspec.DecodeError:
        # Python writes NaN for a missing number, and people leave a last comma. JSON allows neither.
        return json.loads(re.sub(rb",\s*}$", b"}", line), parse_constant=lambda name: None)


def _items(recording: Recording, skip: int, prefix: str) -> Iterator[tuple[str, Any]]:
    count = 0
    bytes_in_value = 0

    def bounded() -> Blocks:
        nonlocal bytes_in_value
        with closing(_blocks(recording)) as blocks:
            for block in blocks:
                bytes_in_value += len(block)
                if bytes_in_value > MAX_LINE_BYTES:
                    raise UserError(f"a JSON value is larger than the limit of {MAX_LINE_BYTES >> 20} MB")
                if _NESTED_TOO_DEEPLY.search(block):
                    raise UserError("its JSON is nested too deeply")
                yield block

    with as_stream(bounded()) as stream:
        stream.read(skip)
        try:
            for value in ijson.items(stream, prefix, use_float=True, multiple_values=True):
                count += 1
                bytes_in_value = 0
                yield f"item {count}", value
        except (ijson.JSONError, UnicodeDecodeError):
            recording.source.damage.add(f"the JSON is truncated or malformed after {count:,} items")
