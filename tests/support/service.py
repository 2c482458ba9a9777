"""A real service on a loopback port, and what tests need to talk to it."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from actistream.access.keys import create_key
from actistream.app.server import Server
from actistream.app.service import open_service
from actistream.results.alert import Alert
from actistream.store.changes import Changes, Decision
from actistream.store.database import Database
from actistream.store.panels import place_subjects, save_panel, save_role
from actistream.store.staff import save_person
from actistream.web.settings import WebSettings

START = datetime(2026, 3, 2, 9, tzinfo=UTC)


def minutes_record(subject="p1", start=START, count=10, steps=12):
    return {"type": "minutes", "subject": subject, "start": start.isoformat(), "steps": [steps] * count}


def sitting_record(subject, minutes):
    """Sitting, with a pulse as proof of wear, up to now."""
    start = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(minutes=minutes)
    record = minutes_record(subject, start, minutes, steps=0)
    return record | {"placement": "waist", "counts": [30] * minutes, "bpm": [70] * minutes}


def eventually(condition, timeout_s=20):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)
    return result


def ask(client, method, path, **options):
    """The status and text of the answer; of an event stream, up to its first alert."""
    with client.stream(method, path, **options) as response:
        if "event-stream" in response.headers.get("content-type", ""):
            return response.status_code, next(
                line for line in response.iter_lines() if line.startswith("data:")
            )
        return response.status_code, response.read().decode(errors="replace")


def raise_alert(database, name, subject="p1", kind="trend.negative", at=START, age_s=0, withheld=None):
    alert = Alert(id=name, subject=subject, type=kind, time=at, message="Fewer steps.", evidence={"n": 1})
    with database.write() as connection:
        Changes(decisions=[Decision(alert, withheld)]).write(connection, time.time() - age_s, publish=False)


def make_key(database, scope, subject=None, name=None):
    with database.write() as connection:
        return create_key(connection, scope, time.time(), subject, name).secret


def make_panel(database, name, subjects=()):
    with database.write() as connection:
        panel = save_panel(connection, name, time.time())
        place_subjects(connection, panel, subjects)
    return panel


def make_staff(database, name, roles=None, admin=False):
    """Gives the person's id and a key of theirs. `roles` is by the panel's id."""
    with database.write() as connection:
        staff_id = save_person(connection, name, time.time(), admin=admin)
        for panel, role in (roles or {}).items():
            save_role(connection, panel, staff_id, role)
        return staff_id, create_key(connection, "admin", time.time(), staff=staff_id).secret


class Running:
    def __init__(self, service, url, stack):
        self.service, self.database, self.url, self._stack = service, service.database, url, stack
        self.admin = self.client("admin")

    def client(self, scope=None, subject=None, name=None):
        return self.client_with(make_key(self.database, scope, subject, name) if scope else None)

    def staff(self, name, roles=None, admin=False):
        """A client for a new member of staff, whose id is its `staff_id`."""
        staff_id, key = make_staff(self.database, name, roles, admin)
        client = self.client_with(key)
        client.staff_id = staff_id
        return client

    def client_with(self, key):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        # Plain HTTP, so there are no certificates worth the time to load.
        client = httpx.Client(base_url=self.url, headers=headers, timeout=120, trust_env=False, verify=False)
        return self._stack.enter_context(client)

    def send(self, *records):
        response = self.admin.post("/v1/records", json=list(records))
        assert response.status_code == 202, response.text

    def items(self, path, **parameters):
        """Every item of a listing, following `next`."""
        page = self.admin.get(path, params=parameters).raise_for_status().json()
        items = page["items"]
        while page["next"]:
            page = self.admin.get(page["next"]).raise_for_status().json()
            items += page["items"]
        return items


@contextmanager
def running_service(store, kafka=None, **settings):
    """`store` is a folder, or a database URL."""
    with ExitStack() as stack:
        database = Database(store) if isinstance(store, str) else Database.in_folder(store)
        stack.enter_context(closing(database))
        service = stack.enter_context(open_service(database, kafka, settings=WebSettings(**settings)))
        server = stack.enter_context(Server(service, port=0))
        yield Running(service, server.url, stack)


@contextmanager
def serving_process(folder, **variables):
    """`actistream serve` as a process of its own. Gives it with its URL; its log is `folder`/log."""
    folder.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "actistream", "serve", "--data-dir", str(folder), "--port", "0"]
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(command, stderr=log, env=os.environ | variables)

    def announced():
        assert process.poll() is None, (folder / "log").read_text()
        lines = (folder / "log").read_text().split("\n")[:-1]
        return [json.loads(line)["message"].split()[2] for line in lines if "Serving on" in line]

    try:
        yield process, eventually(announced, 120)[0]
    finally:
        process.kill()
        process.wait()


def resolve_only(monkeypatch, names):
    """Replace DNS with a table, so that no test can look up, or reach, a host that it did not set up."""
    real = socket.getaddrinfo

    def look_up(host, port, *_, **__):
        host = host.decode() if isinstance(host, bytes) else host
        if host != "127.0.0.1" and host not in names:
            raise socket.gaierror("not in the test's table")
        options = {"type": socket.SOCK_STREAM, "flags": socket.AI_NUMERICHOST}
        return [entry for address in names.get(host, [host]) for entry in real(address, port, **options)]

    monkeypatch.setattr(socket, "getaddrinfo", look_up)


@pytest.fixture
def api(tmp_path):
    with running_service(tmp_path) as running:
        yield running


@pytest.fixture(scope="module")
def shared_api(tmp_path_factory):
    """For tests that keep to subjects of their own."""
    with running_service(tmp_path_factory.mktemp("service")) as running:
        yield running
