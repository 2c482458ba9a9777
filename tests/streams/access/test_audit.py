from contextlib import closing

from actistream.access.audit import AuditLog
from actistream.access.principal import Principal
from actistream.store.audit import read_audit
from actistream.store.database import Database
from support.service import minutes_record, raise_alert

NURSE = Principal("k1", "Ward 3", "care", None)


def test_the_log_says_who_sent_read_changed_and_exported_whose_data(api):
    nurse = api.client("care", name="Ward 3")
    raise_alert(api.database, "a1")
    nurse.post("/v1/records", json=[minutes_record("p1"), minutes_record("p2")])
    nurse.get("/v1/subjects/p1/days")
    nurse.put("/v1/subjects/p1", json={"age": 60})
    nurse.post("/v1/alerts/a1/acknowledge")
    nurse.get("/v1/export")

    entries = api.items("/v1/audit", subject="p1", limit=2)
    assert {entry["key_name"] for entry in entries} == {"Ward 3"}
    assert [entry["action"] for entry in reversed(entries)] == [
        "send records",
        "read days",
        "change profile",
        "acknowledge alert",
        "export days as csv",
    ]


def test_a_repeated_read_is_logged_once_a_minute_and_a_change_every_time(tmp_path):
    with closing(Database.in_folder(tmp_path)) as database:
        times = iter([0, 30, 61, 62, 63])
        log = AuditLog(database, lambda: next(times))
        for action in ["read days"] * 3 + ["change profile"] * 2:
            log.record(NURSE, action, "p1")
        with database.read() as connection:
            assert [entry.time.timestamp() for entry in read_audit(connection, None, None, None, 10)] == [
                63,
                62,
                61,
                0,
            ]


def test_entries_wait_while_the_store_cannot_be_written(tmp_path):
    with closing(Database.in_folder(tmp_path)) as database:
        log = AuditLog(database, lambda: 0)
        with database.write() as connection:
            connection.exec_driver_sql("ALTER TABLE audit_log RENAME TO elsewhere")
        log.record(NURSE, "read days", "p1")
        with database.write() as connection:
            connection.exec_driver_sql("ALTER TABLE elsewhere RENAME TO audit_log")
        log.save()
        with database.read() as connection:
            assert [entry.action for entry in read_audit(connection, "p1", "k1", None, 10)] == ["read days"]
