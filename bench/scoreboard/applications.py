"""Problems of the kinds that users bring, on seeded synthetic data."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import expit, logsumexp

from .problem import Problem


def _correlated_features(rng, samples, features, correlation):
    lags = np.abs(np.subtract.outer(np.arange(features), np.arange(features)))
    return rng.standard_normal((samples, features)) @ np.linalg.cholesky(correlation**lags).T


def _differences(u):
    """Forward differences of a grid along each axis, on the cells where both exist."""
    return u[1:, :-1] - u[:-1, :-1], u[:-1, 1:] - u[:-1, :-1]


def _differences_transposed(down, right):
    g = np.zeros((down.shape[0] + 1, down.shape[1] + 1))
    g[1:, :-1] += down
    g[:-1, 1:] += right
    g[:-1, :-1] -= down + right
    return g


def logistic_regression():
    """Ridge logistic regression on correlated features whose units span a factor of 300."""
    rng = np.random.default_rng(1)
    samples, features = 2000, 80
    units = 10 ** rng.uniform(-1, 1.5, features)
    a = (_correlated_features(rng, samples, features, 0.6) + 0.5) * units
    truth = 0.3 * rng.standard_normal(features) / units
    labels = rng.random(samples) < expit(a @ truth)

    def fg(w):
        z = a @ w
        loss = np.mean(np.logaddexp(0, z) - labels * z)
        return loss + 0.5e-4 * (w @ w), a.T @ (expit(z) - labels) / samples + 1e-4 * w

    return Problem(fg, np.zeros(features))


def softmax_regression():
    """Eight-class classification of word counts whose frequencies follow Zipf's law."""
    rng = np.random.default_rng(2)
    samples, words, classes = 1000, 150, 8
    labels = rng.integers(classes, size=samples)
    rates = 10 / np.arange(1, words + 1) * np.exp(0.25 * rng.standard_normal((classes, words)))
    counts = rng.poisson(rates[labels]).astype(float)
    target = np.eye(classes)[labels]

    def fg(x):
        z = counts @ x.reshape(words, classes)
        log_p = z - logsumexp(z, axis=1, keepdims=True)
        g = counts.T @ (np.exp(log_p) - target) / samples
        return -np.sum(target * log_p) / samples + 0.5e-3 * (x @ x), g.ravel() + 1e-3 * x

    return Problem(fg, np.zeros(words * classes))


def minimal_surface():
    """The area of a soap film on a wavy square frame, on a 64 × 64 interior grid."""
    side = 64
    h = 1 / (side + 1)
    t = np.linspace(0, 1, side + 2)
    frame = 0.3 * np.sin(2 * np.pi * t)[:, None] * (1 + t) + 0.5 * np.cos(3 * t) * t[:, None]

    def fg(x):
        u = frame.copy()
        u[1:-1, 1:-1] = x.reshape(side, side)
        area, g = 0.0, np.zeros_like(u)
        # Each cell is two triangles; the second is the first of the grid turned half round.
        for turn in (slice(None), slice(None, None, -1)):
            down, right = _differences(u[turn, turn])
            root = np.sqrt(h * h + down**2 + right**2)
            area += 0.5 * h * root.sum()
            g[turn, turn] += 0.5 * h * _differences_transposed(down / root, right / root)
        return area, g[1:-1, 1:-1].ravel()

    return Problem(fg, np.zeros(side * side))


def nonlinear_diffusion():
    """The energy of -div(k grad u) + u³ = 20 in a random medium, on a 60 × 60 interior grid."""
    rng = np.random.default_rng(3)
    side = 60
    cell = 1 / (side + 1) ** 2
    field = gaussian_filter(rng.standard_normal((side + 1, side + 1)), 4)
    conductivity = np.exp(field / field.std())

    def fg(x):
        down, right = _differences(np.pad(x.reshape(side, side), 1))
        energy = 0.5 * np.sum(conductivity * (down**2 + right**2))
        g = _differences_transposed(conductivity * down, conductivity * right)[1:-1, 1:-1]
        return energy + cell * np.sum(x**4 / 4 - 20 * x), g.ravel() + cell * (x**3 - 20)

    return Problem(fg, np.zeros(side * side))


def lennard_jones_cluster():
    """Relax 79 atoms cut from a face-centred cubic crystal and shaken."""
    rng = np.random.default_rng(4)
    sites = np.indices((7, 7, 7)).reshape(3, -1).T - 3
    sites = sites[(sites.sum(axis=1) % 2 == 0) & (np.sum(sites**2, axis=1) <= 10)]

    def fg(x):
        atoms = x.reshape(-1, 3)
        offsets = atoms[:, None] - atoms
        squared = np.sum(offsets**2, axis=2)
        np.fill_diagonal(squared, np.inf)
        sixth = squared**-3
        g = np.einsum("ij,ijk->ik", (24 * sixth - 48 * sixth**2) / squared, offsets)
        return 2 * np.sum(sixth**2 - sixth), g.ravel()

    return Problem(fg, (0.8 * sites + 0.08 * rng.standard_normal(sites.shape)).ravel())


