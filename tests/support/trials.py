"""Simulated people in a trial, and a log that is made up for the tests of its analysis."""

import hashlib
import hmac
from datetime import timedelta

import numpy as np

from actistream.behaviour.trial.settings import TrialSettings
from actistream.results.trial import Aftermath, DecisionPoint
from actistream.store.changes import Changes
from actistream.store.trials import put_entry, read_log
from support.behaviour import at, minutes

KEY = "a key that only the tests know"
START = at("2026-03-02T08:00")


def trial(policy="randomised", **settings):
    return TrialSettings(nudge_policy=policy, trial_key=KEY, **settings)


def documented_draw(subject, limit_reached):
    """As docs/trials.md tells an auditor to compute it."""
    text = f"{subject}\0{int(limit_reached.timestamp()) // 60}"
    return int(hmac.new(KEY.encode(), text.encode(), hashlib.sha256).hexdigest()[:16], 16) // 2**11 / 2**53


def log_of(database, subject="p1"):
    with database.read() as connection:
        return read_log(connection, subject)


def desk_days(days, subject="p1", seed=0):
    """A record for each sit of 31 to 70 minutes with the walk after it, from 08:00 to about 20:00."""
    random, records = np.random.default_rng(seed), []
    for day in range(days):
        start = START + timedelta(days=day)
        while start.hour < 19:
            sat = int(random.integers(31, 71))
            series = {"steps": [0] * sat + [100] * 5, "bpm": [72] * sat + [105] * 5}
            records.append(minutes(start, subject=subject, **series))
            start += timedelta(minutes=sat + 5)
    return records


def log_made_up_points(database, subjects, count=40, effect=0.4, simulated=True, now_s=0):
    """Six points a day, of which one is unavailable. Gives (subject, sent, moved, steps) of the others."""
    random, changes, rows = np.random.default_rng(len(subjects)), Changes(), []
    for subject in subjects:
        for number in range(1, count + 1):
            day, hour, available = number // 6, 8 + 2 * (number % 6), number % 6 != 5
            drawn = random.random()
            sent = available and drawn < 0.5
            point = DecisionPoint(
                subject=subject,
                number=number,
                time=START + timedelta(days=day, hours=hour - 8),
                available=available,
                reason=None if available else "cooldown",
                probability=0.5 if available else None,
                draw=drawn if available else None,
                sent=sent,
                alert_id=f"{subject}-{number}",
                message="Sitting for 30 minutes." if sent else None,
                policy="randomised",
                policy_version=1,
                day=day,
                hour=hour,
                weekend=day % 7 > 4,
                limit_minutes=30,
                sat_minutes=30,
                steps_before=int(random.integers(900)),
                nudges_today=0,
                simulated=simulated,
            )
            put_entry(changes, point, now_s)
            if available:
                moved = bool(random.random() < 0.2 + effect * sent)
                steps = int(random.integers(20, 200)) * (1 + moved)
                after = Aftermath(subject=subject, number=number, moved=moved, steps=steps, trace=b"")
                put_entry(changes, after, now_s)
                rows.append((subject, sent, moved, steps))
    with database.write() as connection:
        changes.write(connection, now_s, publish=False)
    return rows
