import pytest
from sqlalchemy import insert

from actistream.store.database import Database
from actistream.store.outbox import outbox_age_s, relay
from actistream.store.schema import outbox


@pytest.fixture
def database(postgres_url):
    database = Database(postgres_url)
    yield database
    database.close()


def add(connection, subject, body):
    connection.execute(insert(outbox).values(topic="days", subject=subject, body=body, created_at=100))


def relayed(database):
    delivered = []
    with database.write() as connection:
        relay(connection, delivered.extend)
    return [body for _, _, body in delivered]


def test_rows_stay_until_they_are_delivered_and_then_leave_in_order(database):
    def fail(_):
        raise TimeoutError

    with database.write() as connection:
        for body in "123":
            add(connection, "p1", body)
    with pytest.raises(TimeoutError), database.write() as connection:
        relay(connection, fail)
    with database.read() as connection:
        assert outbox_age_s(connection, 130) == 30
    assert relayed(database) == ["1", "2", "3"]
    with database.read() as connection:
        assert outbox_age_s(connection, 130) == 0


def test_a_row_that_commits_after_a_later_one_is_not_lost(database):
    with database.write() as slow:
        add(slow, "p1", "slow")
        with database.write() as quick:
            add(quick, "p2", "quick")
        assert relayed(database) == ["quick"]
    assert relayed(database) == ["slow"]


def test_a_second_relay_waits_its_turn(database):
    with database.write() as connection:
        add(connection, "p1", "1")
    meanwhile = []
    with database.write() as connection:
        assert relay(connection, lambda _: meanwhile.append(relayed(database))) == 1
    assert meanwhile == [[]]
