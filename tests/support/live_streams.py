"""Real recordings as the epochs of a live stream, with the mishaps of one drawn from a seed."""

from functools import cache
from itertools import islice

import numpy as np
from msgspec.structs import replace

from actimodels.signal.motion import MotionTracker
from actistream.clock import time_of
from actistream.epochs import MotionPiece, PulsePiece
from actistream.records import Minutes, Source
from validation.datasets import hapt, ichi14, insomnia, mmash, oxwalk, selfback, wisdm


def _pieces(placement, rate_hz, xyz):
    times_ns = np.rint(np.arange(len(xyz)) * 1e9 / rate_hz).astype(np.int64)
    minutes = MotionTracker(placement, rate_hz).update(times_ns, xyz)
    return [MotionPiece("p1", "watch", placement, True, *minute[:-1]) for minute in minutes]


@cache
def raw_clips(placement):
    """Stretches of consecutive real minutes."""
    if placement == "waist":
        return [_pieces("waist", each.rate_hz, each.xyz) for each in islice(hapt.recordings(), 8)]
    if placement == "thigh":
        activities = ("walk_slow", "sitting", "standing")
        chosen = [each for activity in activities for each in selfback.recordings("thigh", activity)[:4]]
        return [_pieces("thigh", each.rate_hz, each.xyz) for each in chosen]
    days = [*oxwalk.recordings(), *islice(wisdm.recordings(), 18)]
    night = next(ichi14.nights())
    return [
        *(_pieces("wrist", each.rate_hz or 20, each.xyz) for each in days),
        _pieces("wrist", ichi14.RATE_HZ, night.xyz),
    ]


_mmash_people, _insomnia_people = cache(mmash.people), cache(insomnia.people)


def raw_minutes(placement, count, rng, with_pulse):
    """The epochs of each minute. Real minutes are strung together, and some held for a long sit or walk."""
    clips = [clip for clip in raw_clips(placement) if clip]
    pieces = []
    while len(pieces) < count:
        clip = clips[-1] if rng.random() < 0.15 else clips[rng.integers(len(clips))]
        start = rng.integers(len(clip))
        stretch = clip[start : start + rng.choice([1, 2, 30, 240])]
        pieces += stretch * rng.choice([1, 1, 12, 35, 70] if len(stretch) < 3 else [1])
    minutes = [[replace(piece, minute=minute)] for minute, piece in enumerate(pieces[:count])]
    if with_pulse:
        pulse = _mmash_people()[rng.integers(len(_mmash_people()))].minutes["bpm"].to_numpy()
        for minute, bpm in enumerate(np.resize(np.roll(pulse, rng.integers(len(pulse))), count)):
            if not np.isnan(bpm):
                minutes[minute].append(PulsePiece("p1", "watch", minute, 0, 60, 12, round(12 * bpm), True))
    return minutes


def _reported(columns, placement="wrist"):
    def record(minute, values):
        known = {
            name: [float(value)] for name, value in zip(columns, values, strict=True) if not np.isnan(value)
        }
        return [Minutes(subject="p1", placement=placement, start=time_of(minute), **known)] if known else []

    return [record(minute, values) for minute, values in enumerate(zip(*columns.values(), strict=True))]


def tracker_minutes(count, rng, measures):
    """From a day and a night of MMASH, with the minute of the day at which they begin."""
    table = _mmash_people()[rng.integers(len(_mmash_people()))].minutes
    table = table.iloc[rng.integers(max(len(table) - count, 1)) :][:count]
    return _reported({name: table[name].to_numpy() for name in measures}), int(table.index[0])


def insomnia_minutes(count, rng):
    counts = _insomnia_people()[rng.integers(len(_insomnia_people()))].minutes["counts"]
    counts = counts.iloc[rng.integers(len(counts) - count) :][:count]
    return _reported({"counts": counts.to_numpy()}), 60 * counts.index[0].hour + counts.index[0].minute


def simulated_monitor_minutes(count, rng):
    """Simulated, since no recording has a posture, a sleep verdict and a declared source together."""
    kinds = [
        {"steps": 0, "counts": 30, "bpm": 70, "posture": "sitting", "contact": True},
        {"steps": 110, "counts": 4000, "bpm": 140, "posture": "standing", "contact": True},
        {"steps": 8, "counts": 600, "posture": "standing"},
        {"steps": 0, "counts": 0, "bpm": 52, "posture": "lying", "asleep": True},
    ]
    source = Source(absent="not_worn", counts_scale="actical", delay_s=rng.choice([0.0, 600.0]).item())
    chosen = np.repeat(
        rng.choice(4, count, p=[0.45, 0.3, 0.15, 0.1]), rng.choice([1, 2, 5, 14, 35, 70], count)
    )
    named = {"subject": "p1", "placement": "thigh", "start": time_of(0), "source": source}
    minutes = [
        [Minutes(**named, **{name: [value] for name, value in kinds[kind].items()})]
        for kind in chosen[:count]
    ]
    return minutes, rng.integers(1440)


def moved_to(minutes, first):
    def moved(epoch, minute):
        return (
            replace(epoch, start=time_of(minute))
            if isinstance(epoch, Minutes)
            else replace(epoch, minute=minute)
        )

    return [[moved(epoch, first + index) for epoch in own] for index, own in enumerate(minutes)]


def _part_of(piece, seconds):
    if isinstance(piece, PulsePiece):
        readings = seconds // 5
        return replace(piece, length=seconds, readings=readings, bpm_sum=piece.bpm_sum * readings // 12)
    counts = tuple(count * seconds // 60 for count in piece.counts)
    of_part = {"moving_seconds": min(piece.moving_seconds, seconds), "upright_seconds": 0, "lying_seconds": 0}
    return replace(piece, final=False, seconds=piece.seconds[:seconds], counts=counts, **of_part)


def deliveries(minutes, first, rng, mishaps):
    """Each batch with its time in seconds. `mishaps` is the chance, each minute, of every kind of trouble."""
    timed, delay_s, previews = [], 0.0, False
    for index, own in enumerate(moved_to(minutes, first)):
        end_s = 60.0 * (first + index + 1)
        delay_s = rng.choice([130, 400, 1500]) if rng.random() < mishaps else max(delay_s - 60, 0)
        previews ^= rng.random() < 0.01
        for epoch in own:
            at_s = end_s + delay_s + rng.choice([3, 11, 11, 19])
            if rng.random() < mishaps:
                continue
            if previews and not isinstance(epoch, Minutes):
                seconds = int(rng.integers(5, 60))
                timed.append((end_s - 60 + seconds + delay_s, _part_of(epoch, seconds)))
            timed.append((at_s + (rng.choice([70, 600, 9000]) if rng.random() < mishaps else 0), epoch))
            if rng.random() < mishaps:
                timed.append((at_s + rng.choice([0, 50, 3000]), epoch))
    batches = {}
    for at_s, epoch in sorted(timed, key=lambda pair: pair[0]):
        batches.setdefault(at_s // 8 * 8 + 8, []).append(epoch)
    return list(batches.items())
