"""Two real problems, one through a Python objective and one through C, beside L-BFGS-B."""

import sys
import time

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression

import fastcg


def side_by_side(fun, grad, x0):
    """Both solvers to max|g| <= 1e-6. Returns fastcg's result."""
    began = time.perf_counter()
    ours = fastcg.solve(fun, grad, x0)
    between = time.perf_counter()
    options = {"gtol": 1e-6, "ftol": 0, "maxiter": 10**5, "maxfun": 10**5}
    theirs = minimize(fun, x0, jac=grad, method="L-BFGS-B", options=options)
    ended = time.perf_counter()

    print(f"  {'':10}{'evaluations':>12}{'seconds':>10}{'f':>20}{'max|g|':>10}")
    for name, r, seconds in [
        ("fastcg", ours, between - began),
        ("L-BFGS-B", theirs, ended - between),
    ]:
        print(f"  {name:10}{r.nfev:12}{seconds:10.3f}{r.fun:20.12g}{abs(r.jac).max():10.1e}")
    assert ours.success, ours.message
    return ours


def digits():
    pixels, labels = load_digits(return_X_y=True)
    features = np.column_stack([pixels / 16, np.ones(len(labels))])
    targets = np.eye(10)[labels]

    def loss(flat):  # scikit-learn's, at C = 1: the intercepts go unpenalised
        weights = flat.reshape(-1, 10)
        penalised = np.vstack([weights[:-1], np.zeros(10)])
        log_p = log_softmax(features @ weights, axis=1)
        f = np.sum(penalised**2) / 2 - np.sum(targets * log_p)
        g = penalised + features.T @ (np.exp(log_p) - targets)
        return f / len(labels), g.ravel() / len(labels)

    print("Multinomial logistic regression on the digits data: 650 variables, Python objective")
    result = side_by_side(loss, True, np.zeros(650))

    model = LogisticRegression(solver="newton-cg", tol=1e-10).fit(features[:, :-1], labels)
    optimum = loss(np.vstack([model.coef_.T, model.intercept_]).ravel())[0]
    print(f"  scikit-learn's optimum is {optimum:.12g}; fastcg is {result.fun - optimum:.0e} off\n")
    assert abs(result.fun - optimum) < 1e-6 * optimum


def rosenbrock(n):
    print(f"Extended Rosenbrock: {n:,} variables, C objective")
    problem = fastcg.problems.get("ext_rosenbrock", n)
    side_by_side(problem.fun, problem.grad, problem.x0)


if __name__ == "__main__":
    digits()
    rosenbrock(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
