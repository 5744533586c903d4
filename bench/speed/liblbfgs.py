"""Solver µs for each iteration with memory 10 full, on one C objective."""

from ..markdown import table
from . import yardsticks
from .timing import figure, interleaved, rosenbrock, size, steady_iteration

ROUNDS = {10_000: 20, 100_000: 10, 1_000_000: 3, 10_000_000: 1}


def compare(n):
    problem = rosenbrock(n)

    def theirs():
        job = yardsticks.liblbfgs(problem, 0, maxiter=32, warm=12)[1]
        return (job.solver_seconds - job.warm_solver_seconds) / (job.nit - job.warm)

    def ours():
        return steady_iteration(problem, method="lbfgs")[0]

    best = interleaved({"theirs": theirs, "ours": ours}, ROUNDS[n])
    ratio = best["theirs"] / best["ours"]
    return [size(n), figure(1e6 * best["theirs"]), figure(1e6 * best["ours"]), f"{ratio:.1f}×"]


def run():
    print(table(["n", "liblbfgs", "lbfgs", "ratio"], [compare(n) for n in ROUNDS]))
