"""µs outside a Python objective for each call, on extended Rosenbrock."""

from functools import partial

import numpy as np

from ..markdown import table
from . import peers
from .timing import figure, interleaved, rosenbrock, size

ROUNDS = {100: 200, 1000: 50, 10_000: 15, 100_000: 5, 1_000_000: 3}
RATIOS = [("CG_DESCENT 0", "hz"), ("L-BFGS-B", "lbfgs"), ("L-BFGS-B", "auto")]


@peers.with_pair
def objective(x, g):
    a, gap = x[::2], x[1::2] - x[::2] ** 2
    if g is not None:
        g[::2] = -400 * a * gap - 2 * (1 - a)
        g[1::2] = 200 * gap
    return float(np.sum(100 * gap**2 + (1 - a) ** 2))


def run():
    solvers = peers.PEERS | peers.OURS
    figures = {}
    for n, rounds in ROUNDS.items():
        x0 = rosenbrock(n).x0
        measures = {k: partial(peers.overhead, s, objective, x0, 100) for k, s in solvers.items()}
        figures[n] = interleaved(measures, rounds)
    rows = [[name, *(figure(1e6 * at[name]) for at in figures.values())] for name in solvers]
    rows += [
        [f"{peer} / {ours}", *(f"{at[peer] / at[ours]:.1f}×" for at in figures.values())]
        for peer, ours in RATIOS
    ]
    print(table(["n", *map(size, figures)], rows))
    return figures


def plot(figures, path):
    from matplotlib.figure import Figure

    axes = Figure(figsize=(7, 4), layout="constrained").subplots()
    for name in figures[100]:
        ours = name in peers.OURS
        nanoseconds = [1e9 * at[name] / n for n, at in figures.items()]
        label = f"fastcg {name}" if ours else name
        axes.loglog(list(figures), nanoseconds, "o-" if ours else ".--", label=label)
    axes.set(xlabel="variables", ylabel="ns for each variable and call")
    axes.set_title("Time outside a Python objective")
    axes.grid(alpha=0.3)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    axes.figure.savefig(path, metadata={"Date": None})
