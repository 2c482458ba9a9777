"""A live fleet through Kafka, workers with both stages, and PostgreSQL, all on this machine.

Each wearable has 18 hours of its day stored, and sends 100 Hz in ten-second packets in real time. The signal
is a real recording, except for simulated sitters: 2% of the fleet reach their thirtieth minute in each
measured minute. A nudge is timed from sending the packet that makes that minute final, which comes ten
seconds after the one with its last sample, until it is read from its topic.

  cost         one worker, beside a Faust and a Quix Streams application that only store state
  flat         one worker with no fleet, a small one and a large one
  busy         one worker with 70% of the wearables that `cost` gives for a core
  two-workers  two workers with twice the fleet of `cost`
  outage       one worker that catches up on ten minutes

The first three are steps in the growth of one fleet. A step's minutes follow one another in one deployment,
and each run has new deployments.
"""

import argparse
import shutil
from pathlib import Path

from actistream.runners.warm_up import compile_kernels
from benchmarks.pipeline.figures import Figures, print_figures, read_figures
from benchmarks.pipeline.floors import QUIX_PYTHON
from benchmarks.pipeline.scenarios import SCENARIOS, Run

_FEWEST = 100


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.pipeline", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("--scenarios", nargs="+", choices=(*SCENARIOS, "all"), default=["cost"], help="default: cost")
    add("--wearables", type=int, default=10_000, help="for `cost`; default: 10000")
    add("--flat", type=int, nargs=2, default=(2000, 20_000), metavar=("SMALL", "LARGE"))
    add("--capacity", type=int, help="wearables a core, instead of what `cost` measures")
    add("--outage-wearables", type=int, help="default: as --wearables")
    add("--minutes", type=int, choices=range(1, 11), metavar="1..10", help="at each step; default: 3")
    add("--runs", type=int, default=1, help="0 only summarises the file of --json")
    add("--json", type=Path, metavar="FILE", help="add the figures to it, and summarise all that it holds")
    add("--refresh-minutes", type=int, choices=range(1, 6), help="the setting, and the default of --minutes")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="another setting of the workers")
    add("--profile", type=Path, metavar="FILE", help="py-spy's stacks, in a file like this for each step")
    return parser


def _fault_in(options: argparse.Namespace, earlier: list[Figures]) -> str | None:
    has_cost = "cost" in options.scenarios or any(figures.scenario == "cost" for figures in earlier)
    if "busy" in options.scenarios and not (has_cost or options.capacity):
        return "`busy` needs `cost`, --capacity, or a --json file that holds `cost`"
    if min(options.wearables, *options.flat, options.outage_wearables or _FEWEST) < _FEWEST:
        return f"a fleet needs at least {_FEWEST} wearables"
    if options.flat[0] >= options.flat[1]:
        return "--flat takes the smaller fleet first"
    if not all(options.settings.values()):
        return "--set takes NAME=VALUE"
    if options.runs and "cost" in options.scenarios and not QUIX_PYTHON.exists():
        return f"there is no {QUIX_PYTHON}: run `make .venv/quix/installed`, or set QUIX_PYTHON"
    if options.profile and not shutil.which("py-spy"):
        return "--profile needs py-spy on the PATH"
    return None


def main() -> None:
    parser = _parser()
    options = parser.parse_args()
    options.scenarios = SCENARIOS if "all" in options.scenarios else options.scenarios
    options.minutes = options.minutes or options.refresh_minutes or 3
    options.settings = dict(setting.partition("=")[::2] for setting in options.set)
    if options.refresh_minutes:
        options.settings["refresh_minutes"] = options.refresh_minutes
    measured = read_figures(options.json) if options.json and options.json.exists() else []
    if fault := _fault_in(options, measured):
        parser.error(fault)
    if options.runs:
        # A worker that compiles for itself keeps the compiler's memory.
        compile_kernels()
    for _ in range(options.runs):
        run = Run(options, measured)
        run.measure()
        measured = measured + run.measured
    print("== Over all measured minutes and outages. Within a run, a step's minutes are successive.")
    print_figures(measured)


if __name__ == "__main__":
    main()
