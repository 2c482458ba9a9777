"""Running the floors on the topic that the worker reads."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from kafka import OffsetAndMetadata, TopicPartition

from benchmarks.pipeline.rig import Rig

_CHECKOUT = Path(__file__).parents[2]
QUIX_PYTHON = Path(os.environ.get("QUIX_PYTHON") or _CHECKOUT / ".venv" / "quix" / "bin" / "python")


class Rates(NamedTuple):
    """Records per CPU second."""

    faust: float
    quix: float


class Floors:
    """Both begin at `offsets`, skip two records for each wearable, measure the next four, and exit."""

    def __init__(self, rig: Rig, offsets: dict[TopicPartition, int], run: str) -> None:
        self._rig = rig
        self._faust = self._start(sys.executable, "faust_floor", offsets, run)
        self._quix = self._start(str(QUIX_PYTHON), "quix_floor", offsets, run)

    def rates(self) -> Rates:
        return Rates(self._rate(self._faust), self._rate(self._quix))

    def _start(
        self, python: str, module: str, offsets: dict[TopicPartition, int], run: str
    ) -> tuple[subprocess.Popen[bytes], Path]:
        rig, group = self._rig, f"{module}-{run}"
        topic, log = rig.kafka.topic("accel"), rig.cluster.folder / f"{group}.log"
        commits = {partition: OffsetAndMetadata(offset, "", -1) for partition, offset in offsets.items()}
        rig.admin.alter_group_offsets(f"{topic}-{group}", commits)
        # Quix would take the address of its cloud from these.
        variables = {name: value for name, value in os.environ.items() if not name.startswith("Quix__")}
        with log.open("wb") as errors:
            process = subprocess.Popen(
                [python, "-m", f"benchmarks.{module}", rig.kafka.kafka, topic, str(rig.size), group],
                stdout=subprocess.PIPE,
                stderr=errors,
                cwd=_CHECKOUT,
                env=variables | {"TMPDIR": str(rig.cluster.folder)},
            )
        rig.end_with_it(process)
        return process, log

    def _rate(self, floor: tuple[subprocess.Popen[bytes], Path]) -> float:
        process, log = floor
        output = process.communicate(timeout=300)[0].split()
        if process.returncode or not output:
            raise RuntimeError(f"a floor failed:\n{log.read_text()[-3000:]}")
        return float(output[-1])
