"""The best cluster of 13 Lennard-Jones atoms, from random starts.

The @njit energy runs inside the compiled loop, without the GIL. The least energy known is
-44.326801, that of the icosahedron (Wales and Doye, 1997).
"""

import numpy as np
from numba import njit

import fastcg


@njit
def energy(atoms, depth):
    f, g = 0.0, np.zeros_like(atoms)
    for i in range(len(atoms)):
        for j in range(i):
            r2 = 0.0
            for k in range(3):
                r2 += (atoms[i, k] - atoms[j, k]) ** 2
            attraction = r2**-3
            f += 4 * depth * attraction * (attraction - 1)
            pull = 24 * depth * attraction * (1 - 2 * attraction) / r2
            for k in range(3):
                g[i, k] += pull * (atoms[i, k] - atoms[j, k])
                g[j, k] -= pull * (atoms[i, k] - atoms[j, k])
    return f, g


starts = np.random.default_rng(0).uniform(-1, 1, size=(300, 13, 3))
results = [fastcg.solve(energy, True, start, args=(1.0,), max_step=0.5) for start in starts]
best = min(result.fun for result in results)
print(f"least energy: {best:.6f}")
print(f"found from {sum(result.fun < best + 1e-6 for result in results)} of {len(starts)} starts")
