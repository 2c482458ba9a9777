"""The outbox under several processes, restarts, backups, pruning and erasure, on both databases."""

import time
from contextlib import ExitStack, closing

import pytest

from actistream.access.phones import create_patient_link, find_phone, use_patient_link
from actistream.behaviour.settings import BehaviourSettings
from actistream.delivery.courier import Courier
from actistream.delivery.push import signer_of
from actistream.delivery.settings import DeliverySettings
from actistream.delivery.wording import change_wording
from actistream.store.contacts import Contact, save_contact
from actistream.store.database import Database
from actistream.store.messages import UNCONFIRMED
from actistream.store.phones import PushAddress, save_push
from actistream.store.pruning import AlertsCut, Cuts, delete_before
from actistream.store.subjects import update_profile
from support.operating import Store, open_store
from support.portal import raise_for
from support.service import eventually, serving_process

TABLES = ("patient_links", "patient_phones", "patient_contacts", "patient_messages", "receipts")


@pytest.fixture(params=["sqlite", "postgresql"])
def store(request, tmp_path):
    with open_store(request, request.param, tmp_path / "data") as opened:
        yield opened


def courier(database):
    settings = DeliverySettings(webhook_allow_private=True)
    return closing(Courier(database, BehaviourSettings(), settings, None, time.time))


def enrol(store, subscribe, subject):
    """Gives the subscriber, and the phone's session."""
    subscriber = subscribe(signer_of(store.database).public_key)
    with store.database.write() as connection:
        update_profile(connection, subject, {}, time.time())
        token = create_patient_link(connection, subject, time.time()).partition("=")[2]
        phone, session = use_patient_link(connection, token, time.time())
        given = subscriber.subscription
        save_push(connection, phone.id, PushAddress(given["endpoint"], **given["keys"]))
        save_contact(connection, subject, Contact(email="someone@example.org"))
        create_patient_link(connection, subject, time.time())
    return subscriber, session


def test_three_gateways_that_come_and_go_send_each_nudge_once_and_none_late(store, subscribe):
    subscribers = {subject: enrol(store, subscribe, subject)[0] for subject in "abc"}
    raise_for(store.database, "stale", "a", age_s=601)
    for turn in range(2):
        with ExitStack() as gateways:
            for subject in subscribers:
                raise_for(store.database, f"{subject}-{turn}-waiting", subject)
            for _ in range(3):
                own = Database.in_folder(store.place) if store.embedded else Database(store.place)
                gateways.enter_context(courier(gateways.enter_context(closing(own))))
            for subject in subscribers:
                raise_for(store.database, f"{subject}-{turn}-live", subject)
            eventually(lambda turn=turn: len(store.rows("receipts")) == 6 * (turn + 1))

    for subject, subscriber in subscribers.items():
        expected = [f"{subject}-{turn}-{when}" for turn in range(2) for when in ("live", "waiting")]
        assert sorted(message["id"] for message in subscriber.messages) == expected


def test_a_service_killed_while_a_push_is_unanswered_does_not_send_it_again(tmp_path, subscribe):
    with closing(Store(tmp_path)) as store:
        subscriber, _ = enrol(store, subscribe, "p1")
        subscriber.fail(silent=True)
        variables = {"ACTISTREAM_WEBHOOK_ALLOW_PRIVATE": "true", "ACTISTREAM_WEBHOOK_TIMEOUT_S": "120"}
        with serving_process(tmp_path, **variables):
            raise_for(store.database, "cut-off", "p1")
            eventually(lambda: subscriber.messages)
        subscriber.fail()
        raise_for(store.database, "next", "p1")
        with courier(store.database):
            eventually(lambda: store.rows("receipts"))

        assert [message["id"] for message in subscriber.messages] == ["cut-off", "next"]
        assert [row["problem"] for row in store.rows("patient_messages")] == [UNCONFIRMED, None]


def test_a_restore_keeps_phones_and_push_but_no_link_and_pruning_and_erasure_leave_nothing(
    store, subscribe, tmp_path, monkeypatch
):
    (subscriber, session), _ = (enrol(store, subscribe, subject) for subject in ("stays", "leaves"))
    with store.database.write() as connection:
        change_wording(connection, "en", {"nudge": "Up you get."})
    for subject in ("stays", "leaves"):
        raise_for(store.database, subject, subject)
    with courier(store.database):
        eventually(lambda: len(store.rows("receipts")) == 2)

    store.run("backup", tmp_path / "backup")
    with closing(Store(tmp_path / "restored")) as restored:
        restored.run("restore", tmp_path / "backup")
        assert [restored.rows(table) == store.rows(table) for table in TABLES] == [False] + [True] * 4
        assert restored.rows("patient_links") == []
        with restored.database.read() as connection:
            assert find_phone(connection, session, time.time()).subject == "stays"
        raise_for(restored.database, "after", "stays")
        with courier(restored.database):
            eventually(lambda: len(restored.rows("receipts")) == 3)
    assert [(each["id"], each["body"]) for each in subscriber.messages] == [
        ("stays", "Up you get."),
        ("after", "Up you get."),
    ]

    monkeypatch.setattr("actistream.operations.erasure.SETTLE_S", 0.1)
    store.run("erase", "leaves", "--yes")
    assert [[row["subject"] for row in store.rows(table)] for table in TABLES] == [["stays"]] * 5
    with store.database.write() as connection:
        delete_before(connection, Cuts("stays", alerts=AlertsCut(time.time())))
    assert [len(store.rows(table)) for table in TABLES] == [1, 1, 1, 0, 0]
