"""Whatever arrives is either refused with a reason, or taken by both stages."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import msgspec
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from actistream.api.bodies import split_records
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.errors import RecordError
from actistream.intake import RecordLimits, check_record, decode_record
from actistream.records import Accel, HeartRate, Minutes, ProfileUpdate
from actistream.signal.stage import SubjectSignals
from actistream.store.database import IN_MEMORY, Database
from fuzzing import inputs

NOW = datetime(2026, 3, 29, 1, 30, tzinfo=UTC)
VALID = inputs.records("p1", NOW.timestamp())

patient = settings(suppress_health_check=list(HealthCheck))
anything = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text() | st.binary(),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=6,
)


@st.composite
def altered_records(draw):
    record = draw(st.sampled_from(VALID))
    changes = draw(st.dictionaries(st.sampled_from(sorted(record)), anything, min_size=1, max_size=2))
    return draw(st.sampled_from((msgspec.json.encode, msgspec.msgpack.encode)))(record | changes)


@st.composite
def extreme_records(draw):
    """Of the right shape, with values from the edges of what is allowed, close enough to overlap."""
    count = draw(st.integers(1, 40))

    def series(values):
        return st.lists(values, min_size=count, max_size=count)

    start = st.integers(1, 7200 * 10**6).map(lambda back: NOW - timedelta(microseconds=back))
    common = {"subject": st.just("p1"), "start": start}
    device, placement = st.sampled_from("ab"), st.sampled_from(("wrist", "waist", "ankle", "chest", "pocket"))
    offsets = series(st.floats(0, 3000)).map(sorted)
    flags, bpm = st.none() | series(st.none() | st.booleans()), series(st.none() | st.floats())
    axes = {axis: series(st.floats(-2, 2) | st.floats(-400, 400)) for axis in "xyz"}
    reported = {
        "steps": series(st.none() | st.floats(0, 1000)),
        "counts": series(st.none() | st.floats(0, 1e6)),
    }
    worn = {"device": device, "placement": placement, **common}
    return draw(
        st.builds(Accel, rate_hz=st.floats(10, 400), **axes, **worn)
        | st.builds(Accel, offsets_ms=offsets, **axes, **worn)
        | st.builds(HeartRate, device=device, offsets_ms=offsets, bpm=bpm, contact=flags, **common)
        | st.builds(Minutes, bpm=bpm, contact=flags, asleep=flags, **reported, **worn)
        | st.builds(ProfileUpdate, timezone=st.timezone_keys(), age=st.floats(1, 120), **common)
    )


@pytest.fixture(scope="module")
def database():
    with closing(Database(IN_MEMORY)) as opened:
        yield opened


def assert_refused_or_taken(database, payloads):
    now_s, signals, epochs = NOW.timestamp(), SubjectSignals(), []
    for payload in payloads:
        try:
            record = decode_record(payload)
            check_record(record, RecordLimits(), now_s)
            epochs += signals.update(record, now_s)
        except RecordError as refusal:
            assert 0 < len(str(refusal)) < 400
        signals = SubjectSignals.from_bytes(signals.to_bytes())
    epochs += signals.flush(now_s)
    with database.read() as rolled_back:
        assert BehaviourStage(BehaviourSettings(), lambda: now_s).process(rolled_back, epochs) == []


@settings(patient, max_examples=300)
@given(payload=altered_records() | st.binary())
def test_a_record_with_any_value_in_any_field(database, payload):
    assert_refused_or_taken(database, [payload])


@settings(patient, max_examples=60)
@given(records=st.lists(extreme_records(), min_size=1, max_size=6))
def test_overlapping_records_with_extreme_values(database, records):
    assert_refused_or_taken(database, map(msgspec.msgpack.encode, records))


@settings(patient, max_examples=300)
@given(garbage=st.lists(st.binary(), min_size=1, max_size=5), ending=st.sampled_from((b"\n", b"\r\n")))
@example(garbage=[b"}", b""], ending=b"\n")
def test_garbage_between_json_lines_costs_no_line(garbage, ending):
    good = [msgspec.json.encode(record) for record in VALID[: len(garbage)]]
    body = ending.join(line for pair in zip(good, garbage, strict=True) for line in pair)

    payloads = [bytes(payload) for payload in split_records(body, max_records=10_000)]

    assert [payload for payload in payloads if payload in good] == good
