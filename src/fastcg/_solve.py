"""`solve`: check the arguments, run the loop, give the result."""

import math
from collections.abc import Callable
from typing import Any, Literal

from numpy.typing import ArrayLike

from fastcg import _checks
from fastcg._goals import read_goals
from fastcg._layout import read_start
from fastcg._method import Method
from fastcg._objective import read_objective
from fastcg._progress import watch
from fastcg._result import Iterate, Result
from fastcg._run import attach, make_plan
from fastcg._search_settings import LineSearch


def solve(
    fun: Any,
    grad: Any,
    x0: ArrayLike,
    *,
    args: Any = (),
    method: str | Method = "auto",
    line_search: str | LineSearch | None = None,
    gtol: float = 1e-6,
    grtol: float = 0.0,
    norm: float = math.inf,
    ftol: float | Literal["himmelblau"] = 0.0,
    xtol: float = 0.0,
    f_target: float | None = None,
    maxiter: int | None = None,
    maxfev: int | None = None,
    max_time: float | None = None,
    max_step: float | None = None,
    first_step: float | None = None,
    bounds: Any = None,
    preconditioner: Any = None,
    callback: Callable[[Iterate], object] | None = None,
    history: bool = False,
    progress: bool = False,
    kernels: str = "auto",
    threads: int = 1,
) -> Result:
    """Minimise a smooth function, starting from x0."""
    layout, start = read_start(x0)
    goals = read_goals(
        start.size, gtol, grtol, norm, ftol, xtol, f_target,
        maxiter, maxfev, max_time, max_step, first_step,
    )  # fmt: skip
    plan = make_plan(
        layout,
        goals,
        method,
        line_search,
        bounds,
        preconditioner,
        callback,
        history,
        kernels,
        threads,
    )
    _checks.switch("progress", progress)
    loop = plan.loop(read_objective(fun, grad, args, layout))
    loop.start(start)
    del start  # it may be a copy as large as any vector of the workspace
    try:
        if progress:
            with watch(loop):
                loop.run()
        else:
            loop.run()
        if (failure := loop.pop_failure()) is not None:
            raise failure
        return plan.result(loop)
    except BaseException as error:
        attach(error, plan.result(loop))
        raise
    finally:
        failure = None  # or the traceback would keep the workspace in a cycle
