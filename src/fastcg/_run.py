"""A solve in progress: its checked settings, its loop, and the way to its result."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastcg import _checks
from fastcg._core import Machine
from fastcg._goals import Goals
from fastcg._layout import Layout, Vector
from fastcg._loop import Loop
from fastcg._method import Method
from fastcg._names import choose
from fastcg._objective import Objective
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
    history: bool = False
    callback: Callable[[Iterate], object] | None = None

    def loop(self, objective: Objective) -> Loop:
        recipe, size = self.method._recipe, self.layout.size
        workspace = Workspace(size, recipe.memory, False, self.kernels, self.threads)
        machine = Machine(recipe, workspace, self.goals, size)
        report = None if self.callback is None else partial(_report, self.callback, self.layout)
        rule = None if recipe.function is None else recipe.function.coefficients
        return Loop(machine, *objective, None, rule, report, self.history, size)

    def result(self, loop: Loop) -> Result:
        result = make_result(
            loop.summary(), *loop.best(), self.layout, self.goals, self.method.name
        )
        if self.history:
            result.history = make_history(loop.recorded_history())
        return result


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
