"""Weighted and centred least squares (Boruvka and colleagues, 2018): the effect of sending a nudge."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtr, stdtrit

Floats = NDArray[np.float64]

_MOST_PEOPLE_TO_CORRECT = 50
_NEARLY_ZERO = 1e-9


class NotEstimable(ValueError):
    """The data are valid but cannot give an estimate. The message says why."""


class Estimate(NamedTuple):
    """A coefficient with its standard error, 95% interval and two-sided p-value."""

    value: float
    se: float
    low: float
    high: float
    p: float


class Fit(NamedTuple):
    """Both lists start with the intercept. Without moderators, `effects[0]` is the average effect."""

    effects: list[Estimate]
    controls: list[Estimate]
    people: int
    degrees_of_freedom: int
    reference: float


def wcls(
    subject: ArrayLike,
    probability: ArrayLike,
    sent: ArrayLike,
    outcome: ArrayLike,
    controls: ArrayLike | None = None,
    moderators: ArrayLike | None = None,
    reference: float | None = None,
) -> Fit:
    """From the available decision points that have an outcome, in any order; the others have no weight.

    `controls` and `moderators` have a column for each variable and no intercept. `reference` is the
    probability on which the action is centred, by default the mean one. Errors are clustered by subject, with
    Mancl and DeRouen's correction for up to 50 people.

    >>> fit = wcls(list("aabbccdd"), [0.5] * 8, [0, 1] * 4, [1, 2, 2, 5, 0, 2, 3, 5])
    >>> round(fit.effects[0].value, 6), fit.degrees_of_freedom
    (2.0, 2)
    """
    p, a, y = (np.asarray(values, np.float64) for values in (probability, sent, outcome))
    z, s = _with_intercept(controls, len(y)), _with_intercept(moderators, len(y))
    _check(p, a, np.column_stack([y, z, s]), reference)
    names, person = np.unique(np.asarray(subject), return_inverse=True)
    coefficients = z.shape[1] + s.shape[1]
    freedom = len(names) - coefficients
    if freedom < 1:
        raise NotEstimable(f"{coefficients} coefficients need at least {coefficients + 1} people")

    q = float(p.mean()) if reference is None else reference
    weights = np.where(a == 1, q / p, (1 - q) / (1 - p))
    values, errors = _regress(np.column_stack([z, (a - q)[:, None] * s]), y, weights, person)
    margin = float(stdtrit(freedom, 0.975))
    estimates = [
        Estimate(
            value, se, value - margin * se, value + margin * se, float(2 * stdtr(freedom, -abs(value / se)))
        )
        for value, se in zip(values.tolist(), errors.tolist(), strict=True)
    ]
    return Fit(estimates[z.shape[1] :], estimates[: z.shape[1]], len(names), freedom, q)


def _with_intercept(columns: ArrayLike | None, rows: int) -> Floats:
    given = [] if columns is None else [np.asarray(columns, np.float64)]
    return np.column_stack([np.ones(rows), *given])


def _check(p: Floats, a: Floats, numbers: Floats, reference: float | None) -> None:
    if not ((p > 0) & (p < 1)).all() or not (reference is None or 0 < reference < 1):
        raise ValueError("every probability must be above 0 and below 1")
    if not np.isin(a, (0, 1)).all():
        raise ValueError("sent must be 0 or 1")
    if not np.isfinite(numbers).all():
        raise ValueError("leave out the points whose outcome, controls or moderators are missing")
    if not 0 < a.sum() < len(a):
        raise NotEstimable("it takes points both with a nudge and without one")
    if np.ptp(numbers[:, 0]) == 0:
        raise NotEstimable("the outcome is the same at every point")


def _regress(x: Floats, y: Floats, weights: Floats, person: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """The coefficients and their sandwich standard errors."""
    # On one scale, so that the test of rank does not depend on a column's unit.
    scale = np.maximum(np.abs(x).max(axis=0), np.finfo(np.float64).tiny)
    x = x / scale
    weighted = x * weights[:, None]
    gram = weighted.T @ x
    if np.linalg.matrix_rank(gram, hermitian=True) < len(gram):
        raise NotEstimable("a control or moderator is constant, or follows from the others")
    bread = np.linalg.inv(gram)
    values = bread @ (weighted.T @ y)
    scores = _sum_by(person, weighted * (y - x @ values)[:, None])
    if len(scores) <= _MOST_PEOPLE_TO_CORRECT:
        # XᵀW(1 − H)⁻¹r equals (1 − XᵀWXB)⁻¹XᵀWr, which needs no matrix as large as a person's points.
        own = np.stack([_sum_by(person, weighted * column[:, None]) for column in x.T], axis=2)
        unexplained = np.eye(len(gram)) - own @ bread
        if np.abs(np.linalg.eigvals(unexplained)).min() < _NEARLY_ZERO:
            raise NotEstimable("one person alone decides a coefficient, so its error is unknown")
        scores = np.linalg.solve(unexplained, scores[:, :, None])[:, :, 0].astype(np.float64)
    errors = np.linalg.norm(scores @ bread, axis=0)
    if errors.min() < _NEARLY_ZERO * y.std():
        raise NotEstimable("the people do not differ at all, so the error is unknown")
    return values / scale, errors / scale


def _sum_by(person: NDArray[np.intp], rows: Floats) -> Floats:
    return np.column_stack([np.bincount(person, column) for column in rows.T])
