import os
import signal
import subprocess
import sys
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime

import httpx
from sqlalchemy import func, select

from actistream.app.demo_feed import DemoFeed
from actistream.app.demo_programme import DemoProgramme
from actistream.app.service import open_service
from actistream.dashboard.inbox import list_entries
from actistream.dashboard.patient_list import list_patients
from actistream.store.database import Database
from actistream.store.schema import rejected
from support.pages import text_of
from support.service import eventually


def test_the_command_prints_a_link_to_labelled_patients_and_leaves_nothing_behind(tmp_path):
    command = [sys.executable, "-m", "actistream", "demo", "--port", "0"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path, env=environment) as demo:
        try:
            link = demo.stdout.readline().split()[-1]
            *_, patients_line = (demo.stdout.readline() for _ in range(3))
            with httpx.Client(follow_redirects=True, trust_env=False, timeout=120) as browser:
                page = browser.get(link)
                own = browser.post(patients_line.split()[-1], data={"link": patients_line.split()[-1]})
            demo.send_signal(signal.SIGTERM)
            assert demo.wait(300) == 0
        finally:
            demo.kill()

    assert link.startswith("http://127.0.0.1:")
    assert "12 patients" in text_of(page)
    assert page.text.count('class="tag simulated"') == 12
    assert patients_line.startswith("As a patient:")
    assert "These figures are simulated. " in text_of(own)
    assert "Your goal is 3,000." in text_of(own) or "goal of 3,000" in text_of(own)
    assert list(tmp_path.iterdir()) == []


def test_just_after_a_months_first_midnight_the_fleet_raises_every_kind_of_alert_within_a_minute(tmp_path):
    # The clock moves only when the test moves it, so the outcome does not depend on the machine's speed.
    start_s = now_s = datetime(2026, 3, 1, 0, 10, 30, tzinfo=UTC).timestamp()
    news = []

    def open_alerts():
        with database.read() as connection:
            entries = list_entries(connection, now_s, "UTC").items
        return Counter((entry.alert.subject, entry.alert.type) for entry in entries)

    database = Database.in_folder(tmp_path)
    with database.write() as connection:
        programme = DemoProgramme(connection, now_s)
    with (
        closing(database),
        open_service(database, clock=lambda: now_s) as service,
        DemoFeed(service, news.append, programme),
    ):
        eventually(lambda: news and news[-1].startswith("All patients"), 600)
        now_s = start_s + 60
        eventually(lambda: ("sim-02", "sedentary.prolonged") in open_alerts(), 120)
        clinical = {
            ("sim-10", "activity.drop"),
            ("sim-08", "data.silent"),
            ("sim-07", "wear.low"),
            ("sim-05", "activity.low"),
            ("sim-11", "heart.resting_rise"),
        }
        eventually(lambda: clinical <= set(open_alerts()), 120)
        eventually(lambda: ("sim-01", "trend.negative") not in open_alerts(), 120)

        assert {alert for alert in open_alerts() if alert[1] != "sedentary.prolonged"} == clinical
        assert open_alerts()["sim-08", "data.silent"] == 1
        with database.read() as connection:
            page, _ = list_patients(connection, now_s, "UTC", search="sim-01")
            assert "trend.negative" in [problem.type for problem in page.items[0].briefing.ongoing]
            assert list_patients(connection, now_s, "UTC")[0].counts["discharged"] == 1
            assert connection.scalar(select(func.count()).select_from(rejected)) == 0
