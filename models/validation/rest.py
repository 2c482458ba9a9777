"""Wear, sleep and sitting against ActiLife's periods, MMASH's diaries and NHANES's flags."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from actimodels.daily.cut_points import CUT_POINTS
from actimodels.minutes import Minutes, missing_minutes
from actimodels.rest.choi import choi_not_worn
from actimodels.rest.sitting import sitting
from actimodels.rest.sleep import asleep, in_bed
from actimodels.rest.troiano import troiano_not_worn
from actimodels.rest.wear import worn
from validation.datasets import mmash, nhanes, sleepr

Flags = NDArray[np.bool_]

SITTING_LIMITS = (30, 60)
USUAL_SLEEP = (23 * 60, 7 * 60)
NO_USUAL_SLEEP = (0, 0)
MMASH_NIGHT = (22 * 60, 34 * 60)  # a diary sleep that starts in these minutes is night sleep, not a nap
MMASH_DEVICES = (("counts", "steps", "bpm"), ("counts",), ("steps", "bpm"), ("bpm",))


def in_hours(clock: NDArray[np.int64], hours: tuple[int, int]) -> Flags:
    start, end = hours
    return (clock - start) % 1440 < (end - start) % 1440


def alerts(minutes: Minutes) -> Flags:
    """The first safe minute of each sitting run at each limit, with no quiet hours, cooldown or cap."""
    sat, safe = sitting(minutes)
    fired = np.zeros(len(minutes), bool)
    for limit in SITTING_LIMITS:
        run = np.cumsum(sat < limit)
        due = np.flatnonzero((sat >= limit) & safe)
        _, first = np.unique(run[due], return_index=True)
        fired[due[first]] = True
    return fired


def actilife_differences() -> dict[str, int]:
    """For each of ActiLife's runs that uses a published rule, the minutes on which we differ."""
    counts = sleepr.vertical_counts()
    differences = {}
    for run in sleepr.labellings("Choi"):
        settings = [
            int(run.settings[name]) for name in ("min_period_len", "spike_tolerance", "min_window_len")
        ]
        differences[f"Choi {settings}"] = int((choi_not_worn(counts, *settings) == run.worn).sum())
    for run in sleepr.labellings("Troiano"):
        # ActiLife's other mode limits the spikes of a whole period, not the consecutive ones.
        if run.settings["endat_nnz_seq"]:
            names = ("min_period_len", "spike_tolerance", "spike_stoplevel")
            settings = [int(run.settings[name]) for name in names]
            differences[f"Troiano {settings}"] = int((troiano_not_worn(counts, *settings) == run.worn).sum())
    return differences


def mmash_minutes(person: mmash.Person, measures: tuple[str, ...], usual_sleep: tuple[int, int]) -> Minutes:
    minutes = missing_minutes(len(person.minutes))
    for name in ("seconds", *measures):
        minutes[name] = person.minutes[name]
    minutes["wrist"] = True
    minutes["usual_sleep"] = in_hours(person.minutes.index.to_numpy(), usual_sleep)
    if "counts" in measures:
        minutes["sedentary"] = minutes["counts"] < CUT_POINTS["montoye"].starts[0]
    else:
        minutes["sedentary"] = minutes["steps"] == 0
    return minutes


def score_mmash(
    people: list[mmash.Person], measures: tuple[str, ...], usual_sleep: tuple[int, int] = USUAL_SLEEP
) -> Counter[str]:
    totals: Counter[str] = Counter()
    for person in people:
        clock = person.minutes.index.to_numpy()
        night, in_diary = np.zeros(len(clock), bool), np.zeros(len(clock), bool)
        for entry in person.diary[person.diary["activity"] == mmash.SLEEPING].itertuples():
            inside = (entry.start <= clock) & (clock < entry.end)
            in_diary |= inside
            night |= inside & (entry.start >= MMASH_NIGHT[0])
        minutes = mmash_minutes(person, measures, usual_sleep)
        present = minutes["seconds"] > 0
        # Diaries leave gaps and some omit the night, so only the first day counts as known to be awake.
        day = present & ~in_diary & (clock < MMASH_NIGHT[0])
        on_body = worn(minutes)
        resting, fired = in_bed(minutes, on_body) > 0, alerts(minutes)
        totals.update(
            nights=int(night.any()),
            night_minutes=int((night & present).sum()),
            night_in_bed=int((night & resting).sum()),
            night_asleep=int((night & asleep(minutes, on_body)).sum()),
            night_not_worn=int((night & present & ~on_body).sum()),
            night_alerts=int((night & fired).sum()),
            day_minutes=int(day.sum()),
            day_asleep=int((day & resting).sum()),
            day_alerts=int((day & fired).sum()),
            plain_night_alerts=int((night & _timer_alerts(minutes)).sum()),
            plain_day_alerts=int((day & _timer_alerts(minutes)).sum()),
        )
    return totals


