"""Nights, idle watches and unusual pulses, through the behaviour stage with its default nudge policy.

Times on a wearer's clock are sent as UTC. The recordings are real; night work and slow or fast pulses are
simulated, by moving a recording's clock or its pulse.
"""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from math import isnan
from typing import Any, NamedTuple

import msgspec
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from actimodels.minutes import MinuteState
from actimodels.rest.signs import FAINT_COUNTS
from actistream.behaviour.history import History
from actistream.behaviour.labels import Labels
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.clock import minute_of
from actistream.epochs import Epoch, MotionPiece
from actistream.profile import Profile
from actistream.records import Accel, Minutes
from actistream.results.day import Day
from actistream.signal.stage import SubjectSignals
from actistream.store.database import IN_MEMORY, Database
from actistream.store.results import read_alerts, read_days
from actistream.store.subjects import lock_subjects, update_profile
from validation.datasets import fitabase, ichi14, insomnia, simula

Flags = NDArray[np.bool_]

IN_UTC, NO_ZONE = Profile(timezone="UTC"), Profile()
ACTIGRAPH_PER_ACTIWATCH = 8  # roughly, by the waking means
NIGHT_WORK_HOURS = 9
# Minutes above twice the faint counts: a watch left lying has fewer, and a worn one at least so many.
LEFT_LYING_MOVES, WORN_MOVES = 60, 300
NOISY_MINUTES = 60
DAYTIME_HOURS = (9, 21)
SIT_MINUTES = 30
LAB_MIDNIGHT = datetime(2026, 3, 2, tzinfo=UTC)


class Replay(NamedTuple):
    """`labels` and `nudged` have an entry for each minute; a nudge is at the minute that set it off."""

    labels: Labels
    nudged: Flags
    days: list[Day]


def replay(epochs: Sequence[Epoch], first: int, length: int, profile: Profile) -> Replay:
    """With the nudges that would have been sent live, as in `analyze`."""
    database, settings = Database(IN_MEMORY), BehaviourSettings(as_live=True, settle_s=0)
    now_s = 60.0 * (first + length + 1440)
    with database.write() as connection:
        update_profile(connection, "s", msgspec.to_builtins(profile), now_s)
        for rejection in BehaviourStage(settings, lambda: now_s).process(connection, epochs):
            raise SystemExit(rejection.reason)
        history = History(connection, lock_subjects(connection, ["s"])[0], settings, {})
        labelled = history.label(history.extent)
        days, alerts = read_days(connection, "s"), read_alerts(connection, "s")
    database.close()
    if labelled is None:
        raise SystemExit("A recording has no data.")
    labels, nudged = np.zeros(length, labelled.labels.dtype), np.zeros(length, bool)
    labels[labelled.span.start - first : labelled.span.stop - first] = labelled.labels
    for alert in alerts:
        if alert.type == "sedentary.prolonged":
            nudged[minute_of(alert.time) - 1 - first] = True
    return Replay(labels, nudged, days)


def replay_minutes(table: pd.DataFrame, profile: Profile, later_hours: int = 0) -> Replay:
    """The table has a row for each minute, and columns named as in a `minutes` record."""
    start = table.index[0].to_pydatetime().replace(tzinfo=UTC) + timedelta(hours=later_hours)
    columns: dict[str, Any] = {
        name: [None if isnan(value) else value for value in table[name].tolist()] for name in table
    }
    records = [
        Minutes(
            subject="s",
            start=start + timedelta(minutes=first),
            **{name: values[first : first + 1440] for name, values in columns.items()},
        )
        for first in range(0, len(table), 1440)
    ]
    return replay(records, minute_of(start), len(table), profile)


