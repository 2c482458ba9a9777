"""A process that has none of its subjects in memory, as after a start. The minutes are simulated."""

import pytest
from sqlalchemy import event, update

from actistream.store import schema
from support.behaviour import MINUTE, Rig, at, minutes, sitting, walking

START = at("2026-03-02T09:00")


def fleet(count):
    return [f"s{number}" for number in range(count)]


def foresee(rig, epochs):
    with rig.database.read() as connection:
        rig.stage.foresee(connection, rig.stage.strangers_in(epochs))


@pytest.mark.parametrize("large_fleet", [1, 1000], ids=["with a journal", "without"])
def test_the_store_tells_whose_next_minutes_could_bring_a_nudge(large_fleet):
    rig, others = Rig("2026-03-02T09:05", {"timezone": "UTC"}, large_fleet=large_fleet), fleet(50)
    rig.send(walking(START, 5), *[walking(START, 5, subject=subject) for subject in others])
    rig.live(sitting(START + 5 * MINUTE, 20))
    rig.restart()
    later = {sat: sitting(START + (4 + sat) * MINUTE, 1) for sat in (21, 28, 30)}
    walks = [walking(START + 25 * MINUTE, 1, subject=subject) for subject in (*others, "new")]
    assert not any(map(rig.stage.may_wait, [*later.values(), *walks]))

    foresee(rig, [later[21], *walks])
    assert {sat: rig.stage.may_wait(epoch) for sat, epoch in later.items()} == {21: True, 28: True, 30: False}
    assert [epoch.subject for epoch in walks if not rig.stage.may_wait(epoch)] == ["new"]
    assert rig.stage.strangers_in(walks) == set()


def test_a_few_strangers_are_taken_at_once():
    assert Rig().stage.strangers_in([walking(START, 1, subject=subject) for subject in fleet(5)]) == set()


def reads_of_a_first_minute(subjects):
    rig, statements = Rig("2026-03-02T12:00", timezone="UTC"), []
    rig.send(*[minutes(START, steps=[100] * 180, subject=subject) for subject in subjects])
    rig.wait(seconds=5)
    rig.restart()
    event.listen(rig.database.engine, "before_cursor_execute", lambda *given: statements.append(given[2]))
    rig.send(*[minutes(START + 180 * MINUTE, steps=[100], subject=subject) for subject in subjects])
    count = sum(statement.startswith("SELECT") for statement in statements)
    assert {rig.days(subject)[-1].steps for subject in subjects} == {18_100}
    return count


def test_a_batch_is_read_with_as_many_queries_as_one_subject():
    assert reads_of_a_first_minute(fleet(8)) == reads_of_a_first_minute(fleet(1))


def test_a_damaged_hour_holds_up_no_other_subject():
    rig = Rig("2026-03-02T10:00", timezone="UTC")
    rig.send(*[walking(START, 30, subject=subject) for subject in fleet(2)])
    rig.restart()
    with rig.database.write() as connection:
        connection.execute(update(schema.hours).where(schema.hours.c.subject == "s0").values(data=b"junk"))
        epochs = [walking(START + 30 * MINUTE, 1, subject=subject) for subject in fleet(2)]
        [rejection] = rig.stage.process(connection, epochs)
    assert rejection.subject == "s0"
    assert [rig.days(subject)[0].steps for subject in fleet(2)] == [3000, 3100]
