"""What a patient's page shows. It is built from their results alone, so no note or name can reach it."""

import datetime as dt
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from actistream.alert_types import nudge_types
from actistream.dashboard.status import CURRENT_MINUTES, Status, status_of
from actistream.profile import Profile
from actistream.programme.morning import local_now
from actistream.results.delivery import Delivery
from actistream.store.messages import read_newest
from actistream.store.receipts import read_deliveries
from actistream.store.results import read_days
from actistream.store.subject_list import Listed

# "I was asleep" is said on waking.
_ASKED_FOR_MINUTES = 12 * 60

DeviceState = Literal["sending", "waiting", "silent", "never"]


class Question(NamedTuple):
    """The newest nudge. While it `is_fresh`, it is still worth acting on."""

    alert_id: str
    time: dt.datetime
    minutes: int | None
    is_fresh: bool
    delivery: Delivery


class Summary(NamedTuple):
    """`week` ends today, and has None for a day without steps. Times are the patient's."""

    profile: Profile
    status: Status
    week: list[tuple[dt.date, int | None]]
    device: DeviceState
    heard: dt.datetime | None
    snoozed_until: dt.datetime | None
    is_discharged: bool
    question: Question | None


def summarise(
    connection: Connection, patient: Listed, now_s: float, default_zone: str, nudge_expiry_s: float
) -> Summary:
    profile = patient.profile
    now = local_now(profile, now_s, default_zone)
    dates = [now.date() - dt.timedelta(days=back) for back in reversed(range(7))]
    steps = {day.date: day.steps for day in read_days(connection, patient.id, dates[0], dates[-1])}
    # In a large fleet, the stored day can be some minutes behind.
    if patient.date in steps:
        steps[patient.date] = patient.steps
    until, is_discharged = profile.nudges.paused_until, profile.programme.is_discharged(now.date())
    return Summary(
        profile,
        status_of(patient, now),
        [(date, steps.get(date)) for date in dates],
        _device_state(patient, now_s),
        None if patient.heard_at is None else dt.datetime.fromtimestamp(patient.heard_at, now.tzinfo),
        until.astimezone(now.tzinfo) if until and until > now else None,
        is_discharged,
        None if is_discharged else _question(connection, patient, now, nudge_expiry_s),
    )


def _device_state(patient: Listed, now_s: float) -> DeviceState:
    if patient.heard_at is None:
        return "never"
    if now_s - patient.heard_at < 60 * CURRENT_MINUTES:
        return "sending"
    return "silent" if patient.silent_devices else "waiting"


def _question(connection: Connection, patient: Listed, now: dt.datetime, expiry_s: float) -> Question | None:
    now_s = now.timestamp()
    nudge = read_newest(connection, patient.id, nudge_types(), int(now_s // 60) - _ASKED_FOR_MINUTES)
    if nudge is None:
        return None
    alert = nudge.alert
    delivery = read_deliveries(connection, [alert.id]).get(alert.id, Delivery())
    is_recent = now_s < nudge.raised_at + expiry_s
    is_fresh = is_recent and not nudge.moved
    is_wanted = is_recent if delivery.answer else is_fresh or bool(delivery.ways)
    if not is_wanted:
        return None
    time = dt.datetime.fromtimestamp(nudge.raised_at, now.tzinfo)
    return Question(alert.id, time, alert.evidence.get("minutes"), is_fresh, delivery)