def score_left_lying(people: dict[str, pd.Series]) -> Counter[str]:
    """No log says when a watch lay idle: it is taken to on whole days with next to no movement."""
    totals: Counter[str] = Counter()
    for counts in people.values():
        found = replay_minutes(counts.to_frame(), IN_UTC)
        valid = {day.date: day.valid for day in found.days}
        table = pd.DataFrame({"counts": counts, "nudged": found.nudged})
        for date, day in table.groupby(counts.index.date):
            moves = (day["counts"] > 2 * FAINT_COUNTS).sum()
            faint = day["counts"].between(1, FAINT_COUNTS).sum()
            if len(day) < 1440 or LEFT_LYING_MOVES <= moves < WORN_MOVES:
                continue
            kind = "worn" if moves >= WORN_MOVES else "noisy" if faint >= NOISY_MINUTES else "silent"
            totals[kind] += 1
            totals[f"{kind}_valid"] += valid[date]
            totals[f"{kind}_nudges"] += int(day["nudged"].sum())
    return totals


def score_nudges_asleep(
    people: list[insomnia.Person], scale: int, profile: Profile, later_hours: int
) -> Counter[str]:
    """A night is one of Actiware's sleep periods. `late` ones follow a person's first two."""
    totals: Counter[str] = Counter()
    for person in people:
        found = replay_minutes(person.minutes[["counts"]] * scale, profile, later_hours)
        asleep, in_bed = person.minutes["sleep_period"].to_numpy(), person.minutes["in_bed"].to_numpy()
        night = np.cumsum(np.diff(asleep.astype(int), prepend=0) == 1)
        nudged = np.unique(night[asleep & found.nudged])
        up = ~in_bed & person.minutes["counts"].notna().to_numpy()
        totals.update(
            nights=int(night[-1]),
            nudged=len(nudged),
            late_nights=max(int(night[-1]) - 2, 0),
            late_nudged=int((nudged > 2).sum()),
            day_nudges=int((up & found.nudged).sum()),
            bed_minutes=int(in_bed.sum()),
            bed_found=int((in_bed & found.labels["in_bed"]).sum()),
            bed_sitting=int((in_bed & found.labels["sitting"]).sum()),
            up_minutes=int(up.sum()),
            up_in_bed=int((up & found.labels["in_bed"]).sum()),
        )
    return totals


def score_pulse(users: dict[str, pd.DataFrame], sitting_bpm: int | None) -> Counter[str]:
    """With each pulse moved so that its daytime sits average `sitting_bpm`. No log says who napped."""
    totals: Counter[str] = Counter()
    for table in users.values():
        seated = ((table["steps"] == 0) & table["bpm"].notna()).to_numpy()
        position = np.arange(len(table))
        sat = position - np.maximum.accumulate(np.where(seated, -1, position))
        daytime = (table.index.hour >= DAYTIME_HOURS[0]) & (table.index.hour < DAYTIME_HOURS[1])
        ends = np.flatnonzero((sat == SIT_MINUTES) & daytime)
        usual = table["bpm"].rolling(SIT_MINUTES).mean().to_numpy()[ends].mean()
        moved = table.assign(bpm=(table["bpm"] + (sitting_bpm or usual) - usual).clip(30, 230))
        found = replay_minutes(moved, IN_UTC)
        for end in ends:
            stop = end + 1
            while stop < len(sat) and sat[stop]:
                stop += 1
            totals["nudged"] += bool(found.nudged[end - SIT_MINUTES + 1 : stop].any())
        totals.update(
            sits=len(ends),
            days=int((table["bpm"][daytime].resample("D").count() >= 360).sum()),
            day_asleep=int((daytime & (found.labels["state"] == MinuteState.ASLEEP)).sum()),
        )
    return totals


