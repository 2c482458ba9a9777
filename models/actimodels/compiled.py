"""Compilation of per-sample and per-minute loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from actimodels.kernel_cache import KernelCache

try:
    from actimodels.lean_compiler import LINKED, KernelCompiler

    _PIPELINE = {"pipeline_class": KernelCompiler}
except (ImportError, AttributeError):  # a release of numba with other insides
    LINKED, _PIPELINE = {}, {}

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use and cache the machine code on disk, keeping the signature for type checks."""
    # Calls are so short that releasing the GIL for them would cost more than it gives.
    return _cached(function, nogil=False)


def batch_kernel(function: Function) -> Function:
    """A `kernel` that works through many subjects in one call, and lets other threads run meanwhile."""
    return _cached(function, nogil=True)


def linked(function: Function, **options: bool) -> Function:
    """Compile into whichever kernel calls it, with these options of numba's. To Python it stays as it is."""
    LINKED[function] = {"error_model": "numpy", **options}
    return cast(Function, register_jitable(no_cfunc_wrapper=True, **LINKED[function])(function))


def _cached(function: Function, nogil: bool) -> Function:
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, nogil=nogil, **_PIPELINE)(function)
    # NUMBA_DISABLE_JIT leaves the function as it is.
    if dispatcher is not function:
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)
