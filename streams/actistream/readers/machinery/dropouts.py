"""The short gaps in a file of samples: a sensor that pauses by design, or samples that were lost."""

from collections import Counter

import numpy as np

from actistream.readers.machinery.recording import Recording
from actistream.records import Accel

_SHORTEST_S = 0.5
# Past these, the sensor was simply off.
_LONGEST_DROPOUT_S, _LONGEST_PAUSE_S = 120, 600
_FEWEST_GAPS = 3
_NOTABLE_SHARE = 0.05


class Dropouts:
    def __init__(self) -> None:
        self._end_s: float | None = None
        self._sampled_s = self._lost_s = 0.0
        self._by_seconds: Counter[int] = Counter()

    def update(self, record: Accel) -> None:
        start_s = record.start.timestamp()
        gaps = np.diff(record.offsets_ms or []) / 1000
        gaps = gaps[gaps > _SHORTEST_S]
        self._sampled_s += record.duration_s - float(gaps.sum())
        before = [] if self._end_s is None else [start_s - self._end_s]
        for gap_s in [*before, *gaps.tolist()]:
            if _SHORTEST_S < gap_s <= _LONGEST_PAUSE_S:
                self._by_seconds[round(gap_s)] += 1
                self._lost_s += gap_s if gap_s <= _LONGEST_DROPOUT_S else 0
        self._end_s = start_s + record.duration_s

    def report(self, recording: Recording) -> None:
        count = self._by_seconds.total()
        if count < _FEWEST_GAPS:
            return
        usual_s = self._by_seconds.most_common(1)[0][0]
        alike = sum(n for gap_s, n in self._by_seconds.items() if abs(gap_s - usual_s) <= 1 + usual_s / 10)
        burst_s = self._sampled_s / (count + 1)
        share = self._lost_s / (self._lost_s + self._sampled_s or 1)
        if alike >= 0.8 * count and usual_s >= max(5, burst_s / 5):
            recording.assume(
                f"the sensor ran for about {burst_s:.0f} s in every {burst_s + usual_s:.0f}, so the time "
                "between is estimated"
            )
        elif share >= _NOTABLE_SHARE:
            recording.warn(
                f"samples were dropped: {share:.0%} of its time is in short gaps, so steps may be too low; "
                "if only the timestamps are uneven, give the true --rate"
            )
