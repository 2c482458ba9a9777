"""A run in the form in which it waits, and is saved."""

import numpy as np
from msgspec import Struct

from actistream.signal.runs import Run, grid_times


class HeldRun(Struct, array_like=True):
    """A run after a hole, waiting until the device has sent `release_after_ns` of data in all."""

    first_ns: int
    last_ns: int
    release_after_ns: int
    rate_hz: float | None
    times_ns: bytes
    xyz: bytes

    @classmethod
    def of(cls, run: Run, release_after_ns: int) -> "HeldRun":
        regular = (
            run.rate_hz and (run.times_ns == grid_times(run.first_ns, run.rate_hz, 0, len(run.xyz))).all()
        )
        times = b"" if regular else run.times_ns.astype("<i8").tobytes()
        xyz = run.xyz.astype("<f4").tobytes()
        return cls(run.first_ns, run.last_ns, release_after_ns, run.rate_hz, times, xyz)

    @property
    def size(self) -> int:
        return len(self.times_ns) + len(self.xyz)

    @property
    def run(self) -> Run:
        xyz = np.frombuffer(self.xyz, "<f4").astype(np.float32).reshape(-1, 3)
        if self.rate_hz and not self.times_ns:
            return Run(self.rate_hz, grid_times(self.first_ns, self.rate_hz, 0, len(xyz)), xyz)
        return Run(self.rate_hz, np.frombuffer(self.times_ns, "<i8").astype(np.int64), xyz)
