"""The lines of a list of formats: how a format is told from others, and which function reads it.

A function is named as `module.function` within `readers.formats`. Its module is imported only when a file
matches, because the libraries that formats need are slow to load.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Literal, NamedTuple

from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.sources import Source
from actistream.records import Record

Reader = Callable[[Recording], Iterator[Record]]
Syntax = Literal["plain", "json", "xml"]


class Part(NamedTuple):
    """A member of a bundle that holds data, and its reader, which may consult other members."""

    source: Source
    reader: Reader


PartFinder = Callable[[Mapping[str, Source]], list[Part]]


class Binary(NamedTuple):
    """A file whose first bytes match `pattern`. `function` is its `Reader`."""

    pattern: bytes
    function: str


class Text(NamedTuple):
    """A text file with `pattern` anywhere in its decoded head. `function` is its `Reader`."""

    syntax: Syntax
    pattern: str
    function: str


class Bundle(NamedTuple):
    """Files of one folder that make up a recording, one of whose names, in lower case, is `pattern`.

    `function` is a `PartFinder`. It is given the files by name, and finds no parts if they are not its own.
    The files of the folders just below are given too, as `meta/time.csv`; they alone make no bundle.
    """

    pattern: str
    function: str


class Export(NamedTuple):
    """The files of an account export, in however many folders, zips and paths. They are read as one.

    A file is one of them if its path, in lower case, holds `pattern`, or else if `head` is found in its
    decoded head, which a NUL and its name follow. So is one whose path holds `beside`, in a folder or zip
    that has a file of the first kind.
    `function` is a `Reader`, whose recording's source is `Gathered`.
    """

    pattern: str
    head: str
    beside: str
    function: str


Signature = Binary | Text | Bundle | Export
