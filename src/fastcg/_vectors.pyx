"""The passes over the vectors. Each reads memory once, by running its kernels block by block."""

from libc.math cimport INFINITY, isnan
from libc.stdint cimport uintptr_t
from libc.string cimport memcpy, memset

from fastcg._kernels cimport (
    BLOCK,
    Block,
    Rows,
    fcg_blas_kernels,
    fcg_fused_kernels,
    fcg_has_threads,
    fcg_segments,
    fcg_sweep,
)

HAS_THREADS = fcg_has_threads()
INSTRUCTION_SETS = tuple(  # those of this CPU, the widest first
    [name for name in ("avx512", "avx2", "baseline") if fcg_fused_kernels(name.encode()) != NULL]
)
cdef const Kernels *WIDEST = fcg_fused_kernels(INSTRUCTION_SETS[0].encode())
cdef const Kernels *blas = NULL

# The arguments of any pass.
cdef struct Job:
    const Space *space
    const double *u
    const double *v
    const double *g
    const double *g0
    const double *weights
    double *out
    double a, b, kept_step
    Direction c
    Move move
    int pairs
    bint measures


cdef const Kernels *kernels_named(str name) except NULL:
    global blas
    cdef uintptr_t[5] at
    if name == "auto":
        return WIDEST
    if name in INSTRUCTION_SETS:
        return fcg_fused_kernels(name.encode())
    if blas == NULL:
        from fastcg._blas import addresses

        at = addresses("ddot", "daxpy", "dscal", "dasum", "idamax")
        blas = fcg_blas_kernels(
            <void *>at[0], <void *>at[1], <void *>at[2], <void *>at[3], <void *>at[4]
        )
    return blas


cdef int sums_length(int pairs) noexcept nogil:
    """In doubles: two products with each pair, or the six of a multistep rule with its one."""
    return sizeof(Sums) // sizeof(double) + (0 if pairs == 0 else max(2 * pairs, 6))


cdef intptr_t partials_length(intptr_t n, int pairs) noexcept nogil:
    cdef intptr_t segments = fcg_segments(n)
    return segments * sums_length(pairs) if segments > 1 else 0


cdef void sweep(Space *space, Block block, Job *job, Sums *sums, int pairs) noexcept nogil:
    """Run a pass on this process's part. With `sums` NULL it finds nothing."""
    cdef Sums unused
    job.space, job.pairs, job.measures = space, pairs, sums != NULL
    if sums == NULL:
        fcg_sweep(&space.range, block, job, <double *>&unused, 0)
    else:
        fcg_sweep(&space.range, block, job, <double *>sums, sums_length(pairs))


cdef void share(Space *space, Sums *sums, int pairs) noexcept nogil:
    """Make a pass's sums those of the whole problem."""
    if sums == NULL:
        return
    sums.signal, sums.clock = space.own_signal, space.own_clock
    if space.reduce != NULL:
        space.reduce(space.ranks, <double *>sums, sums_length(pairs))
    space.signal, space.clock = sums.signal, sums.clock


cdef void agree(Space *space, Sums *sums) noexcept nogil:
    """Exchange signals without a pass."""
    memset(sums, 0, sizeof(Sums))
    share(space, sums, 0)


cdef inline Rows rows(double **vectors, intptr_t start, int count) noexcept nogil:
    return Rows(row=vectors, offset=start, count=count)


# Measuring --------------------------------------------------------------------------------------

cdef void measure(Space *space, double f, const double *source, double *g, const double *g0,
                  const double *d, int pairs, Sums *sums) noexcept nogil:
    """All that an iteration needs to know of a new gradient, copied from `source` if given.

    After the products come S'g and S'y; for a multistep rule, s1 and then y1 with g, y and d.
    """
    cdef Job job
    job.u, job.out, job.g0, job.v = source, g, g0, d
    sweep(space, measure_block, &job, sums, pairs)
    sums.f = INFINITY if isnan(f) else f
    sums.minus_f = -sums.f
    share(space, sums, pairs)


cdef void measure_block(const void *arguments, intptr_t i, int n, void *out) noexcept nogil:
    cdef const Job *job = <const Job *>arguments
    cdef const Space *space = job.space
    cdef const Kernels *k = space.kernels
    cdef Sums *sums = <Sums *>out
    cdef double *found = with_pairs(sums)
    cdef double[BLOCK] y
    cdef double *g = job.out + i
    cdef const double *g0 = job.g0 + i
    cdef const double *d = job.v + i

    if job.u != NULL:
        memcpy(g, job.u + i, n * sizeof(double))
    k.measure(n, g, g0, d, &sums.p, &sums.g_max)
    if space.wants_norm1:
        sums.g_abs += k.absolute_sum(n, g)
    if job.pairs == 0:
        return
    k.combine(n, 1, g, -1, g0, y)
    k.dots(n, rows(space.S, i, job.pairs), g, y, found, found + job.pairs)
    if space.multistep:
        found[2] += k.dot(n, space.S[0] + i, d)
        k.dots(n, rows(space.Y, i, 1), g, y, found + 3, found + 4)
        found[5] += k.dot(n, space.Y[0] + i, d)


