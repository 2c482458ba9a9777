"""The alerts that a care team has yet to look at, and those that it has."""

import datetime as dt
from typing import NamedTuple

from sqlalchemy import Connection

from actistream.access.principal import Principal
from actistream.alert_types import inbox_types, rule_of
from actistream.dashboard.evidence import in_words
from actistream.dashboard.paging import Page
from actistream.profile import Profile, find_zone
from actistream.programme.morning import read_ongoing
from actistream.results.alert_view import AlertView
from actistream.store.alerts import read_alert
from actistream.store.inbox import InboxFilter, View, count_in_view, count_unacknowledged, ids_in_view
from actistream.store.reach import EVERYONE, Reach, within_reach
from actistream.store.subject_list import read_listed
from actistream.web.staff_writing import alert_for


class Entry(NamedTuple):
    """An alert, with its times in the patient's zone and its evidence in words. A silence can be over.

    `going_on` is today's wording of a problem that has not ended.
    """

    alert: AlertView
    profile: Profile
    time: dt.datetime
    acknowledged_at: dt.datetime | None
    evidence: list[tuple[str, str]]
    is_over: bool = False
    going_on: str | None = None
    editable: bool = False

    @property
    def day(self) -> dt.date | None:
        """The day that shows a nudge's last minute. Other alerts are best seen in the patient's course."""
        is_nudge = self.alert.type in inbox_types().nudges
        return (self.time - dt.timedelta(minutes=1)).date() if is_nudge else None


def count_to_review(connection: Connection, subject: str | None, reach: Reach = EVERYONE) -> int:
    return count_unacknowledged(connection, inbox_types().for_the_team, reach.narrowed(subject))


def list_entries(
    connection: Connection,
    now_s: float,
    default_zone: str,
    *,
    view: View = "open",
    subject: str | None = None,
    kind: str | None = None,
    page: int = 1,
    viewer: Principal | None = None,
    reach: Reach = EVERYONE,
) -> Page[Entry]:
    """With a `viewer`, each entry holds only what they may read, and says whether they may act on it."""
    types, chosen = inbox_types(), InboxFilter(view, reach.narrowed(subject), kind)
    result = Page[Entry](page, count_in_view(connection, types, chosen, now_s))
    ids = ids_in_view(connection, types, chosen, now_s, result.offset, result.size)
    # An alert or its owner may have been erased a moment ago.
    alerts = [alert for alert_id in ids if (alert := read_alert(connection, alert_id))]
    owners = read_listed(connection, {alert.subject for alert in alerts})
    ongoing = read_ongoing(connection, owners.values(), default_zone)
    going_on = {problem.alert_id: problem.message for problems in ongoing.values() for problem in problems}
    cared_for = within_reach(connection, viewer.reach_for("care"), owners) if viewer else set()
    for alert in alerts:
        if owner := owners.get(alert.subject):
            is_over = alert.type in types.while_silent and not owner.silent_devices
            entry = entry_of(alert_for(viewer, alert) if viewer else alert, owner.profile, default_zone)
            result.items.append(
                entry._replace(
                    is_over=is_over, going_on=going_on.get(alert.id), editable=owner.id in cared_for
                )
            )
    return result


def entry_of(alert: AlertView, profile: Profile, default_zone: str) -> Entry:
    zone = find_zone(profile.timezone or default_zone)
    acknowledged_at = alert.acknowledged_at and alert.acknowledged_at.astimezone(zone)
    evidence = in_words(alert.evidence, rule_of(alert.type).facts, zone)
    return Entry(alert, profile, alert.time.astimezone(zone), acknowledged_at, evidence)
