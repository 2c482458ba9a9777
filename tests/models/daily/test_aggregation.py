import numpy as np
import pytest

from actimodels.daily.aggregation import Aggregation
from actimodels.daily.gini import gini
from support.contract import check_contract


def aggregation_of(values):
    model = Aggregation()
    model.extend(values)
    return model


def by_definition(values):
    n, total = len(values), sum(values)
    best = [np.convolve(values, np.ones(length), "valid").max() for length in range(1, n + 1)]
    return 2 / (n * total) * sum(abs(most - (index + 1) * total / n) for index, most in enumerate(best))


def bursts(seed, length=600):
    rng = np.random.default_rng(seed)
    walking = np.repeat(rng.random(length // 12) < 0.2, 12)
    return walking * rng.integers(60, 120, length) + (rng.random(length) < 0.2) * rng.integers(0, 20, length)


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([5, 5, 5, 5], 0),
        ([0, 6, 6, 0], 1 / 2),
        ([0, 0, 9, 0], 3 / 4),
        ([1, 0, 0, 1], 1 / 4),
        ([3, 0, 1, 2, 0], 4 / 15),
    ],
)
def test_worked_examples(steps, expected):
    assert aggregation_of(steps).value == pytest.approx(expected)


def test_value_is_right_after_each_arrival():
    model, values = Aggregation(), []
    for steps in (3, 0, 1, 2, 0):
        model.update(steps)
        values.append(model.value)
    assert values == pytest.approx([0, 1 / 2, 1 / 3, 1 / 6, 4 / 15])


@pytest.mark.parametrize("cadence", [40, 160])
def test_one_session_gives_one_minus_its_share_at_any_intensity(cadence):
    assert aggregation_of([0] * 300 + [cadence] * 90 + [0] * 510).value == pytest.approx(1 - 90 / 900)


@pytest.mark.parametrize("seed", range(5))
def test_equals_the_definition(seed):
    assert aggregation_of(bursts(seed)).value == pytest.approx(by_definition(bursts(seed)))


@pytest.mark.parametrize("bin_minutes", [5, 10])
@pytest.mark.parametrize("seed", range(3))
def test_rebinning_moves_it_little(seed, bin_minutes):
    steps = bursts(seed, 960)
    rebinned = steps.reshape(-1, bin_minutes).sum(axis=1)
    assert abs(aggregation_of(rebinned).value - aggregation_of(steps).value) < 0.02


@pytest.mark.parametrize("awkward", [0.1, 2**31 - 5])
def test_a_fraction_or_a_large_sum_after_whole_steps_loses_no_precision(awkward):
    model = aggregation_of([3, 0, 5])
    model.extend([awkward, 1])
    assert model.curve()[-1] == 8 + awkward + 1
    assert model.value == pytest.approx(by_definition([3, 0, 5, awkward, 1]), rel=1e-12)


def test_no_activity_is_undefined():
    assert (aggregation_of([0, 0]).value, Aggregation().intensity, gini([0, 0])) == (None, None, None)


@pytest.mark.parametrize("value", [-1, float("nan"), float("inf")])
def test_impossible_activity_is_refused(value):
    with pytest.raises(ValueError, match="finite"):
        Aggregation().update(value)


def test_gini_is_half_the_relative_mean_difference():
    steps = bursts(0)
    assert gini(steps) == pytest.approx(np.abs(steps[:, None] - steps).mean() / steps.mean() / 2)


@pytest.mark.parametrize("seed", range(5))
def test_cutting_and_restoring_change_nothing(seed):
    steps = bursts(seed)
    check_contract(
        Aggregation,
        lambda model, start, stop: model.extend(steps[start:stop]),
        lambda model: (model.value, model.intensity, model.curve().tolist()),
        len(steps),
        seed,
    )
