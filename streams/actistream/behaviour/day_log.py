"""One local day's labelled minutes, and the incremental models that follow them."""

import pickle
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from actimodels.daily.aggregation import Aggregation
from actimodels.daily.bouts import Bouts
from actimodels.daily.cut_points import Intensity
from actimodels.daily.eva import Eva
from actimodels.daily.walking import STRETCH, BoutFigures, describe_bouts, find_stretches, join_stretches
from actistream.behaviour.day_basis import DailyTotal
from actistream.behaviour.labels import LABEL, Labelled, Labels
from actistream.behaviour.settings import BehaviourSettings
from actistream.profile import Stratum
from actistream.results.bout import BoutType
from actistream.store.compression import compress, decompress

BOUT_TYPES: tuple[BoutType, ...] = ("sedentary", "mvpa", "heart_mvpa")

_NO_STRETCHES, _NO_LABELS = np.zeros(0, STRETCH), np.zeros(0, LABEL)


class Incremental(Protocol):
    def extend(self, values: NDArray[Any], /) -> None: ...


Model = TypeVar("Model", bound=Incremental)


class Follower(Generic[Model]):
    """Keeps a model in step with a series: new values are fed to it, and any other change rebuilds it."""

    __slots__ = ("_create", "_fingerprint", "_seen", "model")

    def __init__(self, create: Callable[[], Model]) -> None:
        self._create = create
        self._seen, self._fingerprint = 0, hash(b"")
        self.model = create()

    def follow(self, series: NDArray[Any]) -> Model:
        data = series.tobytes()
        # A 64-bit hash stands in for a copy of what was seen, which would double a day's memory.
        if hash(data[: self._seen * series.itemsize]) != self._fingerprint:
            self.model, self._seen, self._fingerprint = self._create(), 0, hash(b"")
        if len(series) > self._seen:
            self.model.extend(series[self._seen :])
            self._seen, self._fingerprint = len(series), hash(data)
        return self.model


def _by_column(records: NDArray[np.void]) -> bytes:
    """Like bytes side by side compress well."""
    return records.view(np.uint8).reshape(-1, records.itemsize).T.tobytes()


def _by_row(data: bytes, kind: np.dtype[np.void]) -> bytes:
    return np.frombuffer(data, np.uint8).reshape(kind.itemsize, -1).T.tobytes()


