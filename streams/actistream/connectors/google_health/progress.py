"""What is kept of an account between turns: what is still to be read, and what has been passed on."""

from typing import Self

import msgspec
from msgspec import Struct, field
from msgspec.structs import replace

from actistream.connectors.google_health.answers import KINDS, Kind
from actistream.connectors.google_health.oauth import Shared
from actistream.store.connections import Link

_MOST_WANTS = 40


class Want(Struct, frozen=True, omit_defaults=True):
    """Minutes to read, from `after_s`.

    `history` is read for the first time, so what is missing from it erases nothing. An answer with no data at
    all is believed only for a want that is `sure`: a deletion that Google announced, or a second look.
    """

    start: int
    stop: int
    kinds: tuple[Kind, ...] = KINDS
    history: bool = False
    sure: bool = False
    after_s: float = 0

    def joins(self, other: Self) -> bool:
        alike = (self.kinds, self.history, self.sure) == (other.kinds, other.history, other.sure)
        # A fresh hint does not wait with what has failed.
        alike &= bool(self.after_s) == bool(other.after_s)
        return alike and self.start <= other.stop and other.start <= self.stop


class Sent(Struct, omit_defaults=True):
    """Of one kind: the minutes between which it has had data, and a checksum for each recent hour."""

    start: int = 0
    stop: int = 0
    checksums: dict[int, int] = field(default_factory=dict)


class Progress(Struct, omit_defaults=True):
    """Nothing before the minute `since` is read. `turn` names the reader that holds the account.

    No hint brings a turn before `not_before_s`. Hints wait in `hints`, which alone may change during a turn.
    """

    since: int
    shared: list[Shared]
    hints: list[Want] = field(default_factory=list)
    wants: list[Want] = field(default_factory=list)
    sent: dict[Kind, Sent] = field(default_factory=dict)
    turn: str | None = None
    not_before_s: float = 0
    poll_at_s: float = 0
    reread_at_s: float = 0
    busy_until_s: float = 0
    failures: int = 0
    zone: str | None = None
    battery: int | None = None
    synced_at_s: float | None = None

    @classmethod
    def of(cls, link: Link) -> Self:
        return msgspec.json.decode(link.progress or "", type=cls)

    def written(self) -> str:
        return msgspec.json.encode(self).decode()

    @property
    def reach(self) -> int:
        """Where the tracker's data ends."""
        return max([self.since, *(sent.stop for kind, sent in self.sent.items() if kind != "sleep")])

    def forget_checksums(self) -> None:
        """For when records may have gone out that they do not reflect."""
        for sent in self.sent.values():
            sent.checksums.clear()


def add_want(wants: list[Want], want: Want) -> None:
    """In whole hours, and joined with its like, so that the list stays short whatever Google sends."""
    if want.start >= want.stop:
        return
    want = replace(want, start=want.start // 60 * 60, stop=-(-want.stop // 60) * 60)
    for other in [other for other in wants if other.joins(want)]:
        wants.remove(other)
        start, stop = min(want.start, other.start), max(want.stop, other.stop)
        want = replace(want, start=start, stop=stop, after_s=max(want.after_s, other.after_s))
    wants.append(want)
    if len(wants) > _MOST_WANTS:
        wants[:] = [Want(min(each.start for each in wants), max(each.stop for each in wants))]
