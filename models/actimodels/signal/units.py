"""Callers' times and acceleration: converted if they name their unit, and refused if it is wrong."""

from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# A count of microseconds or anything longer since 1970 stays below this until the year 2286.
_SMALL_COUNT = 10**16
# Units lie a factor of 1,000 apart, so these leave room for a wrong nominal rate and for jitter.
_SHARE_OF_PERIOD, _SHORTEST_INTERVAL_NS = 0.01, 200_000
_MOST_REPEATED, _FEWEST_TO_SHOW_REPEATS = 0.75, 10
# No wearer keeps this up, and gravity alone is 9.8 in m/s².
_LARGEST_TYPICAL_G = 6
_PROBED_SAMPLES = 1000


def as_nanoseconds(times: ArrayLike) -> NDArray[np.int64]:
    """NumPy's and pandas' times and durations, of any resolution. Numbers are taken as nanoseconds.

    >>> as_nanoseconds(np.array(["1970-01-01T00:00:02"], "datetime64[us]")).tolist()
    [2000000000]
    """
    # Only its own type tells that a pandas column with a zone holds times; NumPy would see objects.
    dtype: Any = getattr(times, "dtype", None)
    kind = getattr(dtype, "kind", "O")
    if kind == "O":
        times = np.asarray(times)
        kind = "M" if times.size and isinstance(times.flat[0], datetime) else times.dtype.kind
    if kind not in "Mm":
        return np.asarray(times, np.int64)
    exact = np.asarray(times, f"{kind}8[ns]")
    if np.isnat(exact).any():
        raise ValueError("times must all be known, not NaT")
    return exact.view(np.int64)


def check_times(times_ns: NDArray[np.int64], rate_hz: float | None) -> None:
    """Raise ValueError if these cannot be the nanoseconds of a stream's samples."""
    intervals_ns = np.diff(times_ns)
    if not (intervals_ns > 0).any():
        return
    mean_interval_ns = int(np.ptp(times_ns)) / len(intervals_ns)
    shortest_ns = _SHORTEST_INTERVAL_NS if rate_hz is None else _SHARE_OF_PERIOD * 1e9 / rate_hz
    if times_ns.max() < _SMALL_COUNT and mean_interval_ns < shortest_ns:
        raise ValueError(
            f"times are {mean_interval_ns:.6g} apart, so they are not nanoseconds but perhaps microseconds, "
            "milliseconds or seconds: give datetime64 values, or convert the numbers to nanoseconds"
        )
    if len(times_ns) >= _FEWEST_TO_SHOW_REPEATS and (intervals_ns == 0).mean() > _MOST_REPEATED:
        raise ValueError(
            "most samples repeat the time of the one before, as when times are cut to whole seconds: "
            "give each sample its own time"
        )


def check_acceleration(xyz: NDArray[np.float32]) -> None:
    """Raise ValueError if the samples are too large to be in g."""
    probed = xyz[:: len(xyz) // _PROBED_SAMPLES + 1].astype(np.float64)
    typical = np.median(np.linalg.norm(probed, axis=1)) if len(probed) else 1
    if _LARGEST_TYPICAL_G < typical < np.inf:
        raise ValueError(
            f"acceleration is typically {typical:.4g}, not near 1, so it is not in g: "
            "divide m/s² by 9.80665, or mg by 1000"
        )
