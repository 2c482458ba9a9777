import socket
from contextlib import ExitStack, closing
from datetime import date, timedelta
from itertools import islice

import httpx
import numpy as np
import pytest

from actistream.app.server import Server
from actistream.client import Client, ClientError
from actistream.records import Minutes
from actistream.runners.ingest import Unavailable
from support.service import START, make_key, minutes_record, raise_alert, running_service


def test_records_go_in_batches_that_shrink_to_fit_and_refusals_keep_their_positions(tmp_path):
    records = [
        Minutes(subject="p1", start=START + timedelta(minutes=index), steps=[1]) for index in range(1200)
    ]
    records[1100] = minutes_record(steps=-5)
    records[7] = minutes_record(count=30_000)
    records.append({"type": "minutes", "subject": "p2", "start": START, "steps": np.array([3, 4])})
    with (
        running_service(tmp_path, max_body_bytes=20_000) as api,
        Client(api.url, make_key(api.database, "ingest")) as client,
    ):
        receipt = client.send(iter(records))
        assert (receipt.accepted, [refusal.index for refusal in receipt.rejected]) == (1199, [7, 1100])
        assert sum(day["steps"] for day in api.items("/v1/subjects/p1/days")) == 1198


def test_a_busy_service_is_tried_again(shared_api, monkeypatch):
    def refuse_once(records):
        monkeypatch.undo()
        raise Unavailable("the service is behind")

    monkeypatch.setattr(shared_api.service.ingest, "submit", refuse_once)
    with Client(shared_api.url, make_key(shared_api.database, "ingest")) as client:
        assert client.send([minutes_record()]).accepted == 1


def test_a_wrong_scope_fails_at_once_with_the_services_reason(shared_api):
    with (
        Client(shared_api.url, make_key(shared_api.database, "read")) as client,
        pytest.raises(ClientError, match=r"403.*`ingest`"),
    ):
        client.send([minutes_record()])


def test_a_profile_is_changed_whatever_characters_the_id_has(shared_api):
    with Client(shared_api.url, make_key(shared_api.database, "care")) as client:
        assert client.put_subject("bed #4?", age=70)["id"] == "bed #4?"


def test_a_service_that_is_down_is_given_up_with_its_address():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with (
            Client(f"http://{address}", "key", patience_s=0.5) as client,
            pytest.raises(ClientError, match=address),
        ):
            client.send([minutes_record()])


def test_results_are_read_across_pages(shared_api):
    subject = "ward 3#?"
    shared_api.send(minutes_record(subject, count=3200, steps=2))
    with Client(shared_api.url, make_key(shared_api.database, "read")) as client:
        minutes = client.minutes(subject)
        assert [minute.time for minute in minutes] == [START + timedelta(minutes=n) for n in range(3200)]
        assert [day.steps for day in client.days(subject)] == [2 * 900, 2 * 1440, 2 * 860]
        assert [day.steps for day in client.days(subject, date(2026, 3, 3), "2026-03-03")] == [2 * 1440]
        assert len(client.minutes(subject, START + timedelta(minutes=100))) == 3100
        assert [week.start for week in client.weeks(subject)] == [date(2026, 3, 2)]
        assert [found["id"] for found in client.subjects("ward")] == [subject]
        assert client.days("nobody") == client.trends("nobody") == []
        with pytest.raises(ClientError, match=r"400.*`from`"):
            client.days(subject, "yesterday")


def test_bouts_and_alerts_are_filtered(shared_api):
    shared_api.send(minutes_record("brisk", count=15, steps=120))
    raise_alert(shared_api.database, "sent", "brisk")
    raise_alert(shared_api.database, "held", "brisk", "sedentary.prolonged", withheld="cooldown")
    with Client(shared_api.url, make_key(shared_api.database, "read")) as client:
        assert [bout.minutes for bout in client.bouts("brisk", type="mvpa")] == [15]
        assert client.bouts("brisk", type="sedentary") == []
        assert [alert.id for alert in client.alerts("brisk", type="trend.negative")] == ["sent"]
        assert [alert.withheld for alert in client.alerts("brisk", withheld=True)] == ["cooldown"]
        assert client.alerts("brisk", acknowledged=True) == []


def test_events_are_followed_from_the_call_on_or_from_an_id(shared_api):
    subject = "line\u2028end"
    raise_alert(shared_api.database, "before", subject)
    with Client(shared_api.url, make_key(shared_api.database, "read")) as client:
        with closing(client.events(subject)) as events:
            for name, whose in (("first", subject), ("other", "someone else"), ("second", subject)):
                raise_alert(shared_api.database, name, whose)
            first, second = islice(events, 2)
        assert (first.alert.id, second.alert.id) == ("first", "second")
        with closing(client.events(subject, after=first.id)) as events:
            assert next(events) == second
    with (
        Client(shared_api.url, make_key(shared_api.database, "ingest")) as client,
        pytest.raises(ClientError, match=r"403.*`read`"),
    ):
        client.events()


def test_events_go_on_after_a_restart_with_none_lost_or_repeated(api):
    key = make_key(api.database, "read")
    with ExitStack() as stack:
        with Server(api.service, port=0) as server:
            client = stack.enter_context(Client(server.url, key))
            events = stack.enter_context(closing(client.events()))
            raise_alert(api.database, "before")
            assert next(events).alert.id == "before"
        raise_alert(api.database, "meanwhile")
        api.service.stopping.clear()
        with Server(api.service, port=int(server.url.rpartition(":")[2])):
            raise_alert(api.database, "after")
            assert [event.alert.id for event in islice(events, 2)] == ["meanwhile", "after"]


def test_an_event_that_is_cut_short_is_asked_for_again(shared_api, monkeypatch):
    whole = httpx.Response.iter_bytes

    def break_once(response):
        for chunk in whole(response):
            if b"data:" in chunk:
                monkeypatch.undo()
                yield chunk[: chunk.index(b"data:") + 20]
                raise httpx.ReadError("the connection was reset")
            yield chunk

    with Client(shared_api.url, make_key(shared_api.database, "read")) as client:
        monkeypatch.setattr(httpx.Response, "iter_bytes", break_once)
        with closing(client.events("cut")) as events:
            raise_alert(shared_api.database, "whole", "cut")
            assert next(events).alert.id == "whole"
    assert httpx.Response.iter_bytes is whole
