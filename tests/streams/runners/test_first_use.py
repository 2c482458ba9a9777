"""What a user is told while kernels compile."""

import subprocess
import sys
from importlib import import_module
from types import SimpleNamespace

import pytest
from numba.core import event

from actistream.runners import first_use

KERNEL = """
from actimodels.compiled import kernel

@kernel
def double(number):
    return 2 * number
"""
RUN = """
from actistream.runners.first_use import compiling_aloud
from kernels import double

with compiling_aloud():
    print(double(1), double(1.5))
"""


def test_compiling_is_announced_once_and_a_cached_run_is_silent(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNEL)
    first, second = (
        subprocess.run([sys.executable, "-c", RUN], cwd=tmp_path, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert first.stdout == second.stdout == "2 3.0\n"
    assert first.stderr.count("Compiling the models") == 1
    assert second.stderr == ""


def compile_in(package, nogil=False):
    """Tell the listeners what numba would."""
    function = SimpleNamespace(__module__=f"{package}.anything")
    kernel = SimpleNamespace(py_func=function, targetoptions={"nogil": nogil})
    with event.trigger_event("numba:compile", data={"dispatcher": kernel}):
        pass


@pytest.fixture
def helpers(monkeypatch):
    """Each stands for a share of the compiling, and takes as long as `helpers.seconds`."""
    helpers = SimpleNamespace(processes=[], seconds=0)

    def start(module, function):
        assert callable(getattr(import_module(module), function))
        program = f"import time; time.sleep({helpers.seconds})"
        helpers.processes.append(subprocess.Popen([sys.executable, "-c", program]))
        return helpers.processes[-1]

    monkeypatch.setattr(first_use, "_start", start)
    monkeypatch.setattr(first_use, "_cores", lambda: 2)
    monkeypatch.setattr(first_use, "compile_walking_bouts", lambda: None)
    return helpers


def test_each_share_is_started_once_and_waited_for(helpers):
    with first_use.compiling_aloud():
        for package in ("actimodels.signal", "actimodels.signal", "actistream.behaviour"):
            compile_in(package)
    assert [process.returncode for process in helpers.processes] == [0, 0]


def test_an_interruption_leaves_no_process(helpers):
    helpers.seconds = 60
    with pytest.raises(KeyboardInterrupt), first_use.compiling_aloud():
        compile_in("actimodels.signal")
        raise KeyboardInterrupt
    assert [process.returncode not in (None, 0) for process in helpers.processes] == [True, True]


def test_a_batch_kernel_starts_no_helper(helpers):
    with first_use.compiling_aloud():
        compile_in("actimodels.signal", nogil=True)
    assert not helpers.processes


def test_one_core_is_not_shared(helpers, monkeypatch):
    monkeypatch.setattr(first_use, "_cores", lambda: 1)
    with first_use.compiling_aloud():
        compile_in("actimodels.signal")
    assert not helpers.processes


def test_a_long_compilation_shows_how_far_it_is(monkeypatch, caplog):
    monkeypatch.setattr(first_use, "PROGRESS_EVERY_S", 0)
    with first_use.compiling_aloud():
        compile_in("elsewhere")
        compile_in("elsewhere")
    assert caplog.messages[-2:] == [f"Still compiling; functions done: {done}" for done in (1, 2)]
