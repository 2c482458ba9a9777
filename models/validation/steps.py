"""Step counts against video, foot sensors and scripted activities, at every placement."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly
from scipy.spatial.transform import Rotation

from actimodels.signal.seconds import Activity
from validation.datasets import bangle, clemson, ipol, mobilised, oxford_phone, oxwalk, umafall, wisdm
from validation.datasets.recording import Recording, Span, track
from validation.simulated_gait import between_rests, slowed

OXWALK_PEERS = {"stepcount": 2655, "SDT": 2888, "oak": 2527, "Verisense": 2138, "ActiLife": 1455}
DESK_AND_MEALS = ("sitting", "typing", "writing", "soup", "chips", "pasta", "sandwich", "drinking")
# A span that runs from one contact to another holds both only with about half a step on each side.
HALF_STEP_S = 0.3


@dataclass(frozen=True)
class Total:
    name: str
    true: float
    counted: float

    @property
    def error_percent(self) -> float:
        return 100 * (self.counted / self.true - 1)


def mean_error_percent(totals: Iterable[Total]) -> float:
    return float(np.mean([abs(total.error_percent) for total in totals]))


def whole_totals(recordings: Iterable[Recording]) -> list[Total]:
    return [Total(walk.name, walk.steps, track(walk).steps.sum()) for walk in recordings if walk.steps]


def steady_walks() -> dict[str, list[Total]]:
    phones = oxford_phone.recordings()
    carried = [phone for phone in phones if "pocket" in phone.name or "neck" in phone.name]
    return {
        "ankle, Clemson": whole_totals(clemson.recordings("ankle")),
        "phone in a pocket or at the neck": whole_totals(carried),
        "phone in a hand, armband or bag": whole_totals(
            p for p in phones if p.name in ("hand", "armband", "bag")
        ),
        "wrist, Clemson": whole_totals(clemson.recordings("wrist")),
        "wrist, Bangle.js controlled": whole_totals(bangle.recordings("controlled")),
    }


def within(per_second: NDArray[Any], start_s: float, stop_s: float) -> float:
    """The sum between two times, with the seconds at either end counted in proportion."""
    running = np.concatenate([[0], np.cumsum(per_second)])
    start, stop = np.interp([start_s, stop_s], np.arange(len(running)), running)
    return float(stop - start)


def _marked_steps(recording: Recording, span: Span) -> int:
    times_s = recording.step_times_s
    return int(((times_s > span.start_s - 0.005) & (times_s < span.stop_s + 0.005)).sum())


def _cut(recording: Recording, start_s: float, stop_s: float) -> Recording:
    inside = (recording.times_s >= start_s) & (recording.times_s <= stop_s)
    return replace(recording, times_s=recording.times_s[inside], xyz=recording.xyz[inside])


def _steps_in_spans(recording: Recording, margin_s: float, cut_out: bool) -> list[float]:
    limits = [(span.start_s - margin_s, span.stop_s + margin_s) for span in recording.spans]
    if cut_out:
        return [track(_cut(recording, *limit)).steps.sum() for limit in limits]
    steps = track(recording).steps
    return [within(steps, *limit) for limit in limits]


def straight_walks(trials: list[Recording], cut_out: bool = False) -> list[Total]:
    """A total for each IPOL trial. With `cut_out`, each straight walk is a recording of its own."""
    return [
        Total(
            trial.name,
            sum(_marked_steps(trial, span) for span in trial.spans),
            sum(_steps_in_spans(trial, 0, cut_out)),
        )
        for trial in trials
    ]


def walking_bouts(cut_out: bool = False) -> list[Total]:
    """A total for each Mobilise-D bout, named for its recording."""
    return [
        Total(recording.name, _marked_steps(recording, span), counted)
        for recording in mobilised.recordings()
        for span, counted in zip(
            recording.spans, _steps_in_spans(recording, HALF_STEP_S, cut_out), strict=True
        )
    ]


def bout_cadences() -> list[Total]:
    """Steps per minute of walking seconds, as the day's cadence is computed, for each Mobilise-D bout."""
    totals = []
    for recording in mobilised.recordings():
        tracked = track(recording)
        for span in recording.spans:
            seconds = slice(int(span.start_s), int(span.stop_s) + 1)
            walking_s = max((tracked.activity[seconds] >= Activity.WALKING).sum(), 1)
            totals.append(
                Total(recording.name, span.cadence_spm or 0, 60 * tracked.steps[seconds].sum() / walking_s)
            )
    return totals


