"""Solver time for each iteration on one thread, over that on two."""

from ..markdown import table
from .timing import interleaved, rosenbrock, size, steady_iteration

ROUNDS = {1_000_000: 3, 10_000_000: 1}


def gain(method, n):
    problem = rosenbrock(n)
    best = interleaved(
        {k: lambda k=k: steady_iteration(problem, method=method, threads=k)[0] for k in (1, 2)},
        ROUNDS[n],
    )
    return f"{best[1] / best[2]:.2f}×"


def run():
    rows = [[method, *(gain(method, n) for n in ROUNDS)] for method in ("hz", "lbfgs", "auto")]
    print(table(["method", *(f"n = {size(n)}" for n in ROUNDS)], rows))
