"""Subjects taken together give what `check_record` and `update_batch` give for each alone."""

import random
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace
from prometheus_client import REGISTRY

from actimodels.signal.pipeline import PLACEMENTS
from actistream.errors import RecordError
from actistream.intake import RecordLimits, check_record
from actistream.records import Accel, HeartRate, Minutes, Source
from actistream.signal.counting import uncounted
from actistream.signal.packets import Packets
from actistream.signal.stage import SubjectSignals
from actistream.signal.together import Arrivals, update_together
from validation.datasets import root

START = datetime(2026, 3, 2, 9, tzinfo=UTC)
LIMITS = RecordLimits(max_samples=20_000)


@cache
def recordings_g():
    """Free living at the wrist at 100 Hz, and daily activities at the waist at 50 Hz."""
    wrist = pd.read_csv(
        root() / "steps_oxwalk" / "P30_wrist100.csv.gz", usecols=["x", "y", "z"], nrows=200_000
    )
    waist = np.loadtxt(min((root() / "activity_hapt_waist").glob("acc_*")))
    return wrist.to_numpy(), waist


def packed(samples_g, kind):
    if kind == "mg":
        return {"unit": "mg", "packed": (1000 * samples_g).round().astype("<i2").tobytes()}
    if kind == "scaled":
        return {"scale": 1 / 256, "packed": (256 * samples_g).round().astype("<i2").tobytes()}
    return {"unit": "m/s2", "packed_type": "float32", "packed": (9.80665 * samples_g).astype("<f4").tobytes()}


