"""Small objectives, each returning f and g."""

import numpy as np


def rosenbrock(x):
    """The chained form."""
    gap = x[1:] - x[:-1] ** 2
    g = np.zeros_like(x)
    g[1:] = 200 * gap
    g[:-1] += -400 * x[:-1] * gap - 2 * (1 - x[:-1])
    return float(100 * gap @ gap + (1 - x[:-1]) @ (1 - x[:-1])), g


def sphere(x):
    return float(np.sum(x * x)), 2 * x


def bowl(x):
    """Convex, not quadratic, and least at 0, 1, 2, ..."""
    shift = x - np.arange(x.size).reshape(x.shape)
    weight = np.arange(1.0, x.size + 1).reshape(x.shape)
    root = np.sqrt(1 + shift**2)
    return float(np.sum(weight * (root + shift**2))), weight * (shift / root + 2 * shift)


class Quadratic:
    """A random convex quadratic with eigenvalues from 1 to `condition`."""

    def __init__(self, n, condition=10.0, seed=0):
        rng = np.random.default_rng(seed)
        rotation = np.linalg.qr(rng.normal(size=(n, n)))[0]
        self.hessian = rotation * np.geomspace(1, condition, n) @ rotation.T
        self.minimum = rng.normal(size=n)
        self.x0 = rng.normal(size=n)

    def __call__(self, x):
        g = self.hessian @ (x - self.minimum)
        return float((x - self.minimum) @ g / 2), g
