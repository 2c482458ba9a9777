"""The store and the operator's commands behind PgBouncer in transaction mode."""

from contextlib import closing

from local.pgbouncer_server import PgBouncerServer

from actistream.store.postgresql import is_pooled
from support.operating import Store
from support.servers import running


def test_results_backup_and_doctor_work_through_two_shared_sessions(postgres_url, tmp_path):
    with (
        running(PgBouncerServer, database_url=postgres_url, pool_size=2) as pooler,
        closing(Store(pooler.url)) as one,
        closing(Store(pooler.url)) as other,
    ):
        with one.database.read() as connection:
            assert is_pooled(connection)
        # psycopg prepares a statement at its sixth use.
        for number in range(8):
            (one, other)[number % 2].live_through(f"p{number}", 1)
        assert "behind a connection pooler" in one.run("doctor").stdout
        backup, days = one.run("backup", "-").stdout_bytes, one.results("days")
    assert len({day["subject"] for day in days}) == 8
    with closing(Store(tmp_path)) as restored:
        restored.run("restore", "-", input=backup)
        assert restored.results("days") == days