def pooled(totals: Iterable[Total]) -> list[Total]:
    """One total for each name."""
    sums: dict[str, NDArray[np.float64]] = defaultdict(lambda: np.zeros(2))
    for total in totals:
        sums[total.name] += total.true, total.counted
    return [Total(name, *pair) for name, pair in sums.items()]


def minute_errors(recording: Recording) -> NDArray[np.int64]:
    """Counted less marked steps, for each whole minute."""
    minutes = round(recording.minutes)
    marked, _ = np.histogram(recording.step_times_s, 60 * np.arange(minutes + 1))
    errors: NDArray[np.int64] = track(recording).steps[: 60 * minutes].reshape(-1, 60).sum(axis=1) - marked
    return errors


def false_steps_per_minute(recordings: Iterable[Recording]) -> float:
    """Steps beyond a recording's stated total: three of the Bangle.js drives and desk hours hold a few."""
    steps, minutes = np.sum(
        [(max(track(one).steps.sum() - (one.steps or 0), 0), one.minutes) for one in recordings], axis=0
    )
    return float(steps / minutes)


def stepless_recordings(activities: list[Recording]) -> dict[str, list[Recording]]:
    """Driving and desk work from Bangle.js, and the seated activities among these WISDM recordings."""
    watches = bangle.recordings("gfwilliams")
    groups = {
        "driving": [watch for watch in watches if "drive" in watch.name],
        "desk": [
            watch for watch in watches if any(word in watch.name for word in ("-work", "static", "nosteps"))
        ],
    }
    return groups | {name: [one for one in activities if one.name == name] for name in DESK_AND_MEALS}


def variants(recording: Recording) -> list[Total]:
    """The count of a 100 Hz recording turned three ways and resampled, against its own count as it is."""
    changed = {
        f"rotation {seed}": replace(recording, xyz=Rotation.random(rng=seed).apply(np.array(recording.xyz)))
        for seed in range(3)
    }
    for rate_hz in (12.5, 25, 50, 400):
        ratio = Fraction(rate_hz) / 100
        xyz = resample_poly(recording.xyz, ratio.numerator, ratio.denominator, padtype="edge")
        changed[f"{rate_hz} Hz"] = replace(
            recording, rate_hz=rate_hz, times_s=np.arange(len(xyz)) / rate_hz, xyz=xyz
        )
    original = track(recording).steps.sum()
    return [Total(name, original, track(variant).steps.sum()) for name, variant in changed.items()]


def gated_heel_strikes() -> list[Total]:
    """Twice the ankle's strikes in the waist's active seconds, against the waist's own steps (UMAFall)."""
    totals = []
    for trial in umafall.trials("Walking"):
        waist, ankle = track(trial["waist"]), track(trial["ankle"])
        length = min(len(waist.seconds), len(ankle.seconds))
        strikes = ankle.heel_strikes[:length][waist.active[:length]].sum()
        totals.append(Total(trial["waist"].person, waist.steps.sum(), 2 * strikes))
    return pooled(totals)


def heel_strike_totals() -> dict[str, list[Total]]:
    ankles = [
        Total(one.name, one.steps or 0, 2 * track(one).heel_strikes.sum())
        for one in clemson.recordings("ankle")
    ]
    feet = [
        Total(one.name, len(one.step_times_s), 2 * track(one).heel_strikes.sum())
        for one in ipol.recordings("ankle")
    ]
    return {
        "Clemson": ankles,
        "IPOL foot, whole trials": feet,
        "UMAFall, against the waist": gated_heel_strikes(),
    }


