"""What Google holds for a person, and that data in the API's forms."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

SCOPE_PREFIX = "https://www.googleapis.com/auth/googlehealth."
SCOPE_OF = {
    "steps": f"{SCOPE_PREFIX}activity_and_fitness.readonly",
    "heart-rate": f"{SCOPE_PREFIX}health_metrics_and_measurements.readonly",
    "sleep": f"{SCOPE_PREFIX}sleep.readonly",
    "settings": f"{SCOPE_PREFIX}settings.readonly",
}


def written(minute):
    return datetime.fromtimestamp(60 * minute, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def minute_in(text):
    return datetime.fromisoformat(text).timestamp() / 60


def interval(start, stop):
    return {"startTime": written(start), "endTime": written(stop)}


@dataclass
class Account:
    """`steps` and `pulse` are by the minute since 1970. A sleep is a list of (start, stop, stage).

    `faults` are met one to a request: a status, "empty", "garbled", or a function that gives one or None.
    """

    id: str
    zone: str = "UTC"
    battery: int = 80
    steps: dict = field(default_factory=dict)
    pulse: dict = field(default_factory=dict)
    sleeps: list = field(default_factory=list)
    scopes: set = field(default_factory=lambda: set(SCOPE_OF.values()))
    is_linked: bool = True
    faults: list = field(default_factory=list)
    refreshes: int = 0
    # The time, the path, and the body or the query.
    requests: list = field(default_factory=list)

    def wear(self, start, steps, bpm=None):
        """Consecutive minutes from that one. None is not worn."""
        worn = {minute: count for minute, count in enumerate(steps, start) if count is not None}
        self.steps = self.steps | worn
        if bpm:
            self.pulse = self.pulse | dict.fromkeys(worn, bpm)

    def delete(self, start, stop):
        self.steps = {minute: count for minute, count in self.steps.items() if not start <= minute < stop}

    def windows(self, kind, minutes):
        if kind == "steps":
            steps = self.steps
            values = (
                (minute, {"countSum": str(steps[minute])} if steps[minute] else {}) for minute in minutes
            )
            return [interval(minute, minute + 1) | {"steps": value} for minute, value in values]
        return [
            interval(minute, minute + 1) | {"heartRate": {"beatsPerMinuteAvg": self.pulse[minute]}}
            for minute in minutes
        ]

    def minutes_with(self, kind, start, stop):
        values = self.steps if kind == "steps" else self.pulse
        return [minute for minute in reversed(range(start, stop)) if minute in values]

    def sleep_points(self, ending_from, ending_before):
        offsets = {"startUtcOffset": "0s", "endUtcOffset": "0s"}
        return [
            {
                "sleep": {
                    "interval": interval(stages[0][0], stages[-1][1]) | offsets,
                    "type": "STAGES",
                    "stages": [
                        interval(start, stop) | offsets | {"type": kind} for start, stop, kind in stages
                    ],
                }
            }
            for stages in sorted(self.sleeps, reverse=True)
            if ending_from <= stages[-1][1] < ending_before
        ]

    def devices(self):
        synced = {"lastSyncTime": written(max(self.steps) + 1)} if self.steps else {}
        tracker = {"deviceType": "TRACKER", "batteryLevel": self.battery} | synced
        return [{"deviceType": "SCALE", "batteryLevel": 3}, tracker]

    def notification(self, start, stop, kind="steps", operation="UPSERT"):
        changed = {"healthUserId": self.id, "operation": operation, "dataType": kind}
        return {"data": changed | {"intervals": [{"physicalTimeInterval": interval(start, stop)}]}}


def simulated_account(name, now, hours, **fields):
    """Worn for those hours up to the minute `now`, with steps that differ from day to day."""
    account = Account(name, **fields)
    minutes = range(now - 60 * hours, now)
    account.wear(minutes.start, [minute % 113 if minute % 7 < 2 else 0 for minute in minutes], bpm=70)
    return account
