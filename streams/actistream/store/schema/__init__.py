"""The store's tables, a module for each area. Backup, restore and erasure find them through `metadata`.

Columns named `*_at` hold wall-clock seconds; `*_minute` and `hour` hold event time.
All count from the Unix epoch. A column named `subject` makes a row that subject's, to be erased with them.
"""

from importlib import import_module
from pkgutil import iter_modules

from actistream.store.schema.access import access_keys, audit_log, sessions
from actistream.store.schema.base import Serial, metadata
from actistream.store.schema.delivery import deliveries, webhooks
from actistream.store.schema.results import (
    alerts,
    bouts,
    counters,
    days,
    hours,
    outbox,
    rejected,
    signal_states,
    subjects,
    trends,
    weeks,
)

__all__ = [
    "Serial",
    "access_keys",
    "alerts",
    "audit_log",
    "bouts",
    "counters",
    "days",
    "deliveries",
    "hours",
    "metadata",
    "outbox",
    "rejected",
    "sessions",
    "signal_states",
    "subjects",
    "trends",
    "webhooks",
    "weeks",
]

for _area in iter_modules(__path__):
    import_module(f"{__name__}.{_area.name}")
