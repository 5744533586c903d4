"""Every way of solving finds the minimum of a random convex problem."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support.audit import KINDS, audited_solve, projected
from support.strategies import USUAL_OPTIONS, convex_problems, examples, ways

GTOL = 1e-4  # within what values alone resolve


def solved(problem, kind, options):
    result = audited_solve(problem, problem.x0, kind, gtol=GTOL, maxfev=50_000, **options)
    assert result.success, result.message
    return result


@examples(250)
@given(st.data(), convex_problems(), st.sampled_from([*KINDS, "values"]))
def test_reaches_the_known_minimum(data, problem, kind):
    result = solved(problem, kind, data.draw(ways(problem.n, USUAL_OPTIONS, bounded=False)))
    assert np.linalg.norm(result.x - problem.minimum) <= 2 * GTOL * np.sqrt(problem.n)


@examples(250)
@given(st.data(), convex_problems(), st.sampled_from(KINDS))
def test_meets_the_optimality_conditions_in_a_box(data, problem, kind):
    options = data.draw(ways(problem.n, USUAL_OPTIONS, bounded=True))
    x = solved(problem, kind, options).x
    assert np.abs(projected(x, problem(x)[1], options)).max() <= GTOL


@examples(40)
@given(st.data(), convex_problems(st.integers(250, 5000)), st.booleans())
def test_sizes_that_span_blocks(data, problem, bounded):
    options = data.draw(ways(problem.n, USUAL_OPTIONS, bounded)) | {"norm": np.inf}
    x = solved(problem, "pair", options).x
    assert np.abs(projected(x, problem(x)[1], options)).max() <= GTOL


@examples(150)
@given(st.data(), convex_problems(), st.booleans())
def test_right_gradient_is_never_blamed(data, problem, bounded):
    options = data.draw(ways(problem.n, USUAL_OPTIONS, bounded))
    result = audited_solve(problem, problem.x0, gtol=0, maxfev=1000, **options)
    assert "looks wrong" not in result.message
    assert result.status.name in ("CONVERGED", "PRECISION_LIMIT", "MAX_EVALUATIONS"), result.message
