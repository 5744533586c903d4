import ctypes
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.optimize

import fastcg
from fastcg import benchmark, problems
from fastcg.problems import Problem, Suite

BOWL = Problem("bowl", lambda x: x @ x, lambda x: 2 * x, [3, 4])
ROSENBROCK = problems.get("ext_rosenbrock", 10)


def only_run(method, problem=BOWL, **options):
    (run,) = benchmark.run({"it": method}, [problem], **options).runs
    return run


def returns(x, **fields):
    return lambda fun, grad, x0: SimpleNamespace(x=x, **fields)


def test_a_run_is_a_solve_under_the_suites_rules():
    suite = Suite("mine", [ROSENBROCK, "hager"], gtol=1e-3, norm=2)
    method = fastcg.Method("hs", restart="powell")
    comparison = benchmark.run(["PRP+", method], suite, line_search="wolfe")
    assert [run.method for run in comparison.runs] == ["PRP+", "hs (restart=powell)"] * 2
    for run, (p, m) in zip(
        comparison.runs, [(p, m) for p in suite for m in ("prp+", method)], strict=True
    ):
        r = fastcg.solve(p.fun, p.grad, p.x0, method=m, gtol=1e-3, norm=2, line_search="wolfe")
        assert (run.problem, run.n, run.solved, run.claimed) == (p.name, p.n, True, True)
        assert (run.nit, run.nfev, run.njev, run.fun) == (r.nit, r.nfev, r.njev, r.fun)
        assert run.grad_norm == pytest.approx(np.linalg.norm(r.jac))


def test_a_method_is_labelled_by_what_is_unusual_in_it():
    def my_beta(products):
        return 0.0

    methods = [
        fastcg.Method("New1"),
        fastcg.Method("dl", t=0.5, line_search=fastcg.LineSearch("wolfe", c2=0.4)),
        fastcg.Method.from_beta(my_beta),
    ]
    runs = benchmark.run(methods, [BOWL]).runs
    assert [run.method for run in runs] == ["bayati-abbo-1", "dl (wolfe, t=0.5, c2=0.4)", "my_beta"]
    assert all(run.solved for run in runs)


def test_a_suite_by_name_with_a_rule_changed():
    comparison = benchmark.run("sd", "yuan-lu-wei", maxiter=3)
    assert (comparison.name, comparison.rules["maxiter"]) == ("yuan-lu-wei", 3)
    assert len(comparison.runs) == 35
    assert max(run.nit for run in comparison.runs) == 3


def test_the_harness_counts_a_foreign_solvers_calls_and_not_its_own():
    def boastful(fun, grad, x0):
        for _ in range(3):
            fun(x0)
        return SimpleNamespace(x=x0 - grad(x0) / 2, nfev=0, njev=0, nit=1)

    run = only_run(boastful, grtol=1e-9)
    assert (run.solved, run.claimed, run.nit, run.nfev, run.njev) == (True, None, 1, 3, 1)


@pytest.mark.parametrize(
    ("x", "fields", "rules", "solved"),
    [
        ([1, 1], {"success": True, "fun": 0, "jac": [0, 0]}, {}, False),
        ([0, 0], {"success": False}, {}, True),
        ([0.5, 0.5], {}, {"gtol": 1}, True),
        ([0.5, 0.5], {}, {"gtol": 1, "norm": 2}, False),
        ([0.5, 0.5], {}, {"grtol": 1 / 8}, True),
        ([0.5, 0.5], {}, {"grtol": 1 / 9}, False),
        ([1e-200, 0], {}, {"gtol": 1e-201, "norm": 2}, False),
        ([0, 0], {"nit": 5}, {"maxiter": 5}, True),
        ([0, 0], {"nit": 6}, {"maxiter": 5}, False),
        ([np.nan, 0], {"success": True}, {}, False),
    ],
)
def test_the_verdict_comes_from_the_point_and_the_limits(x, fields, rules, solved):
    run = only_run(returns(x, **fields), **rules)
    assert (run.solved, run.error) == (solved, None)


def test_a_flat_point_where_f_is_not_finite_is_no_solution():
    run = only_run(returns([0]), Problem("void", lambda x: np.inf, lambda x: 0 * x, [1]))
    assert (run.solved, run.fun, run.grad_norm) == (False, None, 0)


def test_an_early_stop_is_claimed_but_not_solved():
    run = only_run("sd", problems.get("raydan1"), ftol="himmelblau")
    assert (run.claimed, run.solved) == (True, False)


def test_a_solver_gets_the_rules_that_it_names():
    seen = []

    def some(fun, grad, x0, maxiter, gtol=None):
        seen.append({"gtol": gtol, "maxiter": maxiter})

    benchmark.run([some, lambda *args, **rules: seen.append(rules)], [BOWL], grtol=0.5, maxiter=7)
    assert seen == [
        {"gtol": 4, "maxiter": 7},
        {"gtol": 4, "maxiter": 7, "norm": np.inf, "maxfev": 100_000},
    ]


@pytest.mark.parametrize("which", [0, 1])
def test_an_endless_solver_is_cut_off_even_if_it_swallows_exceptions(which):
    def endless(*args):
        while True:
            try:
                args[which](args[2])
            except Exception:
                continue

    run = only_run(endless, maxfev=20)
    assert (run.solved, run.error, (run.nfev, run.njev)[which]) == (False, None, 20)
    assert "limit of 20 evaluations" in run.message


