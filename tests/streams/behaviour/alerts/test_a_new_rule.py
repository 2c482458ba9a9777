from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from actistream.behaviour.alerts.rules import RULES
from support.pages import text_of
from support.receiver import Receiver
from support.service import eventually, minutes_record, running_service
from support.toy_rule import Sprint


@pytest.fixture
def listed():
    RULES.append(Sprint())
    yield
    RULES.pop()


def test_one_file_and_one_line_reach_the_store_the_api_a_webhook_and_the_inbox(listed, tmp_path, monkeypatch):
    monkeypatch.setenv("ACTISTREAM_WEBHOOK_ALLOW_PRIVATE", "true")
    start = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(minutes=10)
    with running_service(tmp_path) as api, closing(Receiver().listen()) as receiver:
        hook = api.admin.post("/v1/webhooks", json={"url": receiver.url, "types": ["toy.sprint"]})
        receiver.secret = hook.raise_for_status().json()["secret"]

        api.send(minutes_record("runner", start, count=3, steps=190))
        api.send(minutes_record("runner", start + timedelta(minutes=3), count=3, steps=185))

        [alert] = api.items("/v1/alerts", type="toy.sprint")
        assert (alert["subject"], alert["evidence"]) == ("runner", {"steps": 190})
        [message] = eventually(lambda: receiver.taken)
        assert (message["type"], message["data"]["id"]) == ("toy.sprint", alert["id"])
        inbox = text_of(api.admin.get("/alerts"))
        assert "A sprint" in inbox
        assert "That was quick. Evidence Steps in the minute 190" in inbox
        assert "A sprint" in text_of(api.admin.get("/"))
        assert "toy.sprint" in api.admin.get("/schema/openapi.json").text
