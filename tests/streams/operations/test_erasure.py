import json
import secrets
import time
from datetime import date

import msgspec
import pytest

from actistream.access.keys import create_key
from actistream.store.schema import audit_log, deliveries, metadata, outbox, sessions, signal_states
from actistream.store.schema.grants import grants
from actistream.store.webhooks import create_webhook
from support.service import raise_alert

LEAVER, STAYER = "jane-leaves", "john-stays"


def any_row(table, subject):
    """Its texts are the subject's id, so that any trace shows. A grant's are random or encrypted."""
    values = {str: subject, bytes: subject.encode(), bool: False, date: date(2026, 3, 2), float: 0, int: 0}
    needed = [column for column in table.c if column.name == "subject" or not column.nullable]
    row = {
        column.name: values[column.type.python_type]
        for column in needed
        if column is not table.autoincrement_column
    }
    return row | ({"id": secrets.token_hex(), "source": "vendor", "sealed": "?"} if table is grants else {})


def fill_every_table(store, subject):
    store.live_through(subject, 2)
    raise_alert(store.database, f"alert-{subject}", subject)
    store.reject("http", subject, "?", {"subject": subject})
    store.reject("http", None, "cut short", b'{"type": "accel", "subject": "%s", "x": [0.' % subject.encode())
    store.reject("accel", None, "cut short", msgspec.msgpack.encode({"subject": subject, "x": [0.5]})[:-2])
    with store.database.write() as connection:
        key = create_key(connection, "read", time.time(), subject, f"phone of {subject}")
        webhook = create_webhook(connection, f"https://example.org/{subject}", time.time(), subject=subject)
        sequence = connection.exec_driver_sql("SELECT max(sequence) FROM alerts").scalar()
        delivery = {"attempts": 0, "queued_at": 0, "due_at": 0}
        entry = {"logged_at": 0, "action": "read"}
        for table, row in (
            (sessions, {"digest": subject, "key_id": key.id, "expires_at": 0}),
            (audit_log, entry | {"key_id": "nurse", "key_name": "nurse", "subject": subject}),
            (audit_log, entry | {"key_id": key.id, "key_name": f"phone of {subject}"}),
            (deliveries, delivery | {"webhook": webhook.id, "sequence": 0}),
            (deliveries, delivery | {"webhook": "for-everyone", "sequence": sequence}),
            (outbox, {"topic": "days", "subject": subject, "body": "{}", "created_at": 0}),
            (signal_states, {"subject": subject, "state": subject.encode()}),
        ):
            connection.execute(table.insert().values(row))
        for table in metadata.sorted_tables:
            theirs = [table.c.subject == subject] if "subject" in table.c else []
            if connection.execute(table.select().where(*theirs)).first() is None:
                connection.execute(table.insert().values(any_row(table, subject)))


def test_the_store_is_left_as_if_the_subject_had_never_been_there(store):
    fill_every_table(store, STAYER)
    before = store.contents()
    assert all(before.values()), "a new table needs a row in this test"
    fill_every_table(store, LEAVER)

    result = store.run("erase", LEAVER, input="y\n")

    after = store.contents()
    assert after["audit_log"].pop()["action"] == "erase a subject"
    # A vendor's token waits, tied to no one, until a gateway has revoked it.
    [released] = [grant for grant in after["grants"] if grant["subject"] is None]
    after["grants"].remove(released)
    assert after | {"counters": None} == before | {"counters": None}
    assert "backups" in result.stdout
    assert ("use --kafka" in result.stdout) != store.embedded


@pytest.mark.parametrize("escaped", [True, False])
def test_a_broken_record_is_found_however_its_json_spells_the_subject(embedded, escaped):
    for subject in ("Zoë", "Zoé"):
        record = json.dumps({"subject": subject, "x": [0.5]}, ensure_ascii=escaped)
        embedded.reject("http", None, f"of {subject}", record.encode()[:-3])

    embedded.run("erase", "Zoë", "--yes")

    assert [row["reason"] for row in embedded.contents()["rejected"]] == ["of Zoé"]


def test_no_trace_stays_in_the_files_of_the_embedded_store(embedded):
    for subject in (STAYER, LEAVER):
        fill_every_table(embedded, subject)

    embedded.run("erase", LEAVER, "--yes")

    on_disk = b"".join(path.read_bytes() for path in embedded.place.iterdir())
    assert STAYER.encode() in on_disk
    assert LEAVER.encode() not in on_disk


@pytest.mark.parametrize(
    ("arguments", "answer", "message"),
    [
        ((LEAVER,), "n\n", "nothing was deleted"),
        ((LEAVER,), "", "add --yes"),
        (("jane%", "--yes"), "", "holds nothing about 'jane%'"),
        (("", "--yes"), "", "cannot be the id"),
    ],
)
def test_nothing_changes_without_consent_and_the_exact_id(embedded, arguments, answer, message):
    fill_every_table(embedded, LEAVER)
    before = embedded.contents()

    assert message in embedded.run("erase", *arguments, input=answer, status=1).stderr
    assert embedded.contents() == before
