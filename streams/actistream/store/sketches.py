"""The sketches of a subject's past days."""

from collections.abc import Collection, Sequence
from typing import NamedTuple, Self

import msgspec
import numpy as np
from sqlalchemy import Connection, select

from actimodels.rest.sketch import SLOT, SLOTS_A_DAY
from actistream.store.changes import Changes
from actistream.store.compression import compress, decompress
from actistream.store.inserts import is_among
from actistream.store.schema.sketches import sketches

FORMAT_VERSION = 1


class Sketch(NamedTuple):
    """A day's slots as bytes, and the noise floor of each device that showed one."""

    slots: bytes = bytes(SLOT.itemsize * SLOTS_A_DAY)
    noise_counts: tuple[tuple[str, int], ...] = ()

    def to_bytes(self) -> bytes:
        by_field = np.frombuffer(self.slots, np.uint8).reshape(SLOTS_A_DAY, -1).T.tobytes()
        return compress(msgspec.msgpack.encode((FORMAT_VERSION, by_field, self.noise_counts)), tightly=True)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        version, *fields = msgspec.msgpack.decode(decompress(data))
        if version != FORMAT_VERSION:
            raise ValueError(f"a day's sketch is in format {version}, which only a newer release reads")
        by_field, noise_counts = fields
        slots = np.frombuffer(by_field, np.uint8).reshape(-1, SLOTS_A_DAY).T.tobytes()
        return cls(slots, tuple((device, counts) for device, counts in noise_counts))


def read_sketches(connection: Connection, subject: str, days: range) -> dict[int, Sketch]:
    query = select(sketches.c.day, sketches.c.data).where(
        sketches.c.subject == subject, sketches.c.day.between(days.start, days.stop - 1)
    )
    return {day: Sketch.from_bytes(data) for day, data in connection.execute(query)}


def read_sketches_since(
    connection: Connection, subjects: Collection[str], first: int
) -> Sequence[tuple[str, int, bytes]]:
    query = select(sketches.c.subject, sketches.c.day, sketches.c.data).where(sketches.c.day >= first)
    return connection.execute(query.where(is_among(connection, sketches.c.subject, subjects))).all()


def put_sketch(changes: Changes, subject: str, day: int, sketch: Sketch) -> None:
    changes.upserts.setdefault(sketches, []).append(
        {"subject": subject, "day": day, "data": sketch.to_bytes()}
    )
