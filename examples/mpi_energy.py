"""A 2-D PDE energy on several ranks: mpiexec -n 2 python mpi_energy.py [grid size]

Minimises the integral of |grad u|^2/2 + u^4/4 - 50 u over the unit square, with u = 0 on its edge.
Each rank holds a band of rows, and gets one more row from each neighbour.
"""

import sys

import numpy as np
from mpi4py import MPI

import fastcg


def band(size, comm):
    """This rank's part of a start of zeros."""
    return np.zeros((len(np.array_split(range(size), comm.size)[comm.rank]), size))


def energy(u, comm):
    above = comm.rank - 1 if comm.rank > 0 else MPI.PROC_NULL
    below = comm.rank + 1 if comm.rank + 1 < comm.size else MPI.PROC_NULL
    padded = np.pad(u, 1)
    comm.Sendrecv(padded[1], above, recvbuf=padded[-1], source=below)
    comm.Sendrecv(padded[-2], below, recvbuf=padded[0], source=above)

    area = 1 / (u.shape[1] + 1) ** 2
    stiffness = 4 * u - padded[:-2, 1:-1] - padded[2:, 1:-1] - padded[1:-1, :-2] - padded[1:-1, 2:]
    cube = u * u * u
    mine = np.sum(u * (stiffness / 2 + area * (cube / 4 - 50)))
    return comm.allreduce(mine), stiffness + area * (cube - 50)  # all of f, and this band of g


if __name__ == "__main__":
    comm = MPI.COMM_WORLD
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    result = fastcg.solve(
        energy, True, band(size, comm), args=(comm,), gtol=0, grtol=1e-6, comm=comm
    )
    if comm.rank == 0:
        print(f"energy {result.fun:.12g} after {result.nfev} evaluations. {result.message}")
