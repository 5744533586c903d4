"""The bytes that an iteration must move at n = 1e7, over its time, against STREAM's triad."""

from ..markdown import table
from . import yardsticks
from .timing import rosenbrock, steady_iteration

N = 10_000_000


def cg_vectors(evaluations):
    """The direction pass reads g, d, x and writes d and a trial; a further trial reads x, d and
    writes one; each measuring pass reads g, g0, d."""
    return 5 + 3 * (evaluations - 1) + 3 * evaluations


def lbfgs_vectors(evaluations, m=10):
    """One pass reads g, g0, d and the older y, and writes s, y, q. One reads q, x and every s,
    and writes d and a trial. Each measuring pass reads g, g0, d and every s."""
    return (m + 5) + (m + 4) + 3 * (evaluations - 1) + (m + 3) * evaluations


def run():
    problem, rows = rosenbrock(N), []
    for method, vectors in [("hz", cg_vectors), ("lbfgs", lbfgs_vectors)]:
        triad = rate = 0
        for _ in range(2):
            triad = max(triad, yardsticks.triad_bytes_per_second(N))
            seconds, evaluations = steady_iteration(problem, method=method)
            rate = max(rate, 8 * N * vectors(evaluations) / seconds)
        figures = (vectors(evaluations), rate / 1e9, triad / 1e9)
        rows.append([method, *(f"{value:.1f}" for value in figures), f"{rate / triad:.0%}"])
    print(table(["method", "vectors moved", "GB/s", "triad GB/s", "share"], rows))
