"""What x0 may be, and what an objective may do with x and return."""

import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from support.audit import audited_solve
from support.functions import bowl, rosenbrock, sphere

import fastcg


def read_only(array):
    array.flags.writeable = False
    return array


STARTS = {
    "float": 3.0,
    "int": 3,
    "list": [3, 4],
    "nested": [[3.0, 1.0], [4.0, 5.0]],
    "integers": np.arange(3, 7),
    "float32": np.float32([3, 4, 5]),
    "big-endian": np.array([3, 4, 5], ">f8"),
    "strided": np.arange(10.0)[::-2],
    "fortran": np.asfortranarray(np.arange(6.0, 0, -1).reshape(2, 3)),
    "read-only": read_only(np.full(4, 9.0)),
    "unaligned": np.frombuffer(b"\0" + np.float64([3, 4]).tobytes(), offset=1),
    "3-d": np.ones((2, 3, 2)),
}


@pytest.mark.parametrize("x0", STARTS.values(), ids=STARTS)
@pytest.mark.parametrize("kind", ["pair", "c-separate"])
def test_any_start(x0, kind):
    before, seen = np.array(x0), []

    def objective(x):
        seen.append(x.copy())
        return bowl(x)

    result = audited_solve(objective, x0, kind)
    assert np.array_equal(x0, before)
    assert np.array_equal(seen[0], before)
    for array in (*seen, result.x, result.jac):
        assert (array.shape, array.dtype) == (before.shape, np.float64)
    assert result.x.ravel() == pytest.approx(np.arange(before.size), abs=1e-6)


def keeps_x(kept):
    def objective(x):
        kept.append((x, x[1:], x.copy()))
        return rosenbrock(x)

    return objective


def overwrites_x(_):
    def objective(x):
        answer = rosenbrock(x)
        x[:] = np.nan
        return answer

    return objective


def returns_g_in_x(_):
    def objective(x):
        f, x[:] = rosenbrock(x)
        return f, x

    return objective


def remakes_x(calls):
    def objective(x):
        answer = rosenbrock(x)
        calls.append(())
        if len(calls) % 2:
            x.resize(100_000, refcheck=False)
        else:
            x.flags.writeable = False
        return answer

    return objective


def reuses_g(_):
    buffer = np.empty(4)

    def objective(x):
        f, buffer[:] = rosenbrock(x)
        return f, buffer

    return objective


@pytest.mark.parametrize("habit", [keeps_x, overwrites_x, returns_g_in_x, remakes_x, reuses_g])
def test_habits_of_an_objective_change_nothing(method, habit):
    options = {"x0": [-1.2, 1, 0, 2], "method": method, "maxiter": 15}
    expected = fastcg.solve(rosenbrock, True, **options)
    kept = []
    objective = habit(kept)
    for arguments in [(objective, True), (lambda x: objective(x)[0], lambda x: objective(x)[1])]:
        if arguments[1] is not True:
            expected = fastcg.solve(
                lambda x: rosenbrock(x)[0], lambda x: rosenbrock(x)[1], **options
            )
        result = fastcg.solve(*arguments, **options)
        assert np.array_equal(result.x, expected.x)
        assert np.array_equal(result.jac, expected.jac)
    for x, view, copy in filter(None, kept):
        assert np.array_equal(x, copy)
        assert np.array_equal(view, copy[1:])


def test_callback_may_overwrite_its_state(method):
    def scribble(state):
        state.x[:] = state.jac[:] = np.nan
        return 1  # as a write to a file would: only True stops

    plain = fastcg.solve(bowl, True, np.ones(4), method=method)
    result = fastcg.solve(bowl, True, np.ones(4), method=method, callback=scribble)
    assert np.array_equal(result.x, plain.x)


@pytest.mark.parametrize(
    "wrap",
    [np.array, lambda f: [f], lambda f: np.full((1, 1), f), np.longdouble, Fraction, Decimal],
)
def test_any_real_f(wrap):
    result = fastcg.solve(lambda x: wrap(bowl(x)[0]), lambda x: bowl(x)[1], [5.0, 5.0])
    assert result.success
    assert type(result.fun) is float


@pytest.mark.parametrize(
    "wrap",
    [
        np.ndarray.tolist,
        np.ravel,
        np.asfortranarray,
        np.ma.masked_array,
        lambda g: g.astype(">f8"),
        lambda g: g.astype(object),
        lambda g: np.repeat(g, 2)[::2],
    ],
)
def test_any_array_like_g(wrap):
    result = fastcg.solve(lambda x: [bowl(x)[0], wrap(bowl(x)[1])], True, np.ones((2, 3)))
    assert result.x == pytest.approx(np.arange(6).reshape(2, 3), abs=1e-6)


@pytest.mark.parametrize("args", [(3.0,), 3.0])
def test_args(args):
    result = fastcg.solve(lambda x, c: sphere(x - c)[0], lambda x, c: 2 * (x - c), 0.0, args=args)
    assert result.x == pytest.approx(3)


def test_result_pickles_and_prints():
    result = fastcg.solve(bowl, True, np.ones(1000), history=True)
    copy = pickle.loads(pickle.dumps(result))
    assert np.array_equal(copy.x, result.x)
    assert np.array_equal(copy.history.fun, result.history.fun)
    assert copy.status is fastcg.Status.CONVERGED
    assert str(copy) == str(result)
    assert result.message in str(result)
    assert len(str(result).splitlines()) < 10
