"""What a user is told while kernels compile."""

import subprocess
import sys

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
