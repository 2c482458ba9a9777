"""The first use on a computer, which compiles the kernels: showing progress, and using other cores for it."""

import logging
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np
from numba.core import event

from actimodels.daily.walking import STRETCH, describe_bouts, join_stretches
from actimodels.minutes import missing_minutes
from actimodels.rest.sitting import sitting
from actimodels.rest.sleep import asleep

logger = logging.getLogger(__name__)

PROGRESS_EVERY_S = 3.0

_BEHAVIOUR = "actistream.runners.warm_up", "warm_up_behaviour"
_SLEEP_AND_SITTING = __name__, "compile_sleep_and_sitting"
# What other processes run once a kernel of these packages is found missing. The three shares are about equal.
_AHEAD = {
    "actistream.signal": (_BEHAVIOUR, _SLEEP_AND_SITTING),
    "actimodels.signal": (_BEHAVIOUR, _SLEEP_AND_SITTING),
    "actistream.behaviour": (_SLEEP_AND_SITTING,),
}


def compile_sleep_and_sitting() -> None:
    """Two large kernels, which the behaviour stage comes to late."""
    minutes = missing_minutes(60)
    asleep(minutes, np.ones(len(minutes), np.bool_))
    sitting(minutes)


def compile_walking_bouts() -> None:
    """Kernels that only a summary of a day with raw data needs, which the warm-up's epochs do not reach."""
    describe_bouts(join_stretches(np.frombuffer(bytes(STRETCH.itemsize), STRETCH)))


@cache
def _say_so() -> None:
    logger.warning("Compiling the models for this computer. It takes up to a minute, and is done only once.")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Progress(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._done = 0
        self._told_s: float | None = None

    def on_start(self, compilation: event.Event) -> None:
        _say_so()
        if self._told_s is None:
            self._told_s = time.monotonic()

    def on_end(self, compilation: event.Event) -> None:
        self._done += 1
        if self._told_s is not None and time.monotonic() >= self._told_s + PROGRESS_EVERY_S:
            self._told_s = time.monotonic()
            logger.warning("Still compiling; functions done: %d", self._done)


class _Helpers(event.Listener):  # type: ignore[misc]
    """numba tells of a kernel only when the cache lacks it."""

    def __init__(self) -> None:
        self.processes: dict[tuple[str, str], subprocess.Popen[bytes]] = {}

    def on_start(self, compilation: event.Event) -> None:
        kernel = compilation.data["dispatcher"]
        if kernel.targetoptions.get("nogil"):
            return  # a batch kernel, which comes after all the others
        package = ".".join(kernel.py_func.__module__.split(".")[:2])
        for share in _AHEAD.get(package, ()):
            if share not in self.processes and _cores() > 1:
                # Whatever becomes of it, what it leaves undone is compiled here.
                with suppress(OSError):
                    self.processes[share] = _start(*share)

    def on_end(self, compilation: event.Event) -> None:
        pass


def _start(module: str, function: str) -> subprocess.Popen[bytes]:
    # Collecting garbage, or an orderly exit, would only tidy a process that is about to end.
    program = f"import gc; gc.disable(); import os, {module}; {module}.{function}(); os._exit(0)"
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


@contextmanager
def compiling_aloud() -> Iterator[None]:
    """While kernels compile within it, other processes put those that come next in the cache."""
    progress, helpers = _Progress(), _Helpers()
    try:
        with (
            event.install_listener("numba:compile", helpers),
            event.install_listener("numba:compile", progress),
            event.install_listener("actimodels:link", progress),
        ):
            yield
            if _BEHAVIOUR in helpers.processes:
                compile_walking_bouts()  # in the time that this process would spend waiting
        for process in helpers.processes.values():
            process.wait()
    finally:
        for process in helpers.processes.values():
            process.kill()
            process.wait()
