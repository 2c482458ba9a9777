"""What a subject is doing, and their day so far."""

import datetime as dt

from msgspec import Struct


class LatestMinute(Struct):
    """As of the newest `minute`, like `latest` in the API. `steps` and `mvpa_minutes` are those of `date`."""

    subject: str
    minute: dt.datetime
    state: str | None
    sat_minutes: int | None
    date: dt.date | None
    steps: int | None
    mvpa_minutes: int | None
