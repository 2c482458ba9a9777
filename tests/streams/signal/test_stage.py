from datetime import UTC, datetime, timedelta

import msgspec
import numpy as np
import pytest
from prometheus_client import REGISTRY

from actistream.errors import RecordError
from actistream.records import Accel, Minutes, ProfileUpdate
from actistream.signal.stage import BatchFailure, SignalSettings, SubjectSignals

START = datetime(2026, 3, 2, 9, tzinfo=UTC)
DAY_S = 86_400


def still(start_s, length_s=10, **fields):
    packed = np.tile(np.array([10, 990, 40], "<i2"), 25 * length_s).tobytes()
    start = START + timedelta(seconds=start_s)
    return Accel(subject="p1", start=start, rate_hz=25, unit="mg", packed=packed, **fields)


def test_minutes_and_profiles_pass_as_they_are():
    signals = SubjectSignals()
    profile, minutes = ProfileUpdate(subject="p1", age=60), Minutes(subject="p1", start=START, steps=[3])
    assert signals.update(profile, 0) == [profile]
    assert signals.is_empty
    assert signals.update(minutes, 0) == [minutes]


def test_the_tail_of_an_upload_is_due_within_seconds_and_is_given_once():
    signals = SubjectSignals()
    signals.update(still(0, 90), 1000)
    assert signals.due_at == 1002
    assert [(piece.final, len(piece.seconds)) for piece in signals.flush(1002)] == [(False, 30)]
    assert signals.flush(1003) == []
    assert signals.due_at == 1000 + 30 * DAY_S


@pytest.mark.parametrize(("length_s", "age_s", "tails"), [(90, 5, [30]), (70, 5, []), (90, DAY_S, [])])
def test_only_the_long_tail_of_a_recent_upload_goes_with_its_batch(length_s, age_s, tails):
    signals, now_s = SubjectSignals(), START.timestamp() + length_s + age_s
    assert [piece.final for piece in signals.update(still(0, length_s), now_s)] == [True]
    assert [len(piece.seconds) for piece in signals.end_batch(now_s)] == tails
    assert signals.end_batch(now_s) == []


def test_a_batch_whose_last_record_is_refused_still_gives_its_tail():
    signals = SubjectSignals(SignalSettings(max_devices=1))
    outcome = signals.update_batch([still(0, 90), still(0, device="surplus")], START.timestamp() + 95)
    assert [(piece.final, len(piece.seconds)) for piece in outcome.epochs] == [(True, 60), (False, 30)]
    assert list(outcome.refused) == [1]


def test_a_batch_that_cannot_be_ended_blames_the_last_record_taken(monkeypatch):
    monkeypatch.setattr(SubjectSignals, "end_batch", lambda signals, now_s: 1 / 0)
    signals = SubjectSignals(SignalSettings(max_devices=1))
    with pytest.raises(BatchFailure) as failure:
        signals.update_batch([still(0), still(10), still(0, device="surplus")], 0)
    assert failure.value.position == 1
    assert isinstance(failure.value.error, ZeroDivisionError)


def test_a_steady_stream_is_not_due_between_packets():
    signals = SubjectSignals()
    for start_s in range(0, 300, 10):
        signals.update(still(start_s), 1000 + start_s)
        assert start_s < 20 or 1000 + start_s + 14 < signals.due_at < 1000 + start_s + 20


def test_a_steady_stream_is_recognised_in_a_backlog():
    signals = SubjectSignals()
    for start_s in (0, 10, 20):
        signals.update(still(start_s), 5000, sent_s=1000 + start_s)
    assert signals.due_at > 5000 + 14


def test_one_outage_does_not_unsettle_a_steady_stream():
    signals = SubjectSignals()
    for index, arrival_s in enumerate((0, 10, 20, 30, 600)):
        signals.update(still(10 * index), 1000 + arrival_s)
    assert signals.due_at > 1600 + 14


def test_the_tail_before_a_gap_falls_due_while_the_stream_goes_on():
    signals = SubjectSignals()
    signals.update(still(0, 90), 1000)
    for start_s in range(0, 60, 10):
        signals.update(still(3600 + start_s), 1010 + start_s)
    assert signals.due_at < 1060
    assert (0, 30) in [(piece.first_second, len(piece.seconds)) for piece in signals.flush(1060)]


def test_a_silent_device_expires():
    signals = SubjectSignals()
    signals.update(still(0), 0)
    signals.flush(29 * DAY_S)
    assert not signals.is_empty
    signals.flush(30 * DAY_S)
    assert signals.is_empty
    assert signals.due_at is None


@pytest.mark.parametrize("extra", [{"device": "third"}, {"device": "first", "placement": "ankle"}])
def test_a_device_too_many_is_refused_and_leaves_no_trace(extra):
    signals = SubjectSignals(SignalSettings(max_devices=2))
    signals.update(still(0, device="first"), 0)
    signals.update(still(0, device="second"), 0)
    before = signals.to_bytes()
    with pytest.raises(RecordError, match="already has 2 devices"):
        signals.update(still(0, **extra), 5)
    assert signals.to_bytes() == before


def test_state_of_another_version_is_refused():
    with pytest.raises(ValueError, match="version 1, not 2"):
        SubjectSignals.from_bytes(msgspec.msgpack.encode({"version": 2, "devices": 7}))


def test_late_and_repeated_records_are_counted():
    def counts():
        names = ("actistream_late_total", "actistream_repeated_total")
        return np.array([REGISTRY.get_sample_value(name, {"stage": "signal"}) for name in names])

    before, signals = counts(), SubjectSignals()
    for start_s in (600, 610, 0, 600, 0):
        signals.update(still(start_s), 0)
    assert (counts() - before).tolist() == [1, 2]
