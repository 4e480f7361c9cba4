"""Our changes to how numba compiles leave other people's compiled code alone."""

import subprocess
import sys

# A kernel calls a helper that ignores an argument. A plain numba function then calls it too.
PROGRAM = """
import math

import numba
import numpy as np

from abm.support.jit import kernel


@kernel
def helper(unused, x, y):
    for _ in range(x):
        {work}
    return y


@kernel
def ours(values, x):
    return helper(values, x, values[0]) + helper(values, x + 1, values[1])


@numba.njit
def theirs(values, x):
    return helper(values, x, values[0]) + helper(values, x + 1, values[1])


print(ours(np.ones(2), 3), theirs(np.ones(2), 3))
"""


def test_a_kernels_private_copy_of_a_function_is_not_found_by_later_code(tmp_path):
    too_long_to_inline = "; ".join(f"y = math.sin(y + {k})" for k in range(200))
    script = tmp_path / "program.py"
    script.write_text(PROGRAM.format(work=too_long_to_inline))
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0
    ours, theirs = done.stdout.split()
    assert ours == theirs
