"""One source per minute, when a subject wears several devices."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from actimodels.daily.cut_points import CUT_POINTS, CutPoints
from actimodels.daily.eva import NO_CLASS
from actimodels.daily.segments import ABSENT
from actimodels.daily.waist_and_ankles import gate_heel_strikes
from actimodels.minutes import UNKNOWN, Mark, Minutes
from actimodels.rest.wear import worn
from actimodels.rest.windows import Flags
from actimodels.signal.seconds import STEPS_MASK, STEPS_SHIFT
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.sources import WHOLE_ENOUGH_SECONDS, Source

# A phone comes last because it is so often left behind.
PLACEMENT_ORDER = ("waist", "thigh", "ankle", "chest", "wrist", "pocket", None)

# A total is stamped or spread at most this far from the steps that it counts.
SAME_WALK_MINUTES = 60

_COARSE, _DECLARED, _SLEEP_LOG = int(Mark.COARSE), int(Mark.DECLARED), int(Mark.SLEEP_LOG)
_SET_NAMES = list(CUT_POINTS)


@dataclass(slots=True)
class Fused:
    """The chosen source's minutes. `chosen` indexes `sources`; `cut_points` has the bit of the set used."""

    sources: list[Source]
    chosen: NDArray[np.intp]
    minutes: Minutes
    seconds: NDArray[np.uint8] | None
    worn: NDArray[np.bool_]
    intensity: NDArray[np.int8]
    cut_points: NDArray[np.uint8]


def cut_point_names(bits: int, chosen: CutPoints | None) -> list[str]:
    """The names of the sets whose bits are set. The highest bit stands for a set with altered starts."""
    names = [name for bit, name in enumerate(_SET_NAMES) if bits >> bit & 1]
    return [chosen.name, *names] if chosen and bits >> len(_SET_NAMES) else names


def _bits(source: Source) -> NDArray[np.uint8]:
    return bit_of_each(*[points.name for points in source.sets]).take(source.cut_points)


@cache
def bit_of_each(*names: str) -> NDArray[np.uint8]:
    """Ends with 0, for the minutes that no set classifies."""
    positions = [_SET_NAMES.index(name) if name in CUT_POINTS else len(_SET_NAMES) for name in names]
    return np.array([*(1 << position for position in positions), 0], np.uint8)


def fuse(sources: list[Source], settings: BehaviourSettings, assume_worn: bool) -> Fused:
    sources = sorted(sources, key=lambda source: (PLACEMENT_ORDER.index(source.placement), source.device))
    on_body = [
        source.minutes["seconds"] > 0 if assume_worn else worn(source.minutes, settings.count_rule)
        for source in sources
    ]
    first = sources[0]
    chosen = np.zeros(len(first.minutes), np.intp)
    fused = Fused(sources, chosen, first.minutes, first.seconds, on_body[0], first.intensity, _bits(first))
    if len(sources) > 1:
        _drop_second_counts(sources, on_body)
        _choose(fused, on_body, settings.break_steps)
        _borrow(fused, on_body)
        _count_steps_at_ankles(fused, on_body, settings.break_steps)
    return fused


def _drop_second_counts(sources: list[Source], on_body: list[Flags]) -> None:
    """A phone's steps, and totals, count only well away from the steps of a better source.

    They may fall in other minutes than the same steps do there, so a choice by the minute would add the two.
    """

    def rank(position: int) -> tuple[bool, bool]:
        minutes = sources[position].minutes
        return sources[position].placement == "pocket", bool((minutes["marks"] & _COARSE).any())

    count = len(on_body[0])
    stepped, counting = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    index = np.arange(count)
    first, stop = np.maximum(index - SAME_WALK_MINUTES, 0), np.minimum(index + SAME_WALK_MINUTES + 1, count)
    for position in sorted(range(len(sources)), key=rank):
        source, minutes = sources[position], sources[position].minutes
        yields = minutes["marks"] & _COARSE > 0
        if source.placement == "pocket":
            yields |= (minutes["marks"] & _DECLARED > 0) & (minutes["moving_seconds"] == UNKNOWN)
        if yields.any():
            before = np.concatenate(([0], np.cumsum(stepped)))
            dropped = yields & (counting | (before[stop] > before[first]))
            minutes["steps"][dropped], source.intensity[dropped] = np.nan, NO_CLASS
            minutes["sedentary"][dropped] = False
            empty = dropped & np.isnan(minutes["bpm"]) & (minutes["reported_asleep"] != 1)
            minutes["seconds"][empty], on_body[position][empty] = 0, False
        stepped |= minutes["steps"] > 0
        counting |= on_body[position] & ~np.isnan(minutes["steps"])


