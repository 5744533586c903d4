# csrc/kernels, as Cython sees it.

from libc.stdint cimport intptr_t


cdef extern from "kernels/kernels.h" nogil:
    enum: BLOCK "FCG_BLOCK"

    ctypedef struct fcg_products:
        double gg, gy, yy, gd, dy, dd, g0d

    ctypedef struct Rows "fcg_rows":
        double *const *row
        intptr_t offset
        int count

    ctypedef struct Kernels "fcg_kernels":
        void (*measure)(int, const double *, const double *, const double *, fcg_products *,
                        double *) noexcept nogil
        void (*combine)(int, double, const double *, double, const double *,
                        double *) noexcept nogil
        void (*advance)(int, double, double, double, const double *, const double *, double *,
                        double, const double *, double *) noexcept nogil
        double (*dot)(int, const double *, const double *) noexcept nogil
        double (*absolute_sum)(int, const double *) noexcept nogil
        void (*dots)(int, Rows, const double *, const double *, double *, double *) noexcept nogil
        void (*accumulate)(int, Rows, const double *, double, const double *,
                           double *) noexcept nogil

    const Kernels *fcg_fused_kernels(const char *name)
    const Kernels *fcg_blas_kernels(void *ddot, void *daxpy, void *dscal, void *dasum,
                                    void *idamax)


cdef extern from "kernels/sweep.h" nogil:
    ctypedef void (*Block "fcg_block")(const void *, intptr_t, int, void *) noexcept nogil

    ctypedef struct Range "fcg_range":
        intptr_t n
        int threads, maxima
        double *partials

    void fcg_sweep(const Range *range, Block block, const void *job, double *results, int count)
    int fcg_segments(intptr_t n)
    bint fcg_has_threads()
