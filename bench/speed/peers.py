"""Solvers on a Python objective `fg(x, g)`, which fills g and returns f.

SciPy and fastcg take a new g from each call, so they get `fg.paired(x)`, which returns f and g.
Each stops at max|g| <= gtol or at its limit, and returns x.
"""

from contextlib import suppress
from functools import partial
from time import perf_counter

import nlopt
import numpy as np
import pycgdescent
from scipy.optimize import minimize

import fastcg


def with_pair(fg):
    def paired(x):
        g = np.empty_like(x)
        return fg(x, g), g

    fg.paired = paired
    return fg


def _scipy(method, options, fg, x0, gtol, maxiter, bounds=None):
    options = options | {"gtol": gtol, "maxiter": maxiter}
    return minimize(fg.paired, x0, jac=True, method=method, bounds=bounds, options=options).x


def _cg_descent(memory, fg, x0, gtol, maxiter):
    """It also asks for f alone, which `fg` gives when g is None."""
    return pycgdescent.minimize(
        lambda x: fg(x, None),
        x0.copy(),
        jac=lambda g, x: fg(x, g),
        funjac=lambda g, x: fg(x, g),
        tol=gtol,
        options=pycgdescent.OptimizeOptions(memory=memory, maxit=maxiter),
    ).x


def _fastcg(method, fg, x0, gtol, maxiter, bounds=None):
    options = {"method": method, "gtol": gtol, "maxiter": maxiter, "bounds": bounds}
    return fastcg.solve(fg.paired, True, x0, **options).x


def nlopt_lbfgs(fg, x0, evaluations):
    """It has no test on the gradient, so the caller says how long it is to run."""
    optimiser = nlopt.opt(nlopt.LD_LBFGS, x0.size)
    optimiser.set_min_objective(lambda x, g: fg(x, g if g.size else None))
    optimiser.set_vector_storage(10)
    optimiser.set_maxeval(evaluations)
    with suppress(nlopt.RoundoffLimited, nlopt.runtime_error):
        optimiser.optimize(x0)


PEERS = {
    "SciPy CG": partial(_scipy, "CG", {}),
    "L-BFGS-B": partial(_scipy, "L-BFGS-B", {"ftol": 0, "maxfun": 10**9}),
    "CG_DESCENT 0": partial(_cg_descent, 0),
    "CG_DESCENT 11": partial(_cg_descent, 11),
}
OURS = {name: partial(_fastcg, name) for name in ("hz", "lbfgs", "auto")}


def overhead(solver, fg, x0, maxiter, **options) -> float:
    """Seconds outside the objective for each call of it, over one whole solve."""
    inside = calls = 0

    def timed(x, g):
        nonlocal inside, calls
        began = perf_counter()
        f = fg(x, g)
        calls += 1
        inside += perf_counter() - began
        return f

    def timed_pair(x):
        nonlocal inside, calls
        began = perf_counter()
        answer = fg.paired(x)
        calls += 1
        inside += perf_counter() - began
        return answer

    timed.paired = timed_pair
    began = perf_counter()
    solver(timed, x0, 1e-6, maxiter, **options)
    return (perf_counter() - began - inside) / calls
