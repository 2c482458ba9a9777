"""The rows to read from a table that holds several people or sensors."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.tables.cells import distinct, is_text
from actistream.readers.machinery.tables.columns import find_column, listed
from actistream.readers.machinery.tables.table import Batch, Table

_MOST_PEOPLE = 100_000
_SENSOR_COLUMN = re.compile(r"(?:sensor|device)[ _]?(?:id|type|name|location)?|placement", re.IGNORECASE)


def chosen_rows(recording: Recording, table: Table) -> Iterator[Batch]:
    columns = table.columns
    conditions = {}
    for name, value in (recording.options.where or {}).items():
        if (number := find_column(table.header, name)) is None:
            raise UserError(f"it has no column {name!r}, only {listed(table.header)}; check --where")
        conditions[number] = value
    if (person := _choose_person(recording, table, conditions)) is not None:
        conditions[columns.index["person"]] = person

    # Samples of several sensors, read as one, would look like violent movement.
    sensors: dict[int, set[str]] = {
        number: set()
        for number, name in enumerate(table.header)
        if columns.is_raw and _SENSOR_COLUMN.fullmatch(name.strip())
    }
    wanted = sorted({*columns.index.values(), *columns.minutes, *conditions, *sensors})
    for batch in table.batches(wanted, False):
        rows = _matching(batch, conditions)
        if not rows.any():
            continue
        if not rows.all():
            batch = {number: column.filter(pa.array(rows)) for number, column in batch.items()}
        for number, names in sensors.items():
            names.update(filter(None, distinct(batch[number])[0]))
            if len(names) > 1:
                column = table.header[number].strip()
                raise UserError(
                    f"it mixes the samples of several sensors ({column!r} is {listed(sorted(names))}); "
                    f"choose one with --where '{column}=VALUE'"
                )
        yield batch


def _matching(batch: Batch, conditions: dict[int, str]) -> NDArray[np.bool_]:
    rows = np.ones(len(next(iter(batch.values()))), bool)
    for number, value in conditions.items():
        cells, indices = distinct(batch[number])
        rows &= np.array([cell == value for cell in cells], bool)[indices]
    return rows


def _choose_person(recording: Recording, table: Table, conditions: dict[int, str]) -> str | None:
    """Looks through the whole table first, so that nothing is sent before the doubt is raised."""
    number = table.columns.index.get("person")
    if number is None:
        return None
    time = table.columns.index.get("time", number)
    people: set[str] = set()
    for batch in table.batches(sorted({number, time, *conditions}), True):
        names, indices = distinct(batch[number])
        numbers_the_rows = not people and len(names) == len(indices) > 1 and not table.columns.minutes
        if (numbers_the_rows and recording.options.person is None) or len(people) > _MOST_PEOPLE:
            recording.notes.columns.pop("person", None)
            return None
        rows = _matching(batch, conditions)
        # A row of totals has a label where the id is, and no time.
        if is_text(batch[time]) or batch[time].null_count:
            rows &= ~_matching(batch, {time: ""})
        people.update(filter(None, (names[index] for index in np.unique(indices[rows]))))
    person = recording.choose_person(people) if people else None
    # Some tables name their one person only in the first row.
    return person if len(people) > 1 else None
