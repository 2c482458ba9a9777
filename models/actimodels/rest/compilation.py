"""Compilation of the functions that only kernels call."""

from actimodels.compiled import Function, linked


def subroutine(function: Function) -> Function:
    """Compile into whichever kernel calls it. Unlike a part of the signal kernel, it may allocate arrays."""
    return linked(function)
