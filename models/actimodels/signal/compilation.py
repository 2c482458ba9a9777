"""Compilation of the many small functions that together make one cached kernel."""

import zlib
from pathlib import Path
from typing import Any

from actimodels.compiled import Function, linked

# One element of a structured array. Compiled code reads and writes its fields as attributes.
Record = Any


def part(function: Function) -> Function:
    """Compile into whichever kernel calls it. Parts allocate nothing, so they count no references."""
    return linked(function, _nrt=False)


def inlined_part(function: Function) -> Function:
    """A part that runs for every sample, where a call would cost as much as the work."""
    return linked(function, _nrt=False, forceinline=True)


def sources_stamp() -> int:
    """Changes with any module of this package; numba's cache watches only the kernel's own file."""
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))
