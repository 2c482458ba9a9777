"""The packed rows that an hour holds for each kind of stream."""

import struct
from typing import Literal, NamedTuple

import numpy as np

from actimodels.daily.segments import ABSENT
from actimodels.minutes import UNKNOWN
from actimodels.placement import Placement
from actistream.behaviour.intervals import SHARE
from actistream.epochs import MotionPiece, PulsePiece

MILLION = 1_000_000

Kind = Literal["motion", "pulse", "reported", "step_totals", "count_totals", "daily"]

_PIECE = [("minute", "<i4"), ("first_second", "u1"), ("length", "u1"), ("final", "u1"), ("readings", "u1")]
PIECE_HEAD = struct.Struct("<iBBBB")
_MOTION_ROW = struct.Struct("<iBBBBbBBBH3I3h3H60s")
_PULSE_ROW = struct.Struct("<iBBBBHb")

# ENMO, SD and reported heart rate are stored in tenths, and reported steps in millionths.
ROWS: dict[Kind, np.dtype[np.void]] = {
    "motion": np.dtype(
        [
            *_PIECE,
            ("vertical_axis", "i1"),
            ("moving_seconds", "u1"),
            ("upright_seconds", "u1"),
            ("lying_seconds", "u1"),
            ("enmo", "<u2"),
            ("counts", "<u4", 3),
            ("mean", "<i2", 3),
            ("sd", "<u2", 3),
            ("seconds", "u1", 60),
        ]
    ),
    "pulse": np.dtype([*_PIECE, ("bpm_sum", "<u2"), ("contact", "i1")]),
    "reported": np.dtype(
        [
            (name, "<i4")
            for name in ("minute", "steps", "counts", "bpm", "contact", "asleep", "posture", "spread")
        ]
    ),
    "step_totals": SHARE,
    "count_totals": SHARE,
    "daily": np.dtype([("minute", "<i4"), ("steps", "<f8")]),
}
_ABSENT = bytes([ABSENT])


class Stream(NamedTuple):
    kind: Kind
    device: str
    placement: Placement | None


def motion_row(piece: MotionPiece) -> bytes:
    """Values beyond what a column can hold become its limit."""
    seconds, axis = piece.seconds, piece.vertical_axis
    length = len(seconds)
    if length != 60:
        seconds = (_ABSENT * piece.first_second + seconds).ljust(60, _ABSENT)
    # Spelled out, because loops, `min` and `max` would double the cost of every minute's row.
    count_x, count_y, count_z = piece.counts
    mean_x, mean_y, mean_z = piece.mean_mg
    sd_x, sd_y, sd_z = piece.sd_mg
    enmo, sd_x, sd_y, sd_z = round(piece.enmo_mg * 10), round(sd_x * 10), round(sd_y * 10), round(sd_z * 10)
    mean_x, mean_y, mean_z = round(mean_x), round(mean_y), round(mean_z)
    if enmo | sd_x | sd_y | sd_z | abs(mean_x) | abs(mean_y) | abs(mean_z) > 0x7FFF:
        enmo, sd_x, sd_y, sd_z = (min(tenths, 0xFFFF) for tenths in (enmo, sd_x, sd_y, sd_z))
        mean_x, mean_y, mean_z = (max(-0x7FFF, min(mean, 0x7FFF)) for mean in (mean_x, mean_y, mean_z))
    return _MOTION_ROW.pack(
        piece.minute,
        piece.first_second,
        length,
        piece.final,
        0,
        UNKNOWN if axis is None else axis,
        piece.moving_seconds,
        piece.upright_seconds,
        piece.lying_seconds,
        enmo,
        count_x,
        count_y,
        count_z,
        mean_x,
        mean_y,
        mean_z,
        sd_x,
        sd_y,
        sd_z,
        seconds,
    )


def pulse_row(piece: PulsePiece) -> bytes:
    contact = UNKNOWN if piece.contact is None else piece.contact
    return _PULSE_ROW.pack(
        piece.minute, piece.first_second, piece.length, 0, piece.readings, piece.bpm_sum, contact
    )
