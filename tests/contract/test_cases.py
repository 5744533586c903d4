"""Small problems of the kinds on which optimisers have been known to go wrong."""

import numpy as np
import pytest
from support.audit import audited_solve
from support.functions import rosenbrock, sphere
from support.variants import BY_SLOPE

import fastcg
from fastcg import Status

START = [-1.2, 1.0]


def test_morse_potential(solve):
    def morse(r):
        decay = np.exp(-1.5 * (r - 0.5))
        return 2.5 * (1 - decay) ** 2, 7.5 * (1 - decay) * decay

    result = solve(morse, 1.0)
    assert result.success
    assert result.x == pytest.approx(0.5, abs=1e-6)


def test_tolerance_below_what_f_resolves(solve):
    result = solve(lambda x: (x**2 + np.exp(x), 2 * x + np.exp(x)), 0.0, gtol=1e-10)
    assert result.success
    assert result.x == pytest.approx(-0.3517337112, abs=1e-10)


def test_f_zero_at_the_start(solve):
    result = solve(lambda x: (x @ x - 2, 2 * x), [1.0, 1.0])
    assert result.success
    assert result.x == pytest.approx([0, 0], abs=1e-6)


def test_kink(solve):
    assert abs(solve(lambda x: (abs(x), np.sign(x)), 1.1).x) <= 1e-6


@pytest.mark.parametrize("outside", [None, np.inf, -np.inf])
def test_backs_off_where_f_is_undefined(solve, outside):
    def objective(x):
        return x - 3 * np.log(x) if x > 0 or outside is None else outside, 1 - 3 / x

    result = solve(objective, 40.0)
    assert result.success
    assert result.x == pytest.approx(3, abs=1e-5)


def test_backs_off_where_only_the_gradient_is_undefined(solve):
    def objective(x):
        return (x - 1) ** 2, 2 * (x - 1) if x > 0.9 else np.nan

    result = solve(objective, 1.3, first_step=0.5)
    assert result.success


@pytest.mark.parametrize(
    "objective",
    [lambda x: (np.nan, x * np.nan), lambda x: (np.inf, 0 * x), lambda x: (x**2, x * np.nan)],
)
def test_not_finite_at_the_start(solve, objective):
    result = solve(objective, 1.0)
    assert (result.status, result.nfev, result.x) == (Status.NOT_FINITE, 1, 1)
    assert "x0" in result.message


def test_gradient_with_one_wrong_term(solve):
    def objective(point):
        x, y = point
        gap = y - x**2
        return 10 * gap**2 + (1 - x) ** 2, np.array([-20 * x * gap - 2 * (1 - x), 20 * gap])

    result = solve(objective, [-1.0, 1.0])
    if result.success:
        assert result.x == pytest.approx([1, 1], abs=1e-4)
    else:
        assert "gradient looks wrong" in result.message


def test_gradient_with_the_wrong_sign(solve):
    result = solve(lambda x: (x @ x, -2 * x), [1.0, 2.0])
    assert result.status == Status.LINE_SEARCH_FAILED
    assert "gradient looks wrong" in result.message
    assert result.nfev < 100


@pytest.mark.parametrize(
    "objective",
    [
        lambda x: (-x.sum(), -np.ones(2)),
        lambda x: (-(x + 1) @ (x + 1), -2 * (x + 1)),
        lambda x: (-np.exp(x).sum(), -np.exp(x)),
    ],
)
def test_unbounded(solve, objective):
    result = solve(objective, [0.0, 0.0])
    assert result.status == Status.UNBOUNDED
    assert result.nfev <= 200


def test_domain_that_ends_downhill(solve):
    result = solve(lambda x: (x if x >= 0 else np.nan, 1.0), 1.0)
    assert result.status == Status.LINE_SEARCH_FAILED
    assert "not finite" in result.message
    assert result.x < 1e-6


def test_every_evaluation_limit(solve):
    for maxfev in range(1, 61):
        result = solve(rosenbrock, np.full(7, 1000.0), maxfev=maxfev)
        assert (result.status, result.nfev) == (Status.MAX_EVALUATIONS, maxfev)


def test_large_constant_in_f(solve, variant):
    def objective(x):
        f, g = rosenbrock(x)
        return f + 1e12, g

    if variant[0].line_search.name in BY_SLOPE:
        result = solve(objective, START)
        assert result.success
        assert result.x == pytest.approx([1, 1], abs=1e-4)
    else:  # a search on values alone need not get there, but must not claim to
        result = solve(objective, START, maxfev=2000)
        assert result.fun < 1e12 + 5


def test_tight_strong_wolfe(method):
    search = fastcg.LineSearch("strong-wolfe", c2=0.1)
    result = audited_solve(rosenbrock, START, method=method, line_search=search)
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=1e-4)


def test_step_cap(solve):
    path = [np.array(START)]
    result = solve(rosenbrock, START, max_step=0.05, callback=lambda state: path.append(state.x))
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=1e-4)
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() <= 0.05


def himmelblau(point):
    x, y = point.astype(np.float32)
    two, four, seven, eleven = np.float32([2, 4, 7, 11])  # NumPy 1 would promote plain numbers
    a, b = x * x + y - eleven, x + y * y - seven
    return a * a + b * b, np.array([four * x * a + two * b, two * a + four * y * b])


def test_search_that_runs_out_of_trials_below_the_resolution_of_float32():
    result = audited_solve(himmelblau, [1.0, 1.0], method="sd", line_search="cubic", gtol=0)
    assert result.status in (Status.CONVERGED, Status.PRECISION_LIMIT)


def test_objective_in_float32(solve):
    result = solve(himmelblau, [1.0, 1.0])
    assert result.x == pytest.approx([3, 2], abs=1e-3)
    if not result.success:
        assert result.status == Status.PRECISION_LIMIT
        assert "float32" in result.message


def test_column_of_variables(solve):
    result = solve(sphere, np.ones((3, 1)))
    assert result.success
    assert result.x.shape == result.jac.shape == (3, 1)
    assert result.x == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("scale", [1e100, 1e-100])
def test_scale_of_f_does_not_matter_to_the_default(scale):
    def objective(x):
        f, g = rosenbrock(x)
        return scale * f, scale * g

    result = audited_solve(objective, np.tile(START, 5), gtol=1e-6 * scale)
    assert result.success
    assert result.nfev < 1.5 * audited_solve(rosenbrock, np.tile(START, 5)).nfev


@pytest.mark.parametrize("x0", [1.0, -1e307])
def test_no_step_overflows(solve, x0):
    result = solve(lambda x: (np.sqrt(abs(x)) * np.sign(x), 1e-3), x0, first_step=1.79e308)
    assert not result.success


def test_x_whose_square_underflows():
    def kink(x):
        shift = x / 1e-300 - 1
        return 1e-320 * np.abs(shift).sum(), 1e-320 / 1e-300 * np.sign(shift)

    options = {"line_search": "cubic", "preconditioner": [1.3, 0.7], "first_step": 1e-300}
    for x0 in 3e-300 * np.random.default_rng(0).normal(size=(80, 2)):
        assert audited_solve(kink, x0, gtol=0, maxfev=300, **options).fun <= kink(x0)[0]
