/* Dixon and Maany's family, as in CUTE. With m = floor(n/3) and w_i = (i/n)^power,
 *
 *   1 + Σ w_i x_i² + β Σ x_i² (x_{i+1} + x_{i+1}²)² + γ Σ x_i² x_{i+m}⁴ + γ Σ w_i x_i x_{i+2m}
 */
#include "forms.h"

INLINE double weight(intptr_t k, intptr_t n, int power) {
    double ratio = (k + 1.0) / n;
    return power == 0 ? 1 : power == 1 ? ratio : ratio * ratio;
}

INLINE double dixmaan(double beta, double gamma, int power, intptr_t n, const double *x,
                      double *g) {
    intptr_t m = n / 3;
    double f = 0;
    for (intptr_t k = 0; k < n; k++) {
        f += weight(k, n, power) * x[k] * x[k];
        if (g) g[k] = 2 * weight(k, n, power) * x[k];
    }
    for (intptr_t k = 0; beta != 0 && k < n - 1; k++) {
        double u = x[k], v = x[k + 1], r = v + v * v;
        f += beta * square(u * r);
        if (g) g[k] += 2 * beta * u * r * r, g[k + 1] += 2 * beta * u * u * r * (1 + 2 * v);
    }
    for (intptr_t k = 0; k < 2 * m; k++) {
        double u = x[k], v = x[k + m];
        f += gamma * u * u * fourth(v);
        if (g) g[k] += 2 * gamma * u * fourth(v), g[k + m] += 4 * gamma * u * u * cube(v);
    }
    for (intptr_t k = 0; k < m; k++) {
        double u = x[k], v = x[k + 2 * m], w = gamma * weight(k, n, power);
        f += w * u * v;
        if (g) g[k] += w * v, g[k + 2 * m] += w * u;
    }
    return 1 + f;
}

FORMULA(dixmaana) { return dixmaan(0, 0.125, 0, n, x, g); }
FORMULA(dixmaanb) { return dixmaan(0.0625, 0.0625, 0, n, x, g); }
FORMULA(dixmaanc) { return dixmaan(0.125, 0.125, 0, n, x, g); }
FORMULA(dixmaane) { return dixmaan(0, 0.125, 1, n, x, g); }
FORMULA(dixmaanf) { return dixmaan(0.0625, 0.0625, 1, n, x, g); }
FORMULA(dixmaang) { return dixmaan(0.125, 0.125, 1, n, x, g); }
FORMULA(dixmaani) { return dixmaan(0, 0.125, 2, n, x, g); }
FORMULA(dixmaanj) { return dixmaan(0.0625, 0.0625, 2, n, x, g); }
FORMULA(dixmaank) { return dixmaan(0.125, 0.125, 2, n, x, g); }
