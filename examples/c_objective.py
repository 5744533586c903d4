"""Build c_objective.c into the current directory, and minimise it with no Python in the loop."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np

import fastcg

source, library = Path(__file__).with_suffix(".c"), Path("c_objective.so").absolute()
command = ["cc", "-O2", "-shared", "-fPIC", f"-I{fastcg.get_include()}", source, "-o", library]
subprocess.run(command, check=True)

chain = ctypes.CDLL(str(library)).chain
chain.restype = ctypes.c_double
chain.argtypes = [ctypes.c_ssize_t, *[ctypes.POINTER(ctypes.c_double)] * 2, ctypes.c_void_p]
objective = fastcg.Compiled(chain, data=np.array([50.0]))

x0 = np.random.default_rng(0).uniform(0.5, 2, size=10_000)
print(fastcg.check_gradient(objective, True, x0))
result = fastcg.solve(objective, True, x0)
print(result)
print(f"farthest bead from the well at 1: {np.max(np.abs(result.x - 1)):.1e}")
