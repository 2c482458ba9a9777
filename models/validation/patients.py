"""Steps of patients and older people: after a stroke, in a freeze of gait, on a rail and in short walks."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from actimodels.signal.scenes import Limits
from validation.datasets import daphnet, dsads, pebble, sisfall, stroke, weda, wisdm
from validation.datasets.recording import Recording, Tracked, track
from validation.left_out import TrackerFor, Trial, chosen_without, shipped
from validation.simulated_gait import slowed
from validation.steps import DESK_AND_MEALS, Total, false_steps_per_minute, pooled, show_totals, whole_totals
from validation.trial_tracker import tracker_with

SLOW_WALK_SPM = 41
# Against a step in a freeze, since the steps outside one are not marked and some of them are trembling too.
LOST_STEP_WEIGHT = 0.25
Sensor = Literal["ankle", "thigh", "waist"]


def spectral_steps(walk: Recording) -> float:
    """A steady walk's length times the strongest frequency of its norm, between 1.2 and 2.6 Hz."""
    norm = np.linalg.norm(walk.xyz, axis=1)
    frequencies_hz = np.fft.rfftfreq(len(norm), 60 * walk.minutes / len(norm))
    power = uniform_filter1d(np.abs(np.fft.rfft(norm - norm.mean())) ** 2, 5)
    strongest = np.argmax(power * ((frequencies_hz > 1.2) & (frequencies_hz < 2.6)))
    return float(frequencies_hz[strongest] * 60 * walk.minutes)


def slow_stroke_totals(cadence_spm: float) -> list[Total]:
    """The slow patient's three sensors, altered to that cadence."""
    walks = [one for one in stroke.rehabilitation() if one.person == "slow"]
    return whole_totals(slowed(one, SLOW_WALK_SPM / cadence_spm) for one in walks)


def treadmill_wrists() -> list[Trial]:
    """The truth is from the spectrum of the same person's chest. Two of the five hold the rail."""

    def trial(wrist: Recording, chest: Recording) -> Trial:
        true = round(spectral_steps(chest))
        return Trial(replace(wrist, steps=true), lambda tracked: abs(tracked.steps.sum() - true))

    wrists, chests = dsads.recordings("wrist", "treadmill_4kmh"), dsads.recordings("chest", "treadmill_4kmh")
    return [trial(*pair) for pair in zip(wrists, chests, strict=True)]


def rail_totals(tracker_for: TrackerFor = shipped) -> list[Total]:
    walks = [trial.recording for trial in treadmill_wrists()]
    return [
        Total(one.person, one.steps or 0, track(one, kind=tracker_for(one.person)).steps.sum())
        for one in walks
    ]


def frozen_seconds(recording: Recording) -> NDArray[np.bool_]:
    frozen = np.zeros(int(recording.times_s.max()) + 2, np.bool_)
    for span in recording.spans:
        frozen[round(span.start_s) : round(span.stop_s)] = True
    return frozen


def freezing_rates(recordings: list[Recording], tracker_for: TrackerFor = shipped) -> dict[str, float]:
    """Steps a minute of freezing, for each person and for `all`."""
    sums: dict[str, NDArray[np.float64]] = {}
    for one in recordings:
        steps = track(one, kind=tracker_for(one.person)).steps[frozen_seconds(one)]
        for name in ("all", one.person):
            sums[name] = sums.get(name, np.zeros(2)) + np.array([steps.sum(), len(steps)])
    return {name: 60 * steps / seconds for name, (steps, seconds) in sums.items()}


def _freezing_trial(recording: Recording) -> tuple[Trial, NDArray[np.int64]]:
    """With the steps that are counted outside the freezes when none is looked for."""
    frozen = frozen_seconds(recording)
    blind = tracker_with(limits=Limits(trunk_trembling=np.inf, leg_trembling=np.inf))
    walked = track(recording, kind=blind).steps[~frozen]

    def wrong(tracked: Tracked) -> float:
        return float(tracked.steps[frozen].sum() + LOST_STEP_WEIGHT * (walked - tracked.steps[~frozen]).sum())

    return Trial(recording, wrong), walked


def _show_freezing() -> None:
    print("Steps a minute in freezes of gait (Daphnet)")
    sensors: tuple[Sensor, ...] = ("waist", "thigh", "ankle")
    for sensor in sensors:
        recordings = daphnet.recordings(sensor)
        trials, walked = zip(*map(_freezing_trial, recordings), strict=True)
        tracker_for = chosen_without("trunk_trembling" if sensor == "waist" else "leg_trembling", [*trials])
        rates = ", ".join(f"{name} {rate:.1f}" for name, rate in freezing_rates(recordings).items())
        print(f"  {sensor}: {rates}; left out {freezing_rates(recordings, tracker_for)['all']:.1f}")
        kept = pooled(
            Total(one.person, steps.sum(), track(one).steps[~frozen_seconds(one)].sum())
            for one, steps in zip(recordings, walked, strict=True)
        )
        print(
            "    change outside the freezes:",
            ", ".join(f"{one.name} {one.error_percent:+.0f}%" for one in kept),
        )


def _show_walks() -> None:
    print("Step totals")
    show_totals("stroke, treadmill, lower back", whole_totals(stroke.treadmill("waist")))
    show_totals("stroke, treadmill, shank", whole_totals(stroke.treadmill("ankle")))
    show_totals(
        "stroke, brisk", whole_totals(one for one in stroke.rehabilitation() if one.person == "brisk")
    )
    for cadence_spm in (50, SLOW_WALK_SPM, 38, 35):
        totals = slow_stroke_totals(cadence_spm)
        show_totals(f"stroke, {cadence_spm} a minute", totals)
        print("    of 80:", ", ".join(f"{total.name} {total.counted}" for total in totals))
    older = [Total(one.name, spectral_steps(one), track(one).steps.sum()) for one in sisfall.walks()]
    show_totals("aged 60 to 71, waist, against the spectrum", older)
    show_totals("wrist, Pebble", whole_totals(pebble.recordings()))
    show_totals("wrist on a treadmill", rail_totals())
    stepless = dsads.recordings("wrist", "bike_upright", "bike_recumbent", "rowing", "sit", "stand")
    others = [Trial(one, lambda tracked: tracked.steps.sum()) for one in stepless]
    show_totals(
        "the same, left out", rail_totals(chosen_without("supported_likeness", treadmill_wrists() + others))
    )


def _show_wrists() -> None:
    print("Aged 80 to 95, at the wrist (WEDA)")
    print("  steps in each short walk:", *(track(one).steps.sum() for one in weda.recordings("walk")))
    print(
        "  steps at a chair or a door:",
        sum(track(one).steps.sum() for one in weda.recordings("chair") + weda.recordings("door")),
    )
    print("False steps a minute at the wrist, after the same person's walk (WISDM)")
    scripted = wisdm.recordings()
    learned = {one.person: track(one).learned for one in scripted if one.name == "walking"}
    for names in (DESK_AND_MEALS, ("standing",), ("teeth",), ("catch",), ("folding",)):
        group = [one for one in scripted if one.name in names]
        steps = sum(track(one, learned.get(one.person)).steps.sum() for one in group)
        print(f"  {', '.join(names)}: {steps / sum(one.minutes for one in group):.2f}")
    stepless = [one for one in pebble.recordings() if not one.steps]
    print(f"False steps a minute in Pebble's recordings with no walk: {false_steps_per_minute(stepless):.1f}")


def main() -> None:
    _show_walks()
    _show_freezing()
    _show_wrists()


if __name__ == "__main__":
    main()
