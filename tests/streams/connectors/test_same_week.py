"""One real week in each source's form, across a change of clocks, with every payload sent twice."""

from datetime import timedelta
from itertools import groupby
from uuid import uuid4
from zoneinfo import ZoneInfo

import pytest

from support.bridge_payloads import android, apple, hub_event, hub_samples
from support.fitabase_week import real_week


def pieces(rows, size):
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def through_iphone(patient, week, zone):
    """Its "Default" range holds yesterday and today. This phone has a 12-hour clock."""
    days = [list(rows) for _, rows in groupby(week.minutes(), lambda row: row[0].astimezone(zone).date())]
    for number, day in enumerate(days):
        before = days[number - 1] if number else []
        for rows in (before + day[:800], before + day):
            yield patient.iphone, apple(rows, zone=zone, twelve_hours=True)


def through_android(patient, week, zone):
    for rows in pieces(week.minutes(), 415):
        yield patient.android, android(rows, sent=rows[-1][0] + timedelta(minutes=1))


def through_hub(patient, week, zone):
    patient.link(user := str(uuid4())).raise_for_status()
    for rows in pieces(week.minutes(), 2500):
        yield patient.hub, hub_event(hub_samples(rows, zone=zone), user)


def through_hub_from_garmin(patient, week, zone):
    patient.link(user := str(uuid4())).raise_for_status()
    epochs = [(rows[0][0], sum(steps for _, steps in rows)) for rows in pieces(week.minutes(), 15)]
    for rows in pieces(epochs, 70):
        yield patient.hub, hub_event(hub_samples(rows, provider="garmin", zone=zone), user)


@pytest.mark.parametrize("form", [through_iphone, through_android, through_hub, through_hub_from_garmin])
def test_the_days_have_the_steps_that_analyze_gives(patient, form):
    week = real_week()
    assert sum(week.expected.values()) == sum(week.steps)
    patient.set_profile(timezone=week.zone)
    sendings = list(form(patient, week, ZoneInfo(week.zone)))
    for send, payload in sendings:
        assert send(payload)["skipped"] == {}
    once = patient.days()
    for send, payload in reversed(sendings):
        send(payload)
    assert patient.steps() == {day.isoformat(): steps for day, steps in week.expected.items()}
    assert patient.days() == once
