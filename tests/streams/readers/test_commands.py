"""`inspect` and `replay`, with the cutting and pacing beneath the latter."""

import json
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
import pytest

from actistream.readers.playback import play
from actistream.records import Accel, HeartRate, Minutes, ProfileUpdate
from actistream.sending import Sender, cut
from actistream.signal.stage import SubjectSignals
from support.reading import START, START_S, Read, analyzed, cli, iso, raw_csv, walk, walk_csv
from support.service import eventually, make_key, running_service


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with running_service(tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.fixture
def replay(service):
    key = make_key(service.database, "ingest")
    return lambda *arguments: cli("replay", *arguments, "--url", service.url, "--key", key)


class FakeClock:
    def __init__(self, now_s):
        self.now_s = now_s

    def __call__(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds


def test_inspect_says_what_was_recognised_assumed_and_skipped(save):
    path = save(walk_csv(60) + f"{iso(60)},0,0,0\n")
    text = cli("inspect", path, "--placement", "hip").stdout
    for expected in ("3,000 samples", "50 Hz", "waist", "Assumed    the unit is g", "all zero: 1"):
        assert expected in text
    [file] = json.loads(cli("inspect", path, "--json").stdout)["files"]
    assert (file["samples"], file["first"], file["last"]) == (3000, iso(0, "seconds"), iso(60, "seconds"))


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--timezone", "Mars/Base", "timezone 'Mars/Base' is unknown"),
        ("--unit", "furlongs", "unit 'furlongs' is unknown"),
        ("--age", "300", "age is not valid"),
        ("--rate", "nan", "rate_hz is not valid"),
        ("--subject", "a/b", "subject is not valid"),
        ("--start", "yesterday", "2026-03-02T09:00"),
        ("--columns", "speed=2", "no role 'speed'"),
        ("--where", "sensor=", "COLUMN=VALUE"),
        ("--where", "sensor=3,left", "COLUMN=VALUE"),
        ("--encoding", "rot13", "encoding 'rot13' is unknown"),
    ],
)
def test_a_bad_option_is_named(save, flag, value, cause):
    result = cli("inspect", save(walk_csv(1)), flag, value)
    assert result.exit_code != 0
    assert cause in result.stderr


@pytest.mark.parametrize("jitter_s", [0, 0.004])
@pytest.mark.parametrize("limits", [{"max_samples": 777}, {"max_seconds": 1}])
def test_cutting_records_changes_no_epoch(save, jitter_s, limits):
    times = np.arange(15_000) / 85.7 + np.random.default_rng(0).uniform(0, jitter_s, 15_000)
    records = Read(save(raw_csv(np.round(START_S + times, 6), walk(times)))).records

    def epochs(sent):
        signals = SubjectSignals()
        return [epoch for record in sent for epoch in signals.update(record, 0)] + signals.flush(0)

    pieces = [piece for record in records for piece in cut(record, **limits)]
    assert len(pieces) >= 20
    assert epochs(pieces) == epochs(records)


def test_a_record_that_starts_in_a_local_zone_is_cut_without_regard_to_the_change_of_clocks():
    start = datetime(2026, 3, 29, 2, tzinfo=ZoneInfo("Europe/Vilnius"))
    pieces = cut(Minutes(subject="p1", start=start, steps=[1] * 180), max_samples=60)
    assert [piece.start.astimezone(UTC) for piece in pieces] == [
        datetime(2026, 3, 29, hour, tzinfo=UTC) for hour in (0, 1, 2)
    ]


def test_the_bulkiest_record_is_cut_to_fit_a_kafka_message_and_refusals_are_counted():
    values = np.random.default_rng(0).random(120_000).tolist()
    record = Accel(subject="p1", start=START, offsets_ms=sorted(values), x=values, y=values, z=values)
    sent = []
    sender = Sender(lambda batch: sent.extend(batch) or ["too old"])
    sender.send([record])
    assert max(len(msgspec.msgpack.encode(piece)) for piece in sent) < 1_000_000
    assert [value for piece in sent for value in piece.x] == values
    assert (sender.accepted, sender.refused) == (5, {"too old": 1})


def test_paced_playback_interleaves_files_and_sends_each_piece_when_it_ends():
    steps = Minutes(subject="p1", start=START, steps=[1, 2])
    pulse = HeartRate(subject="p1", start=START, offsets_ms=[30_000, 90_000], bpm=[70, 80])
    profile = ProfileUpdate(subject="p1", start=START, age=50)
    clock = FakeClock(1000.0)
    sent = [
        (clock() - 1000, type(record))
        for batch in play([profile, steps, pulse], 10, None, clock, clock.sleep)
        for record in batch
    ]
    assert sent == [(0, ProfileUpdate), (3, HeartRate), (6, Minutes), (9, HeartRate), (12, Minutes)]


def test_a_recording_shifted_to_start_now_is_never_ahead_of_the_clock():
    clock = FakeClock(START_S + 86_400 + 25.0)
    steps = Minutes(subject="p1", start=START, steps=[1, 2, 3])
    for number, [record] in enumerate(play([steps], 1, "start-now", clock, clock.sleep)):
        assert record.start == START + timedelta(days=1, minutes=number)
        assert clock() == record.start.timestamp() + 60
    assert number == 2


@pytest.mark.parametrize("pace", [(), ("--speed", "5000")], ids=["at once", "paced"])
def test_replay_gives_the_days_of_analyze_even_when_repeated(save, service, replay, pace):
    rows = "".join(f"{iso(second)},{90 + second // 10}\n" for second in range(0, 500, 5))
    subject = f"same-{len(pace)}"
    files = (save(walk_csv(500)), save(f"time,bpm\n{rows}", "pulse.csv"))
    arguments = (*files, "--subject", subject, "--timezone", "Asia/Tokyo", "--age", 60)
    [expected] = analyzed(*arguments)["days"]
    assert expected["steps"] > 900
    assert replay(*arguments, *pace).exit_code == replay(*arguments).exit_code == 0

    def matches():
        days = service.items(f"/v1/subjects/{subject}/days")
        return [day | {"revision": expected["revision"]} for day in days] == [expected]

    eventually(matches, 60)


def test_replay_leaves_a_profile_alone_and_can_end_now(save, service, replay):
    service.admin.put("/v1/subjects/kept", json={"timezone": "Asia/Tokyo"}).raise_for_status()
    path = save(f"time,steps\n{iso(0)},50\n{iso(60)},60\n")
    assert replay(path, "--subject", "kept", "--shift", "end-now").stdout == "Sent 1 record for kept.\n"
    days = eventually(lambda: service.items("/v1/subjects/kept/days"))
    assert "Asia/Tokyo" in service.admin.get("/v1/subjects/kept").text
    assert days[0]["date"] >= time.strftime("%Y-%m-%d", time.gmtime(time.time() - 86_400))


def test_replay_fails_with_the_services_reason_for_a_refusal(save, replay):
    result = replay(save(f"time,steps\n{round(time.time()) + 86_400},50\n"), "--subject", "ahead")
    assert result.exit_code == 1
    assert "in the future" in result.stderr


def test_replay_needs_a_subject_and_a_destination(save, replay):
    path = save(walk_csv(1))
    assert "--subject" in replay(path).stderr
    assert "--url with --key, or --kafka" in cli("replay", path, "--subject", "p1").stderr
