/* "Extended" functions: a small function summed over disjoint blocks (Andrei, 2008). */
#include "forms.h"

PAIRS(ext_freudenstein_roth) {
    double r = -13 + a + ((5 - b) * b - 2) * b, s = -29 + a + ((b + 1) * b - 14) * b;
    g[0] = 2 * (r + s);
    g[1] = 2 * (r * ((10 - 3 * b) * b - 2) + s * ((3 * b + 2) * b - 14));
    return r * r + s * s;
}

PAIRS(ext_rosenbrock) {
    double r = b - a * a;
    g[0] = -400 * a * r - 2 * (1 - a);
    g[1] = 200 * r;
    return 100 * r * r + square(1 - a);
}

PAIRS(ext_white_holst) {
    double r = b - cube(a);
    g[0] = -600 * a * a * r - 2 * (1 - a);
    g[1] = 200 * r;
    return 100 * r * r + square(1 - a);
}

PAIRS(ext_shallow) {
    double r = a * a - b;
    g[0] = 4 * a * r - 2 * (1 - a);
    g[1] = -2 * r;
    return r * r + square(1 - a);
}

PAIRS(ext_beale) {
    double r = 1.5 - a * (1 - b), s = 2.25 - a * (1 - b * b), t = 2.625 - a * (1 - cube(b));
    g[0] = -2 * (r * (1 - b) + s * (1 - b * b) + t * (1 - cube(b)));
    g[1] = 2 * a * (r + 2 * b * s + 3 * b * b * t);
    return r * r + s * s + t * t;
}

PAIRS(ext_tridiagonal1) {
    double r = a + b - 3, s = a - b + 1;
    g[0] = 2 * r + 4 * cube(s);
    g[1] = 2 * r - 4 * cube(s);
    return r * r + fourth(s);
}

PAIRS(ext_three_exp) {
    double p = exp(a + 3 * b - 0.1), q = exp(a - 3 * b - 0.1), r = exp(-a - 0.1);
    g[0] = p + q - r;
    g[1] = 3 * (p - q);
    return p + q + r;
}

PAIRS(diagonal4) {
    g[0] = a;
    g[1] = 100 * b;
    return (a * a + 100 * b * b) / 2;
}

PAIRS(ext_himmelblau) {
    double r = a * a + b - 11, s = a + b * b - 7;
    g[0] = 4 * a * r + 2 * s;
    g[1] = 2 * r + 4 * b * s;
    return r * r + s * s;
}

PAIRS(ext_psc1) {
    double r = a * a + b * b + a * b;
    g[0] = 2 * r * (2 * a + b) + sin(2 * a);
    g[1] = 2 * r * (2 * b + a) - sin(2 * b);
    return r * r + square(sin(a)) + square(cos(b));
}

PAIRS(ext_bd1) {
    double e = exp(a - 1), r = a * a + b * b - 2, s = e - b;
    g[0] = 4 * a * r + 2 * e * s;
    g[1] = 4 * b * r - 2 * s;
    return r * r + s * s;
}

PAIRS(ext_maratos) {
    double r = a * a + b * b - 1;
    g[0] = 1 + 400 * a * r;
    g[1] = 400 * b * r;
    return a + 100 * r * r;
}

PAIRS(ext_cliff) {
    double r = (a - 3) / 100, e = exp(20 * (a - b));
    g[0] = r / 50 - 1 + 20 * e;
    g[1] = 1 - 20 * e;
    return r * r - (a - b) + e;
}

PAIRS(ext_ep1) {
    double t = a - b, e = exp(t), r = t * (t - 11);
    g[0] = 2 * (e - 5) * e + 2 * r * (2 * t - 11);
    g[1] = -g[0];
    return square(e - 5) + r * r;
}

PAIRS(ext_denschna) {
    double e = exp(b);
    g[0] = 4 * cube(a) + 2 * (a + b);
    g[1] = 2 * (a + b) + 2 * (e - 1) * e;
    return fourth(a) + square(a + b) + square(e - 1);
}

PAIRS(ext_denschnb) {
    g[0] = 2 * (a - 2) * (1 + b * b);
    g[1] = 2 * square(a - 2) * b + 2 * (b + 1);
    return square(a - 2) * (1 + b * b) + square(b + 1);
}

