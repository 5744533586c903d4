"""What is kept of one method's attempt at one problem, and the ways to measure its cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True, kw_only=True)
class Run:
    """One method on one problem. A figure that is unknown or not finite is None."""

    method: str
    problem: str
    n: int
    start: str
    solved: bool  # the harness's verdict
    claimed: bool | None  # the solver's own
    nit: int | None
    nfev: int
    njev: int
    seconds: float
    fun: float | None  # this and the next are evaluated afresh at the returned point
    grad_norm: float | None
    message: str
    error: str | None  # the exception that ended the run


class Measure(NamedTuple):
    of: Callable[[Run], float | None]
    least: float  # the smallest cost that can be told from none
    title: str


MEASURES = {
    "iterations": Measure(lambda run: run.nit, 1, "iterations"),
    "evaluations": Measure(lambda run: max(run.nfev, run.njev), 1, "evaluations"),
    "nf+5ng": Measure(lambda run: run.nfev + 5 * run.njev, 1, "NF + 5 NG"),
    "time": Measure(lambda run: run.seconds, 1e-7, "time"),
}