def _timer_alerts(minutes: Minutes) -> Flags:
    """The alerts of a plain timer on sedentary minutes, for comparison."""
    position = np.arange(len(minutes))
    last_break = np.maximum.accumulate(np.where(minutes["sedentary"], -1, position))
    return np.isin(position - last_break, SITTING_LIMITS)


def score_nhanes(people: list[nhanes.Person]) -> Counter[str]:
    totals: Counter[str] = Counter()
    for person in people:
        counts, flagged = person.counts.ravel(), person.flagged_worn.ravel()
        minutes = missing_minutes(len(counts))
        minutes["seconds"], minutes["counts"] = 60, counts
        minutes["sedentary"] = counts < CUT_POINTS["freedson"].starts[0]
        minutes["usual_sleep"] = in_hours(np.arange(len(counts)), USUAL_SLEEP)
        on_body, fired, timer = worn(minutes), alerts(minutes), _timer_alerts(minutes)
        totals.update(
            minutes=len(counts),
            choi_agrees=int((on_body == flagged).sum()),
            troiano_agrees=int((worn(minutes, "troiano") == flagged).sum()),
            worn=int(on_body.sum()),
            asleep=int(asleep(minutes, on_body).sum()),
            alerts=int(fired.sum()),
            alerts_off_body=int((fired & ~on_body).sum()),
            alerts_flagged_off=int((fired & ~flagged).sum()),
            plain_alerts=int(timer.sum()),
            plain_alerts_off_body=int((timer & ~on_body).sum()),
        )
    return totals


def _print_mmash(people: list[mmash.Person], measures: tuple[str, ...], usual_sleep: tuple[int, int]) -> None:
    total = score_mmash(people, measures, usual_sleep)
    line = (
        f"  {' + '.join(measures):21} night in bed {total['night_in_bed'] / total['night_minutes']:6.1%},"
        f" asleep {total['night_asleep'] / total['night_minutes']:6.1%},"
        f" not worn {total['night_not_worn'] / total['night_minutes']:5.1%};"
        f" day in bed {total['day_asleep'] / total['day_minutes']:5.1%}"
    )
    if measures != ("bpm",):
        line += (
            f"; alerts at night {total['night_alerts']} (plain timer {total['plain_night_alerts']}),"
            f" by day {total['day_alerts']} ({total['plain_day_alerts']})"
        )
    print(line)


def main() -> None:
    print("Minutes of 1,500 that differ from ActiLife's non-wear periods")
    for rule, minutes in actilife_differences().items():
        print(f"  {rule:24} {minutes}")

    people = mmash.people()
    nights = score_mmash(people, MMASH_DEVICES[0])["nights"]
    for title, usual_sleep in (("23:00 to 07:00", USUAL_SLEEP), ("not given", NO_USUAL_SLEEP)):
        print(f"MMASH, {len(people)} people, {nights} diary nights, usual hours {title}")
        for measures in MMASH_DEVICES:
            _print_mmash(people, measures, usual_sleep)

    participants = nhanes.people()
    total = score_nhanes(participants)
    print(f"NHANES, {len(participants)} people, a week each")
    for rule in ("choi", "troiano"):
        print(
            f"  {rule} agrees with the flags on {total[f'{rule}_agrees'] / total['minutes']:.1%} of minutes"
        )
    print(f"  asleep: {total['asleep'] / total['worn']:.2%} of worn minutes")
    print(
        f"  alerts: {total['alerts']}, of which {total['alerts_off_body']} in non-wear"
        f" and {total['alerts_flagged_off']} in flagged non-wear"
    )
    print(f"  plain timer: {total['plain_alerts']}, of which {total['plain_alerts_off_body']} in non-wear")


if __name__ == "__main__":
    main()
