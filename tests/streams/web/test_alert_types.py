"""The API and the pages know the types of alert only from the list of rules."""

import re
from pathlib import Path

import pytest

import actistream
from actistream.behaviour.alerts.rule import AlertRule, Fact, NoState
from actistream.behaviour.alerts.rules import RULES
from support.pages import text_of
from support.service import raise_alert, resolve_only

PACKAGE = Path(actistream.__file__).parent


class Reminder(AlertRule[NoState]):
    state_type = NoState
    type = "water.due"
    title = "Time for water"
    for_wearer = True


class Fall(AlertRule[NoState]):
    state_type = NoState
    type = "fall.seen"
    title = "A fall"
    tone = "urgent"
    facts = {"n": Fact("Lying for", "minutes")}  # noqa: RUF012


@pytest.fixture
def added_rules():
    before = list(RULES)
    RULES.extend([Fall(), Reminder()])
    yield
    RULES[:] = before


def test_no_type_is_spelt_out_beyond_its_rule():
    sources = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".html", ".js")]
    for rule in RULES:
        quoted = re.compile(f"[\"']{re.escape(rule.type)}[\"']")
        found = [path for path in sources if "compat" not in path.parts and quoted.search(path.read_text())]
        assert [path.parent.name for path in found] == ["alerts"], found


def test_a_type_that_no_rule_has_is_refused_with_those_that_exist(shared_api, monkeypatch):
    resolve_only(monkeypatch, {})
    admin = shared_api.admin
    for response in (
        admin.get("/v1/alerts?type=fall.seen"),
        admin.get("/v1/events?type=fall.seen"),
        admin.get("/alerts?kind=fall.seen"),
        admin.post("/v1/webhooks", json={"url": "https://hooks.test/", "types": ["fall.seen"]}),
    ):
        assert response.status_code == 400
        assert "fall.seen" in response.text
        assert "trend.negative" in response.text


def test_added_rules_are_documented_listed_and_worded(added_rules, api):
    api.admin.put("/v1/subjects/p1", json={}).raise_for_status()
    raise_alert(api.database, "fall", kind="fall.seen")
    raise_alert(api.database, "silence", kind="data.silent")

    document = api.admin.get("/schema/openapi.json").text
    assert document.count('"fall.seen"') == document.count('"data.silent"') == 5
    assert [alert["id"] for alert in api.items("/v1/alerts", type="fall.seen")] == ["fall"]
    inbox = api.admin.get("/alerts")
    assert re.findall(r'<article id="alert-(\w+)"', inbox.text) == ["fall", "silence"]
    assert "Lying for 1 min" in text_of(inbox)
    assert 'data-nudge-types="sedentary.prolonged water.due"' in inbox.text
    assert '<span class="tag urgent">A fall</span>' in api.admin.get("/").text
