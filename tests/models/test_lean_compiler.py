"""Kernels give what Python gives, compile the short way, and leave other users of numba alone."""

import gc
import logging
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core import event
from numba.core.errors import TypingError

from actimodels import lean_compiler
from actimodels.rest.compilation import subroutine
from actimodels.signal.compilation import inlined_part

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

SENSOR = np.dtype([("count", "<i8"), ("grid", "<f4", (2, 3))], align=True)


def uncached(function):
    return numba.njit(error_model="numpy", pipeline_class=lean_compiler.KernelCompiler)(function)


@pytest.fixture
def no_fallback(caplog):
    with caplog.at_level(logging.DEBUG, lean_compiler.__name__):
        yield
    assert not [record.exc_info for record in caplog.get_records("call")]


@subroutine
def clipped(values, low, high=2.5):
    result = np.empty(len(values), np.float64)
    for index in range(len(values)):
        result[index] = min(max(values[index], low), high)
    return result


@inlined_part
def note(sensor, value):
    sensor["count"] += len(sensor["grid"])
    sensor["grid"][-1, -2] = value
    sensor["grid"][0][2] = sensor["grid"][1, 1] + 1


def indexing(values, sensors):
    table = np.zeros((2, len(values)), np.int16)
    table[-1, -1] = 7
    table[0, 1] = values[-1]
    table[1][0] = values[::2][1]
    note(sensors[-1], values[1])
    return table, clipped(values, 0), clipped(values, high=9.0, low=-1) * 2 + 1


def test_indexing_limits_and_new_arrays_are_as_in_python(no_fallback):
    values = np.array([-3.0, 1.5, 4.0, np.nan, 12.0])
    sensors, expected_sensors = np.zeros(2, SENSOR), np.zeros(2, SENSOR)
    results, expected = uncached(indexing)(values, sensors), indexing(values, expected_sensors)
    for result, wanted in zip((*results, sensors), (*expected, expected_sensors), strict=True):
        np.testing.assert_array_equal(result, wanted, strict=True)


def test_only_the_kernel_gets_machine_code_and_a_constant_compiles_nothing_again(no_fallback):
    @uncached
    def scaled(value, factor):
        return value * factor

    @uncached
    def total(values):
        return scaled(clipped(values, 0)[0], 2) + scaled(clipped(values, 1)[0], 3)

    with event.install_recorder("numba:compile") as recorder:
        assert total(np.array([0.5])) == 4
    functions = [seen.data["dispatcher"].py_func for _, seen in recorder.buffer if seen.is_start]
    assert [function.__name__ for function in functions if function.__module__ == __name__] == [
        "total",
        "scaled",
    ]
    assert gc.isenabled()


def test_plain_numba_can_call_a_subroutine_that_a_kernel_has_fitted_to_itself(no_fallback):
    def first(values):
        return clipped(values, 1)[0]

    assert uncached(first)(np.zeros(1)) == 1
    with event.install_recorder("actimodels:link") as recorder:
        assert numba.njit(lambda values: clipped(values, 2)[0])(np.zeros(1)) == 2
    assert not recorder.buffer


def test_plain_numba_takes_over_where_its_insides_differ(monkeypatch):
    monkeypatch.setattr(lean_compiler._KernelLibrary, "_optimize_final_module", None)
    assert uncached(lambda values: clipped(values, 1)[0])(np.zeros(1)) == 1


def test_a_fault_in_a_kernel_is_reported_by_numba():
    with pytest.raises(TypingError, match="no_such_field"):
        uncached(lambda values: values.no_such_field)(np.zeros(1))
    assert gc.isenabled()


PROGRAM = """
import logging
import numpy as np
from numba.core.runtime import rtsys
from actimodels.compiled import batch_kernel, kernel, linked

logging.basicConfig()
logging.getLogger("actimodels").setLevel("DEBUG")

@linked
def counting(length):
    numbers = np.zeros(length, np.int64)
    for index in range(length):
        numbers[index] = index
    return numbers

@kernel
def pick(length, index):
    for _ in range(3):
        numbers = counting(length)
    return numbers[index]

@batch_kernel
def pick_twice(length):
    return pick(length, 1) + pick(length, -1)
"""


def run(folder, lines, **variables):
    (folder / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-c", f"from program import *\n{lines}"]
    return subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True)


def test_a_batch_kernel_links_a_kernel_from_the_cache_and_no_array_leaks(tmp_path):
    assert run(tmp_path, "print(pick(5, 2))").stdout == "2\n"
    lines = "print(pick_twice(5), len(pick.stats.cache_hits), *rtsys.get_allocation_stats()[:2])"
    second = run(tmp_path, lines, NUMBA_NRT_STATS="1")
    assert (second.stdout, second.stderr) == ("5 1 6 6\n", "")


def test_bounds_are_checked_on_request(tmp_path):
    checked = run(tmp_path, "pick(5, 5)", NUMBA_BOUNDSCHECK="1")
    assert checked.stderr.endswith("IndexError: index is out of bounds\n")
    assert "plain numba" not in checked.stderr
