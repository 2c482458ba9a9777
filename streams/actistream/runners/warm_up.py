"""Compiling or loading the numba kernels before the first record needs them."""

import logging
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
from msgspec.structs import replace
from prometheus_client import Counter

from actimodels.signal.seconds import ACTIVE_BIT, STEPS_SHIFT, Activity
from actimodels.trials.responsiveness import new_regression
from actistream import metrics
from actistream.behaviour.live.warm_up import warm_up_live
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.clock import minute_of
from actistream.epochs import Epoch, MotionPiece, PulsePiece
from actistream.records import Accel, Minutes, Totals
from actistream.runners.first_use import compile_walking_bouts, compiling_aloud
from actistream.signal.stage import SubjectSignals
from actistream.signal.together import Arrivals, update_together
from actistream.store.scratch import scratch_connection

logger = logging.getLogger(__name__)

_START = datetime(2026, 3, 2, 9, tzinfo=UTC)
_NOW_S = _START.timestamp() + 120


@cache
def warm_up(for_fleet: bool = False) -> None:
    """Call it before real records. A failure only makes them slow."""
    try:
        compile_kernels(for_fleet)
        if BehaviourSettings().trial.nudge_policy == "adaptive":
            new_regression()
    except Exception:
        logger.exception("The warm-up failed; the first records will be slow")
    _reset_counters()


def compile_kernels(for_fleet: bool = True) -> None:
    """`for_fleet` adds those of the behaviour stage that only a large fleet uses."""
    with compiling_aloud():
        _warm_up_signal()
    with compiling_aloud():
        warm_up_behaviour()
        compile_walking_bouts()
    with compiling_aloud():
        _warm_up_packets()
        if for_fleet:
            warm_up_live()


def _warm_up_signal() -> None:
    bounce = 1 + 0.3 * np.sin(2 * np.pi * 1.8 * np.arange(100 * 50) / 50)
    level = [0.0] * len(bounce)
    signals = SubjectSignals()
    walk = Accel(subject="walker", start=_START, rate_hz=50, x=level, y=bounce.tolist(), z=level)
    signals.update_batch([walk], _NOW_S)
    SubjectSignals.from_bytes(signals.to_bytes()).flush(_NOW_S)


def _warm_up_packets() -> None:
    """Only the services take packets together. The first two minutes open the lane that the third follows."""
    still = np.tile(np.array([0, 1000, 0], "<i2"), 60 * 25).tobytes()
    signals = SubjectSignals()
    for minute in range(3):
        start = _START + timedelta(minutes=minute)
        packet = Accel(subject="sitter", start=start, rate_hz=25, unit="mg", packed=still)
        update_together([Arrivals(signals, [packet])], _NOW_S)


def warm_up_behaviour() -> None:
    """Run each kind of epoch, made up, through the stage, on a store that is thrown away."""
    earlier, minute = _START - timedelta(hours=1), minute_of(_START)
    walking = MotionPiece(
        subject="walker",
        device="default",
        placement="wrist",
        final=True,
        minute=minute,
        first_second=0,
        seconds=bytes([Activity.WALKING | 2 << STEPS_SHIFT | ACTIVE_BIT] * 60),
        counts=(100, 3000, 100),
        vertical_axis=1,
        enmo_mg=100,
        mean_mg=(0, 1000, 0),
        sd_mg=(10, 200, 10),
        moving_seconds=60,
        upright_seconds=60,
        lying_seconds=0,
    )
    rest: list[float | None] = [0 if number % 10 else 300 for number in range(240)]
    epochs: list[Epoch] = [
        # On the day before, or the first midnight would wait for the kernels that learn from it.
        Minutes(subject="walker", start=_START - timedelta(days=1), counts=rest),
        Minutes(subject="walker", start=earlier, steps=[100] * 30, counts=[3000] * 30),
        Totals(
            subject="walker", device="phone", placement="pocket", start=earlier, interval_s=600, steps=[300]
        ),
        walking,
        replace(walking, final=False, minute=minute + 1, seconds=walking.seconds[:40]),
        PulsePiece("walker", "default", minute, first_second=0, length=60, readings=1, bpm_sum=90),
    ]
    with scratch_connection() as connection:
        BehaviourStage(BehaviourSettings(), lambda: _NOW_S).process(connection, epochs)


def _reset_counters() -> None:
    """The made-up records are not throughput. Real ones may have been refused meanwhile."""
    for counter in vars(metrics).values():
        if isinstance(counter, Counter) and counter is not metrics.REJECTED:
            for sample in next(iter(counter.collect())).samples:
                (counter.labels(**sample.labels) if sample.labels else counter).reset()
