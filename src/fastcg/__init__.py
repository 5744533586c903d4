"""Minimise smooth functions of many variables: ``fastcg.solve(fun, grad, x0)``."""

from fastcg import benchmark, problems
from fastcg._autodiff import autodiff
from fastcg._batch import solve_many
from fastcg._bounds import Bounds
from fastcg._check_gradient import check_gradient
from fastcg._compiled import Compiled, get_include
from fastcg._hess_inv import InverseHessian
from fastcg._method import Method, methods
from fastcg._result import History, Iterate, Result
from fastcg._results import Results
from fastcg._scipy import scipy_method
from fastcg._search_settings import LineSearch
from fastcg._solve import solve
from fastcg._solver import Solver
from fastcg._status import Status
from fastcg._user_rule import Products

__version__ = "0.1.0"

__all__ = [
    "Bounds",
    "Compiled",
    "History",
    "InverseHessian",
    "Iterate",
    "LineSearch",
    "Method",
    "Products",
    "Result",
    "Results",
    "Solver",
    "Status",
    "autodiff",
    "benchmark",
    "check_gradient",
    "get_include",
    "methods",
    "problems",
    "scipy_method",
    "solve",
    "solve_many",
]
