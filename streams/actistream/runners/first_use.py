"""The first use on a computer, which compiles the kernels: saying so, and using a second core for it."""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from numba.core import event

logger = logging.getLogger(__name__)

_SIGNAL_KERNEL = "actimodels.signal.pipeline"
_BEHAVIOUR_KERNELS = "from actistream.runners.warm_up import warm_up_behaviour; warm_up_behaviour()"


@cache
def _say_so() -> None:
    logger.warning("Compiling the models for this computer. It takes up to a minute, and is done only once.")


class _Compilations(event.Listener):  # type: ignore[misc]
    """numba tells of a kernel only when the cache lacks it."""

    helper: subprocess.Popen[bytes] | None = None

    def on_start(self, compilation: event.Event) -> None:
        _say_so()
        is_signal = compilation.data["dispatcher"].py_func.__module__ == _SIGNAL_KERNEL
        if is_signal and self.helper is None and (os.cpu_count() or 1) > 1:
            # Whatever becomes of it, what it leaves undone is compiled here.
            with suppress(OSError):
                self.helper = subprocess.Popen(
                    [sys.executable, "-P", "-c", _BEHAVIOUR_KERNELS],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )

    def on_end(self, compilation: event.Event) -> None:
        pass


@contextmanager
def compiling_aloud() -> Iterator[None]:
    """While the signal stage compiles within it, another process puts the behaviour stage in the cache."""
    compilations = _Compilations()
    try:
        with event.install_listener("numba:compile", compilations):
            yield
    except BaseException:
        if compilations.helper:
            compilations.helper.kill()
        raise
    finally:
        if compilations.helper:
            compilations.helper.wait()
