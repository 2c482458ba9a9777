"""What a worker notes in the metadata of each offset that it commits."""

import msgspec
from msgspec import Struct

from actistream.broker.log_ends import LogEnd


class CommitNote(Struct):
    """`ends` are those of the partition's log, and of its changelog if it has one, when it was committed.

    The stage's saved state lacks the records from `replay_from` up to the commit.

    >>> CommitNote.decode('[["id", 0, 12]]')
    CommitNote(ends=[LogEnd(topic_id='id', leader_epoch=0, offset=12)], replay_from=None)
    >>> CommitNote([LogEnd("id", 0, 12)], replay_from=7).encode()
    '{"ends":[["id",0,12]],"replay_from":7}'
    """

    ends: list[LogEnd]
    replay_from: int | None = None

    def encode(self) -> str:
        # The bare list is what 0.3.0 reads, to which a partition may pass during an upgrade.
        return msgspec.json.encode(self.ends if self.replay_from is None else self).decode()

    @staticmethod
    def decode(metadata: str) -> "CommitNote | None":
        """None for an offset that was set by hand, or by a release up to 0.2.0."""
        try:
            found = _decode(metadata)
        except ValueError:
            return None
        note = found if isinstance(found, CommitNote) else CommitNote(found)
        return note if note.ends else None


_decode = msgspec.json.Decoder(list[LogEnd] | CommitNote).decode
