"""The patient list: who needs attention first. Order, search and paging are done by the database."""

import datetime as dt
from typing import NamedTuple

from sqlalchemy import Connection

from actistream.alert_types import inbox_types
from actistream.dashboard.paging import Page
from actistream.dashboard.status import CURRENT_MINUTES, Status, status_of
from actistream.profile import Profile, find_zone
from actistream.store.inbox import read_open_types
from actistream.store.ranking import Order, Ranked, rank_subjects
from actistream.store.subject_list import read_listed

_MOST_PATIENTS = 10**9


class Patient(NamedTuple):
    """`concerns` are the types of the open alerts, gravest first."""

    id: str
    profile: Profile
    status: Status
    concerns: list[str]


def list_patients(
    connection: Connection,
    now_s: float,
    default_zone: str,
    *,
    only: str | None = None,
    search: str = "",
    order: Order = "attention",
    page: int = 1,
) -> tuple[Page[Patient], int]:
    """One page of patients, and how many of all that match need attention. `only` is a key's subject."""

    def rank(offset: int) -> Ranked:
        return rank_subjects(
            connection,
            inbox_types(),
            now_s,
            current_minutes=CURRENT_MINUTES,
            only=only,
            search=search,
            order=order,
            offset=offset,
            limit=Page.size,
        )

    ranked = rank(Page(page, _MOST_PATIENTS).offset)
    # The counts come with the page, unless it proves to lie past the end.
    if not ranked.ids and (total := rank(0).total):
        ranked = rank(Page(page, total).offset)
    result = Page[Patient](page, ranked.total)
    result.items = read_patients(connection, ranked.ids, now_s, default_zone)
    return result, ranked.needing_attention


def read_patients(connection: Connection, ids: list[str], now_s: float, default_zone: str) -> list[Patient]:
    """Those of `ids` that exist, in the same order."""
    types = inbox_types()
    rows = read_listed(connection, ids)
    open_types = read_open_types(connection, types, ids, now_s)

    patients = []
    for row in (rows[subject] for subject in ids if subject in rows):
        now = dt.datetime.fromtimestamp(now_s, find_zone(row.profile.timezone or default_zone))
        status = status_of(row, now)
        over = [
            *(() if row.silent_devices else types.while_silent),
            *(() if status.state == "sitting" else types.while_sitting),
        ]
        concerns = [kind for kind in types.by_gravity if (row.id, kind) in open_types and kind not in over]
        patients.append(Patient(row.id, row.profile, status, concerns))
    return patients
