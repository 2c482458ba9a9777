"""One run of the chosen scenarios. Those with one worker are steps in the growth of one fleet."""

import statistics
import time
from argparse import Namespace

from benchmarks.pipeline.figures import Figures, append_figures, print_figures
from benchmarks.pipeline.fleet import PACKET_S
from benchmarks.pipeline.outage import OUTAGE_S, measure_outage
from benchmarks.pipeline.rig import Rig, fresh_rig
from benchmarks.pipeline.steady import measure_idle_cores, measure_minutes

SCENARIOS = ("cost", "flat", "busy", "two-workers", "outage")
BUSY_SHARE = 0.7
_KEPT_S, _KEPT_AFTER_OUTAGE_S = 300, 3 * OUTAGE_S


class Run:
    """Figures that are `earlier` stand in for the scenarios that others compare with, if it has none."""

    def __init__(self, options: Namespace, earlier: list[Figures]) -> None:
        self.measured: list[Figures] = []
        self._options, self._earlier = options, earlier
        self._idle_cores: float | None = None

    def measure(self) -> None:
        options, steps = self._options, {}
        if "cost" in options.scenarios:
            steps["cost"] = options.wearables
        if "flat" in options.scenarios:
            steps["small"], steps["large"] = options.flat
        self._plan_busy(steps)
        while steps:
            with fresh_rig(_KEPT_S, options.settings) as rig:
                rig.start_workers(1)
                if "small" in steps:
                    self._idle_cores = measure_idle_cores(rig)
                rig.start_sender(time.time())
                self._climb(rig, steps)
        if "two-workers" in options.scenarios:
            with fresh_rig(_KEPT_S, options.settings) as rig:
                rig.start_workers(2)
                rig.start_sender(time.time())
                self._keep(measure_minutes(rig, "two-workers", 2 * options.wearables, options.minutes))
        if "outage" in options.scenarios:
            with fresh_rig(_KEPT_AFTER_OUTAGE_S, options.settings) as rig:
                self._keep([measure_outage(rig, options.outage_wearables or options.wearables)])

    def _climb(self, rig: Rig, steps: dict[str, int]) -> None:
        """Takes the steps that the fleet has not outgrown. Any other needs a new deployment."""
        options = self._options
        while ahead := [name for name, size in steps.items() if size >= rig.size]:
            name = min(ahead, key=steps.__getitem__)
            size = steps.pop(name)
            self._keep(measure_minutes(rig, name, size, options.minutes, name == "cost", options.profile))
            if name == "cost":
                self._plan_busy(steps)

    def _plan_busy(self, steps: dict[str, int]) -> None:
        if "busy" in self._options.scenarios and "cost" not in steps:
            steps["busy"] = round(BUSY_SHARE * self._capacity())

    def _capacity(self) -> float | None:
        return self._options.capacity or self._median("cost", "capacity")

    def _median(self, scenario: str, name: str) -> float | None:
        for measured in (self.measured, self._earlier):
            if values := [getattr(figures, name) for figures in measured if figures.scenario == scenario]:
                return statistics.median(values)
        return None

    def _keep(self, measured: list[Figures]) -> None:
        for figures in measured:
            self._compare(figures)
            figures.notes += [f"not the default: {name}={to}" for name, to in self._options.settings.items()]
            if self._options.profile:
                figures.notes.append("a profiler shared the cores")
        self.measured += measured
        print_figures(measured)
        if self._options.json:
            append_figures(self._options.json, measured)

    def _compare(self, figures: Figures) -> None:
        if figures.scenario in ("busy", "outage") and (capacity := self._capacity()):
            figures.load = figures.wearables / capacity
        if figures.scenario == "two-workers" and self._median("cost", "wearables") == figures.wearables / 2:
            figures.of_one_worker = figures.record_us / self._median("cost", "record_us")
        if figures.scenario in ("small", "large"):
            figures.idle_cores = self._idle_cores
            figures.above_idle_us = figures.record_us * (1 - self._idle_cores / figures.worker_cores)
        if figures.scenario == "large":
            figures.of_small_fleet = figures.record_us / self._median("small", "record_us")
            added = figures.wearables - self._median("small", "wearables")
            added_cores = figures.worker_cores - self._median("small", "worker_cores")
            figures.added_record_us = 1e6 * added_cores * PACKET_S / added
            added_mb = figures.resident_mb - self._median("small", "resident_mb")
            figures.added_wearable_kb = 1000 * added_mb / added
