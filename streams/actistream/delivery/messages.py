"""Whether a patient is sent a message about an alert at this moment, and what it says."""

import datetime as dt
from typing import NamedTuple

from sqlalchemy import Connection

from actistream.alert_types import nudge_types
from actistream.behaviour.alerts.low_wear import LowWear
from actistream.behaviour.alerts.silent_device import SilentDevice
from actistream.behaviour.history import History
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.thresholds import days_of
from actistream.delivery.settings import DeliverySettings
from actistream.delivery.wording import wording_for
from actistream.profile import Profile, find_zone
from actistream.results.alert import Alert
from actistream.store.messages import Raised, count_worded
from actistream.store.progress import Devices
from actistream.store.subjects import SubjectRow

# The phrase for each alert that the patient can do something about.
REMINDERS = {SilentDevice.type: "silent", LowWear.type: "unworn"}
REMINDER_LIFE_S = 86_400
# A day's alert is dated by that day, and raised when it has closed.
_OLDEST_CAUSE_S = 3 * 86_400
_BETWEEN_REMINDERS_S = 20 * 3600
_WORN = ("sitting", "active", "awake", "asleep")


class Message(NamedTuple):
    """`answers` are the labels of a notification's buttons. It must not be shown after `expires_at`."""

    alert_id: str
    is_nudge: bool
    language: str
    title: str
    text: str
    answers: dict[str, str]
    expires_at: float


class Held(NamedTuple):
    """Why nothing is sent. With `for_now`, it is worth asking again."""

    reason: str
    for_now: bool = False


def message_types() -> list[str]:
    return [*nudge_types(), *REMINDERS]


def quiet_hours(profile: Profile, settings: BehaviourSettings) -> tuple[str, str]:
    return profile.nudges.quiet_start or settings.quiet_start, profile.nudges.quiet_end or settings.quiet_end


def compose(
    connection: Connection,
    raised: Raised,
    patient: SubjectRow,
    behaviour: BehaviourSettings,
    delivery: DeliverySettings,
    now_s: float,
) -> Message | Held:
    """Asked before every attempt, since all of this can change while a message waits."""
    alert, profile = raised.alert, patient.profile
    is_nudge = alert.type not in REMINDERS
    now = dt.datetime.fromtimestamp(now_s, find_zone(profile.timezone or behaviour.timezone or "UTC"))
    expires_at = raised.raised_at + (delivery.nudge_expiry_s if is_nudge else REMINDER_LIFE_S)
    if profile.programme.is_discharged(now.date()):
        return Held("the patient is discharged")
    if alert.type in profile.alerts.off:
        return Held("this alert has been turned off for the patient")
    if now_s >= expires_at:
        return Held("it expired before it could be sent")
    if profile.nudges.paused or (profile.nudges.paused_until or now) > now:
        return Held("messages are paused", for_now=not is_nudge)
    if raised.moved:
        return Held("the patient had already moved")
    if not is_nudge:
        if held := _needless(connection, alert, patient, now_s):
            return held
        before_quiet_s = seconds_before(now, *quiet_hours(profile, behaviour))
        if not (awake_s := min(before_quiet_s, seconds_before_bedtime(connection, patient, behaviour, now))):
            return Held("it waits for the end of quiet hours or bedtime", for_now=True)
        expires_at = min(expires_at, now_s + awake_s)

    wording, turn = (
        wording_for(connection, alert.subject),
        count_worded(connection, alert.subject, [alert.type]),
    )
    return Message(
        alert.id,
        is_nudge,
        wording.language,
        wording.say("nudge_title" if is_nudge else "reminder_title"),
        wording.say(REMINDERS.get(alert.type, "nudge"), turn, minutes=alert.evidence.get("minutes", "")),
        {answer: wording.say(f"answer_{answer}") for answer in ("moving", "standing") if is_nudge},
        expires_at,
    )


def seconds_before(now: dt.datetime, start: str, end: str) -> float:
    """Until a daily span of local time begins; 0 within it. A span that ends as it starts is empty.

    >>> [seconds_before(dt.datetime(2026, 3, 2, hour), "22:00", "07:00") for hour in (6, 7, 21, 22)]
    [0, 54000, 3600, 0]
    """
    begins, ends, second = (
        3600 * time.hour + 60 * time.minute + time.second
        for time in (dt.time.fromisoformat(start), dt.time.fromisoformat(end), now.time())
    )
    if begins == ends:
        return 86_400
    return 0 if (second - begins) % 86_400 < (ends - begins) % 86_400 else (begins - second) % 86_400


def seconds_before_bedtime(
    connection: Connection, patient: SubjectRow, settings: BehaviourSettings, now: dt.datetime
) -> float:
    """By the usual hours as they stood on the last day with data, since a silent device teaches nothing."""
    history = History(connection, patient, settings, {})
    if not history.extent:
        return seconds_before(now, patient.profile.sleep_start, patient.profile.sleep_end)
    thresholds = history.learning.thresholds(days_of(history.extent)[-1])
    return max(60 * thresholds.minutes_before_sleep(60 * now.hour + now.minute) - now.second, 0)


def _needless(connection: Connection, alert: Alert, patient: SubjectRow, now_s: float) -> Held | None:
    if alert.time.timestamp() < now_s - _OLDEST_CAUSE_S:
        return Held("it is about days that are long past")
    if alert.type == SilentDevice.type:
        device = patient.progress.part(Devices).devices.get(alert.evidence.get("device", ""))
        if device is None or device.retired or not device.silent:
            return Held("the device is sending again, or was retired")
    elif patient.glance.state in _WORN and 60 * (patient.progress.reach.newest_minute or 0) > now_s - 3600:
        return Held("the device is being worn again")
    if count_worded(connection, alert.subject, REMINDERS, now_s - _BETWEEN_REMINDERS_S):
        return Held("the patient has just had another reminder")
    return None
