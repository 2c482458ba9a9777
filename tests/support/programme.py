"""Simulated days whose totals are known exactly."""

from datetime import UTC, datetime, time

_WALKING_MINUTES = 60


def worn_day(subject, date, steps, hours=14):
    """Awake from 07:00 UTC with a pulse of 70. `steps`, a multiple of 60, fall in the first hour."""
    length = 60 * hours
    return {
        "type": "minutes",
        "subject": subject,
        "start": datetime.combine(date, time(7), UTC).isoformat(),
        "steps": [steps // _WALKING_MINUTES] * _WALKING_MINUTES + [0] * (length - _WALKING_MINUTES),
        "bpm": [70] * length,
        "asleep": [False] * length,
    }
