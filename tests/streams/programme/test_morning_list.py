from contextlib import closing
from datetime import UTC, date, datetime, time, timedelta

import msgspec
import pytest

from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.dashboard.inbox import list_entries
from actistream.dashboard.patient_list import list_patients
from actistream.records import Minutes
from actistream.store.alerts import AlertFilter, acknowledge, list_alerts
from actistream.store.database import IN_MEMORY, Database
from actistream.store.reach import Reach
from actistream.store.subjects import update_profile
from support.programme import worn_day
from support.service import make_panel, raise_alert

TODAY = date(2026, 3, 16)
NOW_S = datetime.combine(TODAY, time(8), UTC).timestamp()
STEPS = {
    "fell": [6000] * 10 + [600] * 4,
    "dipped": [6000] * 7 + [4500] * 7,
    "rose": [3000] * 7 + [3600] * 7,
    "gappy": [3000] * 9 + [None] * 5,
}


@pytest.fixture(params=["sqlite", "postgresql"])
def ward(request):
    url = IN_MEMORY if request.param == "sqlite" else request.getfixturevalue("postgres_url")
    days = [
        msgspec.convert(worn_day(subject, TODAY - timedelta(days=14 - n), count), Minutes)
        for subject, counts in STEPS.items()
        for n, count in enumerate(counts)
        if count
    ]
    now_s = NOW_S - 600
    stage = BehaviourStage(BehaviourSettings(), lambda: now_s)
    with closing(Database(url)) as database:
        with database.write() as connection:
            stage.process(connection, days)
            now_s = NOW_S
            while stage.tick(connection):
                pass
        yield database


def listed(database, days_later=0, **choices):
    with database.read() as connection:
        return list_patients(connection, NOW_S + 86_400 * days_later, "UTC", **choices)[0]


def ids(database, days_later=0, **choices):
    return [patient.id for patient in listed(database, days_later, **choices).items]


def change(database, subject, **profile):
    with database.write() as connection:
        update_profile(connection, subject, profile, NOW_S)


def test_the_figures_order_and_filters_agree_and_age_when_no_more_data_comes(ward):
    change(ward, "rose", programme={"step_goal": 4000})
    change(ward, "dipped", programme={"step_goal": 4500})
    rows = {patient.id: patient.briefing for patient in listed(ward).items}

    assert {subject: (row.recent.steps, row.recent.change_percent) for subject, row in rows.items()} == {
        "fell": (2914, -51.4),
        "dipped": (4500, -25),
        "rose": (3600, 20),
        "gappy": (3000, None),
    }
    assert (rows["gappy"].recent.yesterday_steps, rows["gappy"].recent.days_worn) == (None, 2)
    assert rows["rose"].goal_percent == 90
    assert ids(ward, order="change") == ["fell", "dipped", "rose", "gappy"]
    assert ids(ward, order="steps") == ["fell", "gappy", "rose", "dipped"]
    assert ids(ward, show="worse") == ["fell", "dipped"]
    assert ids(ward, show="under_goal") == ["rose"]
    assert ids(ward, show="unworn") == ["gappy"]

    for later in range(1, 10):
        recent = {patient.id: patient.briefing.recent for patient in listed(ward, later).items}
        worse = {subject for subject, week in recent.items() if (week.change_percent or 0) <= -20}
        assert set(ids(ward, later, show="worse")) == worse
        assert recent["rose"].days_worn == max(7 - later, 0)
        assert ("rose" in ids(ward, later, show="unworn")) == (later > 3)


def test_a_problem_stays_marked_once_acknowledged_and_ranks_below_any_open_alert(ward):
    raise_alert(ward, "open", "rose", "activity.low")
    assert ids(ward)[:2] == ["fell", "rose"]

    with ward.write() as connection:
        for alert in list_alerts(connection, AlertFilter(subject="fell")):
            acknowledge(connection, alert.id, "Ward 3", NOW_S)
        [entry] = list_entries(connection, NOW_S, "UTC", view="acknowledged").items

    page = listed(ward, show="ongoing", search="fell")
    [problem] = page.items[0].briefing.ongoing
    assert (problem.type, page.items[0].concerns) == ("activity.drop", [])
    assert entry.going_on == problem.message
    assert ids(ward)[:2] == ["rose", "fell"]
    assert ids(ward, show="attention") == ["rose"]


def test_the_discharged_leave_the_list_on_their_own_date_and_a_search_or_a_panel_keeps_its_bounds(ward):
    tomorrow = {"discharged_on": str(TODAY + timedelta(days=1))}
    change(ward, "fell", programme={"discharged_on": str(TODAY)})
    change(ward, "rose", programme=tomorrow)
    change(ward, "dipped", programme=tomorrow, timezone="Pacific/Auckland")
    panel = Reach(panels=frozenset({make_panel(ward, "Hips", ["fell", "gappy"])}))

    assert ids(ward, show="discharged") == ids(ward, search="fell") == ["fell"]
    assert ids(ward, show="attention") == []
    assert ids(ward, 0.25, show="discharged", order="name") == ["dipped", "fell"]
    assert ids(ward, 1) == ["gappy"]
    counts = listed(ward, reach=panel).counts
    assert (counts["all"], counts["worse"], counts["discharged"]) == (1, 0, 1)
