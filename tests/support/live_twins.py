"""One stream through the reference alone and through the live path, compared after every batch.

`python -m support.live_twins FIRST STOP` plays the stories of those seeds.
"""

import logging
import sys
from datetime import UTC, datetime
from itertools import groupby

import msgspec
import numpy as np
from sqlalchemy import select

from actistream import metrics
from actistream.behaviour.present import read_present_days
from actistream.clock import minute_of
from actistream.store import schema
from actistream.store.subjects import read_devices, read_subject_row
from support.behaviour import Rig, at
from support.live_streams import (
    deliveries,
    insomnia_minutes,
    raw_minutes,
    simulated_monitor_minutes,
    tracker_minutes,
)

SOURCES = {
    "wrist": lambda count, rng: (raw_minutes("wrist", count, rng, with_pulse=False), rng.integers(1440)),
    "wrist and pulse": lambda count, rng: (raw_minutes("wrist", count, rng, True), rng.integers(1440)),
    "waist": lambda count, rng: (raw_minutes("waist", count, rng, rng.random() < 0.5), rng.integers(1440)),
    "thigh": lambda count, rng: (raw_minutes("thigh", count, rng, with_pulse=False), rng.integers(1440)),
    "tracker": lambda count, rng: tracker_minutes(count, rng, ("counts", "steps", "bpm")),
    "steps and pulse": lambda count, rng: tracker_minutes(count, rng, ("steps", "bpm")),
    "pulse": lambda count, rng: tracker_minutes(count, rng, ("bpm",)),
    "counts": insomnia_minutes,
    "simulated monitor": simulated_monitor_minutes,
}
_ZONES = {None: 0, "UTC": 0, "Europe/Vilnius": 120, "America/St_Johns": -210}
_SETTINGS = (
    {},
    {},
    {"as_live": True, "cut_points": "fortune"},
    {"count_rule": "troiano", "sitting_limits": (10, 45), "mvpa_bout_minutes": 3, "mvpa_dip_minutes": 2},
    {
        "heart_gap_minutes": 150,
        "mvpa_dip_minutes": 10,
        "sedentary_bout_minutes": 1,
        "fleet_refresh_minutes": 7,
    },
)


class Twins:
    def __init__(self, profile=None, **settings):
        self.reference = Rig(profile=profile, now="2026-03-01T00:00", latest=True, **settings)
        self.live = Rig(profile=profile, now="2026-03-01T00:00", latest=True, large_fleet=1, **settings)
        self.sent, self._journaled_before = 0, self._journaled()
        self._revisions = {}

    @staticmethod
    def _journaled():
        return next(iter(metrics.JOURNALED.collect())).samples[0].value

    @property
    def live_share(self):
        return (self._journaled() - self._journaled_before) / self.sent

    def send(self, epochs, at_s):
        self.sent += len(epochs)
        for rig in (self.reference, self.live):
            rig.now = datetime.fromtimestamp(at_s, UTC)
            rig.wait(seconds=0)
            rig.send(*epochs)

    def compare(self, wholly):
        expected, found = _stored(self.reference), _stored(self.live)
        assert found == expected, [
            (one, other) for one, other in zip(found, expected, strict=True) if one != other
        ]
        if wholly:
            self._compare_reads()

    def _compare_reads(self):
        with self.live.database.read() as connection:
            days, devices = (
                read_present_days(connection, "p1", self.live.settings),
                read_devices(connection, "p1"),
            )
        with self.reference.database.read() as connection:
            expected = read_devices(connection, "p1")
        assert _heard(devices) == _heard(expected)
        assert _unrevised(days) == _unrevised(self.reference.days())
        for day in days:
            before = self._revisions.get(day.date)
            assert before is None or day.revision > before.revision or day == before
            self._revisions[day.date] = day

    def finish(self):
        assert self.live.minutes() == self.reference.minutes()
        for rig in (self.reference, self.live):
            rig.wait(days=2)
        self.compare(wholly=True)
        assert self.live.results() == self.reference.results()
        assert self.live.rows(schema.metadata.tables["journal"]) == []
        assert self.live.published("alerts") == self.reference.published("alerts")
        assert _without_repeats(self.live.published("latest")) == self.reference.published("latest")


def _stored(rig):
    with rig.database.read() as connection:
        row = read_subject_row(connection, "p1")
        tables = (schema.bouts, schema.alerts)
        rows = [connection.execute(select(table).order_by(*table.primary_key)).all() for table in tables]
    return msgspec.structs.replace(row.glance, trend=None), row.newest_minute, *rows


def _without_repeats(messages):
    return [message for message, _ in groupby(messages)]


def _heard(devices):
    return {name: (device.heard_at, device.newest_minute) for name, device in devices.items()}


def _unrevised(days):
    return [msgspec.structs.replace(day, revision=0) for day in days]


def play(source, seed, count):
    """The first third is uploaded at once, and the rest streamed."""
    rng = np.random.default_rng([seed, list(SOURCES).index(source)])
    minutes, minute_of_day = SOURCES[source](count, rng)
    zone = list(_ZONES)[rng.integers(len(_ZONES))]
    profile = {
        "timezone": zone,
        "age": [None, 45, 95][rng.integers(3)],
        "resting_hr": [None, 55][rng.integers(2)],
    }
    settings = _SETTINGS[rng.integers(len(_SETTINGS))]
    twins = Twins({name: value for name, value in profile.items() if value}, **settings)
    # The second is the eve of a change of clocks in Europe.
    midnight = at(("2026-03-02T00:00", "2026-10-24T00:00")[rng.integers(2)])
    first = minute_of(midnight) + int(minute_of_day) % 1440 - _ZONES[zone]

    batches = deliveries(minutes, first, rng, mishaps=rng.choice([0, 0.003, 0.01]))
    uploaded, streamed = batches[: len(batches) // 3], batches[len(batches) // 3 :]
    twins.send([epoch for _, epochs in uploaded for epoch in epochs], uploaded[-1][0])
    twins.sent = 0
    for at_s, epochs in streamed:
        if rng.random() < 0.003:
            twins.live.restart()
            twins.reference.restart()
        twins.send(epochs, at_s)
        twins.compare(wholly=rng.random() < 0.08)
    twins.finish()
    return twins


class _Failing(logging.Handler):
    """The stage would fall back on the reference, and the twins would agree."""

    def emit(self, record):
        raise AssertionError(record.getMessage())


def main():
    logging.getLogger("actistream").addHandler(_Failing())
    for seed in range(*map(int, sys.argv[1:3])):
        for source in SOURCES:
            twins = play(source, seed, 1000)
            bouts, nudges = len(twins.live.bouts()), len(twins.live.alerts())
            print(
                f"{source}, seed {seed}: no difference in {twins.sent:,} epochs, "
                f"{twins.live_share:.0%} of them by the live path, with {bouts} bouts and {nudges} nudges",
                flush=True,
            )


if __name__ == "__main__":
    main()
