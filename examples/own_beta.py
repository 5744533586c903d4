"""Compare a beta rule of your own with the classics. Writes own_beta.png."""

import fastcg
from fastcg import benchmark


def hybrid(p):
    """Polak-Ribière's beta, held between 0 and twice Fletcher-Reeves's."""
    return min(max(p.gy, 0), 2 * p.gg) / p.g0g0


methods = {"mine": fastcg.Method.from_beta(hybrid), "FR": "fr", "PRP+": "prp+", "HZ": "hz"}
problems = [name for name in fastcg.problems.names() if name.startswith("ext_")]

comparison = benchmark.run(methods, problems)
print(comparison)
comparison.profile("evaluations").plot("own_beta.png")