def _choose(fused: Fused, on_body: list[NDArray[np.bool_]], break_steps: int) -> None:
    sources = fused.sources
    walking = [
        (source.minutes["steps"] >= break_steps) & is_worn
        for source, is_worn in zip(sources, on_body, strict=True)
    ]
    someone_walks = np.any(walking, axis=0)
    scores, names = [], sorted(source.device for source in sources)
    for position, (source, is_worn) in enumerate(zip(sources, on_body, strict=True)):
        minutes = source.minutes
        stirs = (minutes["moving_seconds"] > 0) | (minutes["counts"] > 0) | (minutes["steps"] > 0)
        # Most important first.
        merits = (
            minutes["seconds"] > 0,
            is_worn,
            source.intensity != NO_CLASS,
            stirs | ~someone_walks,
            minutes["seconds"] >= WHOLE_ENOUGH_SECONDS,
            minutes["estimated_s"] == 0,
        )
        score = np.zeros(len(minutes), int)
        for merit in merits:
            score = score * 2 + merit
        # A pulse has no placement of its own, so a tie between minutes without movement goes by name.
        rank = np.where(source.intensity != NO_CLASS, position, names.index(source.device))
        scores.append(score * len(sources) - rank)

    fused.chosen = np.argmax(scores, axis=0)
    pick = (fused.chosen, np.arange(len(fused.chosen)))
    fused.minutes = np.array([source.minutes for source in sources])[pick]
    fused.worn = np.array(on_body)[pick]
    fused.intensity = np.array([source.intensity for source in sources])[pick]
    fused.cut_points = np.array([_bits(source) for source in sources])[pick]
    if any(source.seconds is not None for source in sources):
        nothing = np.full((len(fused.chosen), 60), ABSENT, np.uint8)
        fused.seconds = np.array(
            [nothing if source.seconds is None else source.seconds for source in sources]
        )[pick]


def _borrow(fused: Fused, on_body: list[NDArray[np.bool_]]) -> None:
    """Take the heart rate, steps or sleep log that the chosen source lacks from one that has them."""
    bpm, steps, marks = fused.minutes["bpm"], fused.minutes["steps"], fused.minutes["marks"]
    for source in sorted(fused.sources, key=lambda source: source.device):
        np.copyto(bpm, source.minutes["bpm"], where=np.isnan(bpm))
    for source, is_worn in zip(fused.sources, on_body, strict=True):
        lent = np.isnan(steps) & (is_worn | ~fused.worn)
        np.copyto(steps, source.minutes["steps"], where=lent)
        own = source.minutes["marks"]
        if (own & (_COARSE | _SLEEP_LOG)).any():
            marks |= own & _SLEEP_LOG
            np.bitwise_or(marks, own & _COARSE, out=marks, where=lent & (fused.intensity == NO_CLASS))
            fused.minutes["reported_asleep"][source.minutes["reported_asleep"] == 1] = 1


def _count_steps_at_ankles(fused: Fused, on_body: list[NDArray[np.bool_]], break_steps: int) -> None:
    """Fortune's method, in the minutes where the waist was chosen and an ankle is worn too."""
    ankles = [
        np.where(is_worn[:, None], source.seconds, np.uint8(ABSENT)).reshape(-1)
        for source, is_worn in zip(fused.sources, on_body, strict=True)
        if source.placement == "ankle" and source.seconds is not None
    ]
    if not ankles or fused.seconds is None:
        return
    at_waist = np.array([source.placement == "waist" for source in fused.sources])[fused.chosen]
    at_waist &= fused.minutes["moving_seconds"] != UNKNOWN
    gated = gate_heel_strikes(fused.seconds.reshape(-1), ankles[:2]).reshape(-1, 60)[at_waist]
    steps = np.where(gated == ABSENT, 0, gated >> STEPS_SHIFT & STEPS_MASK).sum(axis=1)
    fused.seconds[at_waist] = gated
    fused.minutes["steps"][at_waist] = steps
    fused.minutes["sedentary"][at_waist] &= steps < break_steps
