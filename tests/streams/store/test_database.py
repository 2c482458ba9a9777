from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect, select

from actistream.errors import UserError
from actistream.store.database import Database, upsert
from actistream.store.postgresql import is_pooled
from actistream.store.schema import metadata, subjects
from actistream.store.subjects import read_profile, update_profile


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    return (
        f"sqlite:///{tmp_path}/store.db"
        if request.param == "sqlite"
        else request.getfixturevalue("postgres_url")
    )


def test_the_migrations_build_the_declared_schema(url):
    database = Database(url)
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
    database.close()


def test_a_store_from_a_newer_release_is_left_alone(url):
    database = Database(url)
    with database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    database.close()
    with pytest.raises(UserError, match="newer actistream"):
        Database(url)


def test_a_profile_is_merged_and_null_clears_a_field(url):
    database = Database(url)
    with database.write() as connection:
        update_profile(connection, "p1", {"age": 70, "name": "Bed 4", "nudges": {"daily_cap": 2}}, 0)
        update_profile(connection, "p1", {"name": None, "nudges": {"paused": True}}, 0)
        profile = read_profile(connection, "p1")
    database.close()
    assert (profile.age, profile.name, profile.nudges.daily_cap, profile.nudges.paused) == (70, None, 2, True)


def test_many_rows_are_inserted_or_overwritten_and_the_last_of_a_key_wins(url):
    def row(number, due_at):
        name = f'it\'s "{{{number}}}", 100%\\' if number % 2 else None
        return {
            "id": f"p{number:02}",
            "name": name,
            "profile": "{}",
            "progress": "{}",
            "token": 2**62,
            "due_at": due_at,
        }

    database = Database(url)
    with database.write() as connection:
        upsert(connection, subjects, [row(number, None) for number in range(15)])
        upsert(connection, subjects, [*(row(number, 1) for number in range(10, 25)), row(24, 2.5)])
        stored = (
            connection.execute(select(*(subjects.c[name] for name in row(0, 0))).order_by("id"))
            .mappings()
            .all()
        )
    database.close()
    assert stored == [row(number, due_at) for number, due_at in enumerate([None] * 10 + [1] * 14 + [2.5])]


def test_a_file_that_is_no_database_gives_one_clear_line(tmp_path):
    (tmp_path / "actistream.db").write_text("not a database, but long enough to look like one")
    with pytest.raises(UserError, match=r"cannot open the database .*not a database"):
        Database.in_folder(tmp_path)


def test_the_embedded_store_is_private(tmp_path):
    Database.in_folder(tmp_path / "data").close()
    assert (tmp_path / "data" / "actistream.db").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (
            "alembic_version AS SELECT 'ae1027a6acf' AS version_num",
            "`alembic_version` .* another application's",
        ),
        ("alembic_version AS SELECT '0002' AS version_num", "`alembic_version` .* another application's"),
        ("alerts AS SELECT 1 AS id", r"another application's tables \(alerts\)"),
    ],
)
def test_another_applications_database_is_named_as_such_and_left_alone(url, table, cause):
    with closing(Database(url, upgrade=False)) as theirs:
        with theirs.write() as connection:
            connection.exec_driver_sql(f"CREATE TABLE {table}")
        with pytest.raises(UserError, match=cause):
            Database(url)
        assert inspect(theirs.engine).get_table_names() == [table.split()[0]]


def test_a_stricter_default_isolation_of_the_server_is_set_aside(postgres_url):
    strict = f"{postgres_url}?options=-cdefault_transaction_isolation%3Dserializable"
    with closing(Database(strict)) as database, database.write() as connection:
        assert connection.exec_driver_sql("SHOW transaction_isolation").scalar() == "read committed"
        assert not is_pooled(connection)
