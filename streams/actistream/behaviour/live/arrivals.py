"""Epochs as the rows that the live kernel reads."""

import struct
from collections.abc import Sequence

import numpy as np

from actistream.behaviour.hour import reported_rows
from actistream.behaviour.hour_rows import ROWS, motion_row, pulse_row
from actistream.behaviour.live.priming import Sender
from actistream.behaviour.live.tables import AHEAD, MOTION, PULSE, REPORTED, Arrivals
from actistream.clock import minute_of
from actistream.epochs import Epoch, MotionPiece, PulsePiece
from actistream.records import Minutes


def last_minute_of(epoch: Epoch) -> int | None:
    """None for an epoch that is never the live path's."""
    if isinstance(epoch, MotionPiece | PulsePiece):
        return epoch.minute
    if isinstance(epoch, Minutes) and not epoch.replace and epoch.spread_s is None:
        count = max(epoch.lengths, default=0)
        return minute_of(epoch.start) + count - 1 if 0 < count <= AHEAD else None
    return None


class ArrivalsBuilder:
    def __init__(self) -> None:
        self._slots: list[int] = []
        self._bounds = [0]
        self._kinds: list[int] = []
        self._positions: list[int] = []
        self._rows: tuple[list[bytes], ...] = ([], [], [])

    def add(self, slot: int, sender: Sender, epochs: Sequence[Epoch]) -> bool:
        """False, with nothing added, unless all are plain measurements from that sender."""
        found: list[tuple[int, bytes]] = []
        try:
            for epoch in epochs:
                if isinstance(epoch, MotionPiece) and (epoch.device, epoch.placement, epoch.source) == sender:
                    found.append((MOTION, motion_row(epoch)))
                elif (
                    isinstance(epoch, PulsePiece) and (epoch.device, sender.placement, epoch.source) == sender
                ):
                    found.append((PULSE, pulse_row(epoch)))
                elif isinstance(epoch, Minutes) and (epoch.device, epoch.placement, epoch.source) == sender:
                    if last_minute_of(epoch) is None:
                        return False
                    hours = reported_rows(epoch, minute_of(epoch.start))
                    found += [(REPORTED, row.tobytes()) for rows in hours for row in rows]
                else:
                    return False
        except (struct.error, ValueError, OverflowError):
            # The reference refuses it, with the reason.
            return False
        for kind, row in found:
            self._kinds.append(kind)
            self._positions.append(len(self._rows[kind]))
            self._rows[kind].append(row)
        self._slots.append(slot)
        self._bounds.append(len(self._kinds))
        return True

    def build(self) -> Arrivals:
        numbers = (self._slots, self._bounds, self._kinds, self._positions)
        slots, bounds, kinds, positions = (np.array(each, np.int64) for each in numbers)
        motion, pulse, reported = (b"".join(rows) for rows in self._rows)
        return Arrivals(
            slots,
            bounds,
            kinds,
            positions,
            np.frombuffer(motion, ROWS["motion"]),
            np.frombuffer(pulse, ROWS["pulse"]),
            np.frombuffer(reported, ROWS["reported"]),
        )
