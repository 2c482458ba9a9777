"""Peak memory of reading a simulated life, short and long, in each kind of account export.

It fails if a long life takes much more than a short one. Arguments name the only exports to measure.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from functools import partial
from pathlib import Path

from support.export_writers import WRITERS
from support.life import Life

# The short life is long enough to fill the readers' buffers.
SHORT_DAYS, LONG_DAYS = 240, 600
FLAT_PERCENT = 20


def write_exports(folder: Path, names: list[str], days: int) -> dict[str, Path]:
    life, paths = Life("America/Denver", date(2025, 1, 1), days), {}
    for writer in WRITERS:
        if names and writer.name not in names:
            continue
        (own := folder / f"{writer.name} {days}").mkdir()
        paths[writer.name] = writer.write(life, own)
    return paths


def peak_mb(path: Path) -> float:
    command = [sys.executable, "-m", "actistream", "inspect", str(path), "--timezone", "America/Denver"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> None:
    print(f"| Simulated export | {SHORT_DAYS} days, MB | {LONG_DAYS} days, MB |")
    print("|---|---|---|")
    growing = []
    with tempfile.TemporaryDirectory() as folder:
        # In another process, since a child's peak is never reported as less than its parent's.
        with ProcessPoolExecutor(1) as writing:
            shorts, longs = writing.map(
                partial(write_exports, Path(folder), sys.argv[1:]), (SHORT_DAYS, LONG_DAYS)
            )
        for name in shorts:
            short, long = peak_mb(shorts[name]), peak_mb(longs[name])
            print(f"| {name} | {short:.0f} | {long:.0f} |")
            if long > short * (1 + FLAT_PERCENT / 100):
                growing.append(name)
    if growing:
        raise SystemExit(f"Memory grew by more than {FLAT_PERCENT}% for {', '.join(growing)}")


if __name__ == "__main__":
    main()
