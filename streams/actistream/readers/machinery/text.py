"""Text in any common encoding, as UTF-8 in blocks of whole lines."""

import codecs
from contextlib import closing

from actistream.errors import UserError
from actistream.readers.machinery.sources import Blocks, Source

MAX_LINE_BYTES = 32 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def find_encoding(head: bytes, given: str | None) -> str:
    """Digits and separators are the same in every legacy code page, so a wrong one can only garble names."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if given:
        return given
    start = head[:400]
    if start[1::2].count(0) > len(start) / 3 and not start[::2].count(0):
        return "utf-16-le"
    if start[::2].count(0) > len(start) / 3 and not start[1::2].count(0):
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def head_text(source: Source, given_encoding: str | None) -> str:
    try:
        return source.head.decode(find_encoding(source.head, given_encoding), "replace")
    except UnicodeError:
        raise UserError(f"it is not in the encoding {given_encoding}; check --encoding") from None


def utf8_blocks(source: Source, given_encoding: str | None) -> Blocks:
    encoding = find_encoding(source.head, given_encoding)
    if encoding == "utf-8":
        yield from source.blocks()
        return
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    with closing(source.blocks()) as blocks:
        for block in blocks:
            yield decoder.decode(block).encode(errors="replace")


def line_blocks(blocks: Blocks) -> Blocks:
    """The same bytes, cut only at the ends of lines. The last block may lack its line end."""
    rest = b""
    with closing(blocks):
        for block in blocks:
            end = block.rfind(b"\n") + 1 or block.rfind(b"\r") + 1
            if end:
                yield b"".join((rest, memoryview(block)[:end]))
                rest = block[end:]
            else:
                rest += block
            if len(rest) > MAX_LINE_BYTES:
                raise UserError(f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MB")
    if rest:
        yield rest
