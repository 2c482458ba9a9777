"""What a power cut leaves of a stopped broker's log: Kafka acknowledges a write before it is on disk."""

import struct

_BATCH_HEADER = struct.Struct(">qi")


def cut_log(server, topic, partition, offset):
    """Drop the batch that holds `offset` and all after it, within the newest segment. Returns the new end."""
    segment = max((server.folder / "data" / f"{topic}-{partition}").glob("*.log"))
    data, position = segment.read_bytes(), 0
    cut_at, end = 0, int(segment.stem)
    while position + _BATCH_HEADER.size <= len(data):
        first, length = _BATCH_HEADER.unpack_from(data, position)
        if first > offset:
            break
        cut_at, end = position, first
        position += _BATCH_HEADER.size + length
    with segment.open("r+b") as log:
        log.truncate(cut_at)
    return end
