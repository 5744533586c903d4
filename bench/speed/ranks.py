"""ms for each evaluation of the MPI example on a 2000 × 2000 grid, and µs for one reduction."""

import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import fastcg

from ..markdown import table
from .timing import figure

METHODS = ("hz", "auto")
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"


def on_each_rank():
    from mpi4py import MPI

    comm = MPI.COMM_WORLD
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "mpi_energy.py"))
    figures = {}
    for method in METHODS:
        options = {"args": (comm,), "method": method, "maxfev": 100, "gtol": 0, "comm": comm}
        r = fastcg.solve(example["energy"], True, example["band"](2000, comm), **options)
        figures[method] = [1e3 * r.objective_time / r.nfev, 1e3 * r.solver_time / r.nfev]

    # With next to no vector work, a CG evaluation costs the solver its one reduction.
    weight = np.geomspace(1, 1e9, 20)
    r = fastcg.solve(
        lambda x: (comm.allreduce(weight @ x**2), 2 * weight * x),
        True, np.ones(20), method="hz", maxfev=20_000, gtol=0, comm=comm,
    )  # fmt: skip
    figures["reduction"] = 1e6 * r.solver_time / r.nfev
    if comm.rank == 0:
        print(json.dumps(figures))


def run():
    rows = []
    for ranks in (1, 2):
        command = [MPIEXEC, "-n", str(ranks), sys.executable, "-m", "bench.speed.ranks"]
        found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        times = [t for method in METHODS for t in found[method]]
        rows.append([str(ranks), *map(figure, [*times, found["reduction"]])])
    header = [f"{method}: {part}" for method in METHODS for part in ("objective", "solver")]
    print(table(["ranks", *header, "a reduction"], rows))


if __name__ == "__main__":
    on_each_rank()
