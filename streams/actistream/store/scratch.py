"""A store that lasts for one transaction."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, create_engine

from actistream.store.schema import metadata


@contextmanager
def scratch_connection() -> Iterator[Connection]:
    """Empty tables in memory. No migration runs, so it is quick, and safe beside one on another thread."""
    engine = create_engine("sqlite://")
    try:
        with engine.begin() as connection:
            metadata.create_all(connection)
            yield connection
    finally:
        engine.dispose()