def test_a_solver_that_raises_or_spoils_x0_costs_only_its_own_run():
    def broken(fun, grad, x0):
        fun(x0)
        x0[:] = 0
        raise RuntimeError("no luck")

    comparison = benchmark.run([broken, "prp"], [BOWL])
    failed, fine = comparison.runs
    assert (failed.solved, failed.nfev, failed.error) == (False, 1, "RuntimeError: no luck")
    assert fine.solved
    assert fine.nit > 0
    assert "broken: 1 raised an exception, first on bowl with RuntimeError: no luck" in str(
        comparison
    )


def test_an_objective_that_raises_is_a_failed_run_with_its_cost():
    def fun(x):
        if x[0] < 2:
            raise ZeroDivisionError("pole")
        return x @ x

    run = only_run("prp", Problem("pole", fun, BOWL.grad, [3, 4]))
    assert (run.solved, run.error) == (False, "ZeroDivisionError: pole")
    assert run.nfev >= 1


@pytest.mark.parametrize("x", [None, [1, 2, 3], "ab"])
def test_a_result_that_is_no_point(x):
    assert "must return 2 numbers" in only_run(lambda fun, grad, x0: x).error


def test_ctrl_c_is_not_a_failed_run():
    def interrupted(fun, grad, x0):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        only_run(interrupted)


@pytest.mark.parametrize("name", ["CG", "BFGS", "L-BFGS-B"])
def test_scipy_by_name_is_scipy_with_only_the_gradient_test(name):
    p = ROSENBROCK
    options = {"gtol": 1e-6} | ({"ftol": 0} if name == "L-BFGS-B" else {})
    direct = scipy.optimize.minimize(p.fun, p.x0, jac=p.grad, method=name, options=options)
    run = only_run(f"scipy:{name.lower()}", p)
    assert (run.solved, run.claimed, run.nit, run.nfev) == (True, True, direct.nit, direct.nfev)

    cut = only_run(f"scipy:{name}", p, maxfev=15)
    assert (cut.solved, cut.nfev) == (False, 15)
    assert 0 < cut.nit < 15
    assert cut.fun < p.fun(p.x0)


def test_lbfgsb_stops_as_soon_as_the_two_norm_allows():
    p = problems.get("perturbed_quadratic")
    run = only_run("scipy:L-BFGS-B", p, norm=2)
    assert run.solved
    assert not only_run("scipy:L-BFGS-B", p, norm=2, maxiter=run.nit - 1).solved


VECTOR = ctypes.POINTER(ctypes.c_double)


@ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_ssize_t, VECTOR, VECTOR, ctypes.c_void_p)
def compiled_bowl(n, x, g, data):
    for i in range(n):
        g[i] = 2 * x[i]
    return sum(x[i] ** 2 for i in range(n))


@pytest.mark.parametrize(
    ("fun", "grad", "x0"),
    [
        (lambda x: (x @ x, 2 * x), True, [3, 4]),
        (lambda x: np.sum(x * x) + 0 * x[1, 1], lambda x: 2 * x, np.ones((2, 2))),
        (lambda x: x @ x, None, [3, 4]),
        (compiled_bowl, True, [3, 4]),
    ],
    ids=["together", "matrix", "differences", "compiled"],
)
def test_every_kind_of_objective_serves_every_kind_of_solver(fun, grad, x0):
    runs = benchmark.run(["prp", "scipy:CG"], [Problem("bowl", fun, grad, x0)], gtol=1e-5).runs
    assert [(run.solved, run.error) for run in runs] == [(True, None)] * 2
    assert all(run.fun < 1e-9 for run in runs)


def test_repeats_keep_the_least_time(monkeypatch):
    ticks = iter([0, 5, 10, 12, 20, 23])
    monkeypatch.setattr("fastcg.benchmark._harness.perf_counter", lambda: next(ticks))
    assert only_run(returns([0, 0]), repeats=3).seconds == 2


def test_progress_is_drawn_only_when_asked_and_then_wiped(capsys):
    only_run("prp")
    assert capsys.readouterr() == ("", "")
    only_run("prp", progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "0/1 runs" in err
    assert err.endswith(" \r")


@pytest.mark.parametrize(
    ("methods", "options", "error", "message"),
    [
        (["prpp"], {}, ValueError, "did you mean 'prp"),
        (["scipy:LBFGSB"], {}, ValueError, "did you mean 'scipy:L-BFGS-B'"),
        (["prp", "prp"], {}, ValueError, "'prp' twice"),
        ([3], {}, TypeError, "must be a name, a fastcg.Method or a function"),
        ([scipy.optimize.minimize], {}, TypeError, r"solver\(fun, grad, x0\)"),
        ([scipy.optimize.fmin_cg], {}, TypeError, "its x0 is not third"),
        ([abs], {}, TypeError, "Wrap it"),
        (["prp"], {"line_serch": "wolfe"}, TypeError, "line_serch"),
        (["prp"], {"line_search": "wolf"}, ValueError, "did you mean 'wolfe'"),
        (["prp"], {"bounds": (0, 1)}, TypeError, "bounds is not an option"),
        (["prp"], {"gtol": -1}, ValueError, "gtol must be"),
        (["prp"], {"repeats": 0}, ValueError, "repeats must be at least 1"),
    ],
)
def test_a_mistake_is_refused_before_any_run(methods, options, error, message):
    started = []
    with pytest.raises(error, match=message):
        benchmark.run([lambda *args: started.append(args), *methods], [BOWL], **options)
    assert not started


def test_no_methods():
    with pytest.raises(ValueError, match="methods is empty"):
        benchmark.run([], [BOWL])
