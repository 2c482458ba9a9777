"""The checksums of fetched batches, with the processor's own instruction. aiokafka's are in software."""

import struct

from crc32c import crc32c

# Of a record batch: its length after that field, its format, and the checksum of all that follows.
_HEADER = struct.Struct(">8xi4xbI")
_LENGTH_ENDS_AT, _FORMAT = 12, 2


def is_intact(data: bytes) -> bool:
    """Whether each whole batch is of today's format and has its checksum. The last may be cut short."""
    view, start = memoryview(data), 0
    while start + _HEADER.size <= len(data):
        length, magic, checksum = _HEADER.unpack_from(data, start)
        checked_from, stop = start + _HEADER.size, start + _LENGTH_ENDS_AT + length
        if stop > len(data):
            break
        if magic != _FORMAT or stop < checked_from or crc32c(view[checked_from:stop]) != checksum:
            return False
        start = stop
    return True
