"""Different samples for a time that was seen are kept or reported. Repeats change nothing."""

import numpy as np
import pytest
from msgspec.structs import replace

from actimodels.signal import seconds as layout
from actistream.epochs import MotionPiece, Notice, PulsePiece
from actistream.records import HeartRate, end_s_of
from actistream.signal.stage import SubjectSignals
from support.phones import START, accel, moved, packets, sit_at, stamped, stamped_on_arrival, walk_at
from support.pieces import settle

START_S = START.timestamp()


def process(records, sent_s=None, rng=None):
    """The pieces and the notices. With `rng`, the state is saved, restored and previewed at random."""
    signals, epochs = SubjectSignals(), []
    for record, sent in zip(records, sent_s or [START_S + 10**6] * len(records), strict=True):
        epochs += signals.update(record, sent)
        if rng and rng.random() < 0.03:
            epochs += signals.flush(sent)
        if rng and rng.random() < 0.2:
            signals = SubjectSignals.from_bytes(signals.to_bytes())
    epochs += signals.flush(sent)
    notices = [epoch for epoch in epochs if isinstance(epoch, Notice)]
    # The store keeps the first of two final pieces for the same seconds.
    pieces = {}
    for index, piece in enumerate(epochs):
        if isinstance(piece, MotionPiece) and piece.final:
            pieces.setdefault((piece.minute, piece.first_second, len(piece.seconds)), piece)
        elif not isinstance(piece, Notice):
            pieces[index] = piece
    return settle(pieces.values()), notices


def steps_of(pieces):
    return sum(layout.steps(second) for piece in pieces for second in piece.seconds)


def as_recorded(records):
    return [end_s_of(record) + 0.4 for record in records]


def with_repeats(records, sent_s, rng):
    """Recent records are sent again now and then, and at the end all of them."""
    mixed = []
    for index, pair in enumerate(zip(records, sent_s, strict=True)):
        mixed.append(pair)
        if rng.random() < 0.2:
            mixed.append((records[rng.integers(max(index - 8, 0), index + 1)], pair[1]))
    mixed += [(record, sent_s[-1] + 30) for record in records]
    return [list(column) for column in zip(*mixed, strict=True)]


@pytest.mark.parametrize(
    ("length_s", "burst", "jitter_s"),
    [(1, 5, 0), (1, 5, 0.8), (1, 30, 0.3), (10, 6, 1), (1, 1, 0.6), (0.2, 5, 0.1)],
)
def test_packets_stamped_on_arrival_keep_their_steps_whatever_is_repeated(length_s, burst, jitter_s):
    records = stamped_on_arrival(packets(walk_at, 0, 300, length_s), burst, jitter_s)
    pieces, notices = process(records)
    assert steps_of(pieces) == pytest.approx(300 * 1.8, rel=0.02)
    assert [notice.kind for notice in notices] == ["packet_times"]
    rng = np.random.default_rng(0)
    assert process(*with_repeats(records, as_recorded(records), rng), rng) == (pieces, notices)


def test_packets_with_offsets_or_from_a_still_sensor_are_laid_end_to_end_too():
    times_s = np.arange(120 * 50) / 50
    for records in (stamped(walk_at(times_s), times_s, 50), packets(sit_at, 0, 120)):
        pieces, _ = process(stamped_on_arrival(records))
        assert sum(len(piece.seconds) for piece in pieces) == 120


def test_two_sensors_under_one_name_are_reported_and_not_added_up():
    one, other = packets(walk_at, 0, 1200, 10), packets(walk_at, 0, 1200, 10, seed=1)
    pieces, notices = process([record for pair in zip(one, other, strict=True) for record in pair])
    assert steps_of(pieces) <= (1200 + 130) * 1.8
    assert "two sensors share its name" in notices[-1].message


@pytest.mark.parametrize(
    ("length_s", "every_s", "back_s"),
    [(1, 1, 600), (10, 10, 3600), (10, 60, 3600), (10, 20, 3600), (10, 10, 437)],
)
def test_a_clock_set_back_under_a_live_stream_and_put_right_again_loses_nothing(length_s, every_s, back_s):
    true = packets(walk_at, 0, 2 * back_s + 1200, length_s, every_s)
    first, stop = (back_s + 300) // every_s, (2 * back_s + 900) // every_s
    records, sent_s = true[:first] + moved(true[first:stop], -back_s) + true[stop:], as_recorded(true)
    pieces, notices = process(records, sent_s)
    assert pieces == process(true)[0]
    assert f"set back by {back_s / 60:.0f} minutes" in max(notices, key=lambda notice: notice.minute).message
    rng = np.random.default_rng(0)
    assert process(*with_repeats(records, sent_s, rng), rng)[0] == pieces


