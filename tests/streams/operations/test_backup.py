import gzip
import io
import stat
import time
from contextlib import closing

import msgspec
import pytest
from local.postgres_server import fresh_database

from actistream.access.keys import find_key
from actistream.operations.backup import write_backup
from actistream.store.schema import audit_log, sessions
from support.operating import Store
from support.service import make_key, raise_alert


@pytest.fixture(params=["sqlite", "postgresql"])
def target(request, tmp_path):
    if request.param == "sqlite":
        with closing(Store(tmp_path / "restored")) as opened:
            yield opened
        return
    with fresh_database(request.getfixturevalue("postgres_server_url")) as url, closing(Store(url)) as opened:
        yield opened


def log_an_entry(store):
    with store.database.write() as connection:
        connection.execute(audit_log.insert().values(logged_at=0.1, key_id="k", key_name="Ž", action="read"))


def apart_from_counters(contents):
    """A restore raises them."""
    return {name: rows for name, rows in contents.items() if name != "counters"}


def frames(*values):
    encoded = [msgspec.msgpack.encode(value) for value in values]
    return gzip.compress(b"".join(len(data).to_bytes(4) + data for data in encoded))


def test_a_backup_fills_either_kind_of_store_which_then_carries_on(store, target, tmp_path):
    store.live_through("p1", 3)
    raise_alert(store.database, "first")
    store.reject("http", None, "?", bytes(range(256)))
    log_an_entry(store)
    key = make_key(store.database, "read")
    expected = store.contents()
    with store.database.write() as connection:
        connection.execute(sessions.insert().values(digest="d", key_id="k", expires_at=0))

    store.run("backup", tmp_path / "backup")
    target.run("restore", tmp_path / "backup")

    assert stat.S_IMODE((tmp_path / "backup").stat().st_mode) == 0o600
    assert apart_from_counters(target.contents()) == apart_from_counters(expected)
    raise_alert(target.database, "second")
    log_an_entry(target)
    first, second = (row["sequence"] for row in target.rows("alerts") if row["sequence"])
    assert 1 == first < second
    assert [row["id"] for row in target.rows("audit_log")] == [1, 2]
    with target.database.read() as connection:
        assert find_key(connection, key).scope == "read"


def test_a_backup_is_of_one_instant_while_the_store_changes(store, tmp_path):
    store.live_through("p1", 1)
    expected = store.contents()

    class BusyOutput(io.BytesIO):
        """The gzip header is written before the store is read, and the first rows only after."""

        def write(self, data):
            if self.tell() >= 10 and len(store.rows("subjects")) == 1:
                store.live_through("p2", 1)
            return super().write(data)

    write_backup(store.database, output := BusyOutput(), time.time())

    assert len(store.rows("subjects")) == 2
    with closing(Store(tmp_path / "restored")) as restored:
        restored.run("restore", "-", input=output.getvalue())
        assert apart_from_counters(restored.contents()) == apart_from_counters(expected)


def test_a_store_that_holds_anything_is_never_overwritten(embedded, target):
    backup = embedded.run("backup", "-").stdout_bytes
    make_key(target.database, "admin")
    before = target.contents()

    assert "not empty" in target.run("restore", "-", input=backup, status=1).stderr
    assert target.contents() == before


def test_a_damaged_backup_leaves_the_store_empty_and_usable(embedded, target):
    embedded.live_through("p1", 2)
    whole = embedded.run("backup", "-").stdout_bytes
    plain, middle, empty = gzip.decompress(whole), len(whole) // 2, target.contents()

    for damaged, message in (
        (whole[:middle], "cut short"),
        (whole[:-1], "cut short"),
        (gzip.compress(plain[: plain.rindex(b"\x82\xa4type\xa3end") - 4]), "cut short"),
        (whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :], "nothing was restored"),
        (b"time,steps\n", "not a backup"),
        (b"", "not a backup"),
        (frames({"type": "actistream-backup", "format": 2, "release": "9.0"}), "newer actistream"),
        (frames({"type": "actistream-backup", "format": 1, "schema": "9999"}), "newer actistream"),
    ):
        assert message in target.run("restore", "-", input=damaged, status=1).stderr
        assert target.contents() == empty
    target.run("restore", "-", input=whole)


def test_a_backup_of_an_earlier_schema_is_upgraded(target):
    backup = frames(
        {"type": "actistream-backup", "format": 1, "schema": "0001", "created": "2026-03-02T09:00:00Z"},
        {"type": "rows", "table": "counters", "columns": ["name", "value"], "rows": [["other", 7]]},
        {"type": "end", "counts": {"counters": 1}},
    )
    empty = target.contents()

    target.run("restore", "-", input=backup)

    assert apart_from_counters(target.contents()) == apart_from_counters(empty)
    assert {"name": "other", "value": 7} in target.rows("counters")


def test_a_failed_backup_leaves_the_earlier_one_and_no_other_file(embedded, tmp_path, monkeypatch):
    (tmp_path / "backups").mkdir()
    earlier = tmp_path / "backups" / "nightly"
    earlier.write_bytes(b"earlier")

    def fill_the_disk(_):
        raise OSError(28, "No space left on device")

    assert "add --overwrite" in embedded.run("backup", earlier, status=1).stderr
    assert (
        "not overwritten"
        in embedded.run("backup", embedded.place / "actistream.db", "--overwrite", status=1).stderr
    )
    monkeypatch.setattr("os.fsync", fill_the_disk)
    assert "No space left" in embedded.run("backup", earlier, "--overwrite", status=1).stderr
    assert {path: path.read_bytes() for path in earlier.parent.iterdir()} == {earlier: b"earlier"}
