"""No request may give a 5xx, on SQLite or on PostgreSQL."""

import base64
import json
import os
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from unittest import SkipTest
from urllib.parse import quote

import hypothesis
import pytest
import schemathesis
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance

from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.records import Minutes
from support.service import START, raise_alert, resolve_only, running_service

EXAMPLES = int(os.environ.get("ACTISTREAM_TEST_EXAMPLES", "4"))
AWKWARD = [
    "\x00",
    "a\x00b",
    "9" * 30,
    "-1",
    "2147483648",
    "1e999",
    "nan",
    "",
    " ",
    "\\",
    "'",
    "%",
    "\U0001f600",
    "²",
    "0001-01-01",
    "9999-12-31",
    "0001-01-01T00:00+23:59",
    "9999-12-31T23:59-23:59",
    "x" * 3000,
]
AWKWARD_CURSORS = [
    base64.urlsafe_b64encode(text.encode()).decode()
    for text in (
        '"9999-12-31"',
        '"\\u0000"',
        '"\\ud800"',
        "2147483647",
        "9223372036854775807",
        "[" * 2000,
        '[2147483647,"mvpa"]',
        '[1,"\\u0000"]',
    )
]


class Discarding:
    """In place of Kafka, so that PostgreSQL can be tried without a broker."""

    def __init__(self, _):
        self.problem, self.lag, self.close = lambda: None, dict, lambda: None

    def submit(self, records):
        done = Future()
        done.set_result({})
        return done


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.fuzz)])
def target(request, tmp_path, monkeypatch):
    # Generated webhook addresses must lead nowhere.
    resolve_only(monkeypatch, {})
    with ExitStack() as stack:
        if request.param == "sqlite":
            api = stack.enter_context(running_service(tmp_path))
        else:
            monkeypatch.setattr("actistream.runners.gateway.Gateway", Discarding)
            api = stack.enter_context(
                running_service(request.getfixturevalue("postgres_url"), kafka=object())
            )
        with api.database.write() as connection:
            walking = Minutes(subject="p1", start=START, steps=[110] * 30)
            BehaviourStage(BehaviourSettings()).process(connection, [walking])
        raise_alert(api.database, "p1")
        yield api


@pytest.mark.fuzz
def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_schema(target):
    schema = schemathesis.openapi.from_dict(target.admin.get("/schema/openapi.json").json())
    schema.validate()
    headers = {"Authorization": target.admin.headers["authorization"]}
    # The event stream never ends; the next test covers its parameters.
    operations = [found.ok() for found in schema.exclude(path="/v1/events").get_all_operations()]
    tried = set()

    for operation in operations:
        takes_input = any(operation.iter_parameters()) or operation.body
        for mode in schemathesis.GenerationMode if takes_input else [schemathesis.GenerationMode.POSITIVE]:

            @hypothesis.given(
                case=operation.as_strategy(generation_mode=mode), known=hypothesis.strategies.booleans()
            )
            @hypothesis.settings(
                max_examples=EXAMPLES,
                suppress_health_check=list(hypothesis.HealthCheck),
                phases=[hypothesis.Phase.generate],
            )
            def attempt(case, known):
                if known and case.path_parameters:
                    case.path_parameters = dict.fromkeys(case.path_parameters, "p1")
                tried.add(case.operation.label)
                checks = [not_a_server_error, response_schema_conformance]
                case.call_and_validate(base_url=target.url, headers=headers, checks=checks)

            # A route whose only input is any text has no invalid request.
            with suppress(hypothesis.errors.Unsatisfiable, SkipTest):
                attempt()
    assert len(tried) == len(operations) >= 20


def test_awkward_values_in_any_parameter_or_field_give_no_server_error(target):
    document = target.admin.get("/schema/openapi.json").json()
    failures = []

    def attempt(method, path, **options):
        with target.admin.stream(method, path, **options) as response:
            if response.status_code >= 500:
                failures.append((method, path[:80], str(options)[:120]))
            if "/events" not in path:
                response.read()

    for template, operations in document["paths"].items():
        for method, operation in operations.items():
            parameters = operation.get("parameters", [])
            in_path = [parameter["name"] for parameter in parameters if parameter["in"] == "path"]
            path = template.format_map(dict.fromkeys(in_path, "p1"))
            # The three dated listings share their code.
            if path.endswith(("/weeks", "/trends")):
                continue
            for parameter in parameters:
                for value in AWKWARD_CURSORS if parameter["name"] == "cursor" else AWKWARD:
                    if parameter["in"] == "path":
                        values = dict.fromkeys(in_path, "p1") | {parameter["name"]: quote(value, safe="")}
                        attempt(method, template.format_map(values), content="{}")
                    elif parameter["in"] == "query":
                        attempt(method, path, params={parameter["name"]: value})

    for value in [*AWKWARD, "\ud800", 10**30, [], {"\x00": 1}]:
        for method, path, body in [
            ("PUT", "/v1/subjects/p1", {"name": value}),
            ("PUT", "/v1/subjects/p1", {"timezone": value}),
            ("PUT", "/v1/subjects/p1", {"nudges": {"paused_until": value}}),
            ("PUT", "/v1/alerts/p1/note", {"note": value}),
            ("POST", "/v1/keys", {"scope": "read", "name": value}),
            ("POST", "/v1/webhooks", {"url": f"https://unknown.invalid/{value}"}),
            ("POST", "/v1/webhooks", {"url": f"https://{value}.invalid"}),
            ("POST", "/v1/records", {"type": value, "subject": value}),
        ]:
            attempt(method, path, content=json.dumps(body))
    assert failures == []
