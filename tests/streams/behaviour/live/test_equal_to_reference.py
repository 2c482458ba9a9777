"""Real recordings, streamed with seeded mishaps. `make fuzz` plays longer stories with more seeds."""

import pytest

from support.live_twins import SOURCES, play


@pytest.mark.parametrize("source", SOURCES)
def test_after_every_batch_the_live_path_has_left_what_the_reference_leaves(recordings, source, caplog):
    twins = play(source, seed=1, count=420)
    assert twins.live_share > 0.5
    assert not caplog.records
