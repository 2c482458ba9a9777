import numpy as np
import pytest

from actimodels.signal.bunches import EvenStamps
from support.contract import random_cuts

MS = 1_000_000
INDEX = np.arange(2000)
EVEN, BUNCHED = INDEX * 20 * MS, (INDEX // 5 * 100 + 76 + INDEX % 5) * MS


def evened(stamps_ns, cuts=None):
    stamps, xyz, parts = EvenStamps(), np.arange(3 * len(stamps_ns), dtype=np.float32).reshape(-1, 3), []
    for start, stop in cuts or [(0, len(xyz))]:
        parts.append(stamps.update(stamps_ns[start:stop], xyz[start:stop]))
        stamps = EvenStamps.restore(stamps.state())
    times_ns, samples = map(np.concatenate, zip(*parts, stamps.rest(), strict=True))
    assert (samples == xyz).all()
    return times_ns


def test_bunches_return_to_the_times_at_which_they_were_taken():
    assert (evened(BUNCHED)[250:] == EVEN[250:]).all()


def test_jitter_and_dropouts_are_left_as_they_are():
    intervals_ms = np.random.default_rng(0).uniform(1, 4, 8000)
    intervals_ms[[500, 3000, 3400]] = 1900
    stamps_ns = (np.cumsum(intervals_ms) * MS).astype(np.int64)
    assert (evened(stamps_ns) == stamps_ns).all()


def test_a_dropout_among_bunches_is_not_smeared():
    kept = (INDEX < 600) | (INDEX >= 675)
    assert np.abs(evened(BUNCHED[kept]) - EVEN[kept]).max() <= 80 * MS


@pytest.mark.parametrize("seed", range(3))
def test_a_stream_that_begins_to_bunch_is_mended_within_ten_seconds_however_it_is_cut(seed):
    stamps_ns = np.where((INDEX >= 400) & (INDEX < 1500), BUNCHED, EVEN)
    times_ns = evened(stamps_ns, list(random_cuts(len(INDEX), np.random.default_rng(seed))))
    assert (times_ns == evened(stamps_ns)).all()
    assert np.abs(times_ns - EVEN)[900:1250].max() < 20 * MS
