import numpy as np
import pytest

from fastcg import problems
from fastcg.problems import _registry


@pytest.fixture(autouse=True)
def _forget_registrations(monkeypatch):
    monkeypatch.setattr(_registry, "_makers", dict(_registry._makers))


def fun(x):
    return x @ x


def grad(x):
    return 2 * x


def test_get_takes_any_case_and_gives_a_new_start():
    problems.get("EXT_Rosenbrock", np.int32(4)).x0[:] = 0
    p = problems.get("EXT_Rosenbrock", np.int32(4))
    assert (p.name, p.n, list(p.x0), p.fmin) == ("ext_rosenbrock", 4, [-1.2, 1, -1.2, 1], 0)
    assert repr(p) == "<Problem ext_rosenbrock, n = 4>"
    assert problems.get("ext_rosenbrock").n == 100


@pytest.mark.parametrize(
    ("name", "n", "error", "message"),
    [
        ("ext_rosenbrok", 2, ValueError, "did you mean 'ext_rosenbrock'"),
        (None, 2, TypeError, "problem must be a name"),
        ("ext_wood", 3, ValueError, "n must be at least 4 for ext_wood, not 3"),
        ("colville", 8, ValueError, "n must be 4 for colville, not 8"),
        ("hager", 0, ValueError, "n must be positive, not 0"),
        ("hager", 10**30, ValueError, "n must be at most"),
        ("hager", 1e3, TypeError, "n must be an integer, not float"),
        ("hager", True, TypeError, "n must be an integer, not bool"),
    ],
)
def test_get_refuses(name, n, error, message):
    with pytest.raises(error, match=message):
        problems.get(name, n)


def test_register_at_a_fixed_size():
    x0 = np.array([1.0, 2])
    problems.register("bowl", fun, grad, x0, fmin=0)
    x0[0] = problems.get("bowl").x0[1] = 9
    p = problems.get("Bowl", 2)
    assert (p.name, p.fun(p.x0), list(p.grad(p.x0)), p.fmin) == ("bowl", 5, [2, 4], 0)
    assert problems.names()[-1] == "bowl"
    with pytest.raises(ValueError, match="n must be 2 for bowl, not 3"):
        problems.get("bowl", 3)


def test_register_at_any_size():
    problems.register("bowl", lambda x: fun(x) + x.size, grad, np.ones, fmin=lambda n: n, n=7)
    assert problems.get("bowl").n == 7
    assert (problems.get("bowl", 3).n, problems.get("bowl", 3).fmin) == (3, 3)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"name": "HAGER"}, ValueError, "'HAGER' is taken"),
        ({"name": " "}, ValueError, "name must not be blank"),
        ({"name": fun}, TypeError, "name must be a str"),
        ({"fun": None}, TypeError, "fun must be a Python or compiled function"),
        ({"grad": [1.0]}, TypeError, "grad must be a function, True or None"),
        ({"x0": []}, ValueError, "x0 must hold at least one number"),
        ({"x0": [np.nan]}, ValueError, "all finite"),
        ({"x0": None}, TypeError, "x0 must hold real numbers"),
        ({"x0": lambda n: [1.0]}, ValueError, r"x0\(100\) of bowl must give 100 numbers, not 1"),
        ({"n": 2}, ValueError, "n must be 1 for bowl, not 2"),
        ({"fmin": "0"}, TypeError, "fmin must be a number"),
        ({"fmin": np.nan}, ValueError, "fmin must be finite"),
    ],
)
def test_register_refuses_and_keeps_nothing(changes, error, message):
    before = problems.names()
    with pytest.raises(error, match=message):
        problems.register(**{"name": "bowl", "fun": fun, "grad": grad, "x0": [1.0]} | changes)
    assert problems.names() == before
