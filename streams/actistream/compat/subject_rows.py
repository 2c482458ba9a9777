"""A subject's row as 0.2.0 had it: one flat `Progress`, and a dictionary for `glance`.

The attributes are added at run time, so the type checker keeps the product itself from using them.
"""

from collections.abc import Callable, Iterator
from datetime import date
from importlib import import_module
from operator import attrgetter
from typing import Any

import msgspec

from actistream.results.bout import BoutType
from actistream.store.progress import (
    Devices,
    DeviceStatus,
    Labelling,
    OpenResults,
    Reach,
    Reviews,
    SubjectProgress,
)
from actistream.store.subjects import Glance, SubjectRow


class Progress(SubjectProgress):
    def __init__(
        self,
        zones: list[tuple[int, str]] | None = None,
        devices: dict[str, DeviceStatus] | None = None,
        oldest_minute: int | None = None,
        newest_minute: int | None = None,
        newest_movement: int | None = None,
        newest_pulse: int | None = None,
        sat_minutes: int = 0,
        pruned_before: int | None = None,
        open_bouts: dict[BoutType, int] | None = None,
        day_open_until: int | None = None,
        waiting: tuple[int, int] | None = None,
        needs_recompute: bool = False,
        stale_weeks: set[date] | None = None,
        stale_months_from: date | None = None,
        review_soon: bool = False,
        reviewed_at: float = 0,
        decided_before: date | None = None,
        awaiting_movement: dict[str, int] | None = None,
    ) -> None:
        given = dict(locals())
        super().__init__()
        for name, value in given.items():
            if value is not None and hasattr(SubjectProgress, name) and not name.startswith("_"):
                setattr(self, name, value)


def _flatten(name: str, part_of: Callable[[SubjectProgress], Any]) -> None:
    def write(progress: SubjectProgress, value: Any) -> None:
        setattr(part_of(progress), name, value)

    setattr(SubjectProgress, name, property(lambda progress: getattr(part_of(progress), name), write))


def _nudging(progress: SubjectProgress) -> Any:
    # The rule imports the store, so it cannot be imported while the store is.
    return progress.part(import_module("actistream.behaviour.alerts.prolonged_sitting").Nudging)


for _attribute, _part in {
    "reach": Reach,
    "labelling": Labelling,
    "open": OpenResults,
    "reviews": Reviews,
}.items():
    for _name in _part.__struct_fields__:
        _flatten(_name, attrgetter(_attribute))
_flatten("devices", lambda progress: progress.part(Devices))
_flatten("awaiting_movement", _nudging)


class _AsDictionary:
    def __getitem__(self: Any, name: str) -> Any:
        return msgspec.structs.asdict(self)[name]

    def __setitem__(self, name: str, value: Any) -> None:
        setattr(self, name, value)

    def __iter__(self: Any) -> Iterator[str]:
        return iter(self.__struct_fields__)

    def get(self: Any, name: str, default: Any = None) -> Any:
        return msgspec.structs.asdict(self).get(name, default)

    def keys(self: Any) -> Any:
        return msgspec.structs.asdict(self).keys()

    def values(self: Any) -> Any:
        return msgspec.structs.asdict(self).values()

    def items(self: Any) -> Any:
        return msgspec.structs.asdict(self).items()

    def update(self, *others: Any, **values: Any) -> None:
        for name, value in dict(*others, **values).items():
            setattr(self, name, value)


for _name, _method in vars(_AsDictionary).items():
    if callable(_method):
        setattr(Glance, _name, _method)

_create_row = SubjectRow.__init__


def _create_row_from_either(
    self: SubjectRow, id: str, profile: Any, progress: Any, token: int, due_at: float | None, glance: Any
) -> None:
    _create_row(
        self, id, profile, progress, token, due_at, Glance(**glance) if type(glance) is dict else glance
    )


SubjectRow.__init__ = _create_row_from_either  # type: ignore[method-assign]