def show_totals(label: str, totals: list[Total]) -> None:
    errors = [total.error_percent for total in totals]
    print(
        f"  {label:<52} n={len(totals):<3} mean absolute error {mean_error_percent(totals):4.1f}%"
        f"  bias {np.mean(errors):+5.1f}%  worst {max(errors, key=abs):+6.1f}%"
    )


def _show_walks() -> None:
    print("Step totals")
    for label, totals in steady_walks().items():
        show_totals(label, totals)
    show_totals("wrist, long Bangle.js walks (another counter)", whole_totals(_long_bangle("-walk")))
    show_totals(
        "wrist, Bangle.js daily life (another counter)",
        daily_life(),
    )
    backs = ipol.recordings("waist")
    show_totals("IPOL lower back", straight_walks(backs))
    show_totals(
        "IPOL lower back, people held out", straight_walks([one for one in backs if int(one.person) % 2 == 0])
    )
    show_totals("IPOL lower back, walks cut out", straight_walks(backs, cut_out=True))
    show_totals("IPOL foot", straight_walks(ipol.recordings("ankle")))
    show_totals("Mobilise-D, each bout", walking_bouts())
    show_totals("Mobilise-D, each bout cut out", walking_bouts(cut_out=True))
    show_totals("Mobilise-D, bouts of each recording", pooled(walking_bouts()))
    show_totals("Mobilise-D cadence, each bout", bout_cadences())
    show_totals("Mobilise-D cadence, mean of each recording", pooled(bout_cadences()))
    print("Twice the heel strikes of one ankle")
    for label, totals in heel_strike_totals().items():
        show_totals(label, totals)


def _long_bangle(*words: str) -> list[Recording]:
    return [watch for watch in bangle.recordings("gfwilliams") if any(word in watch.name for word in words)]


def daily_life() -> list[Total]:
    """Housework and pottering at the wrist, against another counter."""
    return whole_totals(_long_bangle("general", "housework", "mixed"))


def _show_free_living() -> None:
    for recording in oxwalk.recordings():
        (total,), errors = whole_totals([recording]), minute_errors(recording)
        print(f"OxWalk {total.name}: {total.counted} of {total.true} steps ({total.error_percent:+.1f}%)")
        print(f"  error a minute: mean absolute {np.abs(errors).mean():.1f}, worst {max(errors, key=abs):+d}")
        for name, steps in OXWALK_PEERS.items():
            print(f"  {name}, as published: {steps} ({Total(name, total.true, steps).error_percent:+.1f}%)")
        print(
            "  change when", ", ".join(f"{one.name} {one.error_percent:+.1f}%" for one in variants(recording))
        )


def _show_false_steps() -> None:
    print("Steps a minute at the wrist with no walking")
    activities = wisdm.recordings()
    stepless = stepless_recordings(activities)
    groups = stepless | {"all of the above": [one for group in stepless.values() for one in group]}
    for name in ("standing", "teeth", "clapping", "folding", "catch", "dribbling"):
        groups[name] = [one for one in activities if one.name == name]
    for name, group in groups.items():
        print(f"  {name:<18}{false_steps_per_minute(group):7.2f} in {sum(r.minutes for r in group):.0f} min")


def _show_slow_and_short() -> None:
    print("Percent of steps counted in real wrist walks (WISDM), altered; the truth is the unaltered count")
    walks = [_cut(one, 30, 90) for one in wisdm.recordings() if one.name == "walking"]
    counted = [track(one).steps.sum() for one in walks]
    for factor in (1.5, 2, 2.4):
        slow = sum(track(slowed(one, factor)).steps.sum() for one in walks)
        print(f"  slowed to {np.mean(counted) / factor:.0f} steps a minute: {100 * slow / sum(counted):.0f}%")
    for length_s in (2, 3, 4, 6, 10):
        short = sum(
            track(between_rests(_cut(one, at, at + length_s))).steps.sum()
            for one in walks
            for at in (35, 55, 75)
        )
        print(f"  cut to {length_s} s between rests: {100 * short / (3 * length_s / 60 * sum(counted)):.0f}%")


def main() -> None:
    _show_walks()
    _show_free_living()
    _show_false_steps()
    _show_slow_and_short()


if __name__ == "__main__":
    main()
