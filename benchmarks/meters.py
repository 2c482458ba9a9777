"""What a process has used and a broker has been given, as Linux shows it from outside."""

import os
from contextlib import suppress
from pathlib import Path


def cpu_s(pid: int) -> float:
    """Of a process with all its threads, and its children, living or ended."""
    ticks = 0
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(FileNotFoundError, ProcessLookupError):
            fields = stat.read_text().rpartition(")")[2].split()
            if str(pid) in (stat.parent.name, fields[1]):
                ticks += sum(map(int, fields[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def event_loop_cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/task/{pid}/stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[11:13])) / os.sysconf("SC_CLK_TCK")


def resident_kb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1000


class LogSizes:
    """The bytes in each segment of a topic's logs. A segment is named for its first offset."""

    def __init__(self, log_folder: Path, topic: str) -> None:
        self._sizes: dict[Path, dict[int, int]] = {}
        for segment in log_folder.glob(f"{topic}-[0-9]*/*.log"):
            with suppress(FileNotFoundError):
                self._sizes.setdefault(segment.parent, {})[int(segment.stem)] = segment.stat().st_size

    def written_since(self, earlier: "LogSizes") -> int:
        """Only segments that were open or new count, so the broker may delete and compact older ones."""
        written = 0
        for partition, before in earlier._sizes.items():
            was_open = max(before)
            written += sum(size for first, size in self._sizes[partition].items() if first >= was_open)
            written -= before[was_open]
        return written
