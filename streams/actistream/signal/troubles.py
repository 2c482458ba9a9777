"""What the signal stage tells a subject's carers about a sensor's stream."""

from typing import NamedTuple

from actistream.records import SLOWEST_RATE_HZ


class Trouble(NamedTuple):
    """Of one `kind`, the newest is shown. `name` tells its messages apart."""

    kind: str
    name: str
    minute: int
    message: str


def conflict(minute: int) -> Trouble:
    message = (
        "Samples were dropped: they differ from those that the device had already sent for the same time. "
        "Its clock was set back, or two sensors share its name. "
        "Check the clock, and give each sensor its own `device`."
    )
    return Trouble("clock", "conflict", minute, message)


def set_back(minute: int, offset_s: float) -> Trouble:
    message = (
        f"The device's clock was set back by {offset_s / 60:,.0f} minutes, so its samples are moved forward "
        "by as much, to when they arrive. Set the clock right."
    )
    return Trouble("clock", "set_back", minute, message)


def crowded(minute: int) -> Trouble:
    message = (
        "The device's packets overlap in time but hold different samples, as when they are stamped on "
        "arrival. They are kept and laid end to end, so their times can be up to 2 minutes late. "
        "Give each packet the time of its first sample as `start`."
    )
    return Trouble("packet_times", "crowded", minute, message)


def too_slow(minute: int) -> Trouble:
    message = (
        f"Samples were dropped: they come at under {SLOWEST_RATE_HZ} a second, which cannot show steps. "
        "Sample at 10 Hz or more, or send a `minutes` record."
    )
    return Trouble("sample_rate", "too_slow", minute, message)
