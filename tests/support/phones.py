"""Simulated acceleration, cut into records as phones and watches send it."""

from datetime import UTC, datetime, timedelta

import numpy as np
from msgspec.structs import replace

from actistream.records import Accel

START = datetime(2026, 3, 2, 9, tzinfo=UTC)
STEPS_A_SECOND = 1.8


def walk_at(times_s, seed=0):
    xyz = np.random.default_rng(seed).normal(0, 0.01, (len(times_s), 3))
    xyz[:, 1] += 1 + 0.35 * np.sin(2 * np.pi * STEPS_A_SECOND * times_s)
    xyz[:, 0] += 0.1 * np.sin(np.pi * STEPS_A_SECOND * times_s)
    return xyz


def sit_at(times_s, seed=0):
    """Still, but for a small slow movement in two seconds of every seven."""
    xyz = np.random.default_rng(seed).normal(0, 0.003, (len(times_s), 3))
    xyz[:, 1] += 1
    xyz[:, 0] += 0.03 * np.sin(np.pi * (times_s % 7)) * (times_s % 7 < 2)
    return xyz


def accel(xyz, start_s, subject="p1", placement="waist", **timing):
    packed = (1000 * xyz).round().astype("<i2").tobytes()
    start = START + timedelta(seconds=float(start_s))
    return Accel(subject=subject, placement=placement, start=start, unit="mg", packed=packed, **timing)


def packets(signal, start_s, stop_s, length_s=1, every_s=None, rate_hz=25, seed=0, **fields):
    """`length_s` of samples in each `every_s`, or without a break."""
    xyz, size = (
        signal(np.arange(start_s * rate_hz, stop_s * rate_hz) / rate_hz, seed),
        round(length_s * rate_hz),
    )
    return [
        accel(xyz[first : first + size], start_s + first / rate_hz, rate_hz=rate_hz, **fields)
        for first in range(0, len(xyz), round((every_s or length_s) * rate_hz))
    ]


def stamped(xyz, stamps_s, size, **fields):
    stamps_ms = np.round(1000 * stamps_s)
    return [
        accel(
            xyz[first : first + size],
            stamps_ms[first] / 1000,
            offsets_ms=(stamps_ms[first : first + size] - stamps_ms[first]).tolist(),
            **fields,
        )
        for first in range(0, len(xyz), size)
    ]


def moved(records, by_s):
    return [replace(record, start=record.start + timedelta(seconds=by_s)) for record in records]


def stamped_on_arrival(records, burst=5, jitter_s=0.0):
    """Each burst arrives when its last packet is over, and its packets 3 ms apart."""
    rng, arrived = np.random.default_rng(0), []
    for first in range(0, len(records), burst):
        together = records[first : first + burst]
        late_s = together[-1].duration_s + round(rng.uniform(0, jitter_s), 3)
        for index, record in enumerate(together):
            arrived.append(
                replace(record, start=together[-1].start + timedelta(seconds=late_s + 0.003 * index))
            )
    return arrived
