"""Bytes to read: a file on disk, or what a compressed file expands to, within limits."""

import io
import os
import shutil
import tempfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any

from actistream.errors import UserError
from actistream.readers.options import ReadOptions
from actistream.readers.report import ReadReport

BLOCK_BYTES = 1 << 20
HEAD_BYTES = 1 << 18
GZIP_SIGNATURE = b"\x1f\x8b"
_MEGABYTE = 1_000_000
# Small files may compress extremely well and are harmless.
_ALWAYS_ALLOWED_BYTES = 100 * _MEGABYTE

Blocks = Generator[bytes, None, None]


class NothingToRead(UserError):
    """The file is empty or of another kind. In a folder or an archive, that is no fault."""


class TooLarge(UserError):
    """Expansion passed a limit. It stops all reading."""


class Damaged(Exception):
    """Compressed data end early or are corrupt; what came before is good."""


class Allowance:
    """How far one file on disk may expand, with everything nested in it."""

    def __init__(self, size: int, options: ReadOptions) -> None:
        self.ratio = options.max_expansion
        self._limit = max(_ALWAYS_ALLOWED_BYTES, size * options.max_expansion)
        self._reason = f"{options.max_expansion} times its size; if you trust it, raise --max-expansion"
        if options.max_expanded_mb * _MEGABYTE < self._limit:
            self._limit = options.max_expanded_mb * _MEGABYTE
            self._reason = f"{options.max_expanded_mb:,} MB; if you trust it, raise --max-expanded-mb"
        self._spent = 0

    def require(self, size: int) -> None:
        if self._spent + size > self._limit:
            raise TooLarge(f"it expands past the limit of {self._reason}")

    def spend(self, size: int) -> None:
        self.require(size)
        self._spent += size


class Source:
    """Named bytes that can be read more than once, from the start."""

    def __init__(
        self,
        name: str,
        read: Callable[[], Blocks],
        allowance: Allowance,
        *,
        path: Path | None = None,
        parent: "Source | None" = None,
    ) -> None:
        self.name = name
        self.allowance = allowance
        self.depth: int = 0 if parent is None else parent.depth + 1
        self.damage: set[str] = set()
        # Readers that go through `as_file` say with this how far they are, for the progress bar.
        self.reach: Callable[[int], None] = lambda position: None
        self._read = read
        self._path = path
        self._charged = 0

    @classmethod
    def on_disk(cls, path: Path, options: ReadOptions, report: ReadReport, bytes_before: int) -> "Source":
        def reach(position: int) -> None:
            report.bytes_read = bytes_before + position

        def read() -> Blocks:
            with path.open("rb") as file:
                while block := file.read(BLOCK_BYTES):
                    reach(file.tell())
                    yield block

        name = os.fsencode(path).decode(errors="replace")
        source = cls(name, read, Allowance(path.stat().st_size, options), path=path)
        source.reach = reach
        return source

    @property
    def base_name(self) -> str:
        """In lower case, without folders or `.gz`."""
        return PurePosixPath(self.name.replace("\\", "/")).name.lower().removesuffix(".gz")

    @cached_property
    def head(self) -> bytes:
        with self.open() as stream:
            return stream.read(HEAD_BYTES)

    def forget_head(self) -> None:
        """Free its memory, since an export can have many thousands of members."""
        self.__dict__.pop("head", None)

    def blocks(self) -> Blocks:
        position = 0
        try:
            for block in self._read():
                position += len(block)
                if self.depth and position > self._charged:
                    self.allowance.spend(position - self._charged)
                    self._charged = position
                yield block
        except Damaged as damage:
            self.damage.add(str(damage))

    def open(self) -> IO[bytes]:
        return as_stream(self.blocks())

    @contextmanager
    def as_file(self) -> Iterator[Path]:
        """A path to the bytes, for formats that need random access."""
        if self._path is not None:
            yield self._path
            return
        with tempfile.TemporaryDirectory(prefix="actistream-") as folder:
            path = Path(folder) / "member"
            with self.open() as stream, path.open("wb") as copy:
                shutil.copyfileobj(stream, copy, BLOCK_BYTES)
            yield path

    def member(self, name: str, read: Callable[[], Blocks]) -> "Source":
        printable = "".join(character if character.isprintable() else "?" for character in name)
        return Source(f"{self.name}/{printable}", read, self.allowance, parent=self)

    def unpacked(self) -> "Source":
        return self.gunzipped() if self.head.startswith(GZIP_SIGNATURE) else self

    def gunzipped(self) -> "Source":
        self._vet_expansion()
        expanded = Source(self.name, lambda: _gunzip(self.blocks()), self.allowance, parent=self)
        expanded.damage = self.damage
        return expanded

    def _vet_expansion(self) -> None:
        """Gzip does not state its size. While it looks like a bomb, inflate it without parsing."""
        consumed = expanded = 0

        def counted() -> Blocks:
            nonlocal consumed
            for block in self.blocks():
                if expanded < self.allowance.ratio * consumed:
                    return
                consumed += len(block)
                yield block

        with suppress(Damaged):
            for block in _gunzip(counted()):
                expanded += len(block)
                self.allowance.require(expanded)


class Gathered(Source):
    """The files of one account export, wherever they were found. It has no bytes of its own."""

    def __init__(self, name: str, members: list[Source]) -> None:
        super().__init__(name, no_bytes, members[0].allowance)
        self.members = members


def no_bytes() -> Blocks:
    yield from ()


def _gunzip(blocks: Blocks) -> Blocks:
    # Unlike the gzip module, this gives up every byte that precedes the damage.
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 16)
    with closing(blocks):
        for block in blocks:
            while block:
                if inflater.eof:
                    if not block.strip(b"\0"):
                        break
                    inflater = zlib.decompressobj(zlib.MAX_WBITS | 16)
                try:
                    yield inflater.decompress(block, BLOCK_BYTES)
                except zlib.error:
                    raise Damaged("the compressed data are damaged") from None
                block = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
    if not inflater.eof:
        yield inflater.flush()
        raise Damaged("the file is truncated")


def as_stream(blocks: Blocks) -> IO[bytes]:
    return io.BufferedReader(_BlockStream(blocks))


class _BlockStream(io.RawIOBase):
    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._rest:
            block = next(self._blocks, None)
            if block is None:
                return 0
            self._rest = memoryview(block)
        count = min(len(buffer), len(self._rest))
        buffer[:count] = self._rest[:count]
        self._rest = self._rest[count:]
        return count

    def close(self) -> None:
        self._blocks.close()
        super().close()
