import json
from contextlib import contextmanager

from support.service import eventually, raise_alert, running_service, sitting_record


@contextmanager
def listening(client, headers=None, **parameters):
    """The stream's events, each as a dictionary of its fields."""

    def events(lines):
        fields = {}
        for line in lines:
            if line:
                name, _, value = line.partition(": ")
                fields[name] = value
            else:
                yield fields
                fields = {}

    with client.stream("GET", "/v1/events", params=parameters, headers=headers) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        yield events(response.iter_lines())


def alert_in(event):
    assert event["event"] == "alert"
    return json.loads(event["data"])


def test_a_nudge_arrives_live_and_earlier_alerts_do_not(shared_api):
    raise_alert(shared_api.database, "earlier")
    with listening(shared_api.admin) as events:
        next(events)
        shared_api.send(sitting_record("sitter", 30))
        alert = alert_in(next(events))
    assert (alert["subject"], alert["type"]) == ("sitter", "sedentary.prolonged")


def test_resuming_gives_what_was_missed_except_stale_nudges(shared_api):
    with listening(shared_api.admin) as events:
        last_id = next(events)["id"]
    raise_alert(shared_api.database, "clinical", age_s=86_400)
    raise_alert(shared_api.database, "stale", kind="sedentary.prolonged", age_s=601)
    raise_alert(shared_api.database, "withheld", kind="sedentary.prolonged", withheld="paused")
    raise_alert(shared_api.database, "fresh", kind="sedentary.prolonged")

    with listening(shared_api.admin, {"Last-Event-ID": last_id}) as events:
        _, first, second = next(events), next(events), next(events)
    assert [alert_in(first)["id"], alert_in(second)["id"]] == ["clinical", "fresh"]
    with listening(shared_api.admin, {"Last-Event-ID": first["id"]}, after=0) as events:
        next(events)
        assert next(events) == second


def test_a_backlog_longer_than_one_read_arrives_whole(shared_api, monkeypatch):
    monkeypatch.setattr("actistream.api.routes.events._BATCH", 2)
    for number in range(5):
        raise_alert(shared_api.database, f"b{number}", "backlog")
    with listening(shared_api.admin, subject="backlog", after=0) as events:
        next(events)
        assert [alert_in(next(events))["id"] for _ in range(5)] == ["b0", "b1", "b2", "b3", "b4"]


def test_revoking_the_key_ends_its_stream_before_the_next_alert(shared_api):
    key = shared_api.admin.post("/v1/keys", json={"scope": "read"}).json()
    with listening(shared_api.client(), {"Authorization": f"Bearer {key['key']}"}) as events:
        next(events)
        assert shared_api.admin.delete(f"/v1/keys/{key['id']}").status_code == 204
        raise_alert(shared_api.database, "too-late")
        assert list(events) == []


def test_streams_beyond_the_limit_are_refused_until_one_closes(tmp_path):
    def status():
        with api.admin.stream("GET", "/v1/events") as response:
            return response.status_code

    with running_service(tmp_path, max_event_streams=1) as api:
        with listening(api.admin) as events:
            next(events)
            assert status() == 503
        eventually(lambda: status() == 200)
