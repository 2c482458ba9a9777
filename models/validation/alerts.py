"""How often `trend.negative` and `activity.drop` are false, and how soon they find a decline.

A stable life is one LifeSnaps person's 7-day blocks drawn at random, times a slow random factor. A decline
is such a life, halved from a day on or fading evenly. The rules are those of the service, at real month
closes, with any ACTISTREAM_* settings. `--invented` draws wholly simulated people instead: the default
thresholds were chosen on those, with other seeds.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from actistream.behaviour.alerts.rules import find_episodes
from actistream.longterm.rules import LongTermRules
from actistream.settings import load
from validation.daily_totals import days_of
from validation.datasets.lifesnaps import weekly_blocks

WEEKS = 78
FADES_TO = 0.4
ALERTS = (("trend.negative", "steps"), ("trend.negative", "mvpa"), ("activity.drop", "steps"))
# A false alert is counted against the time in which one could be raised, not the warm-up.
WARM_UP_DAYS = {"trend.negative": 16 * 7, "activity.drop": 21}

Totals = NDArray[np.float64]
Kind = tuple[str, str]


def invented_person(random: np.random.Generator) -> Totals:
    """Blocks of skewed daily steps, and MVPA minutes with rest days."""
    shape = (random.integers(8, 20), 7)
    good_weeks = random.lognormal(0, random.uniform(0.02, 0.2), (shape[0], 1))
    spread = random.uniform(0.25, 0.6) ** 2
    steps = random.lognormal(9, 0.3) * good_weeks * random.gamma(1 / spread, spread, shape)
    evenness = random.uniform(1, 3)
    sessions = (random.random(shape) < random.uniform(0.4, 0.98)) * random.gamma(
        evenness, 1 / evenness, shape
    )
    return np.stack([steps.clip(min=500), random.lognormal(3.7, 0.5) * good_weeks**2 * sessions], axis=-1)


def stable_life(blocks: Totals, random: np.random.Generator) -> Totals:
    """Days by (steps, MVPA). The weekly factor is the exponential of an AR(1) series (0.5, SD 0.1)."""
    wander = [random.normal(0, 0.1)]
    for shock in random.normal(0, 0.1 * np.sqrt(1 - 0.5**2), WEEKS - 1):
        wander.append(0.5 * wander[-1] + shock)
    weeks: Totals = blocks[random.integers(len(blocks), size=WEEKS)] * np.exp(wander)[:, None, None]
    return weeks.reshape(-1, 2)


def alert_days(life: Totals, first: date, rules: LongTermRules) -> dict[Kind, list[int]]:
    """For each kind of alert, the number of days of the life that had passed at each."""
    found: dict[Kind, list[int]] = defaultdict(list)
    for episode in find_episodes("p", days_of(first, life.tolist()), first + timedelta(len(life)), rules):
        found[episode.alert.type, episode.measure].append((episode.alert.time.date() - first).days)
    return found


class Scores:
    def __init__(self, rules: LongTermRules) -> None:
        self._rules = rules
        self.lives = 0
        self.false: Counter[Kind] = Counter()
        self.delays: dict[Kind, list[float]] = defaultdict(list)
        self.after_halving: dict[Kind, list[int]] = defaultdict(list)
        self.while_fading: dict[Kind, list[int]] = defaultdict(list)

    def add(self, blocks: Totals, random: np.random.Generator) -> None:
        first = date(2024, 1, 1) + timedelta(weeks=int(random.integers(52)))
        life = stable_life(blocks, random)
        onset = 7 * int(random.integers(20, WEEKS - 13))
        halved = life.copy()
        halved[onset:] /= 2
        fading = life * np.linspace(1, FADES_TO, len(life))[:, None]
        stable, after, slow = (alert_days(totals, first, self._rules) for totals in (life, halved, fading))
        self.lives += 1
        for kind in ALERTS:
            delays = [day - onset for day in after[kind] if day > onset]
            self.false[kind] += len(stable[kind])
            self.delays[kind].append(min(delays, default=np.inf))
            self.after_halving[kind].append(len(delays))
            self.while_fading[kind].append(len(slow[kind]))

    def false_per_year(self, kind: Kind) -> float:
        return self.false[kind] / self.years(kind)

    def years(self, kind: Kind) -> float:
        return self.lives * (7 * WEEKS - WARM_UP_DAYS[kind[0]]) / 365.25

    def found_within(self, kind: Kind, days: int) -> float:
        return float(np.mean(np.array(self.delays[kind]) <= days))


def score(people: Sequence[Totals], lives_each: int, seed: int, rules: LongTermRules) -> Scores:
    random = np.random.default_rng(seed)
    scores = Scores(rules)
    for blocks in people:
        for _ in range(lives_each):
            scores.add(blocks, random)
    return scores


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lives", type=int, default=20, help="for each person")
    parser.add_argument("--seed", type=int, default=7)
    parser.add_argument("--invented", action="store_true")
    options = parser.parse_args(arguments)
    if options.invented:
        random = np.random.default_rng([options.seed, 1])
        people, lives = [invented_person(random) for _ in range(49 * options.lives)], 1
    else:
        people, lives = weekly_blocks(), options.lives
    scores = score(people, lives, options.seed, load(LongTermRules))

    print(f"{scores.lives} simulated lives of {WEEKS} weeks from {len(people)} people")
    for kind in ALERTS:
        after, fading = np.array(scores.after_halving[kind]), np.array(scores.while_fading[kind])
        print(
            f"{kind[0]}, {kind[1]}: {scores.false_per_year(kind):.3f} false a person-year"
            f" ({scores.false[kind]} in {scores.years(kind):.0f})\n"
            f"  halving: found in 2 weeks {scores.found_within(kind, 14):.1%},"
            f" in 13 weeks {scores.found_within(kind, 91):.1%},"
            f" median {np.median(scores.delays[kind]):.0f} days, twice or more {np.mean(after > 1):.1%}\n"
            f"  fading to {FADES_TO:.0%}: found {np.mean(fading > 0):.1%},"
            f" twice or more {np.mean(fading > 1):.1%}"
        )


if __name__ == "__main__":
    import sys

    main(sys.argv[1:])
