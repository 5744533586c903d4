"""A solve in progress: its checked settings, its loop, and the way to its result."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastcg import _checks
from fastcg._adaptive import usual_memory
from fastcg._bounds import Box, active_sides, read_bounds
from fastcg._core import Machine
from fastcg._goals import Goals
from fastcg._hess_inv import InverseHessian
from fastcg._layout import Layout, Vector
from fastcg._loop import Loop
from fastcg._method import Method, resolve
from fastcg._names import choose
from fastcg._objective import Objective
from fastcg._preconditioner import Preconditioner, read_preconditioner
from fastcg._result import Iterate, Result, make_history, make_result
from fastcg._vectors import HAS_THREADS, INSTRUCTION_SETS
from fastcg._workspace import Workspace

_KERNELS = ("auto", "blas", "baseline", "avx2", "avx512")


class Plan(NamedTuple):
    """All that a run needs but its objective and its start."""

    layout: Layout
    method: Method
    goals: Goals
    kernels: str
    threads: int
    box: Box | None
    has_bounds: bool  # even if all are infinite
    preconditioner: Preconditioner | None
    history: bool
    callback: Callable[[Iterate], object] | None

    def loop(self, objective: Objective) -> Loop:
        recipe, layout, size = self.method._recipe, self.layout, self.layout.size
        preconditioner = self.preconditioner and self.preconditioner.function(layout)
        workspace = Workspace(
            size,
            usual_memory(size) if recipe.memory is None else recipe.memory,
            recipe.rule.adaptive and not preconditioner,
            bool(preconditioner),
            self.box,
            self.kernels,
            self.threads,
        )
        machine = Machine(recipe, workspace, self.goals, size)
        rule = None if recipe.function is None else recipe.function.coefficients
        report = None if self.callback is None else partial(_report, self.callback, layout)
        return Loop(machine, *objective, preconditioner, rule, report, self.history, size)

    def result(self, loop: Loop) -> Result:
        result = self.bare_result(loop.summary(), *loop.best())
        if self.method._recipe.rule.limited_memory:
            result.hess_inv = InverseHessian(loop.machine, self.layout, self.preconditioner)
        if self.history:
            result.history = make_history(loop.recorded_history())
        return result

    def bare_result(self, figures: Any, x: Vector, g: Vector) -> Result:
        result = make_result(figures, x, g, self.layout, self.goals, self.method.name)
        if self.box is not None:
            result.active = active_sides(x, g, self.box).reshape(self.layout.shape)
        elif self.has_bounds:
            result.active = np.zeros(self.layout.shape, np.int8)
        return result


def make_plan(
    layout: Layout,
    goals: Goals,
    method: Any = "auto",
    line_search: Any = None,
    bounds: Any = None,
    preconditioner: Any = None,
    callback: Any = None,
    history: Any = False,
    kernels: Any = "auto",
    threads: Any = 1,
) -> Plan:
    chosen = resolve(method, line_search)
    if bounds is not None:
        chosen._require_support("bounds")
    return Plan(
        layout,
        chosen,
        goals,
        read_kernels(kernels),
        read_threads(threads),
        read_bounds(bounds, layout),
        bounds is not None,
        read_preconditioner(preconditioner, layout, chosen),
        _checks.switch("history", history),
        None if callback is None else _checks.function("callback", callback),
    )


def read_kernels(given: Any) -> str:
    name = choose("kernels", given, _KERNELS)
    if name not in ("auto", "blas") and name not in INSTRUCTION_SETS:
        raise ValueError(
            f"kernels={name!r} needs instructions that this CPU lacks: "
            f"choose from auto, blas, {', '.join(INSTRUCTION_SETS)}"
        )
    return name


def read_threads(given: Any) -> int:
    threads = min(_checks.count("threads", given), 1024)
    if threads > 1 and not HAS_THREADS:
        raise ValueError(
            f"threads={given} needs OpenMP, and this fastcg was built without it: "
            "use threads=1, or build it again with a compiler that has OpenMP"
        )
    return threads


def attach(error: BaseException, result: object) -> BaseException:
    with suppress(AttributeError, TypeError):  # a frozen exception goes as it is
        error.fastcg_result = result  # type: ignore[attr-defined]
    return error


def _report(
    callback: Callable[[Iterate], object],
    layout: Layout,
    x: Vector,
    f: float,
    g: Vector,
    *figures: Any,
) -> bool:
    try:
        answer = callback(Iterate(layout.shaped(x.copy()), f, layout.shaped(g.copy()), *figures))
    except StopIteration:
        return True
    return answer is True or answer is np.True_  # not the count that a write returns
