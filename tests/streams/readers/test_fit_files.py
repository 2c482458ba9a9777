"""FIT files whose facts are in other messages than their records, built from the published profile."""

import struct
from datetime import timedelta

import pytest
from fitdecode.utils import compute_crc

from support.reading import START, START_S, Read

FIRST = START_S - 631_065_600
RUNNING, CYCLING, WALKING = 1, 2, 6
BASE_TYPES = {"B": 0x02, "I": 0x86, "s": 0x0D}


def message(number, *fields):
    """Each field is its number, its layout for `struct`, and its values."""
    sizes = [(field, struct.calcsize(layout), BASE_TYPES[layout[-1]]) for field, layout, *_ in fields]
    definition = struct.pack("<BBBHB", 0x40, 0, 0, number, len(fields)) + b"".join(map(bytes, sizes))
    return definition + b"\0" + b"".join(struct.pack(f"<{layout}", *values) for _, layout, *values in fields)


def fit(*messages):
    body = b"".join(messages)
    content = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


def records(first_s, last_s):
    return [message(20, (253, "I", FIRST + second), (4, "B", 80)) for second in range(first_s, last_s + 1, 2)]


def session(sport, first_s, last_s):
    times = (253, "I", FIRST + last_s), (2, "I", FIRST + first_s), (7, "I", (last_s - first_s) * 1000)
    return message(18, *times, (5, "B", sport))


def monitoring(first_s, totals):
    info = message(103, (253, "I", FIRST + first_s), (0, "I", FIRST + first_s))
    rows = [
        message(55, (253, "I", FIRST + first_s + 600 * row), (5, "B", WALKING), (3, "I", total))
        for row, total in enumerate(totals)
    ]
    return fit(info, *rows)


def total(read):
    return sum(read.minutes("steps").values())


def test_a_sport_that_only_the_session_names_gives_steps(save):
    assert total(Read(save(fit(*records(0, 300), session(RUNNING, 0, 300))))) == 800


def test_in_multisport_only_the_session_on_foot_gives_steps(save):
    said = message(12, (0, "B", RUNNING))
    read = Read(save(fit(said, *records(0, 900), session(CYCLING, 0, 600), session(RUNNING, 600, 900))))
    assert (total(read), min(read.minutes("steps"))) == (800, START + timedelta(minutes=10))


def test_a_straps_stored_beats_are_read_across_the_turn_of_their_twelve_bits(save):
    messages = [message(132, (253, "I", FIRST), (9, "I", 102_400), (6, "B", 120))]
    for first in range(1, 601, 8):
        packed = sum((102_400 + 512 * (first + place)) % 4096 << 12 * place for place in range(8))
        messages.append(message(132, (6, "8B", *[120] * 8), (10, "12s", packed.to_bytes(12, "little"))))
    assert Read(save(fit(*messages))).pulses == [
        (START + timedelta(seconds=beat / 2), 120) for beat in range(601)
    ]


def test_monitoring_from_the_afternoon_says_what_the_watch_had_counted(save):
    read = Read(save(monitoring(6 * 3600, range(6001, 6602, 50))))
    assert total(read) == 600
    assert "6,001 steps" in read.warnings


@pytest.mark.parametrize("order", [1, -1])
def test_an_earlier_file_settles_that_in_either_order(save, order):
    files = [save(monitoring(0, (0, 500, 1000)), "a.fit"), save(monitoring(1200, (1000, 1300)), "b.fit")]
    read = Read(*files[::order])
    assert (total(read), read.warnings) == (1300, "")
