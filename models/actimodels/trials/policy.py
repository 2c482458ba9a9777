"""The probability of a nudge at each of one person's available decision points."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from actimodels.trials.budget import EVEN, DailyBudget
from actimodels.trials.responsiveness import Responsiveness

# Logged with every decision. Raise it with any change that gives other probabilities.
VERSION = 1

PolicyName = Literal["randomised", "budget", "adaptive"]


class Design(NamedTuple):
    """`probability` serves the randomised policy, and `nudges_a_day` the other two."""

    policy: PolicyName
    probability: float = 0.5
    nudges_a_day: float = 3.0
    lowest: float = 0.1
    highest: float = 0.9


class Lesson(NamedTuple):
    """An earlier decision point whose outcome is known."""

    hour: float
    sent: bool
    moved: bool


@dataclass
class Allocation:
    """One person's state, all of it plain numbers.

    >>> Allocation().next_probability(Design("budget", nudges_a_day=3), day=1, hour=12)
    0.5
    """

    day: int | None = None
    budget: DailyBudget = field(default_factory=DailyBudget)
    responsiveness: Responsiveness = field(default_factory=Responsiveness)
    weights: list[float] = field(default_factory=lambda: list(EVEN))

    def next_probability(
        self, design: Design, day: int, hour: float, new_lessons: Callable[[], Iterable[Lesson]] = tuple
    ) -> float:
        """Call it once for each point. The adaptive policy asks for `new_lessons` at a day's first point."""
        if day != self.day:
            self.budget.end_day()
            if design.policy == "adaptive":
                self._learn(new_lessons(), days_passed=0 if self.day is None else max(day - self.day, 0))
            self.day = day
        wanted = design.probability
        if design.policy != "randomised":
            weights = self.weights if design.policy == "adaptive" else EVEN
            wanted = self.budget.share(design.nudges_a_day, hour, weights)
        probability = min(max(round(wanted, 4), design.lowest), design.highest)
        self.budget.spend(probability, hour)
        return probability

    def _learn(self, lessons: Iterable[Lesson], days_passed: int) -> None:
        self.responsiveness.fade(days_passed)
        for lesson in lessons:
            self.responsiveness.update(*lesson)
        self.weights = self.responsiveness.weights()
