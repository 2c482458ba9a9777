"""A doubt about a subject's data."""

from datetime import datetime

from msgspec import Struct


class DataNotice(Struct):
    """`message` names the cause and what settles it. `time` is that of the data; `noted` when it was seen."""

    subject: str
    kind: str
    device: str | None
    time: datetime
    noted: datetime
    message: str
