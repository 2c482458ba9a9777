"""How soon the command answers, with the compiled kernels cached and without."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.files import write_recording


def elapsed_s(*arguments: str, **variables: str) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-m", "actistream", *arguments]
    subprocess.run(command, env=os.environ | variables, capture_output=True, check=True)
    return time.perf_counter() - began


def main() -> None:
    print(f"actistream --help: {min(elapsed_s('--help') for _ in range(5)):.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        recording = Path(folder) / "minute.csv"
        write_recording(recording, 1)
        first, *later = (elapsed_s("analyze", str(recording), NUMBA_CACHE_DIR=folder) for _ in range(4))
    print(f"analyze on one minute: {first:.1f} s the first time, which compiles, then {min(later):.1f} s")
    print(f"The first takes {first / min(later):.1f} times as long")


if __name__ == "__main__":
    main()
