"""A dated event in a patient's course, such as an operation."""

import datetime as dt

from msgspec import Struct


class Milestone(Struct, kw_only=True):
    """`date` is the patient's local date, and may lie ahead."""

    id: str
    date: dt.date
    label: str
    author: str
