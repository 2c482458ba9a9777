"""What the signal stage hands to the behaviour stage.

Epochs may repeat and come in any order. A *piece* covers consecutive seconds of one minute, and replaces the
stored pieces that it overlaps unless one of them outranks it: final before provisional, then the longer.
Pieces that do not overlap add up. Records that need no signal work pass as they are.
"""

import msgspec
from msgspec import Struct

from actimodels.placement import Placement
from actistream.records import DailyTotals, Minutes, ProfileUpdate, Source, Totals


class MotionPiece(Struct, tag="motion", omit_defaults=True):
    """A MotionMinute of the signal models, with its source. Provisional until `final`."""

    subject: str
    device: str
    placement: Placement
    final: bool
    minute: int
    first_second: int
    seconds: bytes
    counts: tuple[int, int, int]
    vertical_axis: int | None
    enmo_mg: float
    mean_mg: tuple[float, float, float]
    sd_mg: tuple[float, float, float]
    moving_seconds: int
    upright_seconds: int
    lying_seconds: int
    source: Source | None = None


class PulsePiece(Struct, tag="pulse", omit_defaults=True):
    """Heart rate over `length` seconds: the sum of `readings` whole-number values, at most one a second."""

    subject: str
    device: str
    minute: int
    first_second: int
    length: int
    readings: int
    bpm_sum: int
    contact: bool | None = None
    source: Source | None = None


class Notice(Struct, tag="notice"):
    """Something wrong with a device's data at `minute`. `message` names the cause and what settles it.

    A subject keeps the newest notice of each `kind` for each device.
    """

    subject: str
    device: str
    kind: str
    minute: int
    message: str


Measured = MotionPiece | PulsePiece | Minutes | Totals | DailyTotals
Epoch = Measured | ProfileUpdate | Notice

encode_epoch = msgspec.msgpack.Encoder().encode
decode_epoch = msgspec.msgpack.Decoder(Epoch).decode
