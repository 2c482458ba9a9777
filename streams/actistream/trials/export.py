"""The decision log as a file."""

from collections.abc import Iterator
from typing import IO, Literal

from actistream.export.tables import Row, write_csv, write_parquet
from actistream.results.trial import LoggedPoint
from actistream.store.database import Database
from actistream.store.reach import Reach
from actistream.store.trials import logged_subjects, read_log

Format = Literal["csv", "parquet"]


def export_log(database: Database, reach: Reach, form: Format, target: IO[bytes]) -> list[str]:
    """Gives the subjects who are in it. No transaction stays open while it is written."""
    with database.read() as connection:
        subjects = logged_subjects(connection, reach)

    def rows() -> Iterator[Row]:
        for subject in subjects:
            with database.read() as connection:
                points = read_log(connection, subject)
            yield from ((subject, point) for point in points)

    (write_csv if form == "csv" else write_parquet)(LoggedPoint, rows(), target)
    return subjects
