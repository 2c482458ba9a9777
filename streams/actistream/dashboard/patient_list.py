"""The patient list: who needs attention first. Order, search and paging are done by the database."""

from typing import NamedTuple

from sqlalchemy import Connection

from actistream.dashboard.paging import Page
from actistream.dashboard.status import Status, status_of
from actistream.profile import Profile
from actistream.programme.morning import Briefing, local_now, rank_patients, read_briefings
from actistream.store.assignments import Nurse, read_nurses
from actistream.store.connections import subjects_to_reconnect
from actistream.store.ranking import ListChoices, Order, Show
from actistream.store.reach import EVERYONE, Reach
from actistream.store.subject_list import read_listed

_MOST_PATIENTS = 10**9


class Patient(NamedTuple):
    """`concerns` are the types of the open alerts, gravest first."""

    id: str
    profile: Profile
    status: Status
    concerns: list[str]
    briefing: Briefing | None = None
    nurse: Nurse | None = None
    reconnect: bool = False


class PatientPage(Page[Patient]):
    """`counts` has the number of patients under each filter."""

    counts: dict[Show, int]


def list_patients(
    connection: Connection,
    now_s: float,
    default_zone: str,
    *,
    only: str | None = None,
    search: str = "",
    order: Order = "attention",
    page: int = 1,
    show: Show = "all",
    reach: Reach = EVERYONE,
) -> tuple[PatientPage, int]:
    """One page of patients, and how many of all that match need attention. `only` narrows `reach` to one."""
    choices = ListChoices(reach.narrowed(only), search, show, order)
    offset = Page(page, _MOST_PATIENTS).offset
    ranked = rank_patients(connection, choices, now_s, default_zone, offset, Page.size)
    result = PatientPage(page, ranked.counts[show])
    if result.offset != offset:
        ranked = rank_patients(connection, choices, now_s, default_zone, result.offset, Page.size)
    result.items, result.counts = read_patients(connection, ranked.ids, now_s, default_zone), ranked.counts
    return result, ranked.counts["attention"]


def read_patients(connection: Connection, ids: list[str], now_s: float, default_zone: str) -> list[Patient]:
    """Those of `ids` that exist, in the same order."""
    rows = read_listed(connection, ids)
    briefings = read_briefings(connection, rows.values(), now_s, default_zone)
    nurses, cut_off = read_nurses(connection, ids), subjects_to_reconnect(connection, ids)
    patients = []
    for row in (rows[subject] for subject in ids if subject in rows):
        status, briefing = status_of(row, local_now(row.profile, now_s, default_zone)), briefings[row.id]
        nurse, reconnect = nurses.get(row.id), row.id in cut_off
        patients.append(
            Patient(row.id, row.profile, status, briefing.open_alerts, briefing, nurse, reconnect)
        )
    return patients
