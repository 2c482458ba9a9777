"""However data is cut, ordered, repeated or interrupted, the results are those of one undisturbed upload."""

from datetime import date

import msgspec
import numpy as np
import pytest

from actistream.behaviour.hour import Hour
from actistream.behaviour.stage import BehaviourStage
from actistream.epochs import decode_epoch
from actistream.simulation.life import simulated_life
from actistream.store import schema
from support.behaviour import MINUTE, WALKING_SECOND, Rig, at, minutes, motion, sitting, walking
from support.contract import random_cuts

PROFILE = {"timezone": "Europe/Vilnius", "age": 70}
SERIES = ("steps", "counts", "bpm")


def cut_up(record, rng):
    for start, stop in random_cuts(max(record.lengths), rng):
        parts = {name: values[start:stop] for name in SERIES if (values := getattr(record, name))}
        yield msgspec.structs.replace(record, start=record.start + start * MINUTE, **parts)


def restless_days(rng):
    """Simulated runs of every kind at every hour, so that bouts meet midnight; and a second device."""
    lengths = rng.choice([1, 1, 2, 9, 12, 40, 200], 130)
    kinds = np.repeat(rng.integers(0, 4, len(lengths)), lengths)
    steps = [(0, 0, 110, None)[kind] for kind in kinds]
    bpm = [(int(rng.integers(55, 75)), None, 135, 70)[kind] for kind in kinds]
    start = at("2026-03-27T21:30")
    raw = [motion(start + n * MINUTE, [WALKING_SECOND * (n % 50 < 15)] * 60) for n in range(1400, 1520)]
    return [minutes(start, steps=steps, bpm=bpm)], raw


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_cuts_order_repeats_and_restarts_change_no_result(seed, shuffled):
    rng = np.random.default_rng(seed)
    if seed:
        records, raw = restless_days(rng)
    else:
        records, raw = list(simulated_life("p1", date(2026, 3, 27), 5, timezone="Europe/Vilnius")), []
    profile = PROFILE | {"assume_worn": seed % 2 == 1}
    undisturbed = Rig(profile=profile)
    undisturbed.send(*records, *raw)
    undisturbed.wait(hours=2)

    parts = [piece for record in records for part in cut_up(record, rng) for piece in cut_up(part, rng)] + raw
    order = rng.permutation(len(parts)) if shuffled else range(len(parts))
    rig = Rig(profile=profile)
    for count, index in enumerate(order, 1):
        rig.send(parts[index], *[parts[order[rng.integers(count)]]] * (rng.random() < 0.2))
        if rng.random() < 0.1:
            rig.restart()
    rig.wait(hours=2)
    assert rig.results() == undisturbed.results()
    assert len(rig.days()) >= 3
    assert len(rig.bouts()) > 5


@pytest.mark.parametrize("refresh_minutes", [1, 5])
def test_minute_by_minute_equals_one_upload(refresh_minutes):
    [record] = simulated_life("p1", date(2026, 3, 2), 1)
    profile = {"age": 70, "timezone": "America/New_York"}
    live, uploaded = Rig(profile=profile, refresh_minutes=refresh_minutes), Rig(profile=profile, as_live=True)
    live.live(record)
    live.wait(days=2)
    uploaded.send(record)
    assert live.results() == uploaded.results()
    assert live.alerts() == uploaded.alerts() != []
    sent = [row for row in live.rows(schema.alerts) if row.type == "sedentary.prolonged" and not row.withheld]
    assert all(row.raised_at == row.minute * 60 + 5 for row in sent)


def test_minutes_that_wait_for_a_refresh_are_counted_when_the_stream_pauses():
    rig = Rig(refresh_minutes=5)
    rig.live(walking("2026-03-02T09:00", 12))
    assert (rig.days()[0].steps, rig.days()[0].revision) == (1000, 2)
    rig.restart()
    rig.wait(seconds=90)
    assert rig.days()[0].steps == 1200


def test_a_repeat_changes_nothing_even_after_a_correction():
    rig = Rig()
    first, correction = minutes("2026-03-02T09:00", steps=[10, 20]), minutes("2026-03-02T09:01", steps=[25])
    rig.send(first)
    rig.send(correction)
    published = rig.rows(schema.outbox)
    rig.restart()
    rig.send(first, correction, first)
    assert [(day.steps, day.revision) for day in rig.days()] == [(35, 2)]
    assert rig.rows(schema.outbox) == published