def matrix_completion():
    """A rank-5 fit to a ratings table in which some rows and columns are far better observed."""
    rng = np.random.default_rng(5)
    rows, columns, rank = 150, 100, 5
    factor = rng.standard_normal((rows, rank)) * np.geomspace(2, 0.4, rank)
    table = factor @ rng.standard_normal((rank, columns))
    table += 0.1 * rng.standard_normal(table.shape)
    popularity = np.outer(rng.lognormal(0, 0.5, rows), rng.lognormal(0, 0.5, columns))
    seen = rng.random(table.shape) < 0.25 * popularity

    def fg(x):
        left, right = np.split(x.reshape(-1, rank), [rows])
        misfit = seen * (left @ right.T - table)
        g = np.vstack([misfit @ right, misfit.T @ left])
        return 0.5 * np.sum(misfit**2) + 0.25 * (x @ x), g.ravel() + 0.5 * x

    return Problem(fg, 0.1 * rng.standard_normal((rows + columns) * rank))


def image_deblurring():
    """Restore a blurred, noisy 64 × 64 picture under a smoothed total-variation penalty."""
    rng = np.random.default_rng(6)
    side, weight = 64, 5e-3
    i, j = np.indices((side, side)) / side
    picture = 0.3 * i + 0.6 * (np.hypot(i - 0.4, j - 0.4) < 0.25) + 0.4 * ((i > 0.6) & (j > 0.5))

    def blur(u):
        return gaussian_filter(u, 1.5, mode="wrap")

    observed = blur(picture) + 0.02 * rng.standard_normal(picture.shape)

    def fg(x):
        u = x.reshape(side, side)
        misfit = blur(u) - observed
        down, right = _differences(np.pad(u, (0, 1), mode="constant"))
        root = np.sqrt(1e-4 + down**2 + right**2)
        g = blur(misfit) + weight * _differences_transposed(down / root, right / root)[:-1, :-1]
        return 0.5 * np.sum(misfit**2) + weight * root.sum(), g.ravel()

    return Problem(fg, observed.flatten())


def optimal_transport():
    """The semi-dual of entropic transport between two weighted clouds of points."""
    rng = np.random.default_rng(7)
    sources, targets, temperature = 200, 150, 0.003
    cost = np.sum((rng.random((sources, 1, 2)) - rng.beta(2, 4, (targets, 2))) ** 2, axis=2)
    demand = rng.dirichlet(np.full(targets, 2.0))

    def fg(prices):
        z = (prices - cost) / temperature
        total = logsumexp(z, axis=1, keepdims=True)
        return temperature * total.mean() - demand @ prices, np.exp(z - total).mean(axis=0) - demand

    return Problem(fg, np.zeros(targets))


def spectrum_fit():
    """Fit five overlapping Lorentzian lines and a sloping background, in laboratory units."""
    rng = np.random.default_rng(8)
    wavelength = np.linspace(400, 700, 600)

    def model(x):
        height, centre, width = x[:-2].reshape(3, -1, 1)
        t = (wavelength - centre) / width
        shape = 1 / (1 + t * t)
        shift = 2 * height * t * shape**2 / width
        jacobian = np.vstack([shape, shift, shift * t, np.ones_like(wavelength), wavelength])
        return np.sum(height * shape, axis=0) + x[-2] + x[-1] * wavelength, jacobian

    heights, centres = [80, 35, 120, 20, 55], [450, 485, 540, 565, 640]
    truth = np.array([*heights, *centres, 9, 14, 7, 12, 20, 5, 0.01])
    observed = model(truth)[0] + rng.standard_normal(wavelength.size)

    def fg(x):
        predicted, jacobian = model(x)
        misfit = predicted - observed
        return 0.5 * np.mean(misfit**2), jacobian @ misfit / misfit.size

    guess = [np.full(5, 50.0), centres + rng.uniform(-4, 4, 5), np.full(5, 10.0), np.zeros(2)]
    return Problem(fg, np.concatenate(guess))


def graph_layout():
    """Draw a 12 × 12 grid graph by minimising Kamada and Kawai's spring energy."""
    rng = np.random.default_rng(9)
    nodes = np.indices((12, 12)).reshape(2, -1).T
    identity = np.eye(len(nodes))
    hops = np.abs(nodes[:, None] - nodes).sum(axis=2) + identity

    def fg(x):
        points = x.reshape(-1, 2)
        offsets = points[:, None] - points
        distance = np.sqrt(np.sum(offsets**2, axis=2) + identity)
        strain = distance / hops - 1
        g = np.einsum("ij,ijk->ik", strain / (hops * distance), offsets)
        return 0.25 * np.sum(strain**2), g.ravel()

    return Problem(fg, rng.standard_normal(nodes.size))


APPLICATIONS = {
    build.__name__.replace("_", "-"): build
    for build in (
        logistic_regression,
        softmax_regression,
        minimal_surface,
        nonlinear_diffusion,
        lennard_jones_cluster,
        matrix_completion,
        image_deblurring,
        optimal_transport,
        spectrum_fit,
        graph_layout,
    )
}
