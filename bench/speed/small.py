"""µs for a whole solve of 2-D Rosenbrock, and what a progress bar costs a longer one."""

import contextlib
import io
from functools import partial
from timeit import timeit

from scipy.optimize import minimize

import fastcg

from ..markdown import table
from .timing import figure, interleaved, rosenbrock, seconds


def run():
    p = fastcg.problems.get("ext_rosenbrock", 2)

    def mean(count, solver, *args, **options):
        return lambda: timeit(partial(solver, *args, **options), number=count) / count

    theirs = partial(mean, 5, minimize, p.fun, p.x0, jac=p.grad)
    best = interleaved(
        {
            "fastcg.solve": mean(200, fastcg.solve, p.fun, p.grad, p.x0),
            "minimize (BFGS)": theirs(options={"gtol": 1e-6}),
            "minimize, CG": theirs(method="CG", options={"gtol": 1e-6}),
            "minimize, L-BFGS-B": theirs(method="L-BFGS-B", options={"gtol": 1e-6, "ftol": 0}),
        },
        rounds=30,
    )
    rows = [[k, figure(1e6 * t), f"{t / best['fastcg.solve']:.0f}×"] for k, t in best.items()]
    print(table(["call", "µs", "ratio"], rows))

    p = rosenbrock(30_000)
    long_solve = partial(seconds, fastcg.solve, p.fun, p.grad, p.x0)
    with contextlib.redirect_stderr(io.StringIO()):
        best = interleaved({"off": long_solve, "on": partial(long_solve, progress=True)}, 40)
    print(f"\nprogress=True: {best['on'] / best['off']:.3f}× a solve of {best['off']:.2f} s")
