"""Whether the estimator's intervals cover, and what the nudge policies gain. Every patient is simulated.

The policies and the draw are the service's own code, run without the store.
"""

from collections.abc import Callable, Iterator
from math import exp
from typing import NamedTuple

import numpy as np
from scipy import stats

from actimodels.trials.draw import draw
from actimodels.trials.policy import Allocation, Design, Lesson
from actimodels.trials.wcls import wcls

TRIALS, TRIAL_DAYS, KNOWN_EFFECT = 500, 4, 0.1
PATIENTS, PROGRAMME_DAYS, DAILY_CAP = 100, 84, 3
# Some of a budget goes unspent on days that end early. This one sends as many nudges as the cap does.
BUDGET = 3.25

FIRST_HOUR, LAST_HOUR = 7, 22
UNWORN_SHARE = 0.1
# Each nudge adds one to the dose, of which this much is left a day later.
DOSE_KEPT = 0.9


class Patient(NamedTuple):
    """A nudge adds `lift` to the chance of a break at `best_hour`, and less away from it and as they tire."""

    name: str
    points_a_day: float
    unprompted: float
    lift: float
    best_hour: float = 0
    width_hours: float = np.inf
    tiring: float = 0

    def chance_unprompted(self, hour: float) -> float:
        return self.unprompted + 0.1 * (LAST_HOUR - hour) / (LAST_HOUR - FIRST_HOUR)

    def effect(self, hour: float, dose: float) -> float:
        return self.lift * exp(-(((hour - self.best_hour) / self.width_hours) ** 2) / 2 - self.tiring * dose)


class Point(NamedTuple):
    hour: float
    probability: float
    sent: bool
    moved: bool
    moved_unprompted: bool
    worn: bool


def live(patient: Patient, design: Design | None, days: int, seed: int) -> Iterator[Point]:
    """No design is the fixed rule. A seed gives the same sits and the same luck under every policy."""
    random = np.random.default_rng(seed)
    allocation, dose = Allocation(), 0.0
    lessons: list[Lesson] = []
    for day in range(days):
        hours, luck, wear = random.random((3, random.poisson(patient.points_a_day)))
        minutes = np.unique((60 * (FIRST_HOUR + (LAST_HOUR - FIRST_HOUR) * hours)).astype(int))
        yesterdays, lessons = lessons, []
        for index, minute in enumerate(minutes.tolist()):
            hour = minute / 60
            if design is None:
                probability = float(index < DAILY_CAP)
            else:
                probability = allocation.next_probability(design, day, hour, yesterdays.copy)
            sent = draw(f"trial {seed}", patient.name, 1440 * day + minute) < probability
            short_by = float(luck[index]) - patient.chance_unprompted(hour)
            moved, worn = short_by < sent * patient.effect(hour, dose), bool(wear[index] >= UNWORN_SHARE)
            dose += sent
            if worn:
                lessons.append(Lesson(hour, sent, moved))
            yield Point(hour, probability, sent, moved, short_by < 0, worn)
        dose *= DOSE_KEPT


def coverage(design: Design, effect: float, people: int, trials: int = TRIALS) -> tuple[float, float]:
    """The share of 95% intervals that hold the true effect, and the mean estimate.

    People's own effects lie evenly between none and twice the true one.
    """
    random = np.random.default_rng([2026, people, round(1000 * effect)])
    estimates = []
    for _ in range(trials):
        rows: list[tuple[float, ...]] = []
        for person in range(people):
            patient = Patient(
                f"p{person}", random.uniform(5, 11), random.uniform(0.1, 0.4), random.uniform(0, 2 * effect)
            )
            points = live(patient, design, TRIAL_DAYS, int(random.integers(2**62)))
            rows += [(person, *point[:4]) for point in points if point.worn]
        subject, hour, probability, sent, moved = np.array(rows).T
        estimates.append(wcls(subject, probability, sent, moved, controls=hour).effects[0])
    covered = [estimate.low <= effect <= estimate.high for estimate in estimates]
    return float(np.mean(covered)), float(np.mean([estimate.value for estimate in estimates]))


def with_a_best_hour(name: str, random: np.random.Generator) -> Patient:
    return Patient(
        name,
        points_a_day=random.uniform(6, 12),
        unprompted=random.uniform(0.1, 0.3),
        lift=random.uniform(0.2, 0.6),
        best_hour=random.uniform(FIRST_HOUR, LAST_HOUR),
        width_hours=random.uniform(2, 4),
        tiring=random.uniform(0.005, 0.025),
    )


def alike_all_day(name: str, random: np.random.Generator) -> Patient:
    patient = with_a_best_hour(name, random)
    return patient._replace(lift=patient.lift / 2, width_hours=np.inf)


class Tally(NamedTuple):
    """For each patient, a day. `added` counts the breaks that would not have been taken without the nudge."""

    nudges: list[float]
    added: list[float]
    evening_nudges: list[float]


def tally(kind: Callable[[str, np.random.Generator], Patient], design: Design | None, patients: int) -> Tally:
    random, result = np.random.default_rng(2026), Tally([], [], [])
    for number in range(patients):
        points = live(kind(f"p{number}", random), design, PROGRAMME_DAYS, number)
        sent = [point for point in points if point.sent]
        result.nudges.append(len(sent) / PROGRAMME_DAYS)
        result.added.append(sum(point.moved > point.moved_unprompted for point in sent) / PROGRAMME_DAYS)
        result.evening_nudges.append(sum(point.hour >= 17 for point in sent) / PROGRAMME_DAYS)
    return result


POLICIES = {
    "fixed": None,
    "randomised": Design("randomised", probability=1 / 3),
    "budget": Design("budget", nudges_a_day=BUDGET),
    "adaptive": Design("adaptive", nudges_a_day=BUDGET),
}


def main() -> None:
    for kind in (with_a_best_hour, alike_all_day):
        tallies = {name: tally(kind, design, PATIENTS) for name, design in POLICIES.items()}
        for name, result in tallies.items():
            nudges, added, evening = (float(np.mean(values)) for values in result)
            gain = np.subtract(result.added, tallies["fixed"].added)
            margin = stats.t.ppf(0.975, PATIENTS - 1) * stats.sem(gain)
            print(
                f"simulated, {kind.__name__}, {name}: {nudges:.2f} nudges a day,"
                f" {evening / nudges:.0%} from 17:00; {added:.3f} breaks added a day,"
                f" {100 * added / nudges:.1f} per 100 nudges;"
                f" against fixed {gain.mean():+.3f} ± {margin:.3f}",
                flush=True,
            )
    for design, people in ((Design("randomised"), 20), (Design("budget"), 20), (Design("randomised"), 5)):
        for effect in (0, KNOWN_EFFECT):
            share, mean = coverage(design, effect, people)
            print(
                f"simulated, {design.policy}, {people} people, effect {effect}:"
                f" {share:.1%} of {TRIALS} intervals cover; mean estimate {mean:.4f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
