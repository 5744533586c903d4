"""From `fun` and `grad`, of whatever kind, to the functions that the loop calls."""

from typing import Any, NamedTuple

import numpy as np

from fastcg._compiled import as_compiled
from fastcg._functions import CFunction, Function, PythonFunction, Role, Showcase
from fastcg._layout import Layout, Vector, describe
from fastcg._native import Native

_BOTH, _VALUE, _VECTOR = Role.GIVES_BOTH, Role.GIVES_VALUE, Role.GIVES_VECTOR


class Objective(NamedTuple):
    """With `value` alone, differences stand in for the gradient."""

    both: Function | None = None
    value: Function | None = None
    gradient: Function | None = None

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        """f and g at a flat point, outside any solve."""
        if self.both is not None:
            return self.both(x)  # type: ignore[no-any-return]
        assert self.value is not None
        assert self.gradient is not None
        return self.value(x), self.gradient(x)


def read_objective(fun: Any, grad: Any, args: Any, layout: Layout) -> Objective:
    if type(args) is not tuple:
        args = (args,)  # as SciPy reads it
    native: Native | None = getattr(fun, "_fastcg_native", None)
    if native and not args and (grad is None or getattr(grad, "_fastcg_native", None) is native):
        return _from_native(native, layout, with_gradient=grad is not None)

    showcase = Showcase(layout, True)

    def read(given: Any, role: Role, name: str) -> Function:
        if compiled := as_compiled(given):
            return compiled._function(role, name)
        if not callable(given):
            others = ", True if fun returns (f, g), or None for differences" * (name == "grad")
            raise TypeError(
                f"{name} must be a Python or compiled function{others}, not {describe(given)}"
            )
        return PythonFunction(role, name, given, args, showcase)

    if grad is True or grad is np.True_:
        objective = Objective(both=read(fun, _BOTH, "fun"))
    else:
        value = read(fun, _VALUE, "fun")
        objective = Objective(None, value, None if grad is None else read(grad, _VECTOR, "grad"))
    if args and all(function.compiled for function in objective if function):
        raise TypeError(
            "args cannot be passed to a C function: give it fastcg.Compiled(pointer, data=...)"
        )
    return objective


def _from_native(native: Native, layout: Layout, with_gradient: bool) -> Objective:
    if native.size is not None and (native.size != layout.size or layout.is_complex):
        raise ValueError(
            f"x0 has shape {layout.shape}{' and is complex' * layout.is_complex}, but this "
            f"problem takes {native.size} real variables"
        )

    def function(role: Role, name: str, address: int, data: int) -> CFunction | None:
        if not address or not (with_gradient or role == _VALUE):
            return None
        return CFunction(role, name, address, data, native, native.explain)

    return Objective(
        function(_BOTH, "fun", native.both, native.data),
        function(_VALUE, "fun", native.value, native.data),
        function(_VECTOR, "grad", native.gradient, native.gradient_data),
    )