PAIRS(ext_denschnf) {
    double r = 2 * square(a + b) + square(a - b) - 8, s = 5 * a * a + square(b - 3) - 9;
    g[0] = 2 * r * (6 * a + 2 * b) + 20 * a * s;
    g[1] = 2 * r * (2 * a + 6 * b) + 4 * (b - 3) * s;
    return r * r + s * s;
}

PAIRS(ext_himmelbg) {
    double q = 2 * a * a + 3 * b * b, e = exp(-a - b);
    g[0] = (4 * a - q) * e;
    g[1] = (6 * b - q) * e;
    return q * e;
}

PAIRS(ext_himmelbh) {
    g[0] = 3 * a * a - 3;
    g[1] = 2 * b - 2;
    return cube(a) + b * b - 3 * a - 2 * b + 2;
}

PAIRS(goldstein_price) {
    double s = a + b + 1, p = 19 - 14 * (a + b) + 3 * square(a + b);
    double t = 2 * a - 3 * b, q = 18 - 16 * t + 3 * t * t;
    double left = 1 + s * s * p, left_by_s = 2 * s * p + s * s * (6 * (a + b) - 14);
    double right = 30 + t * t * q, right_by_t = 2 * t * q + t * t * (6 * t - 16);
    g[0] = left_by_s * right + 2 * left * right_by_t;
    g[1] = left_by_s * right - 3 * left * right_by_t;
    return left * right;
}

PAIRS(three_hump_camel) {
    g[0] = 4 * a - 4.2 * cube(a) + a * fourth(a) + b;
    g[1] = a + 2 * b;
    return 2 * a * a - 1.05 * fourth(a) + square(cube(a)) / 6 + a * b + b * b;
}

TRIPLES(ext_recip) {
    double r = c / (b - a), r_by_c = 1 / (b - a);
    g[0] = 2 * (a - 5) + 2 * r * r * r_by_c;
    g[1] = 2 * b - 2 * r * r * r_by_c;
    g[2] = 2 * r * r_by_c;
    return square(a - 5) + b * b + r * r;
}

QUADRUPLES(ext_powell) {
    double p = a + 10 * b, q = c - d, r = b - 2 * c, s = a - d;
    g[0] = 2 * p + 40 * cube(s);
    g[1] = 20 * p + 4 * cube(r);
    g[2] = 10 * q - 8 * cube(r);
    g[3] = -10 * q - 40 * cube(s);
    return p * p + 5 * q * q + fourth(r) + 10 * fourth(s);
}

QUADRUPLES(ext_wood) {
    double r = a * a - b, s = c * c - d;
    g[0] = 400 * a * r + 2 * (a - 1);
    g[1] = -200 * r + 20.2 * (b - 1) + 19.8 * (d - 1);
    g[2] = 360 * c * s + 2 * (c - 1);
    g[3] = -180 * s + 20.2 * (d - 1) + 19.8 * (b - 1);
    return 100 * r * r + square(a - 1) + 90 * s * s + square(c - 1) +
           10.1 * (square(b - 1) + square(d - 1)) + 19.8 * (b - 1) * (d - 1);
}

/* 100(b - c)^6 + tan(c - d)^4 + a^8, which the next two share. */
INLINE double miele_cantrell(double a, double b, double c, double d, double *g) {
    double s = b - c, t = tan(c - d);
    g[0] = 8 * cube(a) * fourth(a);
    g[1] = 600 * s * fourth(s);
    g[3] = -4 * cube(t) * (1 + t * t);
    g[2] = -g[1] - g[3];
    return 100 * square(cube(s)) + fourth(t) + square(fourth(a));
}

QUADRUPLES(ext_cantrell) {
    double e = exp(a), r = e - b, shared = miele_cantrell(a, b, c, d, g);
    g[0] += 4 * cube(r) * e;
    g[1] -= 4 * cube(r);
    return fourth(r) + shared;
}

QUADRUPLES(ext_miele) {
    double e = exp(a), r = e - b, shared = miele_cantrell(a, b, c, d, g);
    g[0] += 2 * r * e;
    g[1] -= 2 * r;
    g[3] += 2 * (d - 1);
    return r * r + shared + square(d - 1);
}
