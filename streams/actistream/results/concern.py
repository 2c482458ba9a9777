"""A problem that is still going on, whether or not anyone has acknowledged its alert."""

import datetime as dt

from msgspec import Struct


class Concern(Struct, kw_only=True):
    """`message` is written again each day, and names its dates, so it stays true."""

    subject: str
    type: str
    measure: str
    since: dt.date
    message: str
    alert_id: str
