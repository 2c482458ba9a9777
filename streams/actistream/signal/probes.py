"""A few remembered samples, which tell a repeat from different samples for the same time."""

import struct

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from actistream.signal.runs import SECOND_NS, Run, Samples

SPACING_NS = 30 * SECOND_NS
_PROBE = np.dtype([("time_ns", "<i8"), ("mg", "<i2", 3)])
_pack_probe = struct.Struct("<q3h").pack
_MG_PER_G = np.full(3, 1000, np.float32)
_MOST, _THINNED = 128, 16
_OLDEST_NS = 2 * 86_400 * SECOND_NS
# The same samples may come again in another encoding, as coarse as 1/256 g.
_TOLERANCE_G = 0.0025
_LARGEST_MG = 32_000


def holds(run: Run, time_ns: int, sample: Samples, tolerance_g: float) -> bool | None:
    """Whether the run has that sample at about that time. None if it has no sample then."""
    after = int(run.times_ns.searchsorted(time_ns))
    near = slice(max(after - 1, 0), after + 2)
    if np.abs(run.times_ns[near] - time_ns).min() > 0.6 * run.spacing_ns:
        return None
    same = bool((np.abs(run.xyz[near] - sample).max(axis=1) <= tolerance_g).any())
    # A sample just outside the run may be the neighbour of its first or last.
    return same or (False if run.first_ns <= time_ns <= run.last_ns else None)


class Probes(Struct, array_like=True):
    """One sample in 30 seconds, thinned with age, from the newest two days."""

    packed: bytes = b""

    def add(self, time_ns: int, sample: Samples) -> None:
        """Remember a sample that is later than the others."""
        x, y, z = map(round, (_MG_PER_G * sample).tolist())
        if max(abs(x), abs(y), abs(z)) > _LARGEST_MG:
            return
        self.packed += _pack_probe(time_ns, x, y, z)
        if len(self.packed) >= _MOST * _PROBE.itemsize:
            probes = self._table()
            times_ns = probes["time_ns"]
            # Of every other probe, those go that leave the smallest hole for their age.
            holes = (times_ns[2::2] - times_ns[:-2:2]) / (time_ns - times_ns[1:-1:2])
            probes = np.delete(probes, 1 + 2 * holes.argsort(kind="stable")[:_THINNED])
            self.packed = probes[probes["time_ns"] > time_ns - _OLDEST_NS].tobytes()

    def forget_from(self, time_ns: int) -> None:
        probes = self._table()
        self.packed = probes[probes["time_ns"] < time_ns].tobytes()

    def agree_with(self, run: Run) -> bool | None:
        """Whether the run is a repeat, by most of the probes in its time. None if there are none."""
        probes = self._table()
        first, stop = probes["time_ns"].searchsorted((run.first_ns, run.last_ns + 1))
        found = [
            holds(run, int(probe["time_ns"]), probe["mg"] / np.float32(1000), _TOLERANCE_G)
            for probe in probes[first:stop]
        ]
        return found.count(True) >= found.count(False) if True in found or False in found else None

    def _table(self) -> NDArray[np.void]:
        return np.frombuffer(self.packed, _PROBE)