def score_laboratory(night: ichi14.Night) -> Counter[str]:
    start, length = LAB_MIDNIGHT + timedelta(minutes=night.first_minute), len(night.asleep)
    by_minute = night.xyz.reshape(length, -1)
    packets = [
        Accel(
            subject="s",
            start=start + timedelta(minutes=minute),
            rate_hz=ichi14.RATE_HZ,
            packed=by_minute[minute].tobytes(),
            packed_type="float32",
        )
        for minute in range(length)
    ]
    signals = SubjectSignals()
    epochs = signals.update_batch(packets, 0.0).epochs + signals.flush(0.0)
    pieces = [epoch for epoch in epochs if isinstance(epoch, MotionPiece)]
    found, later = replay(pieces, minute_of(start), length, IN_UTC), 60 * NIGHT_WORK_HOURS
    moved = [msgspec.structs.replace(piece, minute=piece.minute + later) for piece in pieces]
    by_day = replay(moved, minute_of(start) + later, length, NO_ZONE)
    labels, totals = found.labels, Counter(nights=1)
    for name, truth in (("sleep", night.asleep), ("wake", night.awake)):
        totals[name] += int(truth.sum())
        totals[f"{name}_asleep"] += int((truth & (labels["state"] == MinuteState.ASLEEP)).sum())
        for kind in ("in_bed", "sitting"):
            totals[f"{name}_{kind}"] += int((truth & labels[kind]).sum())
        totals[f"{name}_nudges"] += int((truth & found.nudged).sum())
        totals[f"{name}_nudges_no_zone"] += int((truth & by_day.nudged).sum())
    return totals


def print_left_lying() -> None:
    total = score_left_lying(simula.people())
    print("Depresjon and Psykose: whole days")
    for kind, title in (("noisy", "lying, with noise"), ("silent", "lying, silent"), ("worn", "worn")):
        print(f"  {title:18} {total[kind]}: {total[f'{kind}_valid']} valid, {total[f'{kind}_nudges']} nudges")


def print_nudges_asleep() -> None:
    people = insomnia.people()
    first_couples = sorted({person.couple for person in people})[::2]
    halves = [[one for one in people if (one.couple in first_couples) == first] for first in (True, False)]
    print(f"Insomnia: nights with a nudge asleep, in halves of {len(halves[0])} and {len(halves[1])} people")
    for scale in (1, ACTIGRAPH_PER_ACTIWATCH):
        for title, profile, later_hours in (
            ("as recorded", IN_UTC, 0),
            ("night work", IN_UTC, NIGHT_WORK_HOURS),
            ("no zone", NO_ZONE, NIGHT_WORK_HOURS),
        ):
            first, second = (score_nudges_asleep(half, scale, profile, later_hours) for half in halves)
            total = first + second
            print(
                f"  counts x{scale}, {title:11} {first['nudged']}/{first['nights']}"
                f" + {second['nudged']}/{second['nights']};"
                f" from the third night {total['late_nudged']}/{total['late_nights']};"
                f" {total['day_nudges']} nudges out of bed;"
                f" time in bed found {total['bed_found'] / total['bed_minutes']:.1%},"
                f" sitting {total['bed_sitting'] / total['bed_minutes']:.1%};"
                f" time up taken for bed {total['up_in_bed'] / total['up_minutes']:.1%}"
            )


def print_pulse() -> None:
    users = fitabase.with_pulse()
    print(f"Fitabase, {len(users)} users with steps and pulse, by day")
    for sitting_bpm in (None, 60, 55, 50, 100):
        total = score_pulse(users, sitting_bpm)
        print(
            f"  sitting pulse {sitting_bpm or 'as recorded':>11}:"
            f" {total['nudged']} of {total['sits']} sits nudged ({total['nudged'] / total['sits']:.0%}),"
            f" {total['day_asleep'] / total['days']:.0f} minutes asleep a day"
        )


def print_laboratory() -> None:
    halves: tuple[Counter[str], Counter[str]] = (Counter(), Counter())
    for night in ichi14.nights():
        halves[night.person % 2].update(score_laboratory(night))
    print("ICHI 2014: minutes by polysomnography")
    for title, total in zip(("chosen on", "others"), halves, strict=True):
        for name in ("sleep", "wake"):
            shares = (
                f"{kind} {total[f'{name}_{kind}'] / total[name]:.1%}"
                for kind in ("asleep", "in_bed", "sitting")
            )
            print(
                f"  {title:9} {total['nights']} nights, {total[name]} of {name:5}: {', '.join(shares)};"
                f" {total[f'{name}_nudges']} nudges, {total[f'{name}_nudges_no_zone']} by day with no zone"
            )


def main() -> None:
    print_left_lying()
    print_nudges_asleep()
    print_pulse()
    print_laboratory()


if __name__ == "__main__":
    main()
