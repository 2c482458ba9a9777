"""Files that are written whole before they are sent, so that a failure is an error and not half a file."""

import tempfile
from collections.abc import Iterator
from typing import IO

from litestar.response import Stream

_IN_MEMORY_BYTES = 8 * 2**20


def spooled_file() -> IO[bytes]:
    return tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)


def download(written: IO[bytes], name: str, media_type: str, **headers: str) -> Stream:
    """Closes the file once it is sent."""
    headers |= {
        "Content-Disposition": f'attachment; filename="{name}"',
        "Content-Length": str(written.tell()),
        "Content-Type": media_type,
    }
    return Stream(_chunks(written), headers=headers)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(2**18):
            yield chunk
