"""Time and peak memory of `actistream analyze` on simulated 100 Hz CSV files of a tenth of a week and a week.

The files take 3 GB in the temporary folder while this runs.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from actistream.simulation.habits import Activity
from actistream.simulation.raw import raw_signal

RATE_HZ = 100
WEEK_MINUTES = 7 * 1440
START = datetime(2026, 3, 2, tzinfo=UTC)
_MINUTE_MARK = b"YYYY-MM-DDTHH:MM"


class Run(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    steps: int


def minute_of_rows(activity: Activity) -> bytes:
    samples = np.round(raw_signal(activity, 60, rate_hz=RATE_HZ), 3)
    rows = (
        f"{_MINUTE_MARK.decode()}:{row / RATE_HZ:06.3f}Z,{x:.3f},{y:.3f},{z:.3f}\n"
        for row, (x, y, z) in enumerate(samples)
    )
    return "".join(rows).encode()


def write_recording(path: Path, minutes: int) -> None:
    """Ten minutes of walking in every hour, and sitting in the rest."""
    walking, sitting = minute_of_rows(Activity.WALKING), minute_of_rows(Activity.SITTING)
    with path.open("wb") as file:
        file.write(b"time,x,y,z\n")
        for minute in range(minutes):
            stamp = f"{START + timedelta(minutes=minute):%Y-%m-%dT%H:%M}".encode()
            file.write((walking if minute % 60 < 10 else sitting).replace(_MINUTE_MARK, stamp))


def analyze(path: Path) -> Run:
    command = [sys.executable, "-m", "actistream", "analyze", str(path), "--json"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    steps = sum(day["steps"] or 0 for day in json.loads(output)["days"])
    return Run(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6, steps)


def main() -> None:
    print("| Simulated CSV | Size, MB | Wall, s | CPU, s | Peak memory, MB | Steps |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "recording.csv"
        # The first run may have to compile the kernels.
        write_recording(path, 1)
        analyze(path)
        for minutes in (1, WEEK_MINUTES // 10, WEEK_MINUTES):
            write_recording(path, minutes)
            run = analyze(path)
            print(
                f"| {minutes:,} min | {path.stat().st_size / 1e6:,.0f} | {run.wall_s:.1f} | {run.cpu_s:.1f} "
                f"| {run.peak_mb:.0f} | {run.steps:,} |"
            )


if __name__ == "__main__":
    main()
