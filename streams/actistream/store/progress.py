"""The behaviour stage's bookkeeping about a subject, in parts that each have one owner."""

from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Any, TypeVar

import msgspec
from msgspec import Struct

from actimodels.placement import Placement
from actistream.results.bout import BoutType

State = TypeVar("State", bound=Struct)


class Part(Struct, omit_defaults=True):
    """Stored with its fields at the top of the subject's JSON object, so no two parts may share a name."""


class Reach(Part):
    """The minutes that are stored. `History` extends them, and retention cuts them."""

    oldest_minute: int | None = None
    newest_minute: int | None = None
    pruned_before: int | None = None  # earlier minutes are deleted, so their days cannot be rebuilt


class Labelling(Part):
    """How far `SubjectUpdate` has come with the stored minutes."""

    newest_movement: int | None = None
    newest_pulse: int | None = None
    sat_minutes: int = 0  # as a nudge counts them, which can be more than the day's open bout
    waiting: tuple[int, int] | None = None  # stored minutes, first and past the last, not yet in any result
    needs_recompute: bool = False
    recompute_from: int | None = None  # the first day, from 1970 in UTC, that a begun recompute has left

    @property
    def is_recomputing(self) -> bool:
        return self.needs_recompute or self.recompute_from is not None


class OpenResults(Part):
    """What `Days` has yet to close."""

    open_bouts: dict[BoutType, int] = {}  # the minute at which each began
    day_open_until: int | None = None


class Reviews(Part):
    """What `Review` has yet to look at."""

    stale_weeks: set[date] = set()
    stale_months_from: date | None = None
    review_soon: bool = False
    reviewed_at: float = 0
    decided_before: date | None = None


class DeviceStatus(Struct, omit_defaults=True):
    """`usual_gap_s` is the longest recent wait between uploads, as seen at `usual_gap_at`.

    Since then the device has been heard in `hours_heard` more hours, after waits of up to `later_gap_s`.
    `delay_s` is the wait that its source declares. A retired device is not expected to send; it has a
    `successor` unless it was retired by hand. One put back `by_hand` is not retired again until it has sent.
    """

    heard_at: float
    newest_minute: int
    usual_gap_s: float
    usual_gap_at: float
    placement: Placement | None = None
    silent: bool = False
    first_heard_at: float = 0
    hours_heard: int = 0
    later_gap_s: float = 0
    delay_s: float | None = None
    retired_at: float | None = None
    successor: str | None = None
    by_hand: bool = False

    @property
    def retired(self) -> bool:
        return self.retired_at is not None

    def retire(self, now_s: float, successor: str | None = None) -> None:
        self.retired_at, self.successor, self.silent = now_s, successor, False

    def put_back(self) -> None:
        self.retired_at = self.successor = None


class Devices(Part):
    """The state of the rule that watches for silence. Pages and the API show it too."""

    devices: dict[str, DeviceStatus] = {}


class _Zones(Part):
    zones: list[tuple[int, str]] = []


class SubjectProgress:
    """One JSON object in the store. What no one has asked for is written back as it was read."""

    __slots__ = ("_states", "_stored", "_zones", "labelling", "open", "reach", "reviews")

    def __init__(self, stored: str = "{}") -> None:
        self._stored = stored
        parts = [decode(stored) for decode in _STAGE_DECODERS]
        self._states: dict[Any, Any] = dict(zip(_STAGE_PARTS, parts, strict=True))
        self._zones: _Zones = parts[0]
        self.reach: Reach = parts[1]
        self.labelling: Labelling = parts[2]
        self.open: OpenResults = parts[3]
        self.reviews: Reviews = parts[4]

    def part(self, kind: type[State]) -> State:
        state: State | None = self._states.get(kind)
        if state is None:
            state = self._states[kind] = _decoder(kind)(self._stored)
        return state

    def state_of(self, owner: str, kind: type[State]) -> State:
        """An alert rule's state. Unless it is a `Part`, it is stored under the owner's name."""
        state: State | None = self._states.get(kind) or self._states.get(owner)
        if state is None and issubclass(kind, Part):
            return self.part(kind)
        if state is None:
            stored = _FIELDS.decode(self._stored).get(owner, b"{}")
            state = self._states[owner] = _decoder(kind)(stored)
        return state

    def to_json(self) -> str:
        stored, decoded = _FIELDS.decode(self._stored), _names(*self._states)
        objects = [{key: state} if isinstance(key, str) else state for key, state in self._states.items()]
        if not stored.keys() <= decoded:
            objects.append({name: value for name, value in stored.items() if name not in decoded})
        members = [text[1:-1] for text in map(msgspec.json.encode, objects) if text != b"{}"]
        return (b"{%b}" % b",".join(members)).decode()

    @property
    def zones(self) -> list[tuple[int, str]]:
        """Each applies from its minute; the first also to all before."""
        return self._zones.zones

    @zones.setter
    def zones(self, zones: list[tuple[int, str]]) -> None:
        self._zones.zones = zones

    def zone_changes(self) -> tuple[tuple[int, str], ...]:
        """`zones` without what makes no difference: repeats, and when the first was set."""
        zones = self._zones.zones
        changes = [(0, zone) for _, zone in zones[:1]]
        for minute, zone in zones:
            if zone != changes[-1][1]:
                changes.append((minute, zone))
        return tuple(changes)


@cache
def _decoder(kind: type[Any]) -> Callable[[Any], Any]:
    return msgspec.json.Decoder(kind).decode


@cache
def _names(*owners: str | type[Part]) -> set[str]:
    """Under which those rules and parts are stored."""
    return {
        name for owner in owners for name in ([owner] if isinstance(owner, str) else owner.__struct_fields__)
    }


_FIELDS = msgspec.json.Decoder(dict[str, msgspec.Raw])
_STAGE_PARTS = (_Zones, Reach, Labelling, OpenResults, Reviews)
_STAGE_DECODERS = [_decoder(kind) for kind in _STAGE_PARTS]
