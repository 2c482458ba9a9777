import pytest
from sqlalchemy import func, insert, select

from actistream.store.database import Database
from actistream.store.outbox import BATCH_ROWS, outbox_age_s, relay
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


def test_two_relays_share_a_backlog_and_each_subjects_rows_leave_once_and_in_order(database):
    subjects = [f"p{number}" for number in range(200)]
    turns = range(4 * BATCH_ROWS // len(subjects))
    rows = [
        {"topic": "days", "subject": subject, "body": f"{subject} {turn}", "created_at": 100}
        for turn in turns
        for subject in subjects
    ]
    with database.write() as connection:
        connection.execute(insert(outbox), rows)
    overtaking, held_up = [], []

    def deliver_slowly(results):
        overtaking.extend(relayed(database))
        held_up.extend(body for _, _, body in results)

    with database.write() as connection:
        relay(connection, deliver_slowly)
    delivered = overtaking + held_up
    while bodies := relayed(database):
        delivered += bodies

    assert len(held_up) == BATCH_ROWS
    assert len(overtaking) > BATCH_ROWS / 2
    for subject in subjects:
        own = [body for body in delivered if body.startswith(f"{subject} ")]
        assert own == [f"{subject} {turn}" for turn in turns]


def test_nothing_is_relayed_beside_a_worker_of_an_earlier_release(database):
    with database.write() as connection:
        add(connection, "p1", "1")
    with database.write() as earlier:
        assert earlier.scalar(select(func.pg_try_advisory_xact_lock(0x6F757462)))
        assert relayed(database) == []
    assert relayed(database) == ["1"]
