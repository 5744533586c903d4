"""Builds and calls yardsticks.c. It needs a C compiler and liblbfgs (Debian: liblbfgs-dev)."""

import ctypes
import subprocess
import sys
import tempfile
from ctypes import c_double, c_int, c_ssize_t, c_void_p
from functools import cache
from pathlib import Path

import numpy as np

import fastcg


class Job(ctypes.Structure):
    _fields_ = (
        ("fg", c_void_p), ("data", c_void_p), ("gtol", c_double),
        ("maxiter", c_int), ("warm", c_int), ("nit", c_int),
        ("solver_seconds", c_double), ("warm_solver_seconds", c_double),
    )  # fmt: skip


@cache
def library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(__file__).with_suffix(".c"), Path(folder, "yardsticks.so")
        flags = ["-O3", "-march=native", "-shared", "-fPIC", f"-I{fastcg.get_include()}"]
        if subprocess.run(["cc", *flags, source, "-o", output, "-llbfgs"]).returncode:
            sys.exit("This benchmark needs liblbfgs: on Debian, apt-get install liblbfgs-dev")
        loaded = ctypes.CDLL(str(output))
    loaded.run_liblbfgs.argtypes = (c_void_p, c_int, c_void_p, c_int)
    loaded.triad_seconds.argtypes = (c_ssize_t, c_void_p, c_void_p, c_void_p)
    loaded.triad_seconds.restype = c_double
    return loaded


def liblbfgs(problem, gtol: float, maxiter: int, warm: int = 0) -> tuple[np.ndarray, Job]:
    """With memory 10, on the C function of a built-in problem."""
    native, x = problem.fun._fastcg_native, problem.x0.copy()
    job = Job(native.both, native.data, gtol, maxiter, warm)
    library().run_liblbfgs(ctypes.addressof(job), x.size, x.ctypes.data, 10)
    return x, job


def triad_bytes_per_second(n: int) -> float:
    """As STREAM counts them: 24 for each element."""
    arrays = [np.ones(n) for _ in range(3)]
    addresses = [array.ctypes.data for array in arrays]
    return 24 * n / min(library().triad_seconds(n, *addresses) for _ in range(10))
