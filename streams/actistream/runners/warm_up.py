"""Compiling or loading the numba kernels before the first record needs them."""

import logging
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
from prometheus_client import Counter

from actimodels.trials.responsiveness import new_regression
from actistream import metrics
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.records import Accel, HeartRate, Minutes, Record, Totals
from actistream.signal.stage import SubjectSignals
from actistream.store.scratch import scratch_connection

logger = logging.getLogger(__name__)


@cache
def warm_up() -> None:
    """Run a made-up walk through both stages, on a store that is thrown away. Call it before real records."""
    start = datetime(2026, 3, 2, 9, tzinfo=UTC)
    now_s = start.timestamp() + 120
    try:
        settings, signals = BehaviourSettings(), SubjectSignals()
        epochs = signals.update_batch(_walk(start), now_s).epochs
        epochs += SubjectSignals.from_bytes(signals.to_bytes()).flush(now_s)
        with scratch_connection() as connection:
            BehaviourStage(settings, lambda: now_s).process(connection, epochs)
        if settings.trial.nudge_policy == "adaptive":
            new_regression()
    except Exception:
        logger.exception("The warm-up failed; the first records will be slow")
    _reset_counters()


def _walk(start: datetime) -> list[Record]:
    bounce = 1 + 0.3 * np.sin(2 * np.pi * 1.8 * np.arange(100 * 50) / 50)
    level = [0.0] * len(bounce)
    return [
        # A rest on the day before, or the first midnight would wait for the kernels that learn from it.
        Minutes(subject="walker", start=start - timedelta(days=1), counts=([0] * 9 + [300]) * 24),
        Minutes(subject="walker", start=start - timedelta(hours=1), steps=[100] * 30, counts=[3000] * 30),
        Totals(
            subject="walker",
            device="phone",
            placement="pocket",
            start=start - timedelta(hours=1),
            interval_s=600,
            steps=[300],
        ),
        Accel(subject="walker", start=start, rate_hz=50, x=level, y=bounce.tolist(), z=level),
        HeartRate(subject="walker", start=start, bpm=[90]),
    ]


def _reset_counters() -> None:
    """The made-up records are not throughput. Real ones may have been refused meanwhile."""
    for counter in vars(metrics).values():
        if isinstance(counter, Counter) and counter is not metrics.REJECTED:
            for sample in next(iter(counter.collect())).samples:
                (counter.labels(**sample.labels) if sample.labels else counter).reset()
