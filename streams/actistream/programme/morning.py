"""What the morning list says of each patient."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection

from msgspec import Struct
from sqlalchemy import Connection

from actistream.alert_types import inbox_types
from actistream.longterm.recent import SHOWN_DAYS, Recent, summarise_recent
from actistream.profile import Profile, find_zone
from actistream.store.concerns import read_concerns
from actistream.store.inbox import read_open_types, read_silences
from actistream.store.ranking import ListChoices, Ranked, rank_subjects
from actistream.store.results import read_days_of
from actistream.store.subject_list import Listed
from actistream.store.subjects import read_devices


class Ongoing(Struct):
    """A problem that is still going on, acknowledged or not, in words that are true today."""

    type: str
    since: dt.date
    message: str
    alert_id: str


class Briefing(Struct, kw_only=True):
    """`open_alerts` are types, gravest first. A discharged patient has neither those nor `ongoing` problems.

    `goal_percent` is the last 7 days' steps as a share of the step goal.
    """

    today: dt.date
    discharged: bool
    open_alerts: list[str]
    ongoing: list[Ongoing]
    recent: Recent
    goal_percent: int | None


def local_now(profile: Profile, now_s: float, default_zone: str) -> dt.datetime:
    return dt.datetime.fromtimestamp(now_s, find_zone(profile.timezone or default_zone))


def rank_patients(
    connection: Connection, choices: ListChoices, now_s: float, default_zone: str, offset: int, limit: int
) -> Ranked:
    now = local_now(Profile(), now_s, default_zone)
    return rank_subjects(connection, inbox_types(), choices, now, offset, limit)


def read_briefings(
    connection: Connection, rows: Collection[Listed], now_s: float, default_zone: str
) -> dict[str, Briefing]:
    if not rows:
        return {}
    types = inbox_types()
    todays = {row.id: local_now(row.profile, now_s, default_zone).date() for row in rows}
    first = min(todays.values()) - dt.timedelta(days=SHOWN_DAYS)
    days = read_days_of(connection, todays, first, max(todays.values()))
    recents = {subject: summarise_recent(own, todays[subject]) for subject, own in days}
    open_types = read_open_types(connection, types, todays)
    ongoing = read_ongoing(connection, rows, default_zone)

    briefings = {}
    for row in rows:
        today, programme = todays[row.id], row.profile.programme
        recent, discharged = (
            recents.get(row.id) or summarise_recent([], today),
            programme.is_discharged(today),
        )
        over = () if row.silent_devices else types.while_silent
        open_alerts = [
            kind for kind in types.for_the_team if (row.id, kind) in open_types and kind not in over
        ]
        goal, steps = programme.step_goal, recent.steps
        briefings[row.id] = Briefing(
            today=today,
            discharged=discharged,
            open_alerts=[] if discharged else open_alerts,
            ongoing=[] if discharged else ongoing.get(row.id, []),
            recent=recent,
            goal_percent=None if goal is None or steps is None else 100 * steps // goal,
        )
    return briefings


def read_ongoing(
    connection: Connection, rows: Collection[Listed], default_zone: str
) -> dict[str, list[Ongoing]]:
    """Gravest first, for those who have any."""
    types = inbox_types()
    found = defaultdict(list)
    for concern in read_concerns(connection, [row.id for row in rows]):
        if concern.type in types.for_the_team:
            found[concern.subject].append(
                Ongoing(concern.type, concern.since, concern.message, concern.alert_id)
            )
    silent = {row.id: row.profile for row in rows if row.silent_devices}
    for subject, (kind, alert_id) in read_silences(connection, types, silent).items():
        heard = [device.heard_at for device in read_devices(connection, subject).values() if device.silent]
        if heard:
            since = local_now(silent[subject], max(heard), default_zone).date()
            message = f"A device has sent nothing since {since.day} {since:%B}."
            found[subject].append(Ongoing(kind, since, message, alert_id))
    return {
        subject: sorted(problems, key=lambda problem: types.for_the_team.index(problem.type))
        for subject, problems in found.items()
    }
