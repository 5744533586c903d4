"""ms outside the objective for each call, for a membrane over an obstacle with 1e6 variables."""

from functools import partial

import numpy as np
from scipy.optimize import Bounds

from ..markdown import table
from . import peers
from .timing import figure, interleaved

SIDE = 1000


@peers.with_pair
def membrane(x, g):
    u = np.pad(x.reshape(SIDE, SIDE), 1)
    stiffness = 4 * u[1:-1, 1:-1] - u[:-2, 1:-1] - u[2:, 1:-1] - u[1:-1, :-2] - u[1:-1, 2:]
    g[:] = stiffness.ravel()
    return float(x @ g / 2)


def run():
    wave = np.sin(3.2 * np.linspace(0, 1, SIDE))
    floor = np.outer(wave, wave).ravel() ** 3
    bounds, x0 = Bounds(floor, np.inf), np.maximum(floor, 0.5)
    solvers = {"L-BFGS-B": peers.PEERS["L-BFGS-B"], **peers.OURS}
    best = interleaved(
        {
            k: partial(peers.overhead, s, membrane, x0, 100, bounds=bounds)
            for k, s in solvers.items()
        },
        rounds=2,
    )
    rows = [[k, figure(1e3 * t), f"{best['L-BFGS-B'] / t:.1f}×"] for k, t in best.items()]
    print(table(["solver", "ms", "L-BFGS-B over it"], rows))