cdef void measure_preconditioned(Space *space, const double *g, const double *g0, const double *z,
                                 const double *z0, Sums *sums) noexcept nogil:
    """gg, gy and yy in the metric of M, from z = M g and z0 = M g0. With g0 NULL, gg alone."""
    cdef Job job
    job.g, job.g0, job.u, job.v = g, g0, z, z0
    sweep(space, preconditioned_block, &job, sums, 0)
    share(space, sums, 0)


cdef void preconditioned_block(const void *arguments, intptr_t i, int n, void *out) noexcept nogil:
    cdef const Job *job = <const Job *>arguments
    cdef const Kernels *k = job.space.kernels
    cdef Sums *sums = <Sums *>out
    cdef double[BLOCK] y, My
    sums.p.gg += k.dot(n, job.g + i, job.u + i)
    if job.g0 != NULL:
        k.combine(n, 1, job.g + i, -1, job.g0 + i, y)
        k.combine(n, 1, job.u + i, -1, job.v + i, My)
        sums.p.gy += k.dot(n, y, job.u + i)
        sums.p.yy += k.dot(n, y, My)


cdef void combine(Space *space, double a, const double *u, double b, const double *v,
                  double *out) noexcept nogil:
    """out = a u + b v"""
    cdef Job job
    job.a, job.u, job.b, job.v, job.out = a, u, b, v, out
    sweep(space, combine_block, &job, NULL, 0)


cdef void combine_block(const void *arguments, intptr_t i, int n, void *out) noexcept nogil:
    cdef const Job *job = <const Job *>arguments
    job.space.kernels.combine(n, job.a, job.u + i, job.b, job.v + i, job.out + i)


# Trial points -----------------------------------------------------------------------------------

cdef void place(Space *space, Move move) noexcept nogil:
    """trial = x + step d"""
    cdef Job job
    job.move = move
    sweep(space, finish_direction, &job, NULL, 0)
    space.mirrored = space.mirror != NULL


cdef void finish_direction(const void *arguments, intptr_t i, int n, void *out) noexcept nogil:
    """The end of each pass that forms d: its length, or the trial point, if either is wanted."""
    cdef const Job *job = <const Job *>arguments
    cdef const Space *space = job.space
    if job.measures:
        (<Sums *>out).p.dd += space.kernels.dot(n, space.d + i, space.d + i)
    if job.move.trial != NULL:
        step_along(space, job.move, i, n, job.move.trial + i)
        reflect(job, i, n)


cdef inline void step_along(const Space *space, Move move, intptr_t i, int n,
                            double *out) noexcept nogil:
    space.kernels.combine(n, 1, move.x + i, move.step, space.d + i, out)


cdef inline void reflect(const Job *job, intptr_t i, int n) noexcept nogil:
    if job.space.mirror != NULL:
        memcpy(job.space.mirror + i, job.move.trial + i, n * sizeof(double))


cdef void compare(Space *space, Move move, const double *last, Sums *sums) noexcept nogil:
    """Whether a trial point would, after rounding, differ from x and from `last`."""
    cdef Job job
    job.move, job.u = move, last
    sweep(space, compare_block, &job, sums, 0)
    share(space, sums, 0)


cdef void compare_block(const void *arguments, intptr_t i, int n, void *out) noexcept nogil:
    cdef const Job *job = <const Job *>arguments
    cdef Sums *sums = <Sums *>out
    cdef double[BLOCK] trial
    cdef int j
    if sums.left_base and sums.left_last:
        return
    step_along(job.space, job.move, i, n, trial)
    for j in range(n):
        if trial[j] != job.move.x[i + j]:
            sums.left_base = 1
        if trial[j] != job.u[i + j]:
            sums.left_last = 1


# Conjugate directions ---------------------------------------------------------------------------

cdef void advance(Space *space, Direction c, const double *g, const double *g0, double kept_step,
                  Move move, Sums *sums) noexcept nogil:
    """Form d from its coefficients. A `kept_step` above 0 stores the pair of the old d."""
    cdef Job job
    job.c, job.g, job.g0, job.kept_step, job.move = c, g, g0, kept_step, move
    sweep(space, advance_block, &job, sums, 0)
    share(space, sums, 0)
    space.mirrored = space.mirror != NULL


