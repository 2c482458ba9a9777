"""The alerts that a care team has yet to look at, and those that it has."""

import datetime as dt
from typing import NamedTuple

from sqlalchemy import Connection

from actistream.alert_types import inbox_types, rule_of
from actistream.dashboard.evidence import in_words
from actistream.dashboard.paging import Page
from actistream.profile import Profile, find_zone
from actistream.results.alert_view import AlertView
from actistream.store.alerts import read_alert
from actistream.store.inbox import InboxFilter, View, count_in_view, count_unacknowledged, ids_in_view
from actistream.store.subject_list import read_listed


class Entry(NamedTuple):
    """An alert, with its times in the patient's zone and its evidence in words. A silence can be over."""

    alert: AlertView
    profile: Profile
    time: dt.datetime
    acknowledged_at: dt.datetime | None
    evidence: list[tuple[str, str]]
    is_over: bool = False


def count_to_review(connection: Connection, subject: str | None) -> int:
    return count_unacknowledged(connection, inbox_types().for_the_team, subject)


def list_entries(
    connection: Connection,
    now_s: float,
    default_zone: str,
    *,
    view: View = "open",
    subject: str | None = None,
    kind: str | None = None,
    page: int = 1,
) -> Page[Entry]:
    types, chosen = inbox_types(), InboxFilter(view, subject, kind)
    result = Page[Entry](page, count_in_view(connection, types, chosen, now_s))
    ids = ids_in_view(connection, types, chosen, now_s, result.offset, result.size)
    # An alert or its owner may have been erased a moment ago.
    alerts = [alert for alert_id in ids if (alert := read_alert(connection, alert_id))]
    owners = read_listed(connection, {alert.subject for alert in alerts})
    for alert in alerts:
        if owner := owners.get(alert.subject):
            is_over = alert.type in types.while_silent and not owner.silent_devices
            result.items.append(entry_of(alert, owner.profile, default_zone)._replace(is_over=is_over))
    return result


def entry_of(alert: AlertView, profile: Profile, default_zone: str) -> Entry:
    zone = find_zone(profile.timezone or default_zone)
    acknowledged_at = alert.acknowledged_at and alert.acknowledged_at.astimezone(zone)
    evidence = in_words(alert.evidence, rule_of(alert.type).facts, zone)
    return Entry(alert, profile, alert.time.astimezone(zone), acknowledged_at, evidence)