class DayLog:
    """`labels` reach from the start of the day to the last minute with data.

    `stored_*` mirror the store, so that only what changes is written.
    """

    def __init__(self, day: date, span: range, settings: BehaviourSettings) -> None:
        self.date = day
        self.span = span
        self._packed = bytearray()
        self._shrunk: bytes | None = None
        self.labels: Labels = _NO_LABELS
        self._stretches: NDArray[np.void] = _NO_STRETCHES
        self._walking_bouts: BoutFigures | None = None
        self.daily_total: DailyTotal | None = None
        self.zone_floor_bpm: float | None = None
        self.resting_bpm: float | None = None
        self.measured_resting_bpm: float | None = None
        self.earlier_lows: list[float] | None = None
        self.lowest_bpm: float | None = None
        self.provisional_minutes = 0
        self.checked_minutes = 0
        self.ready = False
        self.joined_starts: dict[tuple[BoutType, int], int] = {}
        self.strata: dict[Stratum, NDArray[np.bool_]] = {}
        self.stored_hash: int | None = None
        self.stored_revision = 0
        self.stored_low: float | None = None
        self.stored_bouts: dict[tuple[BoutType, int], tuple[int, bool]] = {}

        self.aggregation = Follower(Aggregation)
        self._eva = partial(Eva, settings.eva_bins)
        self._evas: dict[str | None, Follower[Eva]] = {}
        mvpa = partial(Bouts, settings.mvpa_bout_minutes, settings.mvpa_dip_minutes)
        self._bouts = {
            "sedentary": Follower(partial(Bouts, settings.sedentary_bout_minutes)),
            "mvpa": Follower(mvpa),
            "heart_mvpa": Follower(mvpa),
        }

    def shrink(self) -> None:
        """Take a fifth of the memory. Only `note_bout` and the plain attributes serve until `expand`."""
        if self._shrunk is None:
            tables = _by_column(self.labels), _by_column(self._stretches)
            models = self.stored_bouts, self._bouts, self._evas
            self._shrunk = compress(pickle.dumps((*tables, models), pickle.HIGHEST_PROTOCOL))
            self._packed, self.labels, self._stretches = bytearray(), _NO_LABELS, _NO_STRETCHES
            self.stored_bouts, self._bouts, self._evas = {}, {}, {}
            del self.aggregation

    def note_bout(self, kind: BoutType, start: int, stop: int, is_open: bool) -> None:
        """Another has stored it meanwhile. One that stops at its start has been retracted."""
        self.stored_bouts[kind, start] = stop, is_open

    def expand(self) -> None:
        if self._shrunk is None:
            return
        # These bytes have never left this process.
        labels, stretches, models = pickle.loads(decompress(self._shrunk))
        noted, self._shrunk = self.stored_bouts, None
        self._packed = bytearray(_by_row(labels, LABEL))
        self.labels = np.frombuffer(self._packed, LABEL)
        self._stretches = np.frombuffer(_by_row(stretches, STRETCH), STRETCH)
        self.stored_bouts, self._bouts, self._evas = models
        self.aggregation = Follower(Aggregation)
        for key, (stop, is_open) in noted.items():
            self.stored_bouts[key] = stop, is_open
            if stop == key[1]:
                del self.stored_bouts[key]

    def take(self, labelled: Labelled, minutes: range) -> range:
        """Overwrite those minutes and their walking, and return a span that holds all that differs."""
        part, seconds = labelled.part(minutes), labelled.fused.seconds
        changed = self.patch(minutes.start, labelled.labels[part])
        if seconds is None and not len(self._stretches):
            return changed
        first = minutes.start - self.span.start
        new = b"" if seconds is None else find_stretches(seconds[part], first).tobytes()
        start, stop = STRETCH.itemsize * self._stretches["minute"].searchsorted((first, first + len(minutes)))
        old = self._stretches.tobytes()
        if old[start:stop] == new:
            return changed
        self._stretches = np.frombuffer(old[:start] + new + old[stop:], STRETCH)
        self._walking_bouts = None
        return changed or minutes

    def walking_bouts(self) -> BoutFigures:
        if self._walking_bouts is None:
            self._walking_bouts = describe_bouts(join_stretches(self._stretches))
        return self._walking_bouts

    def patch(self, first_minute: int, labels: Labels) -> range:
        """Overwrite minutes, and return the span of those that differ from before."""
        # As plain bytes, which numpy copies and compares far faster than records.
        size = LABEL.itemsize
        new = labels.tobytes()
        start = (first_minute - self.span.start) * size
        stop = start + len(new)
        if stop > len(self._packed):
            # An hour at a time: growing every minute would leave a fleet's heap full of holes.
            self._packed = self._packed.ljust(stop + -stop % (60 * size), b"\0")
        old = np.frombuffer(self._packed, np.uint8, len(new), start)
        differences = (old != np.frombuffer(new, np.uint8)).nonzero()[0]
        if not len(differences):
            return range(0)
        self._packed[start:stop] = new
        count = max(len(self.labels), stop // size)
        while count and not any(self._packed[(count - 1) * size : count * size]):
            count -= 1
        self.labels = np.frombuffer(self._packed, LABEL, count)
        return range(
            first_minute + int(differences[0]) // size, first_minute + int(differences[-1]) // size + 1
        )

    def eva(self, stratum: str | None, classes: NDArray[np.int8]) -> Eva:
        if stratum not in self._evas:
            self._evas[stratum] = Follower(self._eva)
        return self._evas[stratum].follow(classes)

    def bouts(self, kind: BoutType) -> Bouts:
        """The bouts that this day's minutes make by themselves, counted from its start."""
        return self._bouts[kind].model

    def follow_bouts(self) -> None:
        """Bring the bouts up to date with the labels and the heart-rate zone."""
        self.ready = True
        labels = self.labels
        self._bouts["sedentary"].follow(labels["sitting"])
        self._bouts["mvpa"].follow(labels["class_plus_one"] > int(Intensity.MODERATE))
        floor = self.zone_floor_bpm
        self._bouts["heart_mvpa"].follow(np.zeros(0, np.bool_) if floor is None else labels["bpm"] >= floor)
