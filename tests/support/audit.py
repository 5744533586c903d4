"""Solves with every call recorded, and holds each result to what all solves promise."""

from dataclasses import dataclass, field

import numpy as np

import fastcg
from support import c_types

KINDS = ("pair", "separate", "c-pair", "c-separate")


@dataclass
class Recorder:
    """An objective that gives (f, g), offered to `solve` in any of the KINDS."""

    objective: object
    shape: tuple
    values: list = field(default_factory=list)  # (x, f) for each call that gave f
    gradients: list = field(default_factory=list)  # (x, f, g) for each that gave g

    def call(self, x, gives_value, gives_gradient):
        point = x.copy()
        with np.errstate(all="ignore"):
            f, g = self.objective(x)
        if gives_value:
            self.values.append((point, float(f)))
        if gives_gradient:
            self.gradients.append((point, float(f), np.array(g, float).reshape(self.shape)))
        return f, g

    def call_from_c(self, n, x, g, gives_value):
        point = np.array(x[:n]).reshape(self.shape)
        f, gradient = self.call(point, gives_value, g is not None)
        if g is not None:
            np.ctypeslib.as_array(g, (n,))[:] = np.ravel(gradient)
        return float(f) if gives_value else None

    def arguments(self, kind):
        if kind == "pair":
            return lambda x: self.call(x, True, True), True
        if kind == "separate":
            return lambda x: self.call(x, True, False)[0], lambda x: self.call(x, False, True)[1]
        if kind == "c-pair":
            return c_types.BOTH(lambda n, x, g, _: self.call_from_c(n, x, g, True)), True
        return (
            c_types.VALUE(lambda n, x, _: self.call_from_c(n, x, None, True)),
            c_types.VECTOR(lambda n, x, g, _: self.call_from_c(n, x, g, False)),
        )


def audited_solve(objective, x0, kind="pair", **options):
    recorder = Recorder(objective, np.shape(x0))
    result = fastcg.solve(*recorder.arguments(kind), x0, **options)
    audit(result, recorder, options)
    return result


def audit(result, recorder, options):
    assert (result.nfev, result.njev) == (len(recorder.values), len(recorder.gradients))
    assert result.nfev <= options.get("maxfev", np.inf)
    points = np.array([x.ravel() for x, _ in recorder.values])
    assert np.all(np.any(points[1:] != points[:-1], axis=1)), "a point was evaluated twice in a row"
    assert np.isfinite(points).all()

    assert any(
        np.array_equal(x, result.x)
        and np.array_equal(f, result.fun, equal_nan=True)
        and np.array_equal(g, result.jac, equal_nan=True)
        for x, f, g in reversed(recorder.gradients)
    ), "fun and jac are not what the objective gave at x"

    free = result.jac
    if (bounds := options.get("bounds")) is not None:
        lower, upper = (np.broadcast_to(b, recorder.shape) for b in (bounds.lower, bounds.upper))
        assert np.all((lower.ravel() <= points) & (points <= upper.ravel())), "left the box"
        held = ((result.x == lower) & (free > 0)) | ((result.x == upper) & (free < 0))
        free = np.where(held, 0, free)

    if result.success:
        assert np.isfinite(result.fun)
        assert np.isfinite(result.jac).all()
        if not options.keys() & {"grtol", "ftol", "xtol", "f_target"}:
            norm = np.linalg.norm(free.ravel(), options.get("norm", np.inf))
            assert norm <= options.get("gtol", 1e-6) * (1 + 1e-12)
    elif result.status != fastcg.Status.NOT_FINITE:
        lowest = min(
            f for _, f, g in recorder.gradients if np.isfinite(f) and np.abs(g).max() < 1e150
        )
        assert result.fun <= recorder.values[0][1]
        assert result.fun <= lowest + 1e-14 * abs(lowest), "not the best point"
