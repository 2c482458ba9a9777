"""At which times of day a nudge makes the most difference to one person."""

from dataclasses import dataclass, field
from math import sqrt
from statistics import NormalDist
from typing import Any

from actimodels.trials.budget import HOURS

_PERIOD_HOURS = 4
_PERIODS = HOURS // _PERIOD_HOURS
_FIRST_HOUR = 2

# People tire of nudges, and their days change.
_HALF_LIFE_DAYS = 60
# A yes or no has at most this variance.
_NOISE_VARIANCE = 0.25
# Prior standard deviations, in chances of a break.
_LEVEL_SD, _PERIOD_LEVEL_SD, _EFFECT_SD, _PERIOD_EFFECT_SD = 1.0, 0.15, 0.2, 0.1
_LEAST_WEIGHT = 0.01


def _empty_cells() -> list[list[float]]:
    return [[0.0, 0.0] for _ in range(_PERIODS)]


@dataclass
class Responsiveness:
    """A Bayesian linear regression of a break on the period of the day, the nudge and their product.

    The state is the faded number of `points` and of `breaks` for each period, without a nudge and with one.
    The posterior depends on nothing else, so river's model is rebuilt from them.

    >>> person = Responsiveness()
    >>> for _ in range(20):
    ...     for hour, sent in ((9, False), (9, True), (15, False), (15, True)):
    ...         person.update(hour, sent, moved=sent and hour == 15)
    >>> weights = person.weights()
    >>> weights[9] < 0.1 and weights[15] > 0.9
    True
    """

    points: list[list[float]] = field(default_factory=_empty_cells)
    breaks: list[list[float]] = field(default_factory=_empty_cells)

    def update(self, hour: float, sent: bool, moved: bool) -> None:
        self.points[_period_of(hour)][sent] += 1
        self.breaks[_period_of(hour)][sent] += moved

    def fade(self, days: int) -> None:
        kept = 0.5 ** (days / _HALF_LIFE_DAYS)
        for cells in (*self.points, *self.breaks):
            cells[:] = [round(kept * amount, 4) for amount in cells]

    def weights(self) -> list[float]:
        """For each hour, the posterior probability that a nudge does more then than on average."""
        model = self._fit()
        # One more point in each period, so that the average exists before anything is known.
        counts = [sum(cells) + 1 for cells in self.points]
        chances = []
        for period in range(_PERIODS):
            contrast = {
                f"effect {other}": _PERIOD_EFFECT_SD * ((other == period) - count / sum(counts))
                for other, count in enumerate(counts)
            }
            predicted = model.predict_dist_one(contrast)
            # A prediction is of one outcome, and so includes its noise.
            spread = sqrt(max(predicted.sigma**2 - _NOISE_VARIANCE, 1e-12))
            # Rounded, so that the last digits of a machine's arithmetic do not reach the draw.
            chances.append(max(round(NormalDist().cdf(predicted.mu / spread), 4), _LEAST_WEIGHT))
        return [chances[_period_of(hour)] for hour in range(HOURS)]

    def _fit(self) -> Any:
        model = new_regression()
        for period in range(_PERIODS):
            for sent in (False, True):
                # n like observations tell as much as their mean does when it is scaled by the root of n.
                if root := sqrt(self.points[period][sent]):
                    scaled = {name: root * value for name, value in _features(period, sent).items()}
                    model.learn_one(scaled, self.breaks[period][sent] / root)
        return model


def new_regression() -> Any:
    """With a prior of unit variance: each feature is scaled by its own. The first call imports river."""
    from river.linear_model import BayesianLinearRegression

    return BayesianLinearRegression(alpha=1, beta=1 / _NOISE_VARIANCE)


def _features(period: int, sent: bool) -> dict[str, float]:
    return {
        "level": _LEVEL_SD,
        f"level {period}": _PERIOD_LEVEL_SD,
        "effect": _EFFECT_SD * sent,
        f"effect {period}": _PERIOD_EFFECT_SD * sent,
    }


def _period_of(hour: float) -> int:
    return (int(hour) - _FIRST_HOUR) % HOURS // _PERIOD_HOURS
