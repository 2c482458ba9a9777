"""The draw and the policies, on simulated people."""

import numpy as np
import pytest
from scipy import stats

from actimodels.trials.draw import draw
from actimodels.trials.policy import Allocation, Design
from actimodels.trials.responsiveness import Responsiveness
from validation.trials import POLICIES, tally, with_a_best_hour


def test_draws_are_uniform_and_unrelated_between_minutes_subjects_and_keys():
    one, other, rekeyed = (
        [draw(key, subject, minute) for minute in range(5000)]
        for key, subject in (("key", "p1"), ("key", "p2"), ("another", "p1"))
    )
    assert stats.kstest(one, "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef([one, other, rekeyed, np.roll(one, 1)])[0, 1:]).max() < 0.05


def test_a_regular_day_gets_its_budget_evenly():
    allocation, design = Allocation(), Design("budget", nudges_a_day=3)
    for day in range(60):
        probabilities = [allocation.next_probability(design, day, hour + 0.99) for hour in range(8, 20)]
    assert probabilities == pytest.approx([3 / 12] * 12, abs=0.01)


@pytest.mark.parametrize(("budget", "clipped"), [(0.01, 0.2), (100, 0.7)])
@pytest.mark.parametrize("policy", ["budget", "adaptive"])
def test_probabilities_are_clipped(policy, budget, clipped):
    allocation, design = Allocation(), Design(policy, nudges_a_day=budget, lowest=0.2, highest=0.7)
    assert {allocation.next_probability(design, 1, hour) for hour in range(24)} == {clipped}


def test_the_weights_are_the_posterior_of_every_observation():
    random, person = np.random.default_rng(0), Responsiveness()
    period, sent = random.integers(1, 5, 200), random.random(200) < 0.4
    moved = random.random(200) < 0.2 + 0.05 * sent * period
    for row in range(200):
        person.update(2 + 4 * period[row], bool(sent[row]), bool(moved[row]))
    levels = np.column_stack([np.ones(200), np.eye(6)[period]])
    x, prior_sd = np.hstack([levels, levels * sent[:, None]]), np.array([1, *[0.15] * 6, 0.2, *[0.1] * 6])
    covariance = np.linalg.inv(np.diag(prior_sd**-2) + x.T @ x / 0.25)
    mean = covariance @ x.T @ moved / 0.25
    contrasts = np.eye(6) - (np.bincount(period, minlength=6) + 1) / 206
    spread = np.sqrt(np.diag(contrasts @ covariance[8:, 8:] @ contrasts.T))
    assert person.weights()[2::4] == pytest.approx(stats.norm.cdf(contrasts @ mean[8:] / spread), abs=1e-4)


def test_the_adaptive_policy_adds_more_breaks_with_no_more_nudges():
    fixed, budget, adaptive = (
        tally(with_a_best_hour, POLICIES[name], patients=25) for name in ("fixed", "budget", "adaptive")
    )
    assert 0.9 * sum(fixed.nudges) < sum(adaptive.nudges) <= sum(fixed.nudges)
    for other in (fixed, budget):
        assert stats.ttest_rel(adaptive.added, other.added, alternative="greater").pvalue < 0.05
    assert sum(budget.evening_nudges) > 5 * sum(fixed.evening_nudges)
