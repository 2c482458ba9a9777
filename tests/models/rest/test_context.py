"""What lets a sliding window stand for a whole recording."""

import numpy as np
import pytest

from actimodels.minutes import missing_minutes
from actimodels.rest import CONTEXT_MINUTES
from actimodels.rest.sitting import sitting
from actimodels.rest.sleep import in_bed
from actimodels.rest.wear import worn
from support.minute_series import joined, raw, series

seeds = pytest.mark.parametrize("seed", range(40))
RULE_LENGTHS = (1, 2, 3, 5, 10, 15, 20, 29, 30, 31, 59, 60, 89, 90, 120, 200)


def random_minutes(seed, length=1500):
    """Spells of many kinds, whose lengths lie on and beside the rules' thresholds."""
    random = np.random.default_rng(seed)
    kind, wrist = seed % 4, random.random() < 0.6
    spells = []
    while sum(map(len, spells)) < length:
        count = random.choice(RULE_LENGTHS)
        moved = random.random(count) < random.choice((0, 0, 0, 0.02, 0.08, 0.3, 1))
        size = random.choice((1, 10, 100))
        fields = {"wrist": wrist, "steps": moved * (size // 4), "sedentary": ~moved | (size < 100)}
        if random.random() < seed % 3 / 2:
            pulse = random.normal(random.uniform(50, 80), 2, count)
            fields["bpm"] = np.where(random.random(count) < random.choice((1, 1, 0.2)), pulse, np.nan)
        if random.random() < 0.08:
            fields[random.choice(("contact", "reported_asleep"))] = random.integers(2)
        spell_kind = random.integers(3) if kind == 3 else kind
        if spell_kind == 0:
            posture = {"lying": random.integers(-1, 2), "mean_x_mg": random.choice((0, 25))}
            spell = raw(count, moving_seconds=moved * 6, counts=moved * size * 30, **posture, **fields)
        else:
            spell = series(count, counts=moved * size * 30 if spell_kind == 1 else np.nan, **fields)
        spells.append(missing_minutes(count) if random.random() < 0.08 and count < 40 else spell)
    minutes = joined(*spells)[:length]
    minutes["usual_sleep"] = (np.arange(length) + random.integers(700)) % 700 < 250
    minutes["near_sleep"] = (np.arange(length) + random.integers(700)) % 700 < 250
    if seed % 8 == 1:
        minutes["counts"] += random.integers(0, 4, length) * (np.arange(length) % 600 < 300)
    return minutes


def labels(minutes):
    choi, troiano = worn(minutes), worn(minutes, "troiano")
    return np.column_stack(
        (choi, troiano, in_bed(minutes, choi), in_bed(minutes, troiano), *sitting(minutes))
    )


def test_the_random_series_reach_every_label():
    shares = np.concatenate([labels(random_minutes(seed)) > 0 for seed in range(40)]).mean(axis=0)
    assert ((shares > 0.1) & (shares < 0.9)).all()


@seeds
def test_a_minutes_labels_need_only_the_minutes_within_the_context(seed):
    minutes = random_minutes(seed)
    whole = labels(minutes)
    for minute in range(len(minutes)):
        first = max(minute - CONTEXT_MINUTES, 0)
        window = labels(minutes[first : minute + CONTEXT_MINUTES + 1])
        assert window[minute - first].tolist() == whole[minute].tolist(), minute


@seeds
def test_beyond_either_end_is_the_same_as_missing_minutes(seed):
    random = np.random.default_rng(seed)
    whole = random_minutes(seed)
    for first in range(0, 1200, 13):
        minutes = whole[first : first + random.integers(1, 300)]
        padding = missing_minutes(random.integers(1, 200))
        padding["usual_sleep"] = random.integers(2)
        padded = labels(joined(padding, minutes, padding))
        assert np.array_equal(padded[len(padding) : -len(padding)], labels(minutes)), first


@seeds
def test_sitting_never_looks_ahead(seed):
    minutes = random_minutes(seed, 600)
    whole = np.column_stack(sitting(minutes))
    for stop in range(1, len(minutes)):
        assert np.array_equal(np.column_stack(sitting(minutes[:stop])), whole[:stop]), stop
