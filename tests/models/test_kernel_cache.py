import importlib
import os
import subprocess
import sys

import pytest

from actimodels.kernel_cache import fingerprint

RULES = """
from typing import NamedTuple
import numpy as np
from actimodels.rest.compilation import subroutine

LIMIT = 10
WEIGHTS = np.array([1, 2])
UNUSED = 1

class Window(NamedTuple):
    first: int
    last: int

@subroutine
def allowance(minutes):
    return minutes + 1
"""
KERNELS = """
import rules
from rules import allowance
from actimodels.compiled import kernel

@kernel
def judge(window):
    return allowance(window.first) * rules.LIMIT + rules.WEIGHTS[1]
"""
RUN = """
import kernels, rules
print(kernels.judge(rules.Window(first=2, last=7)), len(kernels.judge.stats.cache_hits))
"""


def write(folder, rules):
    (folder / "rules.py").write_text(rules)
    (folder / "kernels.py").write_text(KERNELS)


def test_an_upgrade_never_runs_the_old_rules_and_a_restart_compiles_nothing(tmp_path):
    def run(rules):
        write(tmp_path, rules)
        printed = subprocess.check_output([sys.executable, "-B", "-c", RUN], cwd=tmp_path, text=True)
        return tuple(map(int, printed.split()))

    assert run(RULES) == (32, 0)
    assert run(RULES.replace("minutes + 1", "minutes + 2")) == (42, 0)
    assert run(RULES.replace("first: int\n    last: int", "last: int\n    first: int")) == (32, 0)
    assert run(RULES) == (32, 1)


def test_kernels_that_were_compiled_ahead_are_used_and_never_written_to(tmp_path):
    def run(rules, **folders):
        write(tmp_path, rules)
        variables = os.environ | {name: str(tmp_path / folder) for name, folder in folders.items()}
        printed = subprocess.check_output([sys.executable, "-B", "-c", RUN], cwd=tmp_path, env=variables)
        return tuple(map(int, printed.split()))

    assert run(RULES, NUMBA_CACHE_DIR="image") == (32, 0)
    in_image = set((tmp_path / "image").rglob("*"))
    folders = {"ACTIMODELS_KERNELS": "image", "NUMBA_CACHE_DIR": "volume"}
    assert run(RULES, **folders) == (32, 1)
    changed = RULES.replace("minutes + 1", "minutes + 2")
    assert [run(changed, **folders) for _ in range(2)] == [(42, 0), (42, 1)]
    assert set((tmp_path / "image").rglob("*")) == in_image


@pytest.mark.parametrize(
    ("before", "after", "matters"),
    [
        ("LIMIT = 10", "LIMIT = 11", True),
        ("[1, 2]", "[1, 3]", True),
        ("minutes + 1", "minutes - 1", True),
        ("UNUSED = 1", "UNUSED = 2", False),
        ("@subroutine", "# A remark.\n@subroutine", False),
    ],
)
def test_only_what_a_kernel_can_reach_changes_its_fingerprint(tmp_path, monkeypatch, before, after, matters):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def stamp(rules):
        write(tmp_path, rules)
        importlib.invalidate_caches()
        try:
            return fingerprint(importlib.import_module("kernels").judge)
        finally:
            del sys.modules["kernels"], sys.modules["rules"]

    assert (stamp(RULES) != stamp(RULES.replace(before, after))) == matters