@pytest.mark.parametrize(
    "correction", [minutes("2026-03-02T09:01", steps=[0]), minutes("2026-03-02T09:00", steps=[5, 0, 7])]
)
def test_a_correction_may_bring_back_an_earlier_value(correction):
    rig = Rig()
    earlier = [minutes("2026-03-02T09:00", steps=steps) for steps in ([0, 0, 0], [5, 6, 7])]
    for record in (*earlier, correction, *earlier):
        rig.send(record)
        rig.restart()
    assert [minute.steps for minute in rig.minutes()] == [5, 0, 7]
    assert [day.steps for day in rig.days()] == [12]


def test_the_repeat_of_a_record_that_said_nothing_new_undoes_no_correction():
    rig = Rig()
    part = minutes("2026-03-02T09:01", steps=[20])
    for record in (minutes("2026-03-02T09:00", steps=[10, 20]), part, minutes(part.start, steps=[25]), part):
        rig.send(record)
        rig.restart()
    assert [(day.steps, day.revision) for day in rig.days()] == [(35, 2)]


def test_a_record_with_other_fields_erases_nothing():
    rig = Rig()
    rig.send(
        minutes("2026-03-02T09:00", steps=[10, 20]),
        minutes("2026-03-02T09:00", steps=[None, 5], bpm=[70, 80]),
    )
    assert [(minute.steps, minute.bpm) for minute in rig.minutes()] == [(10, 70), (5, 80)]


def test_a_week_late_sync_revises_only_its_days():
    rig = Rig(now="2026-03-09T12:00")
    rig.send(*(walking(f"2026-03-0{day}T09:00", 10) for day in (2, 3, 9)))
    rig.send(walking("2026-03-02T15:00", 10))
    assert [(day.steps, day.revision) for day in rig.days()] == [(2000, 2), (1000, 1), (1000, 1)]


def test_two_processes_may_take_turns_with_one_subject():
    rig = Rig()
    first = rig.stage
    rig.restart()
    stages = (first, rig.stage)
    for index in range(12):
        rig.stage = stages[index % 2]
        rig.send(walking(at("2026-03-02T09:00") + index * MINUTE, 1))
    assert (rig.days()[0].steps, rig.days()[0].revision, rig.bouts()[0].minutes) == (1200, 12, 12)


def test_a_rolled_back_batch_leaves_no_trace_in_the_cache():
    rig = Rig()
    rig.send(walking("2026-03-02T09:00", 1))
    with pytest.raises(OSError, match="disk full"), rig.database.write() as connection:
        rig.stage.process(connection, [walking("2026-03-02T09:01", 5)])
        raise OSError("disk full")
    rig.send(walking("2026-03-02T09:01", 1))
    assert rig.days()[0].steps == 200


def test_an_epoch_that_makes_the_stage_raise_is_rejected_alone():
    rig = Rig()
    broken = motion("2026-03-02T09:30", [0] * 60, enmo_mg=float("nan"))
    batch = [
        walking("2026-03-02T09:00", 1),
        broken,
        walking("2026-03-02T09:01", 1),
        walking("2026-03-02T09:00", 3, subject="p2"),
    ]
    with rig.database.write() as connection:
        [rejection] = rig.stage.process(connection, batch)
    assert (rig.days()[0].steps, rig.days("p2")[0].steps) == (200, 300)
    assert decode_epoch(rejection.payload).minute == broken.minute
    assert [row.reason for row in rig.rows(schema.rejected)] == [rejection.reason]


def test_an_hour_from_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr("actistream.behaviour.hour_format.FORMAT_VERSION", 99)
        stored = Hour().to_bytes()
    with pytest.raises(ValueError, match="format 99"):
        Hour.from_bytes(stored)


def test_two_late_stretches_of_a_day_in_one_batch_still_join_the_next_days_bout():
    rig = Rig(profile={"assume_worn": True})
    rig.send(
        walking("2026-03-02T06:00", 5), sitting("2026-03-03T00:00", 30), walking("2026-03-03T00:30", 600)
    )
    rig.send(walking("2026-03-02T12:00", 5), sitting("2026-03-02T23:40", 20))
    assert [bout.minutes for bout in rig.bouts("sedentary")] == [50]


def test_in_a_burst_the_nudge_comes_first_and_the_other_days_with_the_next_ticks():
    rig = Rig(profile={"timezone": "UTC"})
    rig.stage = BehaviourStage(rig.settings, lambda: rig.now.timestamp(), spread_bursts=True)
    rig.live(sitting("2026-03-02T12:00", 29))
    rig.now += MINUTE
    walkers = [f"walker{number}" for number in range(60)]
    rig.send(
        sitting("2026-03-02T12:29", 1), *(walking("2026-03-02T12:29", 1, subject=name) for name in walkers)
    )
    assert (len(rig.alerts()), rig.days(walkers[0])) == (1, [])
    rig.wait(seconds=1)
    assert [rig.days(name)[0].steps for name in walkers] == [100] * 60
