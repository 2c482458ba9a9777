"""Finding the work that a worker had put off when it died."""

from sqlalchemy import Connection, select

from actistream.store.schema import subjects


def read_unsummarised(connection: Connection) -> list[str]:
    """The subjects with stored minutes that are in no result yet. It reads every subject's row."""
    return list(connection.scalars(select(subjects.c.id).where(subjects.c.progress.contains('"waiting":'))))
