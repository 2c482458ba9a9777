"""The estimator against the formulas written out in full, and on simulated trials."""

import numpy as np
import pytest
from scipy import stats

from actimodels.trials.policy import Design
from actimodels.trials.wcls import NotEstimable, wcls
from validation.trials import coverage


def simulated(people):
    random, rows = np.random.default_rng(people), 12 * people
    subject, z = random.permutation(np.arange(rows) % people), random.normal(size=(rows, 2))
    p = random.uniform(0.1, 0.9, rows)
    a = random.random(rows) < p
    return subject, p, a, 3 * p + z[:, 0] + a * (1 + z[:, 1]) + random.normal(size=rows), z


@pytest.mark.parametrize("people", [8, 50, 51])
def test_it_equals_the_sandwich_with_each_persons_whole_hat_matrix(people):
    subject, p, a, y, z = simulated(people)
    x = np.column_stack([np.ones(len(y)), z, a - 0.4, (a - 0.4) * z[:, 1]])
    w = np.where(a, 0.4 / p, 0.6 / (1 - p))
    beta = np.linalg.lstsq(x * np.sqrt(w)[:, None], y * np.sqrt(w))[0]
    bread, meat = np.linalg.inv(x.T @ np.diag(w) @ x), 0
    for person in range(people):
        own = subject == person
        xi, wi, ri = x[own], np.diag(w[own]), (y - x @ beta)[own]
        if people <= 50:
            ri = np.linalg.inv(np.eye(own.sum()) - xi @ bread @ xi.T @ wi) @ ri
        meat += np.outer(xi.T @ wi @ ri, xi.T @ wi @ ri)
    se = np.sqrt(np.diag(bread @ meat @ bread))
    t = stats.t(people - 5, beta, se)
    expected = np.column_stack([beta, se, *t.interval(0.95), 2 * stats.t.sf(abs(beta / se), people - 5)])

    fit = wcls(subject, p, a, y, controls=z, moderators=z[:, 1], reference=0.4)
    assert np.array([*fit.controls, *fit.effects]) == pytest.approx(expected)


def test_the_unit_of_a_control_changes_nothing():
    subject, p, a, y, z = simulated(10)
    assert wcls(subject, p, a, y, z * 1e9).effects[0] == pytest.approx(wcls(subject, p, a, y, z).effects[0])


def test_what_cannot_be_estimated_says_why():
    subject, p, a, y, z = simulated(10)
    with pytest.raises(NotEstimable, match="at least 3 people"):
        wcls(subject % 2, p, a, y)
    with pytest.raises(NotEstimable, match="follows from the others"):
        wcls(subject, p, a, y, np.column_stack([z, z.sum(axis=1)]))
    with pytest.raises(NotEstimable, match="one person alone"):
        wcls(subject, p, a, y, subject == 3)
    with pytest.raises(NotEstimable, match="do not differ"):
        wcls(subject, p, a, 2.0 * a)
    with pytest.raises(ValueError, match="above 0 and below 1"):
        wcls(subject, p.round(), a, y)


@pytest.mark.parametrize("effect", [0, 0.1])
def test_intervals_cover_in_93_to_97_percent_of_500_simulated_trials(effect):
    share, mean = coverage(Design("randomised"), effect, people=20)
    assert 0.93 <= share <= 0.97
    assert mean == pytest.approx(effect, abs=0.005)
