/* The problems of Moré, Garbow and Hillstrom (1981) that take any n. Their numbers 21 to 23, 25,
 * 26 and 32 to 34 share the formulas of blocks.c, coupled.c and quadratic.c. */
#include "forms.h"

FORMULA(mgh_penalty2) {
    double small = 0, last = -1, previous = exp(x[0] / 10);
    for (intptr_t k = 0; k < n; k++) last += (n - k) * x[k] * x[k];
    if (g) g[0] = 2 * (x[0] - 0.2) + 4 * last * n * x[0];
    for (intptr_t k = 1; k < n; k++) {
        double e = exp(x[k] / 10), s = e - exp(-0.1);
        double r = e + previous - exp((k + 1) / 10.0) - exp(k / 10.0);
        small += r * r + s * s;
        if (g) {
            g[k - 1] += 2e-6 * r * previous;
            g[k] = 2e-6 * (r + s) * e + 4 * last * (n - k) * x[k];
        }
        previous = e;
    }
    return square(x[0] - 0.2) + 1e-5 * small + last * last;
}

FORMULA(mgh_brown_almost_linear) {
    double f = 0, shared = 0, product = 1, residuals = 0;
    for (intptr_t k = 0; k < n; k++) {
        if (g) g[k] = product; /* of the earlier variables: dividing by x_k would fail at 0 */
        shared += x[k] - 1;
        product *= x[k];
    }
    for (intptr_t k = 0; k < n - 1; k++) {
        double r = x[k] - 1 + shared;
        f += r * r;
        residuals += r;
    }
    double later = 1;
    for (intptr_t k = n - 1; g && k >= 0; k--) {
        double r = k < n - 1 ? x[k] - 1 + shared : 0;
        g[k] = 2 * (r + residuals + (product - 1) * g[k] * later);
        later *= x[k];
    }
    return f + square(product - 1);
}

TRIDIAGONAL(mgh_boundary_value) {
    double h = 1 / (n + 1), c = v + i * h + 1;
    dr[0] = -1, dr[1] = 2 + 1.5 * square(h * c), dr[2] = -1;
    return 2 * v - u - w + h * h * cube(c) / 2;
}

/* The kernel is a product of a function of t_i and one of t_j, so running sums make it O(n). */
FORMULA(mgh_integral_equation) {
    double h = 1 / (n + 1.0), f = 0, left = 0, right = 0, r_left = 0, r_right = 0;
    for (intptr_t k = 0; k < n; k++) {
        double t = (k + 1) * h;
        right += (1 - t) * cube(x[k] + t + 1);
    }
    for (intptr_t k = 0; k < n; k++) {
        double t = (k + 1) * h, c = cube(x[k] + t + 1);
        left += t * c, right -= (1 - t) * c;
        double r = x[k] + h / 2 * ((1 - t) * left + t * right);
        f += r * r;
        r_right += (1 - t) * r;
        if (g) g[k] = r;
    }
    for (intptr_t k = 0; g && k < n; k++) {
        double t = (k + 1) * h, r = g[k];
        r_left += t * r, r_right -= (1 - t) * r;
        g[k] = 2 * r + 3 * h * square(x[k] + t + 1) * ((1 - t) * r_left + t * r_right);
    }
    return f;
}

TRIDIAGONAL(mgh_broyden_tridiagonal) {
    dr[0] = -1, dr[1] = 3 - 4 * v, dr[2] = -2;
    return (3 - 2 * v) * v - u - 2 * w + 1;
}

FORMULA(mgh_broyden_banded) {
    double f = 0;
    clear(n, g);
    for (intptr_t k = 0; k < n; k++) {
        intptr_t first = k > 5 ? k - 5 : 0, last = k < n - 1 ? k + 1 : k;
        double r = x[k] * (2 + 5 * x[k] * x[k]) + 1;
        for (intptr_t j = first; j <= last; j++)
            if (j != k) r -= x[j] * (1 + x[j]);
        f += r * r;
        for (intptr_t j = first; g && j <= last; j++)
            g[j] += 2 * r * (j == k ? 2 + 15 * x[j] * x[j] : -1 - 2 * x[j]);
    }
    return f;
}

/* O(n²). r[k] is the error of the equal-weight rule with nodes x on the polynomial T_{k+1}. */
FORMULA(mgh_chebyquad) {
    double r[LARGEST_CHEBYQUAD] = {0}, f = 0;
    for (intptr_t j = 0; j < n; j++) {
        double t = 2 * x[j] - 1, before = 1, chebyshev = t;
        for (intptr_t k = 0; k < n; k++) {
            double next = 2 * t * chebyshev - before;
            r[k] += chebyshev / n;
            before = chebyshev, chebyshev = next;
        }
    }
    for (intptr_t k = 0; k < n; k++) {
        if (k % 2) r[k] += 1 / (square(k + 1) - 1);
        f += r[k] * r[k];
    }
    for (intptr_t j = 0; g && j < n; j++) {
        double t = 2 * x[j] - 1, before = 0, second_kind = 1, sum = 0;
        for (intptr_t k = 0; k < n; k++) { /* the slope of T_{k+1} is (k + 1) U_k */
            double next = 2 * t * second_kind - before;
            sum += r[k] * (k + 1) * second_kind;
            before = second_kind, second_kind = next;
        }
        g[j] = 4 * sum / n;
    }
    return f;
}
