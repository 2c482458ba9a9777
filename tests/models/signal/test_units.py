from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from actimodels.signal.motion import MotionTracker
from actimodels.signal.seconds import Activity
from actimodels.signal.step_counts import steps_per_minute
from validation.simulated_gait import walk

XYZ = walk(200, rest_s=5).xyz
TIMES = pd.date_range("2026-03-02T09:00", periods=len(XYZ), freq="20ms", unit="ns")


def run(times, xyz=XYZ):
    tracker = MotionTracker("wrist")
    return tracker.update(times, xyz) + tracker.preview()


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
@pytest.mark.parametrize(
    "held",
    [
        lambda times: times,
        lambda times: times.to_numpy(),
        lambda times: times.to_pydatetime(),
        lambda times: pd.Series(times.tz_localize("UTC").tz_convert("Asia/Tokyo")),
    ],
)
def test_times_that_name_their_unit_are_converted(unit, held):
    minutes = run(held(TIMES.as_unit(unit)))
    assert minutes == run(TIMES.asi8)
    assert minutes[0].time == datetime(2026, 3, 2, 9, tzinfo=UTC)
    assert sum(minute.steps for minute in minutes) == pytest.approx(200, abs=2)


def test_durations_count_from_1970():
    assert run((TIMES - TIMES[0]).as_unit("us")) == run(TIMES.asi8 - TIMES.asi8[0])


@pytest.mark.parametrize("rate_hz", [None, 50])
@pytest.mark.parametrize("packet", [1, 7, len(XYZ)])
@pytest.mark.parametrize(
    ("times", "xyz", "cause"),
    [
        (TIMES.as_unit("us").asi8, XYZ, "not nanoseconds"),
        (TIMES.as_unit("ms").asi8, XYZ, "not nanoseconds"),
        (TIMES.asi8 / 1e9, XYZ, "not nanoseconds"),
        (np.arange(len(XYZ)) * 20_000, XYZ, "not nanoseconds"),
        (TIMES.delete(3).insert(3, pd.NaT), XYZ, "NaT"),
        (TIMES, XYZ * 9.80665, "m/s²"),
        (TIMES, XYZ * 1000, "not in g"),
    ],
)
def test_a_wrong_unit_is_refused_with_its_cause_and_changes_nothing(times, xyz, cause, packet, rate_hz):
    tracker = MotionTracker("wrist", rate_hz)
    with pytest.raises(ValueError, match=cause):
        for start in range(0, 100, packet):
            before = tracker.state()
            tracker.update(times[start : start + packet], xyz[start : start + packet])
    assert tracker.state() == before
    with pytest.raises(ValueError, match=cause):
        steps_per_minute(times, xyz, "wrist", rate_hz)


def test_times_cut_to_seconds_are_refused():
    with pytest.raises(ValueError, match="whole seconds"):
        run(TIMES.as_unit("s"))


def test_a_caller_who_knows_the_units_is_not_refused_for_an_impact():
    assert MotionTracker("wrist", 50).update(TIMES[:2], [[9, 0, 0]] * 2, check_units=False) == []


def test_a_minute_of_walking_reads_without_unpacking():
    first = run(TIMES)[0]
    assert first.steps_by_second[:4] == [0] * 4
    assert first.activity_by_second[10:] == [Activity.WALKING] * 50
    assert first.active_seconds == pytest.approx(55, abs=2)


def test_a_recording_with_gaps_gives_each_minute_once():
    xyz = np.concatenate([XYZ, XYZ])
    times = TIMES.append(TIMES + pd.Timedelta(minutes=10))
    xyz[50:200] = np.nan
    counts = steps_per_minute(times, xyz, "wrist")
    assert counts.steps.sum() == pytest.approx(400, abs=4)
    assert counts.seconds[:2].tolist() == [57, min(60, round(len(XYZ) / 50) - 60)]
    assert (np.diff(counts.time) > np.timedelta64(0)).all()
    assert np.datetime64("2026-03-02T09:05") not in counts.time
    with pytest.raises(ValueError, match="sort"):
        steps_per_minute(times[::-1], xyz, "wrist")
