"""CUTEst problems from the package sif2jax, in float64.

Only the problems named in the two lists beside this file are used. The rest of sif2jax is a
hold-out: a default tuned on it could no longer be checked on it.
"""

import importlib
import importlib.util
import sys
from pathlib import Path

import numpy as np

from .problem import Problem


def names(kind: str) -> list[str]:
    """The tuning problems of a kind, "unconstrained" or "bounded"."""
    return Path(__file__).with_name(f"cutest-{kind}.txt").read_text().split()


def keep_compiled_code_in(directory: Path) -> None:
    import jax

    jax.config.update("jax_compilation_cache_dir", str(directory))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def load(kind: str, name: str) -> Problem:
    import jax

    # Before sif2jax is imported: its modules build their data as they load.
    jax.config.update("jax_enable_x64", True)
    # Handing a small computation to another thread takes longer than doing it.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    source = _find(kind, name)
    args = source.args
    compiled = jax.jit(jax.value_and_grad(lambda x: source.objective(x, args)))

    def fg(x):
        f, g = compiled(x)
        return float(f), np.array(g)

    x0 = np.array(source.y0, dtype=float)
    if kind == "unconstrained":
        return Problem(fg, x0)
    lower, upper = (np.array(side, dtype=float) for side in source.bounds)
    return Problem(fg, np.clip(x0, lower, upper), (lower, upper))


def _find(kind: str, name: str):
    _register_empty("sif2jax")
    _register_empty("sif2jax.cutest")
    if kind == "unconstrained":
        family = importlib.import_module("sif2jax.cutest._unconstrained_minimisation")
        return {p.name: p for p in family.unconstrained_minimisation_problems}[name]
    for family in ("_bounded_minimisation", "_quadratic_problems"):
        _register_empty(f"sif2jax.cutest.{family}")
        module = f"sif2jax.cutest.{family}.{name.lower()}"
        if importlib.util.find_spec(module):
            return getattr(importlib.import_module(module), name)()
    raise LookupError(f"sif2jax has no bounded problem {name}; version 0.0.8 is expected")


def _register_empty(package: str) -> None:
    """Make a package's modules importable without its __init__, which takes minutes to run."""
    if package not in sys.modules:
        spec = importlib.util.find_spec(package)
        if spec is None:
            raise ModuleNotFoundError(f"the CUTEst sets need {package}: pip install sif2jax==0.0.8")
        sys.modules[package] = importlib.util.module_from_spec(spec)
