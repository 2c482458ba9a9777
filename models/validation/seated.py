"""Pedalling, rowing, rides and the thigh's posture: what is counted, and what is called sitting."""

from dataclasses import replace
from typing import Literal

import numpy as np

from actimodels.placement import Placement
from actimodels.signal.posture import Posture
from actistream.behaviour.settings import BehaviourSettings
from actistream.profile import Profile
from actistream.runners.batch import analyze
from validation import simulated_rides
from validation.datasets import bangle, commute, daphnet, dsads, mobilised, pebble, selfback
from validation.datasets.recording import Recording, Tracked, track
from validation.left_out import TrackerFor, Trial, chosen_without, shipped
from validation.sampling import at_day_rate, bursts

BIKES = ("bike_upright", "bike_recumbent")
ON_FOOT = ("walk", "treadmill_4kmh", "stepper", "cross_trainer")
Exerciser = Literal["chest", "thigh", "pocket"]


def sitting_percent(recording: Recording) -> float:
    """Of its whole minutes, through both stages and with nothing learned."""
    whole = at_day_rate(recording, max(round(recording.minutes), 1))
    profile = Profile(timezone="UTC", assume_worn=True)
    minutes = analyze(bursts(whole, 600, 600), profile, BehaviourSettings()).minutes()
    return 100 * float(np.mean([minute.intensity == "sedentary" for minute in minutes]))


def after_a_walk(placement: Exerciser, *activities: str) -> list[Trial]:
    """Every step is wrong. The device starts with what it learned from the same person's walk."""
    learned = {walk.person: track(walk).learned for walk in dsads.recordings(placement, "walk")}
    return [Trial(one, _steps, learned[one.person]) for one in dsads.recordings(placement, *activities)]


def _steps(tracked: Tracked) -> float:
    return float(tracked.steps.sum())


def _keeping_steps(recordings: list[Recording]) -> list[Trial]:
    """Real walks, in which a second of cycling or a step fewer than now is wrong."""

    def trial(walk: Recording) -> Trial:
        steps = _steps(track(walk))
        return Trial(walk, lambda tracked: max(steps - _steps(tracked), 0) + tracked.cycling.sum())

    return [trial(walk) for walk in recordings]


def rates(trials: list[Trial], tracker_for: TrackerFor = shipped) -> tuple[list[float], list[float]]:
    """For each recording, the steps a minute and the percent of seconds that are cycling."""
    results = [
        (track(one.recording, one.learned, tracker_for(one.recording.person)), one.recording.minutes)
        for one in trials
    ]
    steps = [_steps(tracked) / minutes for tracked, minutes in results]
    return steps, [100 * tracked.cycling.sum() / (60 * minutes) for tracked, minutes in results]


def rides() -> dict[str, list[Recording]]:
    """No set has a waist in a vehicle, so other sensors that rode in one are declared waists."""
    groups = {
        "driving wrists (Pebble)": [one for one in pebble.recordings() if one.name == "driving"],
        "driving wrists (Bangle.js)": [one for one in bangle.recordings("gfwilliams") if "drive" in one.name],
        "a phone in a train": commute.rides("train"),
    }
    for bounce_mg in (20, 40, 60, 100):
        cars = [simulated_rides.car(10, bounce_mg / 1000, seed=seed) for seed in (1, 2, 3)]
        groups[f"simulated, bouncing {bounce_mg} mg"] = cars
    return {
        name: [replace(one, placement="waist", person=f"{name} {index}") for index, one in enumerate(group)]
        for name, group in groups.items()
    }


def thigh_right_percent(recordings: list[Recording], walks: list[Recording]) -> list[float]:
    """For each person, of their seconds. Those with a walk start with what it taught."""
    learned = {walk.person: track(walk).learned for walk in walks}
    right: dict[str, list[bool]] = {}
    for one in recordings:
        true = Posture.UPRIGHT if one.name.startswith("stand") else Posture.SITTING
        postures = track(one, learned.get(one.person)).postures
        right.setdefault(one.person, []).extend(postures[postures != Posture.UNKNOWN] == true)
    return [100 * float(np.mean(own)) for own in right.values()]


