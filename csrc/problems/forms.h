/* The forms that test functions take. Each macro opens the definition of one term, with its
 * derivatives, and supplies the loop that sums it. The term is inlined into the loop.
 *
 * In a term, i counts from 1 as in the literature, and is a double so that i * i cannot overflow.
 */
#ifndef FASTCG_PROBLEM_FORMS_H
#define FASTCG_PROBLEM_FORMS_H

#include <math.h>
#include <stddef.h>

#include "problems.h"

#define INLINE static inline __attribute__((always_inline))

/* Limits on n where a formula keeps a vector on the stack. */
enum { LARGEST_DENSE = 31, LARGEST_CHEBYQUAD = 1000 };

/* A function that writes its own loops. */
#define FORMULA(name) \
    double formula_##name(intptr_t n, const double *restrict x, double *restrict g)

INLINE double square(double t) { return t * t; }
INLINE double cube(double t) { return t * t * t; }
INLINE double fourth(double t) { return square(square(t)); }

INLINE void clear(intptr_t n, double *g) {
    if (g)
        for (intptr_t k = 0; k < n; k++) g[k] = 0;
}

/* Disjoint blocks. Variables after the last whole block do not enter f. */

enum { WIDEST_BLOCK = 4, LANES = 4 };
typedef double block_term(double i, const double *x, double *g);

INLINE double one_block(block_term *term, int width, intptr_t k, const double *x, double *g) {
    double slopes[WIDEST_BLOCK], f = term(k + 1, x + k, slopes);
    if (g)
        for (int j = 0; j < width; j++) g[k + j] = slopes[j];
    return f;
}

INLINE double sum_blocks(block_term *term, int width, intptr_t n, const double *x, double *g) {
    double f[LANES] = {0}; /* separate sums, so that no addition waits for the last */
    intptr_t k = 0;
    for (; k + LANES * width <= n; k += LANES * width)
        for (int lane = 0; lane < LANES; lane++)
            f[lane] += one_block(term, width, k + lane * width, x, g);
    for (; k + width <= n; k += width) f[0] += one_block(term, width, k, x, g);
    if (g) clear(n - k, g + k);
    return (f[0] + f[1]) + (f[2] + f[3]);
}

/* The loop is compiled twice, so that the one without g computes no derivatives. */
#define BLOCKS(name, width, parameters, arguments)                      \
    INLINE double name##_term parameters;                               \
    INLINE double name##_block(double i, const double *x, double *g) {  \
        return name##_term arguments;                                   \
    }                                                                   \
    FORMULA(name) {                                                     \
        return g ? sum_blocks(name##_block, width, n, x, g)             \
                 : sum_blocks(name##_block, width, n, x, NULL);         \
    }                                                                   \
    INLINE double name##_term parameters

#define SEPARABLE(name) BLOCKS(name, 1, (double i, double x, double *g), (i, x[0], g))
#define PAIRS(name) BLOCKS(name, 2, (double a, double b, double *g), (x[0], x[1], g))
#define TRIPLES(name) \
    BLOCKS(name, 3, (double a, double b, double c, double *g), (x[0], x[1], x[2], g))
#define QUADRUPLES(name) \
    BLOCKS(name, 4, (double a, double b, double c, double d, double *g), \
           (x[0], x[1], x[2], x[3], g))

/* Overlapping pairs (u, v) = (x_i, x_{i+1}). */

typedef double chain_term(double u, double v, double *g);

INLINE double sum_chain(chain_term *term, intptr_t n, const double *x, double *g) {
    double f = 0, slopes[2], carried = 0;
    for (intptr_t k = 0; k < n - 1; k++) {
        f += term(x[k], x[k + 1], slopes);
        if (g) g[k] = carried + slopes[0];
        carried = slopes[1];
    }
    if (g) g[n - 1] = carried;
    return f;
}

#define CHAIN(name)                                           \
    INLINE chain_term name##_term;                            \
    FORMULA(name) { return sum_chain(name##_term, n, x, g); } \
    INLINE double name##_term(double u, double v, double *g)

/* Σ r_i², where r_i depends on (u, v, w) = (x_{i-1}, x_i, x_{i+1}), and x_0 = x_{n+1} = 0. */

typedef double tridiagonal_residual(double i, double n, double u, double v, double w, double *dr);

INLINE double sum_tridiagonal(tridiagonal_residual *residual, intptr_t n, const double *x,
                              double *g) {
    double f = 0, dr[3], carried = 0;
    for (intptr_t k = 0; k < n; k++) {
        double r = residual(k + 1, n, k > 0 ? x[k - 1] : 0, x[k], k < n - 1 ? x[k + 1] : 0, dr);
        f += r * r;
        if (!g) continue;
        if (k > 0) g[k - 1] += 2 * r * dr[0];
        g[k] = carried + 2 * r * dr[1];
        carried = 2 * r * dr[2];
    }
    return f;
}

#define TRIDIAGONAL(name)                                               \
    INLINE tridiagonal_residual name##_residual;                        \
    FORMULA(name) { return sum_tridiagonal(name##_residual, n, x, g); } \
    INLINE double name##_residual(double i, double n, double u, double v, double w, double *dr)

/* Σ r_i² over i = 1..m, for small n. dr is the gradient of r_i, and comes filled with zeros. */

typedef double dense_residual(int i, int n, const double *x, double *dr);

INLINE double sum_squares(dense_residual *residual, int m, int n, const double *x, double *g) {
    double f = 0, dr[LARGEST_DENSE];
    clear(n, g);
    for (int i = 1; i <= m; i++) {
        clear(n, dr);
        double r = residual(i, n, x, dr);
        f += r * r;
        if (g)
            for (int j = 0; j < n; j++) g[j] += 2 * r * dr[j];
    }
    return f;
}

#define RESIDUALS(name, m)                                                  \
    INLINE dense_residual name##_residual;                                  \
    FORMULA(name) { return sum_squares(name##_residual, m, (int)n, x, g); } \
    INLINE double name##_residual(int i, int n, const double *x, double *dr)

#endif
