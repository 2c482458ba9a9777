"""Keeping numbers rising when a store goes back to an earlier state.

Readers hold revisions and alert numbers that the restored store has never seen. So a restore makes both
continue from its own time, which is above whatever was lost.
"""

from sqlalchemy import Connection, select

from actistream.store.inserts import upsert
from actistream.store.schema import counters

# Far more than a store issues in a second or one result in its life, yet few enough digits for a spreadsheet.
_NUMBERS_PER_SECOND = 100_000
_RESTORED = select(counters.c.value).where(counters.c.name == "restored")
_LOCK_ALERTS = select(counters.c.value).where(counters.c.name == "alerts").with_for_update()


def last_restoration(connection: Connection) -> int:
    """The Unix second of the latest restore, or 0. It rises with each."""
    return connection.scalar(_RESTORED) or 0


def mark_restored(connection: Connection, now_s: float) -> int:
    """Gives the new `last_restoration`."""
    alerts = connection.scalar(_LOCK_ALERTS) or 0
    restoration = max(int(now_s), last_restoration(connection) + 1)
    values = {"restored": restoration, "alerts": max(alerts, restoration * _NUMBERS_PER_SECOND)}
    upsert(connection, counters, [{"name": name, "value": value} for name, value in values.items()])
    return restoration


def lift_revision(revision: int, restoration: int) -> int:
    """The revision to store and publish for one that may have been counted on from before the restore.

    >>> lift_revision(6, 0), lift_revision(6, 17), lift_revision(1_700_007, 17), lift_revision(1_700_008, 20)
    (6, 1700006, 1700007, 2000008)
    """
    floor = restoration * _NUMBERS_PER_SECOND
    return revision if revision >= floor else floor + revision % _NUMBERS_PER_SECOND