def _show_exercise(label: str, trials: list[Trial], tracker_for: TrackerFor) -> None:
    (steps, cycling), (unseen, _) = rates(trials), rates(trials, tracker_for)
    sitting = np.mean([sitting_percent(one.recording) for one in trials])
    print(
        f"  {label:<22} n={len(trials):<3} steps a minute {np.mean(steps):4.1f} (worst {max(steps):4.1f}),"
        f" left out {np.mean(unseen):4.1f}; cycling {np.mean(cycling):3.0f}%; sitting {sitting:3.0f}%"
    )


def _show_exercises() -> None:
    print("Exercise while seated (DSADS, and a phone on a bicycle)")
    placements: tuple[Exerciser, ...] = ("chest", "thigh", "pocket")
    for placement in placements:
        on_trunk = placement == "chest"
        walks = dsads.recordings(placement, *ON_FOOT) + daphnet.recordings("waist" if on_trunk else "thigh")
        kept = _keeping_steps(walks)
        bikes, rows = after_a_walk(placement, *BIKES), after_a_walk(placement, "rowing")
        for_bikes = chosen_without("trunk_travel_mm" if on_trunk else "leg_travel_mm", bikes + kept)
        _show_exercise(f"pedalling, {placement}", bikes, for_bikes)
        _show_exercise(
            f"rowing, {placement}",
            rows,
            chosen_without("rowing_tilt_mg", rows + kept) if on_trunk else shipped,
        )
        if placement == "pocket":
            _show_exercise(
                "on the road, pocket", [Trial(one, _steps) for one in commute.rides("bike")], for_bikes
            )
        mistaken = sum(track(one).cycling.sum() for one in walks)
        print(
            f"    seconds called cycling in {sum(one.minutes for one in walks):.0f} other minutes: {mistaken}"
        )


def _show_rides() -> None:
    print("Rides, declared as waists")
    groups = rides()
    trials = {name: [Trial(one, _steps) for one in group] for name, group in groups.items()}
    walks = _keeping_steps(mobilised.recordings() + daphnet.recordings("waist"))
    tracker_for = chosen_without(
        "riding_sway_mg", [one for group in trials.values() for one in group] + walks
    )
    for name, group in groups.items():
        minutes = [one.minutes for one in group]
        steps, unseen = (
            np.average(rates(trials[name], way)[0], weights=minutes) for way in (shipped, tracker_for)
        )
        sitting = np.average([sitting_percent(one) for one in group], weights=minutes)
        print(
            f"  {name:<28}{sum(minutes):3.0f} min: {steps:.1f} steps a minute,"
            f" left out {unseen:.1f}; sitting {sitting:.0f}%"
        )


def _show_thigh() -> None:
    print("Percent of seconds with the right posture at the thigh")
    thigh: Placement = "thigh"
    backs = [*selfback.recordings(thigh, "sitting"), *selfback.recordings(thigh, "standing")]
    sets = {
        "selfBACK": (backs + selfback.recordings(thigh, "lying"), selfback.recordings(thigh, "walk_slow")),
        "DSADS": (dsads.recordings("thigh", "sit", "stand", "lie"), dsads.recordings("thigh", "walk")),
    }
    for name, (rests, walks) in sets.items():
        for label, known in (("after a walk", walks), ("before any", [])):
            right = thigh_right_percent(rests, known)
            print(f"  {name}, {label}: {np.mean(right):.1f}, worst of {len(right)} people {min(right):.1f}")
    for activity in ("sitting", "standing"):
        sat = np.mean([sitting_percent(one) for one in backs if one.name == activity])
        print(f"  selfBACK's {activity} minutes that are called sitting: {sat:.0f}%")


def main() -> None:
    _show_exercises()
    _show_rides()
    _show_thigh()


if __name__ == "__main__":
    main()
