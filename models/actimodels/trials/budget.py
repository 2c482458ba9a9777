"""Sharing a day's nudges between the present decision point and those that are still to come."""

from collections.abc import Sequence
from dataclasses import dataclass, field

HOURS = 24
EVEN = (1.0,) * HOURS

# Until a person's own days are known: a decision point every two hours from 07:00 to 22:00.
_FIRST_GUESS = tuple(0.5 if 7 <= hour < 22 else 0.0 for hour in range(HOURS))
_MEMORY_DAYS = 14


@dataclass
class DailyBudget:
    """What is left of the budget, over the forecast number of points left, as in HeartSteps.

    HeartSteps has three budgets of four hours each. With only a few points a day most such blocks would go
    unspent, so this has one for the day, and forecasts from the person's usual points in each hour.

    >>> budget = DailyBudget()
    >>> budget.share(3, hour=12)
    0.5
    >>> budget.spend(0.5, hour=12)
    >>> budget.share(3, hour=14)
    0.5
    """

    usual_points: list[float] = field(default_factory=lambda: list(_FIRST_GUESS))
    points_today: list[int] = field(default_factory=lambda: [0] * HOURS)
    days_seen: int = 0
    spent: float = 0.0

    def share(self, nudges_a_day: float, hour: float, weights: Sequence[float] = EVEN) -> float:
        """Not clipped. A point in an hour of twice the weight gets twice the share."""
        now = int(hour)
        ahead = [points * weight for points, weight in zip(self.usual_points, weights, strict=True)][now:]
        to_come = sum(ahead) - (hour - now) * ahead[0]
        return (nudges_a_day - self.spent) * weights[now] / (weights[now] + to_come)

    def spend(self, probability: float, hour: float) -> None:
        """The probability is spent whatever the draw, so that one draw does not move the next one's odds."""
        self.spent += probability
        self.points_today[int(hour)] += 1

    def end_day(self) -> None:
        """A day without a point, on which the device may not have been worn, teaches nothing."""
        if any(self.points_today):
            self.days_seen += 1
            rate = 1 / min(self.days_seen + 1, _MEMORY_DAYS)
            self.usual_points = [
                round(usual + rate * (today - usual), 4)
                for usual, today in zip(self.usual_points, self.points_today, strict=True)
            ]
        self.points_today, self.spent = [0] * HOURS, 0.0
