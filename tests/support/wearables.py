"""Simulated waist sensors that send ten-second packets."""

from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import count, islice

from actistream.records import Accel, HeartRate
from actistream.simulation.habits import Activity
from actistream.simulation.raw import raw_signal

RATE_HZ, PACKET_S = 25, 10
LONG_AGO = datetime(2025, 3, 3, 8, tzinfo=UTC)
_WALK_MINUTES, _CYCLE_MINUTES = 12, 47


@cache
def _cycle():
    """A walk, then sitting for long enough to be nudged."""
    walk = raw_signal(Activity.WALKING, 60 * _WALK_MINUTES, placement="waist", rate_hz=RATE_HZ)
    rest = raw_signal(
        Activity.SITTING, 60 * (_CYCLE_MINUTES - _WALK_MINUTES), placement="waist", rate_hz=RATE_HZ
    )
    parts = [(1000 * part).round().astype("<i2").reshape(-1, RATE_HZ * PACKET_S, 3) for part in (walk, rest)]
    return [packet.tobytes() for part in parts for packet in part]


def packets(subject, start=LONG_AGO, minutes_into_walk=0):
    for index in count():
        yield Accel(
            subject=subject,
            placement="waist",
            start=start + timedelta(seconds=PACKET_S * index),
            rate_hz=RATE_HZ,
            unit="mg",
            packed=_cycle()[(index + 6 * minutes_into_walk) % len(_cycle())],
        )


def recording(subject, minutes, **options):
    return list(islice(packets(subject, **options), round(6 * minutes)))


def pulse_with(packet):
    bpm = 60 + packet.start.minute % 20
    return HeartRate(subject=packet.subject, start=packet.start, offsets_ms=[0, 5000], bpm=[bpm, bpm + 1])


def seconds_of_sitting(subject, seconds):
    """A backlog in one-second packets."""
    minute = b"".join(_cycle()[-6:])
    size = len(minute) // 60
    return [
        Accel(
            subject=subject,
            placement="waist",
            start=LONG_AGO + timedelta(seconds=second),
            rate_hz=RATE_HZ,
            unit="mg",
            packed=minute[second % 60 * size :][:size],
        )
        for second in range(seconds)
    ]
