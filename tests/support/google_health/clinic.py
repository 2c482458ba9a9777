"""A service that is set up for the stand-in, with a clock that a test can move on."""

import html
import re
import socket
import time
from collections import Counter
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from zoneinfo import ZoneInfo

from actistream.app.server import Server
from actistream.app.service import open_service
from actistream.connectors.google_health.progress import Progress
from actistream.connectors.google_health.settings import NAME
from actistream.store.connections import read_link
from actistream.store.database import Database
from actistream.web.settings import WebSettings
from support.portal import patient_client
from support.service import Running, eventually

PATIENCE_S = 120


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def daily_steps(account):
    """Added up apart from the service, by the account's own zone."""
    totals = Counter()
    for minute, steps in account.steps.items():
        totals[datetime.fromtimestamp(60 * minute, ZoneInfo(account.zone)).date().isoformat()] += steps
    return {day: steps for day, steps in totals.items() if steps}


class MovableClock:
    def __init__(self, start_s=None):
        self.ahead_s = 0 if start_s is None else start_s - time.time()

    def __call__(self):
        return time.time() + self.ahead_s


class Clinic(Running):
    def __init__(self, service, url, stack, google):
        super().__init__(service, url, stack)
        self.google, self.clock, self.stranger = google, service.clock, self.client()

    @property
    def now(self):
        return int(self.clock() // 60)

    def way_back(self, phone, account, choice="Allow"):
        """Where Google sends the patient once they have chosen."""
        self.google.authority.signed_in = account
        page = self.stranger.get(phone.get("/me/device/google-health/start").headers["location"]).text
        return html.unescape(re.search(rf'href="([^"]+)">{choice}', page)[1])

    def connect(self, subject, account):
        phone = patient_client(self, subject)
        answer = phone.get(self.way_back(phone, account))
        assert answer.status_code == 303, answer.text
        return phone

    def link(self, subject):
        with self.database.read() as connection:
            return read_link(connection, subject, NAME)

    def notify(self, notification):
        assert self.google.notify(self.stranger, notification).status_code == 204

    def settle(self, subject, within_s=60):
        """Until nothing is due within that time. The clock skips the waits."""

        def is_idle():
            link = self.link(subject)
            if not link.is_open:
                return True
            if Progress.of(link).turn is not None:
                return False
            wait_s = link.due_at - self.clock()
            if 0 < wait_s <= within_s:
                self.clock.ahead_s += wait_s
            return wait_s > within_s

        eventually(is_idle, PATIENCE_S)

    def wait(self, subject, seconds):
        self.clock.ahead_s += seconds
        self.settle(subject)

    def days(self, subject):
        return {
            day["date"]: day for day in self.items(f"/v1/subjects/{subject}/days", **{"from": "2000-01-01"})
        }

    def steps(self, subject):
        return {date: day["steps"] for date, day in self.days(subject).items() if day["steps"]}


@contextmanager
def running_clinic(store, google, clock=None, kafka=None):
    """`store` is a folder, or a database URL. The environment must hold `google.variables`."""
    with ExitStack() as stack:
        database = Database(store) if isinstance(store, str) else Database.in_folder(store)
        stack.enter_context(closing(database))
        port = free_port()
        settings = WebSettings(public_url=f"http://127.0.0.1:{port}")
        clock = clock or MovableClock()
        service = stack.enter_context(open_service(database, kafka, settings=settings, clock=clock))
        server = stack.enter_context(Server(service, port=port))
        yield Clinic(service, server.url, stack, google)
