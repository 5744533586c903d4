from libc.stdint cimport intptr_t

from fastcg._directions cimport Direction
from fastcg._kernels cimport Kernels, Range, fcg_products

# What a pass finds. The products with the stored pairs follow it in the same array of doubles.
cdef struct Sums:
    # Maxima. The first four are not from the vectors: they ride along for all ranks to agree on.
    double signal, clock, f, minus_f
    double g_max
    double left_base, left_last  # 1 if a trial point differs from that one
    # Sums
    fcg_products p
    double g_abs
    double qr

cdef enum:
    MAXIMA = 7

ctypedef void (*Reduce)(void *ranks, double *sums, int count) noexcept nogil

# The vectors that the passes share, and how to work on them.
cdef struct Space:
    Range range
    const Kernels *kernels
    bint wants_norm1, multistep
    double *d
    double **S  # the stored steps, oldest first
    double **Y
    int capacity
    double *mirror  # if not NULL, gets a copy of each trial point
    bint mirrored

    Reduce reduce  # NULL in one process
    void *ranks
    double own_signal, own_clock
    double signal, clock  # the largest of all ranks, at the last reduction

# A pass that forms d may go on to a trial point while d is in the cache.
cdef struct Move:
    const double *x
    double step
    double *trial  # NULL for none

cdef const Kernels *kernels_named(str name) except NULL
cdef int sums_length(int pairs) noexcept nogil
cdef intptr_t partials_length(intptr_t n, int pairs) noexcept nogil

cdef inline double *with_pairs(const Sums *sums) noexcept nogil:
    return <double *>(sums + 1)

cdef void agree(Space *space, Sums *sums) noexcept nogil
cdef void measure(Space *space, double f, const double *source, double *g, const double *g0,
                  const double *d, int pairs, Sums *sums) noexcept nogil
cdef void measure_preconditioned(Space *space, const double *g, const double *g0, const double *z,
                                 const double *z0, Sums *sums) noexcept nogil
cdef void combine(Space *space, double a, const double *u, double b, const double *v,
                  double *out) noexcept nogil
cdef void place(Space *space, Move move) noexcept nogil
cdef void compare(Space *space, Move move, const double *last, Sums *sums) noexcept nogil
cdef void advance(Space *space, Direction c, const double *g, const double *g0, double kept_step,
                  Move move, Sums *sums) noexcept nogil
cdef void deflate(Space *space, const double *g, const double *g0, double kept_step, int pairs,
                  const double *a, Sums *sums) noexcept nogil
cdef void measure_deflated(Space *space, const double *r, int pairs, Sums *sums) noexcept nogil
cdef void assemble(Space *space, double gamma, const double *r, int pairs, const double *b,
                   Move move, Sums *sums) noexcept nogil
