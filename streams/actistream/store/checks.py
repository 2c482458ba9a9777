"""Whether the database is set up so that the store can keep its promises."""

import shutil
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection, text

from actistream.findings import Finding
from actistream.store.database import Database
from actistream.store.postgresql import is_pooled
from actistream.store.schema import metadata
from actistream.store.versions import current_revision, newest_revision

_OLDEST_POSTGRESQL = 14
_MOST_SKEW_S = 5
_LEAST_FREE_BYTES = 2**30
_NETWORK_FILE_SYSTEMS = ("nfs", "nfs4", "cifs", "smb3", "9p", "ceph", "fuse.glusterfs", "fuse.sshfs")
_MOUNTS = Path("/proc/self/mounts")
_WHAT_OFF_RISKS = {
    "fsync": "a power cut can corrupt the database",
    "full_page_writes": "a power cut can corrupt the database, unless its storage writes whole pages",
    "synchronous_commit": "a crash can lose results whose records the workers will not read again",
}
_WITHOUT_RIGHTS = text(
    "SELECT relname FROM pg_class WHERE relname = ANY(:tables) AND pg_table_is_visible(oid) AND NOT ("
    "has_table_privilege(oid, 'SELECT') AND has_table_privilege(oid, 'INSERT') AND "
    "has_table_privilege(oid, 'UPDATE') AND has_table_privilege(oid, 'DELETE')) ORDER BY relname"
)


class DiskUse(NamedTuple):
    """PostgreSQL does not tell its clients how much room is left."""

    used_bytes: int
    free_bytes: int | None

    @property
    def is_low(self) -> bool:
        return self.free_bytes is not None and self.free_bytes < _LEAST_FREE_BYTES


def read_disk_use(connection: Connection) -> DiskUse:
    if connection.dialect.name == "postgresql":
        size = connection.exec_driver_sql("SELECT pg_database_size(current_database())").scalar_one()
        return DiskUse(size, None)
    pages = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    size = connection.exec_driver_sql(pages).scalar_one()
    return DiskUse(size, shutil.disk_usage(_folder_of(connection)).free)


def describe_database(connection: Connection) -> str:
    if connection.dialect.name == "postgresql":
        return f"PostgreSQL {_setting(connection, 'server_version').split()[0]}"
    return f"SQLite {sqlite3.sqlite_version}"


def check_store(database: Database, now_s: float) -> list[Finding]:
    """Changes nothing. `now_s` is this machine's time at the call."""
    clock_offset_s = now_s - time.monotonic()
    with database.read() as connection:
        if connection.dialect.name == "postgresql":
            findings = [*_check_postgresql(connection), _check_clock(connection, clock_offset_s)]
        else:
            findings = list(_check_sqlite(connection))
        return [*findings, _check_schema(connection)]


def _check_schema(connection: Connection) -> Finding:
    current, newest = current_revision(connection), newest_revision()
    if current == newest:
        return Finding("ok", "schema", f"The store is at revision {current}, this release's.")
    if current is None:
        remedy = "The first `serve` or `worker` makes them. If you expected data, check --database."
        return Finding("warning", "schema", "The database has none of actistream's tables.", remedy)
    fact = f"The store is at revision {current}, and this release will upgrade it to {newest}."
    return Finding("warning", "schema", fact, "Back it up with the release that wrote it first.")


def _check_sqlite(connection: Connection) -> Iterator[Finding]:
    folder = _folder_of(connection)
    yield Finding("ok", "database", f"{describe_database(connection)}, in {folder}.")
    if (kind := _file_system_of(folder)) in _NETWORK_FILE_SYSTEMS:
        fact = f"The store is on a network file system ({kind}), where SQLite's log is not safe."
        yield Finding("warning", "disk", fact, "Move --data-dir to a local disk.")
    disk = read_disk_use(connection)
    free_mb = (disk.free_bytes or 0) / 1e6
    fact = f"The store takes {disk.used_bytes / 1e6:,.1f} MB, and {free_mb:,.0f} MB are free."
    if disk.is_low:
        yield Finding("warning", "disk", fact, "Make room: records are refused once the disk is full.")
    else:
        yield Finding("ok", "disk", fact)


def _check_postgresql(connection: Connection) -> Iterator[Finding]:
    name = describe_database(connection)
    if int(_setting(connection, "server_version_num")) < _OLDEST_POSTGRESQL * 10_000:
        fact = f"{name} gets no more fixes from its makers."
        yield Finding("warning", "database", fact, f"Upgrade to {_OLDEST_POSTGRESQL} or newer.")
    else:
        route = ", behind a connection pooler" if is_pooled(connection) else ""
        yield Finding("ok", "database", f"{name}{route}.")

    if (encoding := _setting(connection, "server_encoding")) not in ("UTF8", "SQL_ASCII"):
        fact = f"The database's encoding is {encoding}, which cannot hold every name and note."
        remedy = "Back up, and restore into a database made with ENCODING 'UTF8'."
        yield Finding("warning", "encoding", fact, remedy)

    turned_off = [name for name in _WHAT_OFF_RISKS if _setting(connection, name) == "off"]
    for name in turned_off:
        fact = f"`{name}` is off, so {_WHAT_OFF_RISKS[name]}."
        yield Finding(
            "warning", "durability", fact, f"Set `{name} = on` for this database's server and role."
        )
    if not turned_off:
        yield Finding("ok", "durability", "A commit is on the disk before it is acknowledged.")
    yield _check_rights(connection)


def _check_rights(connection: Connection) -> Finding:
    if _setting(connection, "transaction_read_only") == "on":
        remedy = "Point --database at the primary, and turn `default_transaction_read_only` off."
        return Finding("error", "rights", "The database takes no writes.", remedy)
    if tables := connection.scalars(_WITHOUT_RIGHTS, {"tables": list(metadata.tables)}).all():
        fact = f"The role may not read and change {', '.join(tables)}."
        return Finding("error", "rights", fact, "Grant it SELECT, INSERT, UPDATE and DELETE on them.")
    return Finding("ok", "rights", "The role may read and change the store's tables.")


def _check_clock(connection: Connection, clock_offset_s: float) -> Finding:
    """Every process compares itself with the database, and so with each other."""
    before = time.monotonic()
    theirs_s = connection.exec_driver_sql("SELECT extract(epoch FROM clock_timestamp())").scalar_one()
    after = time.monotonic()
    ahead_s = (before + after) / 2 + clock_offset_s - float(theirs_s)
    if abs(ahead_s) <= _MOST_SKEW_S + (after - before) / 2:
        return Finding("ok", "clock", f"This machine and the database agree within {_MOST_SKEW_S} s.")
    side = "ahead of" if ahead_s > 0 else "behind"
    fact = f"This machine is {abs(ahead_s):,.0f} s {side} the database, so nudges may be judged late."
    return Finding("warning", "clock", fact, "Run NTP on both machines.")


def _setting(connection: Connection, name: str) -> str:
    return str(connection.scalar(text("SELECT current_setting(:name)"), {"name": name}))


def _folder_of(connection: Connection) -> Path:
    return Path(connection.engine.url.database or "memory").resolve().parent


def _file_system_of(folder: Path) -> str | None:
    """Known only on Linux."""
    try:
        mounts = [line.split() for line in _MOUNTS.read_text(errors="replace").splitlines()]
    except OSError:
        return None
    kinds = {Path(place.replace("\\040", " ")): kind for _, place, kind, *_ in mounts}
    return next((kinds[place] for place in (folder, *folder.parents) if place in kinds), None)
