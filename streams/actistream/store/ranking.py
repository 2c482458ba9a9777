"""The order of the morning list, its filters, and how many patients each filter has."""

from datetime import datetime
from typing import Any, Literal, NamedTuple, get_args

from sqlalchemy import (
    CTE,
    ColumnElement,
    Connection,
    Subquery,
    and_,
    case,
    func,
    not_,
    or_,
    select,
    true,
    union_all,
)

from actistream.store.inbox import InboxTypes, is_silence, is_unacknowledged
from actistream.store.reach import EVERYONE, Reach
from actistream.store.schema import alerts, subjects
from actistream.store.schema.concerns import concerns
from actistream.store.search import search_conditions
from actistream.store.standings import current_standings
from actistream.store.subject_list import discharged_by

Order = Literal["attention", "name", "change", "steps", "wear"]
Show = Literal["all", "attention", "ongoing", "worse", "under_goal", "unworn", "discharged"]

WORSE_PERCENT = 20
FEWEST_DAYS_WORN = 4


class ListChoices(NamedTuple):
    reach: Reach = EVERYONE
    search: str = ""
    show: Show = "all"
    order: Order = "attention"


class Ranked(NamedTuple):
    """`counts` are of all within reach who match the search, on any page, under each filter."""

    ids: list[str]
    counts: dict[Show, int]


def rank_subjects(
    connection: Connection,
    types: InboxTypes,
    choices: ListChoices,
    now: datetime,
    offset: int,
    limit: int,
) -> Ranked:
    """One pass gives a page and the counts. `now` is in the service's zone."""
    found = _found(connection.dialect.name, types, choices, now)
    filters = _filters(found, len(types.for_the_team), is_search=bool(choices.search))
    counts = select(*(func.count(case((test, 1))).label(name) for name, test in filters.items())).subquery()
    page = select(found).where(filters[choices.show]).order_by(*_order(found, choices.order))
    shown = page.limit(limit).offset(offset).subquery()
    query = select(counts, shown.c.id).outerjoin_from(counts, shown, true())
    rows = connection.execute(query.order_by(*_order(shown, choices.order))).all()
    return Ranked(
        [row.id for row in rows if row.id is not None], dict(zip(get_args(Show), rows[0], strict=False))
    )


def _found(dialect: str, types: InboxTypes, choices: ListChoices, now: datetime) -> CTE:
    own = subjects.c
    gravest = _gravest_problems(types)
    # SQLite would otherwise look through all of each subject's rows, rather than once through the index.
    standing = current_standings(now.timestamp()).cte().prefix_with("MATERIALIZED", dialect="sqlite")
    discharged = discharged_by(now)
    query = select(
        own.id,
        func.lower(func.coalesce(own.name, own.id)).label("name"),
        discharged.label("discharged"),
        case((not_(discharged), gravest.c.rank)).label("rank"),
        gravest.c.ongoing,
        standing.c.steps,
        standing.c.change_percent,
        func.coalesce(standing.c.days_worn, 0).label("days_worn"),
        own.step_goal,
    )
    query = query.outerjoin_from(subjects, gravest, gravest.c.subject == own.id)
    query = query.outerjoin(standing, standing.c.subject == own.id)
    query = query.where(*search_conditions(choices.search, dialect), *choices.reach.conditions(own.id))
    # Left to itself, PostgreSQL takes the LIMIT as a reason to join row by row, which is 20 times slower.
    return query.cte().prefix_with("MATERIALIZED", dialect="postgresql")


def _gravest_problems(types: InboxTypes) -> Subquery:
    """Open alerts rank by gravity, and after them the problems that only go on. A nudge is neither."""
    kinds = types.for_the_team

    def gravity(kind: ColumnElement[str], start: int) -> ColumnElement[int]:
        return case({name: rank for rank, name in enumerate(kinds, start)}, value=kind).label("rank")

    lasting = [kind for kind in kinds if kind not in types.while_silent]
    silent = select(select(subjects.c.id).where(subjects.c.silent_devices > 0).cte())
    silence = and_(is_silence(types), alerts.c.subject.in_(silent))
    problems = union_all(
        select(alerts.c.subject, gravity(alerts.c.type, 0)).where(is_unacknowledged(lasting)),
        select(alerts.c.subject, gravity(alerts.c.type, 0)).where(
            silence, alerts.c.acknowledged_at.is_(None)
        ),
        select(alerts.c.subject, gravity(alerts.c.type, len(kinds))).where(silence),
        select(concerns.c.subject, gravity(concerns.c.type, len(kinds))),
    ).subquery()
    rank = problems.c.rank
    query = select(
        problems.c.subject, func.min(rank).label("rank"), (func.max(rank) >= len(kinds)).label("ongoing")
    )
    return query.group_by(problems.c.subject).subquery()


def _filters(found: CTE, open_ranks: int, is_search: bool) -> dict[Show, ColumnElement[bool]]:
    """In the order of `Show`. A search finds the discharged too."""
    row, active = found.c, not_(found.c.discharged)
    return {
        "all": or_(active, row.discharged) if is_search else active,
        "attention": row.rank < open_ranks,
        "ongoing": and_(active, row.ongoing),
        "worse": and_(active, row.change_percent <= -WORSE_PERCENT),
        "under_goal": and_(active, row.steps < row.step_goal),
        "unworn": and_(active, row.days_worn < FEWEST_DAYS_WORN),
        "discharged": row.discharged,
    }


def _order(found: CTE | Subquery, order: Order) -> list[Any]:
    row = found.c
    first = {
        "attention": [row.rank, row.change_percent],
        "name": [],
        "change": [row.change_percent],
        "steps": [row.steps],
        "wear": [row.days_worn],
    }[order]
    return [*(column.asc().nulls_last() for column in first), row.name, row.id]
