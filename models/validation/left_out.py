"""Chooses a scene's limit again without each person, to score them by a value that never saw them."""

from collections.abc import Callable
from typing import NamedTuple

from actimodels.signal.motion import MotionTracker
from actimodels.signal.scenes import Limits
from actimodels.state import State
from validation.datasets.recording import Recording, Tracked, track
from validation.trial_tracker import tracker_with

# Of the shipped value. Of equally good ones, the earliest wins.
FACTORS = (1, 0.85, 1.2, 0.7, 1.4)

TrackerFor = Callable[[str], type[MotionTracker]]


class Trial(NamedTuple):
    recording: Recording
    wrong: Callable[[Tracked], float]  # how many steps or seconds of the result
    learned: State | None = None


def shipped(person: str) -> type[MotionTracker]:
    return MotionTracker


def chosen_without(limit: str, trials: list[Trial]) -> TrackerFor:
    """The tracker for a person has the value of `limit` that is least wrong about all the others."""
    value = getattr(Limits(), limit)
    kinds = [tracker_with(limits=Limits(**{limit: value * factor})) for factor in FACTORS]
    wrong = {kind: [one.wrong(track(one.recording, one.learned, kind)) for one in trials] for kind in kinds}

    def about_others(kind: type[MotionTracker], person: str) -> float:
        pairs = zip(trials, wrong[kind], strict=True)
        return sum(amount for trial, amount in pairs if trial.recording.person != person)

    return lambda person: min(kinds, key=lambda kind: about_others(kind, person))
