"""For each type of alert, a simulated story with a known number of episodes."""

from datetime import date, datetime, timedelta
from functools import partial
from typing import NamedTuple

from actistream.simulation.life import simulated_life
from support.behaviour import MINUTE, at, minutes, sitting, walking


class Story(NamedTuple):
    """`syncs` holds the records that arrive together, with the time at which they do."""

    syncs: list[tuple[datetime, list]]
    episodes: int
    profile: dict | None = None


def as_they_end(records, together):
    groups = [records[first : first + together] for first in range(0, len(records), together)]
    return [
        (group[-1].start + max(group[-1].lengths) * MINUTE + timedelta(seconds=5), group) for group in groups
    ]


def by_the_minute(start, *stretches):
    makers = [make for make, count in stretches for _ in range(count)]
    return [make(at(start) + index * MINUTE, 1) for index, make in enumerate(makers)]


def two_long_sits():
    day = by_the_minute("2026-03-02T09:00", (walking, 6), (sitting, 45), (walking, 9), (sitting, 45))
    return Story(as_they_end(day, 3), 2, {"timezone": "UTC"})


def two_silences():
    """Each silence makes the rule more patient, so the second is longer and the story ends before a third."""
    walks = [by_the_minute(f"2026-03-{day:02}T09:00", (walking, 6)) for day in (2, 6, 20)]
    return Story(as_they_end([minute for walk in walks for minute in walk], 3), 2)


def a_halving_that_lasts():
    """It shows in steps and in MVPA, and each measure has its own episode."""
    days = list(simulated_life("p1", date(2026, 1, 1), 189, halved_from_day=112))
    return Story(as_they_end(days, 7), 2, {"age": 60})


def a_sudden_halving():
    days = list(simulated_life("p1", date(2026, 1, 1), 63, halved_from_day=42))
    return Story(as_they_end(days, 3), 1, {"age": 60})


def tracked_day(number, steps=6000, night_bpm=55):
    """Asleep to 07:00 and from 23:00, with the steps spread over the first minutes of each waking hour."""
    hour = [steps // 80] * 5 + [0] * 55
    return minutes(
        at("2026-03-02T00:00") + timedelta(days=number),
        steps=[0] * 420 + hour * 16 + [0] * 60,
        bpm=[night_bpm] * 420 + [night_bpm + 20 + minute % 3 for minute in range(960)] + [night_bpm] * 60,
    )


def day_in_a_drawer(number):
    return minutes(at("2026-03-02T00:00") + timedelta(days=number), steps=[0] * 1440)


def twice(usual, unusual):
    """A week as usual, five days not, and then both again."""
    return as_they_end([(unusual if number % 12 >= 7 else usual)(number) for number in range(24)], 2)


def two_spells_in_a_drawer():
    return Story(twice(tracked_day, day_in_a_drawer), 2)


def two_spells_under_the_floor():
    return Story(twice(tracked_day, partial(tracked_day, steps=1600)), 2, {"alerts": {"step_floor": 2000}})


def two_fevers():
    return Story(twice(tracked_day, partial(tracked_day, night_bpm=70)), 2, {"resting_hr": 50})


def two_sprints():
    def sprinting(start, count):
        return minutes(start, steps=[190] * count)

    day = by_the_minute("2026-03-02T09:00", (walking, 3), (sprinting, 6), (walking, 63), (sprinting, 3))
    return Story(as_they_end(day, 3), 2)


STORIES = {
    "sedentary.prolonged": two_long_sits,
    "data.silent": two_silences,
    "trend.negative": a_halving_that_lasts,
    "activity.drop": a_sudden_halving,
    "wear.low": two_spells_in_a_drawer,
    "activity.low": two_spells_under_the_floor,
    "heart.resting_rise": two_fevers,
    "toy.sprint": two_sprints,
}
