"""One device's heart rate, as pieces of minutes."""

from itertools import repeat

from msgspec import Struct

from actistream.clock import nanoseconds_of
from actistream.epochs import PulsePiece
from actistream.records import MAX_BPM, MIN_BPM, HeartRate
from actistream.signal import counting

_KEPT_MINUTES = 4
# A piece stops at a longer hole, so that what fills the hole days later adds to the minute.
_MAX_HOLE_S = 10

# A reading is one integer, of which the smallest in a second is kept whatever the order of arrival:
# from the top, a flag for no value, the millisecond, the value, and two bits of contact.
_NO_VALUE = 1 << 20
_CONTACT_BITS = {True: 0, None: 1, False: 2}


class Pulse(Struct, array_like=True):
    """`minutes` holds the latest readings by minute and second, so that a piece can be sent again fuller."""

    minutes: dict[int, dict[int, int]] = {}
    unpublished: list[int] = []
    unpublished_at: float | None = None

    def update(self, record: HeartRate, now_s: float) -> list[PulsePiece]:
        arrived = _readings_by_minute(record)
        if not arrived:
            return []
        newest = max(self.minutes, default=0)
        changed = [minute for minute, readings in arrived.items() if self._merge(minute, readings)]
        if not changed:
            counting.REPEATED.inc()
            return []
        if changed[-1] < newest:
            counting.LATE.inc()
        # The record's last minute is probably still filling.
        finished = sorted({*self.unpublished, *changed} - {changed[-1]})
        pieces = self._pieces(record.subject, record.device, finished)
        self.unpublished, self.unpublished_at = [changed[-1]], now_s
        newest = max(self.minutes)
        older = [minute for minute in self.minutes if minute not in (newest, changed[-1])]
        for minute in older[: max(0, len(self.minutes) - _KEPT_MINUTES)]:
            del self.minutes[minute]
        return pieces

    def preview(self, subject: str, device: str) -> list[PulsePiece]:
        pieces = self._pieces(subject, device, self.unpublished)
        self.unpublished, self.unpublished_at = [], None
        return pieces

    def _merge(self, minute: int, readings: dict[int, int]) -> bool:
        known = self.minutes.get(minute, {})
        new = {second: code for second, code in readings.items() if code < known.get(second, code + 1)}
        if new:
            self.minutes.pop(minute, None)
            self.minutes[minute] = known | new
        return bool(new)

    def _pieces(self, subject: str, device: str, minutes: list[int]) -> list[PulsePiece]:
        pieces = []
        for minute in minutes:
            piece = None
            for second, code in sorted(self.minutes[minute].items()):
                if piece is None or second - (piece.first_second + piece.length) >= _MAX_HOLE_S:
                    piece = PulsePiece(subject, device, minute, second, 0, 0, 0, contact=False)
                    pieces.append(piece)
                _add(piece, second, code)
        return pieces


def _add(piece: PulsePiece, second: int, code: int) -> None:
    piece.length = second - piece.first_second + 1
    if not code & _NO_VALUE:
        piece.readings += 1
        piece.bpm_sum += code >> 2 & 0xFF
    if code & 3 == _CONTACT_BITS[True]:
        piece.contact = True
    elif code & 3 == _CONTACT_BITS[None] and not piece.contact:
        piece.contact = None


def _readings_by_minute(record: HeartRate) -> dict[int, dict[int, int]]:
    start_us = nanoseconds_of(record.start) // 1000
    minutes: dict[int, dict[int, int]] = {}
    series = zip(record.offsets_ms or (0.0,), record.bpm, record.contact or repeat(None), strict=False)
    for offset_ms, bpm, contact in series:
        minute, within_ms = divmod((start_us + round(offset_ms * 1000)) // 1000, 60_000)
        second, millisecond = divmod(within_ms, 1000)
        if bpm is not None and MIN_BPM <= bpm <= MAX_BPM and contact is not False:
            code = millisecond << 10 | round(bpm) << 2 | _CONTACT_BITS[contact]
        elif contact is not None:
            code = _NO_VALUE | _CONTACT_BITS[contact]
        else:
            continue
        readings = minutes.setdefault(minute, {})
        readings[second] = min(code, readings.get(second, code))
    return minutes
