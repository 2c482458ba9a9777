"""What is lost when real recordings are sampled as phones do: in bursts, slowly, or in bunches."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from actistream.behaviour.settings import BehaviourSettings
from actistream.profile import Profile
from actistream.records import Accel
from actistream.runners.batch import analyze
from validation.datasets import clemson, hapt, oxford_phone, oxwalk, selfback, weda, wisdm
from validation.datasets.recording import Floats, Recording, track
from validation.steps import DESK_AND_MEALS, Total, mean_error_percent, pooled

DAY_RATE_HZ = 25
MORNING = datetime(2026, 3, 2, 8, tzinfo=UTC)
CYCLES_S = ((10, 20), (10, 60), (5, 30), (30, 120), (60, 300), (10, 300), (300, 600))
SLOW_INTERVALS_S = {"200 to 220 ms": (0.2, 0.22), "4.5 Hz": (1 / 4.5, 1 / 4.5), "8 Hz": (0.125, 0.125)}


class Clips(NamedTuple):
    sitting: list[Recording]
    moving: list[Recording]


class DayResult(NamedTuple):
    steps: int
    sitting_minutes: int
    nudge_minutes: list[int]


def _at(recording: Recording, times_s: Floats) -> Floats:
    """The samples that a sensor would give at those times, with no filter against aliasing."""
    return np.column_stack([np.interp(times_s, recording.times_s, axis) for axis in recording.xyz.T])


def at_day_rate(recording: Recording, minutes: int) -> Recording:
    """That many whole minutes, repeating a recording that is shorter."""
    times_s = np.arange(60 * minutes * DAY_RATE_HZ) / DAY_RATE_HZ
    xyz = _at(recording, recording.times_s[0] + times_s % (60 * recording.minutes))
    return replace(recording, rate_hz=DAY_RATE_HZ, times_s=times_s, xyz=xyz)


def _parts(recordings: list[Recording], label: str) -> list[Recording]:
    return [
        replace(one, times_s=one.times_s[inside], xyz=one.xyz[inside])
        for one in recordings
        for span in one.spans
        if span.label == label
        for inside in [(one.times_s >= span.start_s) & (one.times_s < span.stop_s)]
    ]


def wrist_clips() -> Clips:
    scripted = wisdm.recordings()
    moving = [one for one in scripted if one.name in ("walking", "stairs", "folding")]
    seated = [one for one in scripted if one.name in ("sitting", "typing", "writing")]
    return Clips(seated, moving + 4 * oxwalk.recordings())


def waist_clips() -> Clips:
    trials = hapt.recordings()
    return Clips(_parts(trials, "sitting"), _parts(trials, "walking") + _parts(trials, "upstairs"))


def pocket_clips() -> Clips:
    phones = [phone for phone in oxford_phone.recordings() if "pocket" in phone.name]
    return Clips(
        selfback.recordings("pocket", "sitting"), selfback.recordings("pocket", "walk_slow") + phones
    )


def joined_day(clips: Clips, seed: int, hours: float = 13) -> Recording:
    """Real clips joined into sits of 10 to 70 minutes and, between them, 1 to 12 minutes on the move.

    Each clip of a sit is turned to the first one's posture, since a jump would look like getting up.
    """
    parts: list[NDArray[Any]] = []
    rng, length = np.random.default_rng(seed), round(hours * 3600 * DAY_RATE_HZ)
    while sum(map(len, parts)) < length:
        for pool, minutes in ((clips.moving, rng.uniform(1, 12)), (clips.sitting, rng.uniform(10, 70))):
            wanted, posture = round(minutes * 60 * DAY_RATE_HZ), None
            person = pool[rng.integers(len(pool))].person
            own = [one for one in pool if one.person == person]
            while wanted > 0:
                clip = own[rng.integers(len(own))]
                first_s = clip.times_s[0] + rng.uniform(0, 0.3) * 60 * clip.minutes
                xyz = _at(clip, np.arange(first_s, clip.times_s[-1], 1 / DAY_RATE_HZ)[:wanted])
                if pool is clips.sitting:
                    posture = xyz.mean(axis=0) if posture is None else posture
                    xyz = _turned_to(xyz, posture)
                parts.append(xyz)
                wanted -= len(xyz)
    placement = clips.sitting[0].placement
    return Recording(
        "day", "", placement, DAY_RATE_HZ, np.arange(length) / DAY_RATE_HZ, np.concatenate(parts)[:length]
    )


def _turned_to(xyz: Floats, direction: Floats) -> Floats:
    rotation, _ = Rotation.align_vectors([direction], [xyz.mean(axis=0)])
    return np.asarray(rotation.apply(xyz))


def bursts(day: Recording, on_s: int, every_s: int, phase_s: float = 0) -> Iterator[Accel]:
    for first in range(round(phase_s * DAY_RATE_HZ), len(day.xyz), every_s * DAY_RATE_HZ):
        yield Accel(
            subject="p1",
            placement=day.placement,
            start=MORNING + timedelta(seconds=first / DAY_RATE_HZ),
            rate_hz=DAY_RATE_HZ,
            packed=day.xyz[first : first + on_s * DAY_RATE_HZ].astype("<f4").tobytes(),
            packed_type="float32",
        )


def day_result(day: Recording, on_s: int = 600, every_s: int = 600, phase_s: float = 0) -> DayResult:
    """Through both stages. By default the stream is unbroken."""
    analysis = analyze(bursts(day, on_s, every_s, phase_s), Profile(timezone="UTC"), BehaviourSettings())
    [result] = analysis.days
    nudges = [alert.time for alert in analysis.alerts if alert.type == "sedentary.prolonged"]
    minutes = [round((time - MORNING).total_seconds() / 60) for time in nudges]
    return DayResult(result.steps or 0, result.sedentary.minutes or 0, minutes)


def slowly_sampled(recording: Recording, shortest_s: float, longest_s: float) -> Recording:
    intervals_s = np.random.default_rng(0).uniform(
        shortest_s, longest_s, int(60 * recording.minutes / shortest_s)
    )
    times_s = recording.times_s[0] + np.cumsum(intervals_s)
    times_s = times_s[times_s < recording.times_s[-1]]
    return replace(recording, rate_hz=None, times_s=times_s, xyz=_at(recording, times_s))


def slow_totals(walks: list[Recording], shortest_s: float, longest_s: float) -> list[Total]:
    """Against the true total where there is one, and otherwise the count at the full rate."""
    return [
        Total(
            walk.name,
            walk.steps or track(walk).steps.sum(),
            track(slowly_sampled(walk, shortest_s, longest_s)).steps.sum(),
        )
        for walk in walks
    ]


def labelled_steady_walks() -> list[Recording]:
    return oxford_phone.recordings() + clemson.recordings("wrist") + clemson.recordings("ankle")


def bunched_totals() -> list[Total]:
    """Each person's steps with the watch's own stamps, against the same samples stamped evenly."""
    return pooled(
        Total(
            walk.person,
            track(replace(walk, times_s=np.linspace(0, walk.times_s[-1], len(walk.xyz)))).steps.sum(),
            track(walk).steps.sum(),
        )
        for walk in weda.recordings("walk")
    )


def _summary(totals: list[Total]) -> str:
    errors = [total.error_percent for total in totals]
    bias, worst = np.mean(errors), max(errors, key=abs)
    return f"error {mean_error_percent(totals):4.1f}% bias {bias:+5.1f}% worst {worst:+6.1f}%"


def _show_duty_cycles() -> None:
    print("Five days of 13 hours at each placement, joined from real clips, against the unbroken stream")
    for clips in (wrist_clips(), waist_clips(), pocket_clips()):
        days = [joined_day(clips, seed) for seed in range(5)]
        whole = [day_result(day) for day in days]
        print(
            f"{days[0].placement}: {[(one.steps, one.sitting_minutes) for one in whole]} steps, minutes sat"
        )
        for on_s, every_s in CYCLES_S:
            cut = [day_result(day, on_s, every_s, 7.4 + 11 * index) for index, day in enumerate(days)]
            pairs = list(zip(whole, cut, strict=True))
            steps = [Total("", true.steps, found.steps) for true, found in pairs]
            sitting = [Total("", true.sitting_minutes, found.sitting_minutes) for true, found in pairs]
            nudges = [sum(len(one.nudge_minutes) for one in results) for results in (cut, whole)]
            print(
                f"  {on_s:3} s in {every_s:3}: steps {_summary(steps)}; sitting {_summary(sitting)};"
                f" {nudges[0]} nudges for {nudges[1]}"
            )


def _show_slow_rates() -> None:
    scripted = wisdm.recordings()
    groups = {
        "steady walks with true totals": labelled_steady_walks(),
        "wrist walks (WISDM)": [one for one in scripted if one.name == "walking"],
        "slow walks at the thigh (selfBACK)": selfback.recordings("pocket", "walk_slow"),
        "walks and stairs at the waist (HAPT)": hapt.recordings(),
        "free living at the wrist (OxWalk)": oxwalk.recordings(),
        "jogging at the wrist (WISDM)": [one for one in scripted if one.name == "jogging"],
    }
    still = {
        "wrist": [one for one in scripted if one.name in DESK_AND_MEALS],
        "thigh": selfback.recordings("pocket", "sitting") + selfback.recordings("pocket", "standing"),
    }
    for name, intervals_s in SLOW_INTERVALS_S.items():
        print(f"Sampled at {name}")
        for label, walks in groups.items():
            totals = slow_totals(walks, *intervals_s)
            within = sum(abs(total.error_percent) <= 15 for total in totals)
            print(f"  {label:<38} {_summary(totals)}; {within} of {len(totals)} within 15%")
        for label, rests in still.items():
            steps = sum(track(slowly_sampled(one, *intervals_s)).steps.sum() for one in rests)
            print(f"  false steps a minute at the {label}: {steps / sum(one.minutes for one in rests):.2f}")


def main() -> None:
    _show_slow_rates()
    totals = bunched_totals()
    print("Bunched stamps (WEDA), against even ones:", _summary(totals))
    print(" ", ", ".join(f"{total.counted:.0f} for {total.true:.0f}" for total in totals))
    _show_duty_cycles()


if __name__ == "__main__":
    main()
