"""Rerun the experiments of the five papers, and print their figures beside ours as Markdown.

Methods run with their defaults, which are their papers'. A baseline gets the search and the
restarts of the method that it is compared with.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from fastcg import LineSearch, Method, benchmark, problems

from .markdown import table

DOCS = Path(__file__).parent.parent / "docs"


def show(title, header, rows):
    rows = [header, *([str(cell) for cell in row] for row in rows)]
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    header, *rows = zip(*columns, strict=True)
    print(f"\n### {title}\n\n{table(header, rows)}", flush=True)


def counts(pair, baseline):
    """Iterations and evaluations, and their percentages of the baseline's."""
    if pair is None:
        return "", ""
    return "{} / {}".format(*pair), f"{pair[0] / baseline[0]:.0%} / {pair[1] / baseline[1]:.0%}"


def show_totals(title, comparison, paper):
    """The first method is the baseline. Totals count what unsolved runs spent."""
    totals = comparison.totals()
    ours = {label: (t.nit, t.evaluations) for label, t in totals.items()}
    common = {label: (t.nit, t.evaluations) for label, t in comparison.totals(common=True).items()}
    first = next(iter(totals))
    header = ["method", "paper", "%", "solved", "here", "%", "% on runs that all solve"]
    rows = [
        [
            label,
            *counts(paper.get(label), paper.get(first)),
            f"{total.solved}/{total.runs}",
            *counts(ours[label], ours[first]),
            counts(common[label], common[first])[1],
        ]
        for label, total in totals.items()
    ]
    show(f"{title}: iterations / evaluations", header, rows)


def run(methods, suite, **options):
    comparison = benchmark.run(methods, suite, **options)
    for failed in (run for run in comparison.runs if run.error):
        raise RuntimeError(f"{failed.method} on {failed.problem}: {failed.error}")
    return comparison


def by_counts(comparison):
    return [[(comparison.profile(measure), "") for measure in ("iterations", "evaluations")]]


def bayati_abbo():
    paper = {
        "scaled-memoryless-bfgs": (6661, 18231),
        "bayati-abbo-1": (6328, 8879),
        "bayati-abbo-2": (6553, 9446),
        "bayati-abbo-3": (6125, 12346),
        "bayati-abbo-4": (5125, 10717),
    }
    # The new methods are accelerated, so this tells their formulas' share of any gain.
    control = {"baseline, accelerated": Method("scaled-memoryless-bfgs", accelerate=True)}
    comparison = run({name: name for name in paper} | control, "bayati-abbo")
    show_totals("Al-Bayati and Abbo", comparison, paper)
    return by_counts(comparison)


def ahmed_hamed():
    paper = {"hs": (1087, 3721), "ahmed-hamed": (1087, 3321)}
    methods = {"hs": Method("hs", restart=("powell", "periodic")), "ahmed-hamed": "ahmed-hamed"}
    panels = []
    # The paper states σ = 0.9, but its three evaluations an iteration suggest a tighter search.
    for sigma in (0.1, 0.9):
        search = LineSearch("strong-wolfe", c1=1e-3, c2=sigma)
        comparison = run(methods, "ahmed-hamed", line_search=search)
        show_totals(f"Ahmed and Hamed, σ = {sigma}", comparison, paper)
        panels.append((comparison.profile("evaluations"), f"σ = {sigma}"))
    return [panels]


def bayati_sharif():
    paper = {"bayati-altae": (14132, 61954), "bayati-sharif": (11090, 52387)}
    comparison = run(list(paper), "bayati-sharif")
    show_totals("Al-Bayati and Sharif", comparison, paper)
    return by_counts(comparison)


def alhawarat():
    paper = {"prp": "90%", "wyl": "87%", "amr": "100%", "rmil": ""}
    comparison = run(list(paper), "alhawarat", line_search="exact")
    header = ["method", "paper: solved", "here: solved", "iterations / evaluations"]
    rows = [
        [
            name,
            paper[name],
            f"{t.solved}/{t.runs}, {t.solved / t.runs:.0%}",
            f"{t.nit} / {t.evaluations}",
        ]
        for name, t in comparison.totals().items()
    ]
    show("Alhawarat, Mamat, Rivaie and Mohd", header, rows)
    return by_counts(comparison)


def yuan_lu_wei():
    methods = ["prp", "prp+", "yuan-lu-wei"]
    searches = {
        name: LineSearch(name, c1=0.1, c2=0.9, max_trials=40)
        for name in ("goldstein", "strong-wolfe", "wolfe")
    }
    header = ["search", "method", "stopped by a test", "gradient test holds", "NF + 5 NG", "wins"]
    panels = []
    for stop, options in {"Himmelblau's stop": {"ftol": "himmelblau"}, "gradient test": {}}.items():
        rows = []
        panels.append([])
        for name, search in searches.items():
            comparison = run(methods, "yuan-lu-wei", line_search=search, **options)
            # The paper counts a run that Himmelblau's test ends as solved.
            stopped = benchmark.Comparison(replace(r, solved=r.claimed) for r in comparison.runs)
            profile = stopped.profile("nf+5ng")
            panels[-1].append((profile, f"{name}, {stop}"))
            for method, t in comparison.totals().items():
                ended = stopped.totals()[method].solved
                wins = (profile.ratios[method] == 1).sum()
                rows.append([name, method, ended, t.solved, t.nfev + 5 * t.njev, wins])
        show(f"Yuan, Lu and Wei, {stop}: 35 runs", header, rows)
    print("\nThe paper gives only profiles, in which yuan-lu-wei has most wins under each search.")

    suite = problems.suite("bayati-abbo")
    larger = replace(suite, problems=[p for p in suite if p.n == 100])
    comparison = run(methods, larger, line_search=searches["strong-wolfe"])
    show_totals("The same methods on Al-Bayati and Abbo's functions at n = 100", comparison, {})
    return panels


EXPERIMENTS = {
    "bayati-abbo": bayati_abbo,
    "ahmed-hamed": ahmed_hamed,
    "bayati-sharif": bayati_sharif,
    "alhawarat": alhawarat,
    "yuan-lu-wei": yuan_lu_wei,
}


def draw(panels, file):
    rows, columns = len(panels), len(panels[0])
    figure = Figure((4.8 * columns, 3.6 * rows), dpi=100, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False)
    for ax, (profile, title) in zip(axes.flat, (p for row in panels for p in row), strict=True):
        profile.plot(ax=ax, title=title)
    figure.savefig(file)


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.papers", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    parser.add_argument("--profiles", type=Path, default=DOCS / "profiles", metavar="DIRECTORY")
    arguments = parser.parse_args()
    arguments.profiles.mkdir(parents=True, exist_ok=True)
    for name in arguments.only:
        draw(EXPERIMENTS[name](), arguments.profiles / f"{name}.png")


if __name__ == "__main__":
    main()
