"""One minute of a subject, after devices are fused and wear and sleep decided."""

from datetime import datetime
from typing import Literal

from msgspec import Struct


class Minute(Struct, kw_only=True):
    """`counts` is [x, y, z] for raw input. `seconds` is how much of the minute the data covers.

    `estimate` says that the values are scaled up from those seconds, or an even share of a longer total.
    `in_bed` is asleep or lying awake; neither has an intensity.
    """

    time: datetime
    steps: int | None
    counts: list[int] | int | None
    active_seconds: int | None
    posture: Literal["upright", "lying", "sitting", "standing"] | None
    state: Literal["not_worn", "asleep", "awake_worn"]
    intensity: Literal["sedentary", "light", "moderate", "vigorous"] | None
    activity: Literal["still", "moving", "walking", "running", "cycling"] | None
    cadence: float | None
    enmo_mg: float | None
    bpm: float | None
    seconds: int
    device: str
    estimate: Literal["scaled", "spread"] | None = None
    in_bed: bool = False
