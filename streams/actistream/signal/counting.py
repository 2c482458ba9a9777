"""The signal stage's counters, which leave out records that are taken a second time."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import get_args

from prometheus_client import Counter

from actistream import metrics
from actistream.records import Record

_is_counting = ContextVar("is_counting", default=True)


class Count:
    def __init__(self, counter: Counter) -> None:
        self._counter = counter

    def inc(self, amount: int = 1) -> None:
        if _is_counting.get():
            self._counter.inc(amount)


RECORDS = {kind: Count(metrics.RECORDS.labels(kind.__struct_config__.tag)) for kind in get_args(Record)}
SAMPLES = Count(metrics.SAMPLES)
LATE, REPEATED = Count(metrics.LATE.labels("signal")), Count(metrics.REPEATED.labels("signal"))


@contextmanager
def uncounted() -> Iterator[None]:
    token = _is_counting.set(False)
    try:
        yield
    finally:
        _is_counting.reset(token)