def spoiled(record, samples_g, chance):
    """What a device may send in place of a good packet."""
    count, row = len(samples_g), chance.randrange(len(samples_g))

    def with_row(value):
        changed = samples_g.copy()
        changed[row] = value
        return changed

    def with_samples(changed, kind="float32"):
        return replace(record, **{"scale": 1.0, "unit": "g", "packed_type": "int16"} | packed(changed, kind))

    def with_typical(length_g):
        return with_samples(samples_g * length_g / np.median(np.linalg.norm(samples_g, axis=1)))

    def later(**by):
        return replace(record, start=record.start + timedelta(**by))

    x, y, z = samples_g.T.tolist()
    pulse = HeartRate(subject=record.subject, start=record.start, bpm=[70])
    faults = [
        list,  # nothing: it is lost
        lambda: [record, record],
        lambda: [replace(record, unit="g" if record.unit == "mg" else "mg"), record],
        lambda: [with_samples(with_row(0), "mg")],
        lambda: [with_samples(with_row(chance.choice((np.nan, np.inf, 35, 398, 401)))), record],
        lambda: [with_typical(chance.choice((0.4, 6)) * chance.uniform(0.97, 1.03)), record],
        lambda: [later(microseconds=chance.choice((-1001, -1000, 400, 1000, 1001, 7000)))],
        lambda: [later(days=chance.choice((-10_000, 1))), record],
        lambda: [replace(record, packed=record.packed[: chance.choice((0, 7))]), record],
        lambda: [replace(record, packed=record.packed * (LIMITS.max_samples // count + 1)), record],
        lambda: [
            replace(record, x=x, y=y, z=z),
            replace(record, packed=None, unit="g", scale=1, x=x, y=y, z=z),
        ],
        lambda: [replace(record, offsets_ms=[1000 * index / record.rate_hz for index in range(count)])],
        lambda: [replace(record, rate_hz=record.rate_hz * 1.001)],
        lambda: [record, replace(record, device="second"), pulse],
        lambda: [pulse, replace(record, source=Source(delay_s=5))],
        lambda: [record, Minutes(subject=record.subject, start=START, steps=[3])],
    ]
    return chance.choice(faults)()


def stream_of(subject, chance, trouble):
    samples_g, placement = chance.choice(recordings_g()), chance.choice(PLACEMENTS)
    rate_hz = chance.choice((5.0, 12.5, 25.0, 30.0, 40.0, 50.0, 51.2, 60.0, 85.7, 99.99, 100.0, 100.0))
    kind, packet_s = chance.choice(("mg", "scaled", "float32")), chance.choice((0.5, 3, 10, 10, 130))
    first, offset_s, sent, records = chance.randrange(len(samples_g)), chance.uniform(0, 60), 0, []
    for _ in range(120 if packet_s < 100 else 8):
        count = max(1, round(packet_s * rate_hz) + chance.randint(-2, 2))
        own = samples_g.take(range(first + sent, first + sent + count), axis=0, mode="wrap")
        start = START + timedelta(seconds=round(offset_s + sent / rate_hz, 3))
        record = Accel(
            subject=subject, placement=placement, start=start, rate_hz=rate_hz, **packed(own, kind)
        )
        records += spoiled(record, own, chance) if chance.random() < trouble else [record]
        if len(records) > 1 and chance.random() < trouble / 8:
            records[-2:] = records[:-3:-1]
        sent += count
    return records


def alone(signals, records, now_s, sent_s):
    reasons, passed = {}, []
    for position, record in enumerate(records):
        try:
            check_record(record, LIMITS, now_s)
            passed.append(position)
        except RecordError as error:
            reasons[position] = str(error)
    outcome = signals.update_batch([records[at] for at in passed], now_s, [sent_s[at] for at in passed])
    return outcome.epochs, reasons | {passed[index]: reason for index, reason in outcome.refused.items()}


def counted():
    names = [("records", {"type": "accel"}), ("samples", {}), ("repeated", {"stage": "signal"})]
    return np.array([REGISTRY.get_sample_value(f"actistream_{name}_total", labels) for name, labels in names])


@pytest.fixture
def tracked(monkeypatch):
    """For each packet that the kernel was offered, whether it took it."""
    track, taken = Packets.track, []

    def track_and_note(packets):
        results = track(packets)
        taken.extend(result is not None for result in results)
        return results

    monkeypatch.setattr(Packets, "track", track_and_note)
    return taken


@pytest.mark.parametrize(("seed", "trouble"), [(0, 0), (1, 0.03), (2, 0.06), (3, 0.1)])
def test_real_recordings_give_the_same_epochs_refusals_counts_and_state(seed, trouble, tracked):
    chance = random.Random(seed)
    streams = [stream_of(f"p{number}", chance, trouble) for number in range(16)]
    together, apart = ([SubjectSignals() for _ in streams] for _ in range(2))
    now_s, total, refusals = START.timestamp() + 1500, sum(map(len, streams)), 0
    while any(streams):
        now_s += chance.uniform(0, 10)
        batch = []
        for signals, stream in zip(together, streams, strict=True):
            count = min(chance.choice((0, 1, 1, 1, 2, 9)), len(stream))
            batch.append(Arrivals(signals, stream[:count], [now_s - count + at for at in range(count)]))
            del stream[:count]
        before = counted()
        update_together(batch, now_s, LIMITS)
        between = counted()
        for arrivals, reference in zip(batch, apart, strict=True):
            reasons = {position: str(error) for position, error in arrivals.errors.items()}
            assert (arrivals.epochs, reasons) == alone(reference, arrivals.records, now_s, arrivals.sent_s)
            assert arrivals.signals.due_at == reference.due_at
            refusals += len(reasons)
            if chance.random() < 0.3:
                assert arrivals.signals.to_bytes() == reference.to_bytes()
            if chance.random() < 0.03:
                assert arrivals.signals.flush(now_s) == reference.flush(now_s)
                arrivals.signals.go_back_to(arrivals.signals.to_bytes())
        assert (between - before == counted() - between).all()
    assert [signals.to_bytes() for signals in together] == [signals.to_bytes() for signals in apart]
    assert sum(tracked) > total * (0.1 if trouble else 0.7)
    assert bool(refusals) == bool(trouble) == (not all(tracked))


def walk(seconds):
    samples_g = recordings_g()[0]
    return [
        Accel(
            subject="p1",
            start=START + timedelta(seconds=second),
            rate_hz=100,
            **packed(samples_g[100 * second :][:1000], "mg"),
        )
        for second in range(0, seconds, 10)
    ]


@pytest.mark.parametrize("failing", ["update", "end_batch"])
def test_a_record_that_raises_after_tracked_packets_leaves_no_trace(failing, tracked, monkeypatch):
    records, now_s = walk(150), START.timestamp() + 150
    signals, reference = SubjectSignals(), SubjectSignals()
    for each in (signals, reference):
        each.update_batch(records[:5], now_s)
    expected = reference.update_batch(records[5:], now_s).epochs
    works = getattr(SubjectSignals, failing)

    def fail_afterwards(signals, *arguments):
        epochs = works(signals, *arguments)
        if b"cursed" in signals.to_bytes():
            raise ZeroDivisionError
        return epochs

    monkeypatch.setattr(SubjectSignals, failing, fail_afterwards)
    arrivals = Arrivals(signals, [*records[5:], replace(records[0], device="cursed")])
    update_together([arrivals], now_s)
    assert tracked == [True] * 10
    assert {position: type(error) for position, error in arrivals.errors.items()} == {10: ZeroDivisionError}
    assert (arrivals.epochs, signals.to_bytes()) == (expected, reference.to_bytes())


def test_records_that_are_taken_again_are_not_counted():
    signals, records, before = SubjectSignals(), walk(100), counted()
    with uncounted():
        for record in records * 2:
            update_together([Arrivals(signals, [record])], START.timestamp())
    assert not signals.is_empty
    assert (counted() == before).all()
