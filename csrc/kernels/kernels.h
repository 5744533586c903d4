/* The vector kernels: one table of functions, filled from BLAS or with fused loops.
 *
 * A kernel works on one block of at most FCG_BLOCK elements, at any alignment. It adds to the
 * sums that it is given. Its output may be one of its inputs.
 */
#ifndef FCG_KERNELS_H
#define FCG_KERNELS_H

#include <stdint.h>

/* 8 KiB a vector: a few stay in the first-level cache, and the stored pairs in the second.
 * It is also far below the length at which OpenBLAS starts threads. */
#define FCG_BLOCK 1024

/* The inner products of the gradient g, the one before g0, y = g - g0 and the direction d. */
typedef struct {
    double gg, gy, yy, gd, dy, dd, g0d;
} fcg_products;

/* `count` long vectors, of which a kernel sees the block that starts at `offset`. */
typedef struct {
    double *const *row;
    intptr_t offset;
    int count;
} fcg_rows;

typedef struct {
    /* The products, and max|g| where that exceeds *largest. */
    void (*measure)(int n, const double *g, const double *g0, const double *d,
                    fcg_products *sums, double *largest);

    /* out = a u + b v */
    void (*combine)(int n, double a, const double *u, double b, const double *v, double *out);

    /* d = a g + b d + c (g - g0), then trial = x + step d */
    void (*advance)(int n, double a, double b, double c, const double *g, const double *g0,
                    double *d, double step, const double *x, double *trial);

    double (*dot)(int n, const double *u, const double *v);
    double (*absolute_sum)(int n, const double *u);

    /* with_u[j] += row[j].u, and with_v[j] += row[j].v unless v is NULL */
    void (*dots)(int n, fcg_rows rows, const double *u, const double *v, double *with_u,
                 double *with_v);

    /* out = a u + sum of weight[j] row[j] */
    void (*accumulate)(int n, fcg_rows rows, const double *weight, double a, const double *u,
                       double *out);
} fcg_kernels;

/* The fused kernels "baseline", "avx2" or "avx512", or NULL if this CPU lacks them. */
const fcg_kernels *fcg_fused_kernels(const char *name);

/* The kernels on the CBLAS routines at these addresses. */
const fcg_kernels *fcg_blas_kernels(void *ddot, void *daxpy, void *dscal, void *dasum,
                                    void *idamax);

#endif