def test_the_pulse_follows_a_clock_that_was_set_back():
    true = packets(walk_at, 0, 1500, 10)
    records = true[:90] + moved(true[90:], -600)
    pulse = HeartRate(subject="p1", start=records[-1].start, bpm=[99])
    pieces, _ = process([*records, pulse, pulse], [*as_recorded(true), START_S + 1500, START_S + 9000])
    assert [piece.minute - START_S // 60 for piece in pieces if isinstance(piece, PulsePiece)] == [24]


@pytest.mark.parametrize("length_s", [1, 10, 300])
def test_an_upload_of_other_samples_for_the_same_time_is_reported_and_changes_nothing(length_s):
    first, second = packets(walk_at, 0, 600, length_s), packets(sit_at, 0, 600, length_s)
    pieces, notices = process(first + second, as_recorded(first) + [START_S + 1000] * len(second))
    assert steps_of(pieces) == pytest.approx(steps_of(process(first)[0]), abs=2)
    assert (notices[0].subject, notices[0].kind) == ("p1", "clock")
    assert notices[0].message.startswith("Samples were dropped")


def test_a_fast_clock_that_is_put_right_is_not_made_fast_again():
    true = packets(walk_at, 0, 1200, 10)
    pieces, notices = process(moved(true[:60], 300) + true[60:], as_recorded(true))
    assert pieces[-1].minute == START_S // 60 + 19
    assert notices[0].message.startswith("Samples were dropped")


def test_a_repeat_cut_otherwise_in_another_encoding_at_the_pace_of_life_is_still_a_repeat():
    xyz, first = walk_at(np.arange(600 * 25) / 25), packets(walk_at, 0, 600, 10)
    again = [
        replace(accel(xyz, at / 25, rate_hz=25), unit="g", packed_type="float32", packed=part.tobytes())
        for at in range(0, len(xyz), 77)
        for part in [xyz[at : at + 77].astype("<f4")]
    ]
    sent_s = as_recorded(first) + [sent + 600 for sent in as_recorded(again)]
    assert process(first + again, sent_s) == (process(first)[0], [])


def test_a_drifting_clock_is_no_conflict():
    records = [moved([record], -0.08 * index)[0] for index, record in enumerate(packets(walk_at, 0, 900, 10))]
    assert process(records, as_recorded(records))[1] == []


@pytest.mark.parametrize("size", [1, 4, 45, 10_000])
@pytest.mark.parametrize(
    ("interval_s", "taken"), [(0.2, True), (0.222, True), (0.25, False), (1, False), (5, False)]
)
def test_the_floor_on_rate_holds_however_samples_are_cut(interval_s, taken, size):
    times_s = np.arange(0, 800 if interval_s > 2 else 150, interval_s)
    pieces, notices = process(stamped(walk_at(times_s), times_s, size))
    if taken:
        assert (steps_of(pieces), notices) == (pytest.approx(150 * 1.8, rel=0.03), [])
    else:
        assert (pieces, [notice.kind for notice in notices]) == ([], ["sample_rate"])


def test_a_declared_rate_does_not_get_lone_samples_past_the_floor():
    pieces, notices = process(packets(walk_at, 0, 200, 0.04, every_s=1))
    assert (pieces, [notice.kind for notice in notices]) == ([], ["sample_rate"])


@pytest.mark.parametrize("bunch", [2, 5, 25, 50])
def test_bunched_stamps_give_the_steps_of_even_ones_however_they_are_cut(bunch):
    index = np.arange(130 * 50)
    xyz, stamps_s = walk_at(index / 50), index // bunch * bunch / 50 + index % bunch * 0.002
    pieces, notices = process(stamped(xyz, stamps_s, len(xyz), placement="wrist"))
    assert (steps_of(pieces), notices) == (pytest.approx(130 * 1.8, rel=0.02), [])
    assert process(stamped(xyz, stamps_s, 37, placement="wrist"), rng=np.random.default_rng(0))[0] == pieces
