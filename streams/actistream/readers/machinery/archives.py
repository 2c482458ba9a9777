"""The members of a zip file, also of one that lost its end. Nothing is extracted under a member's name."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from actistream.errors import UserError
from actistream.readers.machinery.sources import BLOCK_BYTES, Blocks, Damaged, Source, TooLarge

SIGNATURE = b"PK\x03\x04"
MAX_MEMBERS = 100_000

_LOCAL_HEADER = struct.Struct("<4s2xHH8xI4xHH")
_ENCRYPTED, _SIZE_FOLLOWS_DATA = 0x1, 0x8
_SIZE_RECORD = b"PK\x07\x08"


class _Entry(NamedTuple):
    name: str
    offset: int
    size: int
    deflated: bool
    is_sized: bool


@contextmanager
def zip_members(source: Source) -> Iterator[list[Source]]:
    with source.as_file() as path:
        try:
            archive = zipfile.ZipFile(path)
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
            members = [
                source.member(entry.name, partial(_read_entry, path, entry)) for entry in _salvage(path)
            ]
            for truncated in (source, *members):
                truncated.damage.add("the file is truncated")
            yield members
            return
        with archive:
            entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
            _check_count(len(entries))
            source.allowance.require(sum(entry.file_size for entry in entries))
            yield [
                source.member(entry.filename, partial(_read_member, source, path, entry)) for entry in entries
            ]


def _check_count(count: int) -> None:
    if count > MAX_MEMBERS:
        raise TooLarge(f"it has more than the limit of {MAX_MEMBERS:,} members")


def _read_member(archive: Source, path: Path, member: zipfile.ZipInfo) -> Blocks:
    """Read here and not by the library, which withholds the data that precede a fault."""
    if member.flag_bits & _ENCRYPTED:
        raise UserError("it is protected by a password; unpack it first")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise UserError("it is compressed by a method other than deflate; unpack it first")
    with path.open("rb") as file:
        file.seek(min(max(member.header_offset, 0), path.stat().st_size))
        entry = _next_entry(file)
    if entry is None:
        raise Damaged("the archive is damaged")
    checksum = expanded = 0
    for block in _read_entry(path, entry._replace(size=member.compress_size)):
        checksum = zlib.crc32(block, checksum)
        expanded += len(block)
        archive.reach(entry.offset + member.compress_size * expanded // max(member.file_size, expanded, 1))
        yield block
    if checksum != member.CRC:
        raise Damaged("the archive's checksum is wrong, so some values may be")


def _next_entry(file: IO[bytes]) -> _Entry | None:
    header = file.read(_LOCAL_HEADER.size)
    if len(header) < _LOCAL_HEADER.size:
        return None
    signature, flags, method, size, name_length, extra_length = _LOCAL_HEADER.unpack(header)
    if signature != SIGNATURE or flags & _ENCRYPTED:
        return None
    name = file.read(name_length).decode(errors="replace")
    is_sized = not flags & _SIZE_FOLLOWS_DATA
    return _Entry(name, file.tell() + extra_length, size, method == zipfile.ZIP_DEFLATED, is_sized)


def _salvage(path: Path) -> list[_Entry]:
    """Walk the headers that precede each member, since the index at the end is gone."""
    entries: list[_Entry] = []
    file_size = path.stat().st_size
    with path.open("rb") as file:
        while entry := _next_entry(file):
            if not entry.is_sized:
                entry = entry._replace(size=_measure(path, entry._replace(size=file_size - entry.offset)))
            if not entry.name.endswith("/"):
                entries.append(entry)
            _check_count(len(entries))
            end = entry.offset + entry.size
            file.seek(end)
            gap = file.read(32).find(SIGNATURE)
            file.seek(end + gap if gap >= 0 else file_size)
    return entries


def _measure(path: Path, entry: _Entry) -> int:
    """The stored size of a member whose header gives none: up to the record that states this very size."""
    position, tail = 0, b""
    for block in _read_entry(path, entry._replace(deflated=False)):
        window = tail + block
        found = window.find(_SIZE_RECORD)
        while found >= 0:
            size = position - len(tail) + found
            if window[found + 8 : found + 12] == (size % 2**32).to_bytes(4, "little"):
                return size
            found = window.find(_SIZE_RECORD, found + 1)
        position += len(block)
        tail = window[-12:]
    return entry.size


def _read_entry(path: Path, entry: _Entry) -> Blocks:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    remaining = entry.size
    with path.open("rb") as file:
        file.seek(entry.offset)
        while remaining > 0 and (block := file.read(min(remaining, BLOCK_BYTES // 4))):
            remaining -= len(block)
            if not entry.deflated:
                yield block
                continue
            try:
                while not inflater.eof and (expanded := inflater.decompress(block, BLOCK_BYTES)):
                    yield expanded
                    block = inflater.unconsumed_tail
            except zlib.error:
                raise Damaged("the compressed data are damaged") from None
