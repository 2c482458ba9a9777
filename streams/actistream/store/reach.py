"""Which subjects a query may cover. Every listing across subjects takes a `Reach`."""

from collections.abc import Collection
from typing import Any, Self

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import ColumnElement, Connection, FromClause, select

from actistream.store.schema.teams import assignments, panel_subjects

_IDS_PER_QUERY = 5000


class Reach(Struct, frozen=True, kw_only=True):
    """Each field that is set narrows it: to one subject, to those in any of `panels`, to one nurse's.

    >>> Reach(panels=frozenset({"heart", "hip"})).narrowed(panel="lung").panels
    frozenset()
    """

    subject: str | None = None
    panels: frozenset[str] | None = None
    nurse: str | None = None

    def narrowed(
        self, subject: str | None = None, panel: str | None = None, nurse: str | None = None
    ) -> Self:
        """For a filter that the viewer chose. It never widens the reach, and empty text is no filter."""
        panels = self.panels
        if panel:
            panels = frozenset({panel}) if panels is None else panels & {panel}
        for own, asked in ((self.subject, subject), (self.nurse, nurse)):
            if own and asked and own != asked:
                panels = frozenset()
        return replace(
            self, subject=self.subject or subject or None, panels=panels, nurse=self.nurse or nurse or None
        )

    def conditions(self, subject: ColumnElement[Any], few_rows: bool = False) -> list[ColumnElement[bool]]:
        """For a query's `where`, given its column of subject ids.

        A query that reads `few_rows` anyway looks each one up. SQLite would start from the whole panel.
        """
        conditions = [] if self.subject is None else [subject == self.subject]
        lists: list[tuple[FromClause, ColumnElement[bool]]] = []
        if self.panels is not None:
            placed = panel_subjects.alias()
            lists.append((placed, placed.c.panel.in_(sorted(self.panels))))
        if self.nurse is not None:
            assigned = assignments.alias()
            lists.append((assigned, assigned.c.staff == self.nurse))
        for table, chosen in lists:
            listed = select(table.c.subject).where(chosen)
            looked_up = listed.where(table.c.subject == subject).correlate_except(table).exists()
            conditions.append(looked_up if few_rows else subject.in_(listed))
        return conditions


EVERYONE = Reach()
NOBODY = Reach(panels=frozenset())


def within_reach(connection: Connection, reach: Reach, subjects: Collection[str]) -> set[str]:
    """Those of `subjects` that it covers, whether or not they have sent anything."""
    found = {subject for subject in subjects if reach.subject in (None, subject)}
    if reach.panels is not None:
        found = _listed(connection, panel_subjects.c.subject, panel_subjects.c.panel.in_(reach.panels), found)
    if reach.nurse is not None:
        found = _listed(connection, assignments.c.subject, assignments.c.staff == reach.nurse, found)
    return found


def reaches(connection: Connection, reach: Reach, subject: str) -> bool:
    return bool(within_reach(connection, reach, [subject]))


def _listed(
    connection: Connection, column: ColumnElement[Any], chosen: ColumnElement[bool], subjects: set[str]
) -> set[str]:
    ids = list(subjects)
    found: set[str] = set()
    for start in range(0, len(ids), _IDS_PER_QUERY):
        found.update(
            connection.scalars(select(column).where(chosen, column.in_(ids[start : start + _IDS_PER_QUERY])))
        )
    return found
