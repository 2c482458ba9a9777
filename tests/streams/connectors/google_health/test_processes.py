"""Real kills, and two gateways on Kafka and PostgreSQL."""

import signal
import threading
import time

import pytest

from actistream.clock import minute_of
from actistream.connectors.google_health.lease import LEASE_S
from actistream.connectors.google_health.progress import Progress
from actistream.intake import decode_record
from actistream.records import Minutes
from support.google_health.accounts import simulated_account
from support.google_health.clinic import PATIENCE_S, MovableClock, daily_steps, running_clinic
from support.service import eventually, serving_process
from support.topics import read_topic


@pytest.mark.parametrize("moment", ["refresh", "backfill"])
def test_the_totals_survive_a_kill(google, tmp_path, monkeypatch, moment):
    monkeypatch.setenv("ACTISTREAM_GOOGLE_HISTORY_DAYS", "8")
    account = simulated_account("a1", int(time.time() // 60), 8 * 24)
    account.pulse = {}
    # The first service only takes the consent.
    account.faults = [None, 429]
    with running_clinic(tmp_path, google) as clinic:
        clinic.connect("p1", account)
        eventually(lambda: not account.faults, PATIENCE_S)

    reached, killed = threading.Event(), threading.Event()

    def hang():
        reached.set()
        killed.wait(PATIENCE_S)

    if moment == "refresh":
        google.authority.access_tokens.clear()
        google.authority.on_refresh = hang
    else:
        # The zone, the devices, three kinds of the newest days, and the steps of the older ones.
        account.faults = [None] * 6 + [hang]
    with serving_process(tmp_path, ACTISTREAM_PUBLIC_URL=clinic.url, ACTISTREAM_LOG_LEVEL="debug") as (
        process,
        _,
    ):
        assert reached.wait(PATIENCE_S)
        process.kill()
        assert process.wait() == -signal.SIGKILL
    killed.set()
    assert not [token for token in google.authority.issued if token in (tmp_path / "log").read_text()]

    with running_clinic(tmp_path, google) as clinic:
        assert Progress.of(clinic.link("p1")).turn is not None
        assert len(clinic.steps("p1")) in ((0,) if moment == "refresh" else (6, 7))
        clinic.clock.ahead_s += LEASE_S
        eventually(lambda: clinic.steps("p1") == daily_steps(account), PATIENCE_S)
        assert clinic.link("p1").state == "connected"


def test_two_gateways_refresh_each_token_once_and_send_its_minutes(google, postgres_url, kafka_settings):
    shared = (postgres_url, google, MovableClock(), kafka_settings)
    with running_clinic(*shared) as one, running_clinic(*shared) as two:
        accounts = {f"p{number}": simulated_account(f"a{number}", one.now, 2) for number in range(4)}
        for subject, account in accounts.items():
            one.connect(subject, account)
            one.settle(subject)
        google.authority.on_refresh = lambda: time.sleep(0.5)
        for account in accounts.values():
            account.delete(one.now - 100, one.now - 90)
            account.wear(one.now, [40] * 30)
        one.clock.ahead_s += 3600
        for clinic in (one, two):
            clinic.notify([account.notification(one.now - 180, one.now) for account in accounts.values()])
        for subject in accounts:
            two.settle(subject)

    steps = {subject: {} for subject in accounts}
    for message in read_topic(kafka_settings, "minutes"):
        if isinstance(record := decode_record(message.value), Minutes) and record.steps:
            assert record.replace
            steps[record.subject].update(enumerate(record.steps, minute_of(record.start)))
    for subject, account in accounts.items():
        assert account.refreshes == 1
        kept = {minute: count for minute, count in steps[subject].items() if count is not None}
        assert kept == account.steps
