"""An hour's stored form, on made-up rows: it loses nothing, opens earlier formats and tells damage."""

import random
import zlib
from pathlib import Path

import msgspec
import numpy as np
import pytest

from actistream.behaviour.hour import ROWS, Hour, Stream, motion_row, pulse_row
from actistream.behaviour.hour_pieces import MOST_ROWS, decode_pieces, encode_pieces
from actistream.behaviour.intervals import Share
from actistream.epochs import MotionPiece, PulsePiece
from actistream.records import Source

FIRST = 60 * 492_384
WATCH = Stream("motion", "watch", "wrist")
WALKING = MotionPiece(
    subject="p1",
    device="watch",
    placement="wrist",
    final=True,
    minute=FIRST,
    first_second=0,
    seconds=b"\x8a" * 60,
    counts=(1, 70_000, 3),
    vertical_axis=None,
    enmo_mg=12.34,
    mean_mg=(-0.6, 999.4, 2),
    sd_mg=(0.26, 200, 3),
    moving_seconds=60,
    upright_seconds=50,
    lying_seconds=4,
)


class Draws:
    """Built on `random()` alone, which Python keeps the same from release to release."""

    def __init__(self, seed):
        self.share = random.Random(seed).random

    def below(self, limit):
        return int(self.share() * limit)

    def of_any_size(self, bits):
        return self.below(1 << self.below(bits + 1))

    def seconds(self, length):
        kinds, seconds = 1 + self.of_any_size(7), b""
        while len(seconds) < length:
            seconds += bytes([137 * self.below(kinds) % 256]) * (1 + self.of_any_size(6))
        return seconds[:length]

    def pieces(self, minutes):
        """The minute, first second and length of each. Some minutes are missing, and some are in two."""
        for minute in range(FIRST, FIRST + minutes):
            cut = 1 + self.below(58)
            for first, length in ([], [(0, cut), (cut + 1, 59 - cut)], [(0, 60)])[min(self.below(8), 2)]:
                yield minute, first, length


def hour_of_every_kind(seed, minutes=60):
    """The files in `stored_hours` hold that of seed 0, so a change here needs a new function."""
    draws, hour = Draws(seed), Hour()
    for minute, first, length in draws.pieces(minutes):
        seconds = draws.seconds(length)
        piece = msgspec.structs.replace(
            WALKING,
            final=draws.share() < 0.9,
            minute=minute,
            first_second=first,
            seconds=seconds,
            counts=tuple(draws.of_any_size(18) for _ in "xyz"),
            vertical_axis=(None, 0, 1, 2)[draws.below(4)],
            enmo_mg=draws.of_any_size(13),
            mean_mg=tuple(draws.of_any_size(16) - 1000 for _ in "xyz"),
            sd_mg=tuple(draws.of_any_size(17) / 10 for _ in "xyz"),
            moving_seconds=sum(second & 3 > 0 for second in seconds) + (draws.share() < 0.1),
            upright_seconds=draws.below(length),
        )
        hour.add_motion(piece)
    for minute, first, length in draws.pieces(minutes):
        readings, contact = 1 + draws.below(length), (None, False, True)[draws.below(3)]
        total = readings * (40 + draws.below(160))
        hour.add_pulse(PulsePiece("p1", "strap", minute, first, length, readings, total, contact))
    tracker = Stream("reported", "bänd", "waist")
    rows = [[FIRST + row, *(draws.of_any_size(20) - 1 for _ in range(7))] for row in range(minutes)]
    hour.declare(tracker, Source(absent="zero"), hour.add_reported(tracker, np.array(rows, np.int32)))
    for kind in ("step_totals", "count_totals"):
        share = Share(FIRST, FIRST + 9, FIRST * 60_000, (FIRST + 9) * 60_000, 1000 * draws.share())
        hour.add_shares(Stream(kind, "phone", "pocket"), [share], replace=False)
    hour.add_daily(Stream("daily", "phone", "pocket"), FIRST, draws.below(9000) or None, replace=False)
    return hour


def still_hour():
    hour = Hour()
    still = msgspec.structs.replace(WALKING, seconds=bytes(60), counts=(0, 0, 0), moving_seconds=0)
    for minute in range(FIRST, FIRST + 60):
        hour.add_motion(msgspec.structs.replace(still, minute=minute))
    return hour


def contents(hour):
    return hour.streams(), hour.sources, hour._reports


