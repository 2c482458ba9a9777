from datetime import date
from itertools import accumulate

from actistream.clock import minute_of
from actistream.epochs import Notice
from actistream.records import DailyTotals, Totals
from actistream.store.notices import list_notices, read_notices
from support.behaviour import Rig, at, minutes, walking

MIDNIGHT = at("2026-03-02T00:00")
# Simulated: steps from 07:00 to 22:00.
OFFICE = [0] * 420 + [0, 30, 7, 0, 12] * 180 + [0] * 120


def notices(rig):
    with rig.database.read() as connection:
        own = read_notices(connection, "p1", rig.now.timestamp())
        assert list_notices(connection, rig.now.timestamp(), 50) == own
    return {notice.kind: notice.message for notice in own}


def test_an_ordinary_life_raises_no_doubt():
    rig = Rig()
    rig.send(minutes(MIDNIGHT, steps=OFFICE * 3))
    assert notices(rig) == {}


def test_an_impossible_total_is_noted_until_it_is_corrected():
    rig = Rig()
    rig.send(DailyTotals(subject="p1", date=date(2026, 3, 2), steps=[250_000, 8000]))
    assert "250,000 steps in a day, on 2026-03-02" in notices(rig)["impossible_total"]
    rig.send(DailyTotals(subject="p1", date=date(2026, 3, 2), steps=[2500]))
    assert notices(rig) == {}


def test_a_running_total_is_noted_in_live_minutes_and_in_totals():
    live, hourly = Rig(), Rig()
    live.live(minutes("2026-03-02T09:00", steps=list(accumulate([0, 30, 7, 0, 12, 3, 21] * 5))))
    counter = list(accumulate([300, 900, 120, 0, 450, 700, 80, 1500, 240, 610, 330]))
    hourly.send(Totals(subject="p1", start=at("2026-03-02T08:00"), interval_s=3600, steps=counter))
    assert "running total" in notices(live)["running_total"]
    assert "running total" in notices(hourly)["running_total"]


def test_a_peak_in_the_small_hours_is_noted_until_the_zone_is_set():
    rig = Rig()
    rig.send(minutes(at("2026-03-02T00:00+11:00"), steps=OFFICE * 4))
    assert "timezone" in notices(rig)["small_hours"]
    rig.set_profile(timezone="Australia/Sydney")
    assert notices(rig) == {}


def test_the_signal_stages_newest_notice_is_kept_for_a_fortnight():
    rig, minute = Rig(), minute_of(MIDNIGHT)
    newer, older = (Notice("p1", "watch", "dropped", minute - age, f"{age} minutes old") for age in (0, 9))
    rig.send(newer, older)
    rig.send(walking(MIDNIGHT, 1), older)
    assert notices(rig) == {"dropped": "0 minutes old"}
    rig.wait(days=15)
    assert notices(rig) == {}
