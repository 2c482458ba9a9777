"""What a member of staff wrote about a patient or an alert."""

from datetime import datetime

from msgspec import Struct


class WrittenNote(Struct, kw_only=True):
    """`alert` is null for a note on the patient. One from 0.1.0 or 0.2.0 has no author or time."""

    id: int
    alert: str | None
    text: str
    author: str | None
    key_id: str | None
    time: datetime | None
