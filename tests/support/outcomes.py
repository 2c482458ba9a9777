"""What a run left in its store and on its topics, in a form that two runs can be compared by."""

import json

import msgspec
from sqlalchemy import func, select

from actistream.behaviour.minutes import read_minutes
from actistream.behaviour.settings import BehaviourSettings
from actistream.profile import Profile
from actistream.runners.batch import analyze
from actistream.store import schema
from actistream.store.results import read_alerts, read_bouts, read_days
from support.services import wait_for
from support.topics import read_topic

# Old recordings raise their nudges as in `analyze`, and nothing waits for more data to settle.
AS_LIVE = {"as_live": True, "settle_s": 0, "daily_cap": 1000}


def without_revision(result):
    return {name: value for name, value in result.items() if name != "revision"}


def plain(results):
    return [without_revision(result) for result in json.loads(msgspec.json.encode(results))]


def stored(database, subject):
    """Without `data.silent`, which follows the wall clock in a service and the recording in `analyze`."""
    with database.read() as connection:
        return {
            "minutes": plain(read_minutes(connection, subject, 0, 2**31 - 1, BehaviourSettings())),
            "days": plain(read_days(connection, subject)),
            "bouts": plain(read_bouts(connection, subject)),
            "alerts": plain(
                [alert for alert in read_alerts(connection, subject) if alert.type != "data.silent"]
            ),
        }


def undisturbed(records):
    """Each subject's outcome when the records are analysed in one go, with no broker and no fault."""
    by_subject = {}
    for record in records:
        by_subject.setdefault(record.subject, []).append(record)
    settings = BehaviourSettings(**AS_LIVE)
    return {
        subject: stored(analyze(own, Profile(), settings).database, subject)
        for subject, own in by_subject.items()
    }


def difference(found, expected):
    for kind, results in expected.items():
        for index in range(max(len(results), len(found[kind]))):
            ours, theirs = found[kind][index : index + 1], results[index : index + 1]
            if ours != theirs:
                return f"{kind}[{index}]: found {ours}, expected {theirs}"
    return None


def wait_for_outcome(deployment, expected):
    """The last minutes come with an idle flush and the last bouts with a tick, so there is no one signal."""
    for subject, outcome in expected.items():

        def wrong(subject=subject, outcome=outcome):
            return difference(stored(deployment.database, subject), outcome)

        wait_for(
            lambda: not wrong(), f"the results of {subject}", lambda: f"{wrong()}\n{deployment.output()}"
        )


def count_rows(database, table):
    with database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def losses(database):
    """What workers have reported Kafka to have lost."""
    with database.read() as connection:
        return list(
            connection.scalars(select(schema.rejected.c.reason).where(schema.rejected.c.source == "kafka"))
        )


def published(cluster, topic):
    """Every message on a result topic, once the outbox is empty."""
    wait_for(lambda: count_rows(cluster.database, schema.outbox) == 0, "an empty outbox", cluster.output)
    return [json.loads(message.value) for message in read_topic(cluster.kafka, topic)]


def check_topics(cluster, expected):
    """Every alert and the last revision of every day are there, and a repeat is the same message."""
    alerts, days = {}, {}
    for alert in published(cluster, "alerts"):
        assert alerts.setdefault(alert["id"], alert) == alert
    for day in sorted(published(cluster, "days"), key=lambda day: day["revision"]):
        days[day["subject"], day["date"]] = without_revision(day)
    for subject, outcome in expected.items():
        own = {
            id: alert
            for id, alert in alerts.items()
            if alert["subject"] == subject and alert["type"] != "data.silent"
        }
        assert own == {alert["id"]: alert for alert in outcome["alerts"]}
        assert [days.get((subject, day["date"])) for day in outcome["days"]] == outcome["days"]