cdef void advance_block(const void *arguments, intptr_t i, int n, void *out) noexcept nogil:
    cdef const Job *job = <const Job *>arguments
    cdef const Space *space = job.space
    cdef const Kernels *k = space.kernels
    cdef Direction c = job.c
    cdef double[BLOCK] older
    cdef const double *g = job.g + i
    cdef double *d = space.d + i
    cdef bint looks_back = c.s1 != 0 or c.y1 != 0

    if c.d != 0 and job.kept_step == 0 and job.move.trial != NULL:
        k.advance(n, c.g, c.d, c.y, g, job.g0 + i, d, job.move.step, job.move.x + i,
                  job.move.trial + i)
        reflect(job, i, n)
        return

    if looks_back:
        k.combine(n, c.s1, space.S[0] + i, c.y1, space.Y[0] + i, older)
    if job.kept_step > 0:
        store_pair(job, 0, i, n)
    if c.d == 0 and c.y == 0:  # the old d may hold anything
        scale(k, n, c.g, g, d)
    else:
        k.combine(n, c.g, g, c.d, d, d)
    if looks_back:
        k.combine(n, 1, d, 1, older, d)
    if c.y != 0:
        k.combine(n, 1, g, -1, job.g0 + i, older)
        k.combine(n, 1, d, c.y, older, d)
    finish_direction(job, i, n, out)


cdef inline void scale(const Kernels *k, int n, double a, const double *u,
                       double *out) noexcept nogil:
    k.accumulate(n, rows(NULL, 0, 0), NULL, a, u, out)


cdef inline void store_pair(const Job *job, int index, intptr_t i, int n) noexcept nogil:
    cdef const Space *space = job.space
    scale(space.kernels, n, job.kept_step, space.d + i, space.S[index] + i)
    space.kernels.combine(n, 1, job.g + i, -1, job.g0 + i, space.Y[index] + i)


# Limited-memory directions, in the notation of _memory ------------------------------------------

cdef void deflate(Space *space, const double *g, const double *g0, double kept_step, int pairs,
                  const double *a, Sums *sums) noexcept nogil:
    """Store the newest pair if `kept_step` is above 0, and leave q in d.

    With `sums`, also find q.q and Y'q while Y is in the cache.
    """
    cdef Job job
    job.g, job.g0, job.kept_step, job.weights, job.u = g, g0, kept_step, a, space.d
    sweep(space, deflate_block, &job, sums, pairs)
    share(space, sums, pairs)


cdef void deflate_block(const void *arguments, intptr_t i, int n, void *out) noexcept nogil:
    cdef const Job *job = <const Job *>arguments
    cdef const Space *space = job.space
    if job.kept_step > 0:
        store_pair(job, job.pairs - 1, i, n)
    space.kernels.accumulate(n, rows(space.Y, i, job.pairs), job.weights, -1, job.g + i,
                             space.d + i)
    if job.measures:
        deflated_block(job, i, n, out)


cdef void measure_deflated(Space *space, const double *r, int pairs, Sums *sums) noexcept nogil:
    """q.r and Y'r, for an r that a preconditioner has made of the q in d."""
    cdef Job job
    job.u = r
    sweep(space, deflated_block, &job, sums, pairs)
    share(space, sums, pairs)


cdef void deflated_block(const void *arguments, intptr_t i, int n, void *out) noexcept nogil:
    cdef const Job *job = <const Job *>arguments
    cdef const Space *space = job.space
    cdef Sums *sums = <Sums *>out
    sums.qr += space.kernels.dot(n, space.d + i, job.u + i)
    space.kernels.dots(n, rows(space.Y, i, job.pairs), job.u + i, NULL, with_pairs(sums), NULL)


cdef void assemble(Space *space, double gamma, const double *r, int pairs, const double *b,
                   Move move, Sums *sums) noexcept nogil:
    """d = gamma r + S b"""
    cdef Job job
    job.a, job.u, job.weights, job.move = gamma, r, b, move
    sweep(space, assemble_block, &job, sums, pairs)
    share(space, sums, 0)
    space.mirrored = space.mirror != NULL


cdef void assemble_block(const void *arguments, intptr_t i, int n, void *out) noexcept nogil:
    cdef const Job *job = <const Job *>arguments
    cdef const Space *space = job.space
    space.kernels.accumulate(n, rows(space.S, i, job.pairs), job.weights, job.a, job.u + i,
                             space.d + i)
    finish_direction(job, i, n, out)
