"""Test problems with exact gradients, and the suites that five papers ran them in."""

from fastcg.problems._problem import Problem
from fastcg.problems._registry import get, names, register
from fastcg.problems._suites import Suite, suite, suite_names

__all__ = ["Problem", "Suite", "get", "names", "register", "suite", "suite_names"]
