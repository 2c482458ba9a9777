"""Fits the step detector's weights, and scores them against the shipped ones on people left out.

Only sets whose licence allows it, and simulated signals, are fitted on. Name placements to fit only those.
"""

import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.placement import Placement
from actimodels.signal import gait
from actimodels.signal.gait import Gait, Ramp
from validation import simulated_gait, simulated_rides
from validation.datasets import bangle, clemson, ipol, mobilised, oxford_phone, oxwalk, pebble, stroke, wisdm
from validation.datasets.recording import Recording, Span, track
from validation.steps import DESK_AND_MEALS, HALF_STEP_S, within
from validation.trial_tracker import tracker_with

SHIPPED: dict[Placement, Gait] = {
    "wrist": gait.WRIST,
    "waist": gait.TRUNK,
    "ankle": gait.ANKLE,
    "pocket": gait.POCKET,
}
# These say what kind of chain is built, and are no weights.
FIXED = ("strides_only", "recent_walk_s", "carriage_after_s", "longest_stride_s")
FOLDS = 3
STRIDES = (0.3, 0.15)  # of each sweep, as a share of the weight
LEAST_GAIN = 0.01  # the share of the error that a change must remove
# A false step in each minute without a walk is as bad as an error of this many percent in a walk.
FALSE_STEP_PERCENT = 4
SIMULATED = "simulated"


class Case(NamedTuple):
    """A recording with the true steps between pairs of times. A person is never on both sides of a fold."""

    person: str
    recording: Recording
    totals: list[tuple[float, float, float]]

    def error_percent(self, steps: NDArray[np.int64]) -> float:
        wrong = sum(abs(within(steps, start_s, stop_s) - true) for start_s, stop_s, true in self.totals)
        true_steps = sum(true for _, _, true in self.totals)
        return 100 * wrong / true_steps if true_steps else FALSE_STEP_PERCENT * wrong / self.recording.minutes


def _whole(recordings: Iterable[Recording], person: str | None = None) -> list[Case]:
    return [Case(person or one.person, one, [(0, np.inf, one.steps or 0)]) for one in recordings]


def _marked(recording: Recording, spans: Iterable[Span], margin_s: float = 0) -> Case:
    limits = [(span.start_s - margin_s, span.stop_s + margin_s) for span in spans]
    marks_s = recording.step_times_s
    totals = [(start, stop, float(((marks_s >= start) & (marks_s <= stop)).sum())) for start, stop in limits]
    return Case(recording.person, recording, totals)


def _simulated(placement: Placement) -> list[Case]:
    """Slow, limping, running and short walks, and a car."""
    gaits = ((45, 0), (55, 0), (75, 0.2), (110, 0), (130, 0), (160, 0), (185, 0))
    walks = [simulated_gait.walk(80, spm, placement, 30, limp) for spm, limp in gaits]
    short = (simulated_gait.walk(6, 100, placement, 30, rest_s=6, seed=seed) for seed in range(6))
    return _whole([*walks, simulated_gait.joined(*short), simulated_rides.car(2, 0.05, placement)], SIMULATED)


def fitting_cases(placement: Placement) -> list[Case]:
    phones = [phone for phone in oxford_phone.recordings() if phone.placement == placement]
    cases = _simulated(placement)
    if placement == "wrist":
        # Pebble names no wearers. Neighbouring files may share one, so they go in blocks of eighteen.
        for one in pebble.recordings():
            cases += _whole([one], f"Pebble {int(one.person) // 18}")
        minutes = [Span("minute", 60 * minute, 60 * minute + 60) for minute in range(30)]
        cases += [_marked(one, minutes) for one in oxwalk.recordings()]
        return cases + _whole(bangle.recordings("controlled")) + _whole(phones)
    if placement == "waist":
        bouts = [_marked(one, one.spans, HALF_STEP_S) for one in mobilised.recordings()]
        return cases + bouts + _whole(stroke.treadmill("waist"))
    # Only one person carried a phone in a pocket, so shanks stand in for more.
    return (
        cases
        + _whole(phones)
        + _whole(replace(one, placement=placement) for one in stroke.treadmill("ankle"))
    )


