"""Reading ahead for subjects who are not in memory: four queries for a batch, in place of seven each."""

from collections.abc import Iterable
from contextlib import suppress

from sqlalchemy import Connection

from actimodels.rest import CONTEXT_MINUTES
from actimodels.rest.habits import LEARNING_DAYS
from actistream.behaviour.history import local_time_of
from actistream.behaviour.hour import Hour
from actistream.behaviour.labels import hours_of
from actistream.behaviour.local_time import MINUTES_A_DAY, LocalTime
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.working_set import Recalled
from actistream.store.hours import read_bouts_since, read_day_bodies, read_hours_since
from actistream.store.sketches import Sketch, read_sketches_since
from actistream.store.subjects import SubjectRow


def recall_days(
    connection: Connection, subjects: Iterable[SubjectRow], settings: BehaviourSettings
) -> dict[str, Recalled]:
    """What a minute after each subject's newest is summarised from. Their rows must be locked."""
    alike: dict[tuple[int, LocalTime], dict[str, Recalled]] = {}
    for subject in subjects:
        # A fault of one subject's is met again in their own update.
        with suppress(Exception):
            if (newest := subject.newest_minute) is not None:
                alike.setdefault((newest // 60, local_time_of(subject, settings)), {})[subject.id] = (
                    Recalled()
                )
    for (hour, local_time), own in alike.items():
        _read(connection, own, range(60 * hour - CONTEXT_MINUTES, 60 * hour + 60), local_time)
    return {subject: recalled for own in alike.values() for subject, recalled in own.items()}


def _read(connection: Connection, own: dict[str, Recalled], minutes: range, local_time: LocalTime) -> None:
    """What cannot be decoded is left out. It is read again when needed, where it holds up no one else."""
    dates = list(local_time.dates_in(minutes))
    first = local_time.minutes_of(dates[0]).start
    labelled = range(first - CONTEXT_MINUTES, minutes.stop)
    sketched = range(labelled.start // MINUTES_A_DAY - LEARNING_DAYS, labelled[-1] // MINUTES_A_DAY)
    for recalled in own.values():
        recalled.hours = {hour: Hour() for hour in hours_of(labelled)}
        recalled.days, recalled.sketches = dict.fromkeys(dates), dict.fromkeys(sketched)
        recalled.bouts = {day: {} for day in dates}

    for subject, hour, data in read_hours_since(connection, own, labelled.start // 60):
        own[subject].hours.pop(hour, None)
        with suppress(Exception):
            own[subject].hours[hour] = Hour.from_bytes(data)
    for subject, number, data in read_sketches_since(connection, own, sketched.start):
        own[subject].sketches.pop(number, None)
        with suppress(Exception):
            own[subject].sketches[number] = Sketch.from_bytes(data)
    for subject, day, body in read_day_bodies(connection, own, dates[0], dates[-1]):
        own[subject].days[day] = body
    for subject, kind, start, stop, is_open in read_bouts_since(connection, own, first):
        if (begun := own[subject].bouts.get(local_time.date_of(start))) is not None:
            begun[kind, start] = stop, is_open
