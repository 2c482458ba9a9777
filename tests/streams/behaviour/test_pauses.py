"""Duty cycles and dropouts, through both stages, on simulated signals."""

from datetime import timedelta

import numpy as np
import pytest

from actistream.records import HeartRate, end_s_of
from actistream.signal.stage import SubjectSignals
from support.behaviour import WALKING_SECOND, Rig, motion
from support.phones import START, packets, sit_at, walk_at


def live(records):
    """Each record is sent when it is over, and both stages are looked at when they ask."""
    rig, signals = Rig(now="2026-03-02T09:00", profile={"timezone": "UTC"}), SubjectSignals()
    for record in sorted(records, key=end_s_of):
        now_s = end_s_of(record) + 0.5
        epochs = signals.flush(now_s) if (signals.due_at or np.inf) <= now_s else []
        rig.now = START + timedelta(seconds=now_s - START.timestamp())
        if epochs := epochs + signals.update_batch([record], now_s).epochs:
            rig.send(*epochs)
    rig.send(*signals.flush(now_s))
    return rig


def uploaded(records, now):
    rig, signals = Rig(now=f"{now:%Y-%m-%dT%H:%M}", profile={"timezone": "UTC"}), SubjectSignals()
    rig.send(*signals.update_batch(records, 0).epochs, *signals.flush(0))
    return rig


def walk_then_sit(times_s, seed):
    return np.where((times_s < 1200)[:, None], walk_at(times_s, seed), sit_at(times_s, seed))


def pulse(stop_s):
    return [
        HeartRate(subject="p1", start=START + timedelta(seconds=at), bpm=[72]) for at in range(0, stop_s, 20)
    ]


@pytest.mark.parametrize(("on_s", "every_s"), [(10, 20), (10, 60), (7, 45), (30, 120), (60, 300)])
def test_a_duty_cycled_phone_keeps_its_steps_its_sitting_and_its_nudge(on_s, every_s):
    records = packets(walk_then_sit, 0, 4500, on_s, every_s)
    rig = live(records)
    [day] = rig.days()
    assert day.steps == pytest.approx(1200 * 1.8, rel=0.12)
    assert day.sedentary.minutes == pytest.approx(55, abs=3)
    assert day.basis.sampled_share == pytest.approx(on_s / every_s, abs=0.03)
    nudge = rig.alerts()[0]
    assert (nudge.time - START).total_seconds() / 60 == pytest.approx(
        20 + nudge.evidence["limit_minutes"], abs=3
    )
    assert uploaded(records, rig.now).minutes() == rig.minutes()


def test_loose_timers_and_lost_bursts_are_still_a_cycle():
    rng = np.random.default_rng(0)
    bursts = [
        packets(walk_at, start_s, start_s + int(rng.integers(9, 13)), 13)[0]
        for start_s in (np.arange(0, 3600, 60) + rng.integers(0, 8, 60)).tolist()
    ]
    del bursts[40:42], bursts[20]
    [day] = uploaded(bursts, START + timedelta(hours=2)).days()
    assert day.steps == pytest.approx(3550 * 1.8, rel=0.05)


def test_samples_that_come_late_take_the_place_of_their_estimate():
    walks, sits = packets(walk_at, 0, 600, 30, 60), packets(sit_at, 30, 600, 30, 60)
    [day] = uploaded(walks + sits, START + timedelta(hours=2)).days()
    assert day.steps == pytest.approx(300 * 1.8, rel=0.05)


def without(records, start_s, length_s):
    return [
        record for record in records if not 0 <= (record.start - START).total_seconds() - start_s < length_s
    ]


@pytest.mark.parametrize(("start_s", "length_s"), [(1210, 40), (1230, 120)])
def test_a_short_dropout_does_not_end_a_sit(start_s, length_s):
    records = packets(sit_at, 0, 4200, 10) + pulse(4200)
    broken = without(records[:420], start_s, length_s) + records[420:]
    nudges = [[alert.id for alert in live(stream).alerts()] for stream in (records, broken)]
    assert nudges[0]
    assert nudges[1] == nudges[0]


def test_a_long_dropout_and_one_in_a_walk_stay_missing():
    later = START + timedelta(hours=2)
    assert len(uploaded(without(packets(sit_at, 0, 1200, 10), 300, 300), later).minutes()) == 15
    [day] = uploaded(without(packets(walk_at, 0, 600, 10), 300, 60), later).days()
    assert day.steps == pytest.approx(540 * 1.8, rel=0.01)


def test_gaps_that_are_alike_but_hours_apart_are_no_cycle():
    lengths, first, walked = (5, 300, 5, 5, 5), 0, []
    for length in lengths:
        walked += range(first, first + length)
        first += length + 2
    pieces = [motion(START + timedelta(minutes=minute), [WALKING_SECOND] * 60) for minute in walked]
    rig = Rig(profile={"timezone": "UTC"})
    rig.send(*pieces)
    assert [minute for minute in rig.minutes() if minute.estimate] == []
    assert rig.days()[0].steps == 120 * sum(lengths)
