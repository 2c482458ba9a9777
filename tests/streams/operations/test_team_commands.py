"""Staff and panels from the command line, and through a backup and an erasure."""

import json
from contextlib import closing

import pytest

from actistream.access.keys import find_key
from actistream.store.subject_list import subject_ids
from actistream.store.subjects import update_profile
from support.operating import Store

TABLES = ("staff", "panels", "panel_staff", "panel_subjects", "assignments", "subscriptions")


def set_up_team(store):
    """Gives the key of a nurse."""
    with store.database.write() as connection:
        for subject in ("t1", "t2", "t3"):
            update_profile(connection, subject, {}, 0)
    for name in ("Heart", "Hip"):
        store.run("panels", "create", name)
    store.run("staff", "add", "[bold]Nurse A", "--email", "a@example.org")
    store.run("staff", "add", "Nurse B")
    store.run("panels", "add", "heart", "t1", "t2")
    store.run("panels", "add", "hip", "--unplaced")
    for who in ("a@example.org", "nurse b"):
        store.run("panels", "role", "Heart", who, "member")
    store.run("staff", "assign", "Nurse B", "t1", "t2")
    store.run("staff", "notify", "a@example.org", "digest", "--at", "06:30", "--timezone", "Europe/Vilnius")
    return store.run("keys", "create", "--staff", "a@example.org").stdout.strip()


def seen_with(store, key):
    with store.database.read() as connection:
        principal = find_key(connection, key)
        return principal and subject_ids(connection, principal.reach)


@pytest.fixture
def empty(tmp_path):
    with closing(Store(tmp_path / "empty")) as store:
        yield store


def test_commands_change_whom_a_personal_key_reaches(empty):
    key = set_up_team(empty)
    assert seen_with(empty, key) == ["t1", "t2"]
    assert empty.run("panels", "patients", "Hip").stdout == "t3\n"
    assert "[bold]Nurse" in empty.run("staff", "list").output
    assert "Handed over: 2" in empty.run("staff", "hand-over", "Nurse B", "a@example.org").output
    assert "/sign-in?link=actilink_" in empty.run("staff", "link", "Nurse B").stdout

    steps = [
        (("panels", "remove", "Heart", "t2"), ["t1"]),
        (("staff", "disable", "a@example.org"), None),
        (("staff", "enable", "a@example.org"), ["t1"]),
        (("panels", "role", "Heart", "a@example.org", "none"), []),
        (("staff", "change", "a@example.org", "--admin", "--email", ""), ["t1", "t2", "t3"]),
    ]
    for command, seen in steps:
        empty.run(*command)
        assert seen_with(empty, key) == seen, command
    empty.run("panels", "rename", "Heart", "Cardiac")
    empty.run("panels", "delete", "Hip", "--yes")
    [panel] = json.loads(empty.run("panels", "list", "--json").stdout)
    assert (panel["name"], panel["patients"], [each["name"] for each in panel["staff"]]) == (
        "Cardiac",
        1,
        ["Nurse B"],
    )


def test_a_command_that_cannot_be_carried_out_says_why_and_changes_nothing(empty):
    set_up_team(empty)
    empty.run("staff", "add", "Nurse B")
    before = empty.contents()
    for command, words in [
        (("panels", "add", "Heart", "t3", "t9"), "no patient 't9'"),
        (("panels", "role", "Lung", "a@example.org", "viewer"), "no panel 'Lung'"),
        (("staff", "disable", "Nurse B"), "2 members of staff"),
        (("staff", "assign", "a@example.org", "t1", "t3"), "because of 't3'"),
        (("staff", "notify", "a@example.org", "digest", "--at", "25:00"), "such as 07:30"),
    ]:
        assert words in empty.run(*command, status=1).output
    assert empty.contents() == before


def test_a_team_survives_a_backup_into_postgresql_and_an_erased_patient_leaves_it(
    empty, postgres_url, tmp_path
):
    key = set_up_team(empty)
    empty.run("backup", tmp_path / "backup.gz")
    with closing(Store(postgres_url)) as restored:
        restored.run("restore", tmp_path / "backup.gz")
        for table in TABLES:
            assert restored.rows(table) == empty.rows(table) != [], table
        assert seen_with(restored, key) == ["t1", "t2"]
    empty.run("erase", "t1", "--yes")
    assert "'t1'" not in repr([empty.rows(table) for table in TABLES])
    assert [row["subject"] for row in empty.rows("assignments")] == ["t2"]