def test_a_piece_is_packed_into_its_columns():
    [row] = np.frombuffer(motion_row(WALKING), ROWS["motion"])
    assert row.tolist()[:10] == (FIRST, 0, 60, 1, 0, -1, 60, 50, 4, 123)
    assert [row[name].tolist() for name in ("counts", "mean", "sd")] == [
        [1, 70_000, 3],
        [-1, 999, 2],
        [3, 2000, 30],
    ]
    [row] = np.frombuffer(pulse_row(PulsePiece("p1", "strap", FIRST, 5, 50, 10, 712)), ROWS["pulse"])
    assert row.tolist() == (FIRST, 5, 50, 0, 10, 712, -1)


def test_values_too_large_for_their_columns_become_the_limit():
    wild = msgspec.structs.replace(WALKING, enmo_mg=1e5, mean_mg=(-1e5, 1e5, 5), sd_mg=(4000, 1e9, 0))
    [row] = np.frombuffer(motion_row(wild), ROWS["motion"])
    assert (row["enmo"], *row["mean"], *row["sd"]) == (65_535, -32_767, 32_767, 5, 40_000, 65_535, 0)


def test_a_row_of_another_kind_is_refused():
    with pytest.raises(ValueError, match="a motion row has 98 bytes, not 11"):
        Hour().add_row(WATCH, pulse_row(PulsePiece("p1", "strap", FIRST, 0, 60, 1, 70)), None)


@pytest.mark.parametrize("minutes", [1, 2, 17, 60])
def test_every_kind_of_stream_comes_back_whole(minutes):
    for seed in range(50):
        hour = hour_of_every_kind(seed, minutes)
        assert contents(Hour.from_bytes(hour.to_bytes())) == contents(hour), seed


def test_an_empty_hour_comes_back_empty():
    assert Hour.from_bytes(Hour().to_bytes()).is_empty


@pytest.mark.parametrize("kind", ["motion", "pulse"])
@pytest.mark.parametrize("count", [1, 60, 257, MOST_ROWS])
def test_the_coder_takes_any_bytes_for_rows(kind, count):
    """Noise is the longest that it writes, and 3,600 like rows hold a run too long for one number."""
    size = count * ROWS[kind].itemsize
    for rows in (random.Random(count).randbytes(size), bytes(size), b"\xff" * size):
        assert decode_pieces(kind, encode_pieces(kind, rows)) == rows


@pytest.mark.parametrize("version", [3, 4])
def test_an_hour_opens_as_its_format_stored_it(version):
    stored = (Path(__file__).parent / "stored_hours" / f"format-{version}.bin").read_bytes()
    assert msgspec.msgpack.decode(zlib.decompress(stored))[0] == version
    assert contents(Hour.from_bytes(stored)) == contents(hour_of_every_kind(0))


def test_a_sensor_that_lies_still_takes_under_two_bytes_a_minute():
    assert len(still_hour().to_bytes()) < 120


@pytest.mark.parametrize("hour", [hour_of_every_kind(1, 5), still_hour()], ids=["deflated", "coded"])
def test_a_flipped_bit_or_a_lost_end_never_gives_another_hour(hour):
    stored = hour.to_bytes()
    for length in range(len(stored)):
        with pytest.raises(ValueError, match="a stored hour is damaged"):
            Hour.from_bytes(stored[:length])
    harmless = 0
    for bit in range(8 * len(stored)):
        damaged = bytearray(stored)
        damaged[bit // 8] ^= 1 << bit % 8
        try:
            opened = Hour.from_bytes(bytes(damaged))
        except ValueError as error:
            assert "a stored hour is damaged" in str(error)
        else:
            assert contents(opened) == contents(hour)
            harmless += 1
    assert harmless < len(stored) / 4


@pytest.mark.parametrize("kind", ["motion", "pulse"])
def test_noise_under_a_sound_checksum_is_refused(kind):
    noise = random.Random(0)
    for _ in range(500):
        count = noise.choice([0, 1, 60, 60, 60, MOST_ROWS, 65_535]).to_bytes(2, "little")
        coded = count + noise.choice([noise.randbytes, bytes])(noise.choice([0, 5, 6, 40, 4000]))
        stored = zlib.compress(msgspec.msgpack.encode([4, [[[kind, "watch", None], coded, []]]]))
        with pytest.raises(ValueError, match="a stored hour is damaged"):
            Hour.from_bytes(stored)


def test_a_later_format_is_named_whatever_its_layout():
    with pytest.raises(ValueError, match="format 5; this release reads up to 4"):
        Hour.from_bytes(zlib.compress(msgspec.msgpack.encode([5, "another layout"])))
