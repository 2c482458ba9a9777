import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import psycopg
import pytest
from local.pgbouncer_server import PgBouncerServer
from sqlalchemy import make_url, text
from sqlalchemy.exc import InternalError, OperationalError

from actistream.broker.settings import KafkaSettings
from actistream.runners.worker.behaviour import BehaviourOnKafka
from actistream.store.changes import Changes
from actistream.store.database import Database
from actistream.store.outbox import relay
from actistream.store.silence_limit import limit_silence
from actistream.store.subjects import lock_subjects
from support.freezing import FreezingLink, before_sync, in_mid_message, whole
from support.servers import running
from support.services import wait_for

MARKER = "freeze here"


def short_query(connection):
    connection.execute(text("SELECT :marker"), {"marker": MARKER})


def large_parameter(connection):
    connection.execute(text("SELECT length(:marker)"), {"marker": MARKER + "x" * 30_000})


def pipeline(connection):
    Changes(messages=[("days", "p1", MARKER)] * 5).write(connection, 0, publish=True)


def copy(connection):
    with connection.connection.cursor().copy("COPY counters FROM STDIN") as rows:
        rows.write_row((MARKER, 1))


def large_result(connection):
    connection.execute(text(f"SELECT '{MARKER}', repeat('x', 10000) FROM generate_series(1, 5000)"))


def frozen_in(statement, cut, url, stack, limit_s):
    """A client that stops in `statement` with the lock of subject p1 and the relay's. Returns its wake-up."""
    link = FreezingLink(url)
    database = stack.enter_context(closing(Database(link.url, watch=False)))

    def transact():
        with database.write() as connection:
            limit_silence(connection, limit_s)
            lock_subjects(connection, ["p1"])
            relay(connection, print)
            statement(connection)

    link.freeze_at(MARKER.encode(), cut)
    outcome = stack.enter_context(ThreadPoolExecutor(1)).submit(transact)
    stack.enter_context(link)
    assert link.frozen.wait(60)

    def wake():
        link.thaw()
        return outcome.exception(60)

    return wake


@pytest.fixture
def database(postgres_url):
    with closing(Database(postgres_url)) as database:
        with database.write() as connection:
            lock_subjects(connection, ["p1"])
        yield database


@pytest.fixture
def stack(database):
    with ExitStack() as stack:
        yield stack


@pytest.mark.parametrize(
    ("statement", "cut"),
    [
        (short_query, whole),
        (large_parameter, in_mid_message),
        (pipeline, before_sync),
        (copy, in_mid_message),
        (large_result, whole),
    ],
)
def test_a_client_loses_its_locks_wherever_it_freezes(database, postgres_url, stack, statement, cut):
    wake = frozen_in(statement, cut, postgres_url, stack, limit_s=2)
    relayed = []
    with database.write() as connection:
        connection.exec_driver_sql("SET LOCAL lock_timeout = '20s'")
        lock_subjects(connection, ["p1"])
        Changes(messages=[("days", "p1", "taken over")]).write(connection, 0, publish=True)
        wait_for(lambda: relay(connection, relayed.extend), "the relay's lock")
    assert relayed == [("days", "p1", "taken over")]
    # What a worker takes for an outage, and tries again after.
    assert isinstance(wake(), OperationalError | InternalError | psycopg.OperationalError)


def test_a_transaction_without_a_limit_is_left_alone_and_the_wait_for_it_is_logged(
    database, postgres_url, stack, caplog
):
    def take_over():
        with database.write() as connection:
            limit_silence(connection, 2)
            return [row.id for row in lock_subjects(connection, ["p1"])]

    thread = stack.enter_context(ThreadPoolExecutor(1))
    named = make_url(postgres_url).update_query_dict({"application_name": "ward4" * 12})
    wake = frozen_in(pipeline, before_sync, named, stack, limit_s=0)
    waiting = thread.submit(take_over)
    wait_for(lambda: "waiting for a database lock for 5 s, behind session" in caplog.text, "the warning")
    assert "ward4 actistream/" in caplog.text
    assert (wake(), waiting.result(60)) == (None, ["p1"])


def test_a_transaction_that_works_for_longer_than_its_limit_is_left_alone(database):
    with database.write() as connection:
        limit_silence(connection, 2)
        # A slow statement, then a long pipeline that mostly waits for its client.
        connection.exec_driver_sql("SELECT pg_sleep(3.5)")
        driver = connection.connection.driver_connection
        with driver.pipeline():
            for number in range(20):
                driver.execute("INSERT INTO counters VALUES (%s, 0) RETURNING 1", [f"n{number}"]).fetchall()
                time.sleep(0.2)
    with database.read() as connection:
        assert connection.scalar(text("SELECT count(*) FROM counters WHERE name LIKE 'n%'")) == 20


def test_sessions_of_other_programs_and_other_databases_are_left_alone(
    database, postgres_url, postgres_server_url, stack, caplog
):
    strangers = [
        stack.enter_context(psycopg.connect(postgres_url, application_name="actistream/report")),
        stack.enter_context(psycopg.connect(postgres_server_url, application_name="actistream/0badcafe/1s")),
    ]
    for stranger in strangers:
        stranger.execute("SELECT 1")
    frozen_in(pipeline, before_sync, postgres_url, stack, limit_s=2)
    wait_for(lambda: "ended session" in caplog.text, "ours to be ended")
    assert [stranger.execute("SELECT 1").fetchone() for stranger in strangers] == [(1,), (1,)]


def test_a_limit_ends_with_its_transaction(database):
    settings = text("SELECT current_setting('idle_in_transaction_session_timeout'), current_setting(:name)")
    with database.write() as connection:
        limit_silence(connection, 2)
    with database.read() as connection:
        timeout, name = connection.execute(settings, {"name": "application_name"}).one()
    assert (timeout, name[-4:]) == ("1min", "/60s")


def test_a_worker_that_is_cut_short_tries_again_with_twice_the_limit(database, monkeypatch):
    monkeypatch.setattr("actistream.runners.worker.behaviour._FROZEN_S", 1)
    worker = BehaviourOnKafka(KafkaSettings("127.0.0.1:1"), database, publisher=None)
    limits = []

    def slow_at_first(connection):
        limits.append(connection.scalar(text("SHOW idle_in_transaction_session_timeout")))
        time.sleep(1.5 if len(limits) == 1 else 0)
        pipeline(connection)

    with ThreadPoolExecutor(1) as thread:
        asyncio.run(worker._transact(thread, slow_at_first))
    assert limits == ["1s", "2s"]


def test_behind_a_pooler_each_transaction_has_its_limit_and_leaves_none_behind(postgres_url):
    limit = "SHOW idle_in_transaction_session_timeout"
    with ExitStack() as stack:
        pooler = stack.enter_context(running(PgBouncerServer, database_url=postgres_url, pool_size=3))
        database = stack.enter_context(closing(Database(pooler.url)))
        with database.write() as connection:
            lock_subjects(connection, ["p1"])
        stranger = stack.enter_context(psycopg.connect(pooler.url, autocommit=True, prepare_threshold=None))
        for _ in range(6):
            with database.read() as connection:
                assert connection.scalar(text(limit)) == "1min"
            assert stranger.execute(limit).fetchone() == ("0",)

        wake = frozen_in(pipeline, before_sync, pooler.url, stack, limit_s=2)
        with database.write() as connection:
            connection.exec_driver_sql("SET LOCAL lock_timeout = '20s'")
            lock_subjects(connection, ["p1"])
        assert isinstance(wake(), OperationalError | InternalError | psycopg.OperationalError)
