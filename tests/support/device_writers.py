"""A simulated life as plain tables, and as the exports of those research devices that count steps."""

from datetime import timezone
from itertools import accumulate, groupby

from support import device_files
from support.life import Writer


def _saved(text_of):
    def write(life, folder):
        path = folder / "life.csv"
        path.write_text(text_of(life), newline="")
        return path

    return write


def _table(header, rows_of):
    return _saved(lambda life: "\n".join([header, *(",".join(map(str, row)) for row in rows_of(life)), ""]))


def _on_device_clock(life):
    return life.local[0].astimezone(timezone(life.local[0].utcoffset()))


def _minutes(life):
    return zip((local.isoformat() for local in life.local), life.steps, life.bpm, strict=True)


def _with_zone_in_name(life):
    rows = (f"{local:%d.%m.%Y %H:%M};{steps}" for local, steps in zip(life.local, life.steps, strict=True))
    return "\n".join([f"Time ({life.zone});Steps", *rows, ""])


def _without_zeros(life):
    return ((local.isoformat(), steps) for local, steps in life.walked())


def _so_far_today(life):
    for _, day in groupby(zip(life.local, life.steps, strict=True), lambda minute: minute[0].date()):
        times, steps = zip(*day, strict=True)
        yield from zip((time.isoformat() for time in times), accumulate(steps), strict=True)


def _totals(length):
    return lambda life: ((start.isoformat(), steps) for start, _, steps in life.totals(length))


def _activpal(life):
    events, odd = [], 0
    for steps, asleep in zip(life.steps, life.asleep, strict=True):
        strides, odd = divmod(steps + odd, 2)
        stepping = [(2, 0.75)] * strides + [(1, 60 - 0.75 * strides)]
        events += stepping if strides else [(3.1 if asleep else 0, 60)]
    return device_files.activpal(_on_device_clock(life), events)


def _actical(life):
    return device_files.actical(_on_device_clock(life), [21 * steps for steps in life.steps], life.steps)


def _actilife(life):
    rows = [f"{35 * steps},{20 * steps},{15 * steps},{steps}" for steps in life.steps]
    return device_files.actilife(_on_device_clock(life), rows, "Cycle", "%I:%M:%S %p")


WRITERS = [
    Writer("minutes", _table("time,steps,bpm", _minutes), states_zone=True, has_pulse=True),
    Writer("zone in a name", _saved(_with_zone_in_name), states_zone=True),
    Writer("zeros left out", _table("time,steps", _without_zeros), states_zone=True),
    Writer("running total", _table("time,steps", _so_far_today), states_zone=True),
    Writer("five minutes", _table("time,steps", _totals(5)), "totals", states_zone=True),
    Writer("hours", _table("time,steps", _totals(60)), "totals", states_zone=True),
    Writer("days", _table("date,steps", lambda life: life.daily_steps.items()), "daily", states_zone=True),
    Writer("activPAL", _saved(_activpal), has_sleep=True),
    Writer("Actical", _saved(_actical)),
    Writer("ActiLife", _saved(_actilife)),
]