def other_cases(placement: Placement) -> list[Case]:
    """Sets that may not be fitted on. The shipped weights were chosen with them in view."""
    if placement == "wrist":
        seated = [one for one in wisdm.recordings() if one.name in DESK_AND_MEALS]
        return _whole(bangle.recordings("gfwilliams") + clemson.recordings("wrist") + seated)
    worn_at: Placement = "waist" if placement == "waist" else "ankle"
    trials = ipol.recordings("waist" if placement == "waist" else "ankle")
    patients = [one for one in stroke.rehabilitation() if one.placement == worn_at]
    return [_marked(one, one.spans) for one in trials] + _whole(patients)


def errors_by_person(weights: Gait, cases: list[Case]) -> dict[str, float]:
    kind, errors = tracker_with(weights), dict[str, list[float]]()
    for case in cases:
        errors.setdefault(case.person, []).append(case.error_percent(track(case.recording, kind=kind).steps))
    return {person: float(np.mean(own)) for person, own in errors.items()}


def mean_error(weights: Gait, cases: list[Case]) -> float:
    """Each person counts once."""
    return float(np.mean(list(errors_by_person(weights, cases).values())))


def _scaled(weights: Gait, name: str, factor: float) -> Gait:
    """A cue keeps its sign and its range, which come from the mechanics of gait."""
    value = getattr(weights, name)
    if isinstance(value, Ramp):
        value = value._replace(weight=round(value.weight * factor, 2))
    else:
        # The prior offsets the sum of all the cues, so a like share of it would be a far larger change.
        value = round(value * (factor**0.25 if name == "prior" else factor), 2)
    return weights._replace(**{name: value})


def fit(start: Gait, cases: list[Case]) -> Gait:
    """Coordinate descent, since a count of steps has no gradient. It draws nothing at random."""
    best, least = start, mean_error(start, cases)
    for stride in STRIDES:
        for name in (name for name in Gait._fields if name not in FIXED):
            for factor in (1 + stride, 1 / (1 + stride)):
                trial = _scaled(best, name, factor)
                if trial != best and (error := mean_error(trial, cases)) < (1 - LEAST_GAIN) * least:
                    best, least = trial, error
                    break
    return best


def errors_left_out(start: Gait, cases: list[Case]) -> dict[str, float]:
    """Each person's error with weights that were fitted without them."""
    people = sorted({case.person for case in cases} - {SIMULATED})
    errors: dict[str, float] = {}
    for fold in range(FOLDS):
        left_out = people[fold::FOLDS]
        weights = fit(start, [case for case in cases if case.person not in left_out])
        errors |= errors_by_person(weights, [case for case in cases if case.person in left_out])
    return errors


def main() -> None:
    for placement, shipped in SHIPPED.items():
        if sys.argv[1:] and placement not in sys.argv:
            continue
        cases, others = fitting_cases(placement), other_cases(placement)
        fitted, left_out = fit(shipped, cases), errors_left_out(shipped, cases)
        own = errors_by_person(shipped, [case for case in cases if case.person != SIMULATED])
        print(f"{placement}: mean error of a person in percent, shipped and fitted")
        before, after = np.mean([*own.values()]), np.mean([*left_out.values()])
        print(f"  {len(own)} left out in turn: {before:.2f} {after:.2f}")
        print("   ", ", ".join(f"{person} {own[person]:.1f} {left_out[person]:.1f}" for person in own))
        people = len({case.person for case in others})
        print(f"  {people} of other sets: {mean_error(shipped, others):.2f} {mean_error(fitted, others):.2f}")
        changed = {name: value for name, value in fitted._asdict().items() if value != getattr(shipped, name)}
        print("  the fit changes", changed, flush=True)


if __name__ == "__main__":
    main()
