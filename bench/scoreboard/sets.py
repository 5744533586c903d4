"""The sets of problems. Each maps a name to a function that builds the problem."""

from collections.abc import Callable
from functools import partial

from . import cutest
from .applications import APPLICATIONS
from .problem import Problem

Builders = dict[str, Callable[[], Problem]]


def _cutest(kind: str) -> Builders:
    return {name: partial(cutest.load, kind, name) for name in cutest.names(kind)}


SETS: dict[str, Callable[[], Builders]] = {
    "cutest": partial(_cutest, "unconstrained"),
    "applications": APPLICATIONS.copy,
    "bounded": partial(_cutest, "bounded"),
}
