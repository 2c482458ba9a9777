"""What a source says by saying nothing: the zeros that it leaves out, and waking outside its sleep log.

Both are stored, but only in minutes of which nothing is known, so the order of arrival does not matter.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from actistream.behaviour.hour import Hour, Stream
from actistream.behaviour.labels import hours_of, joined, overlap
from actistream.behaviour.local_time import MINUTES_A_DAY, LocalTime

# After a longer silence, the device may as well have been lost as lying still.
LONGEST_ZEROS_MINUTES = MINUTES_A_DAY
# A sleep that starts after midnight says that the evening before was spent awake.
AWAKE_BEFORE_MINUTES = 720


def with_zeros_around(
    spans: Iterable[range], stream: Stream, least: int, extent: range, hour_of: Callable[[int], Hour]
) -> Iterator[range]:
    """The spans, grown over each silence short enough to be zeros. A stored value from `least` ends one."""

    def known(minutes: range, newest: bool) -> int | None:
        minutes = overlap(minutes, extent)
        hours = hours_of(minutes) if minutes else range(0)
        for number in reversed(hours) if newest else hours:
            found = [minute for minute in hour_of(number).with_steps(stream, least) if minute in minutes]
            if found:
                return found[-1 if newest else 0]
        return None

    reach = LONGEST_ZEROS_MINUTES
    for span in list(joined(spans, reach)):
        before = known(range(span.start - reach - 1, span.start), newest=True)
        after = known(range(span.stop, span.stop + reach + 1), newest=False)
        yield range(span.start if before is None else before + 1, span.stop if after is None else after)


def logged_days(first_minute: int, asleep: list[bool | None], local_time: LocalTime) -> Iterator[range]:
    """The minutes that a sleep log speaks for: the days that it touches, and the evening before."""
    edges = np.flatnonzero(np.diff(np.array([False, *map(bool, asleep), False]))) + first_minute
    spans = []
    for start, stop in edges.reshape(-1, 2).tolist():
        first, last = (local_time.minutes_of(local_time.date_of(minute)) for minute in (start, stop - 1))
        spans.append(range(min(first.start, start - AWAKE_BEFORE_MINUTES), last.stop))
    return joined(spans)
