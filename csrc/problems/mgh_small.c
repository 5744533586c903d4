/* The small least-squares problems of Moré, Garbow and Hillstrom (1981). Their numbers 1, 2, 5,
 * 13 and 14 are single blocks of the functions in blocks.c. */
#include "forms.h"

RESIDUALS(mgh_powell_badly_scaled, 2) {
    if (i == 1) {
        dr[0] = 1e4 * x[1], dr[1] = 1e4 * x[0];
        return 1e4 * x[0] * x[1] - 1;
    }
    dr[0] = -exp(-x[0]), dr[1] = -exp(-x[1]);
    return -dr[0] - dr[1] - 1.0001;
}

PAIRS(mgh_brown_badly_scaled) {
    double r = a * b - 2;
    g[0] = 2 * (a - 1e6 + r * b);
    g[1] = 2 * (b - 2e-6 + r * a);
    return square(a - 1e6) + square(b - 2e-6) + r * r;
}

RESIDUALS(mgh_jennrich_sampson, 10) {
    double p = exp(i * x[0]), q = exp(i * x[1]);
    dr[0] = -i * p, dr[1] = -i * q;
    return 2 + 2 * i - p - q;
}

TRIPLES(mgh_helical_valley) {
    /* The paper's angle, in turns, lies between -1/4 and 3/4. */
    double turns = atan2(b, a) / (2 * M_PI), radius = hypot(a, b);
    double r = c - 10 * (turns < -0.25 ? turns + 1 : turns), s = radius - 1;
    double twist = 10 * r / (2 * M_PI * radius * radius);
    g[0] = 200 * (s * a / radius + twist * b);
    g[1] = 200 * (s * b / radius - twist * a);
    g[2] = 200 * r + 2 * c;
    return 100 * (r * r + s * s) + c * c;
}

RESIDUALS(mgh_bard, 15) {
    static const double y[] = {
        0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39, 0.37, 0.58, 0.73, 0.96, 1.34, 2.10,
        4.39,
    };
    double v = 16 - i, w = fmin(i, v), below = v * x[1] + w * x[2];
    dr[0] = -1, dr[1] = i * v / square(below), dr[2] = i * w / square(below);
    return y[i - 1] - x[0] - i / below;
}

RESIDUALS(mgh_gaussian, 15) {
    static const double y[] = {
        0.0009, 0.0044, 0.0175, 0.0540, 0.1295, 0.2420, 0.3521, 0.3989, 0.3521, 0.2420, 0.1295,
        0.0540, 0.0175, 0.0044, 0.0009,
    };
    double t = (8 - i) / 2.0 - x[2], e = exp(-x[1] * t * t / 2);
    dr[0] = e, dr[1] = -x[0] * e * t * t / 2, dr[2] = x[0] * e * x[1] * t;
    return x[0] * e - y[i - 1];
}

RESIDUALS(mgh_meyer, 16) {
    static const double y[] = {
        34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744, 8261, 7030, 6005, 5147, 4427,
        3820, 3307, 2872,
    };
    double t = 45 + 5 * i + x[2], e = exp(x[1] / t);
    dr[0] = e, dr[1] = x[0] * e / t, dr[2] = -dr[1] * x[1] / t;
    return x[0] * e - y[i - 1];
}

RESIDUALS(mgh_gulf, 99) {
    double t = i / 100.0, gap = 25 + pow(-50 * log(t), 2.0 / 3) - x[1];
    double p = pow(fabs(gap), x[2]) / x[0], e = exp(-p);
    dr[0] = e * p / x[0];
    if (gap != 0) dr[1] = e * p * x[2] / gap, dr[2] = -e * p * log(fabs(gap));
    return e - t;
}

RESIDUALS(mgh_box3d, 10) {
    double t = i / 10.0, p = exp(-t * x[0]), q = exp(-t * x[1]);
    dr[0] = -t * p, dr[1] = t * q, dr[2] = exp(-10 * t) - exp(-t);
    return p - q + x[2] * dr[2];
}

RESIDUALS(mgh_kowalik_osborne, 11) {
    static const double y[] = {
        0.1957, 0.1947, 0.1735, 0.1600, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246,
    };
    static const double u[] = {
        4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625,
    };
    double t = u[i - 1], below = t * (t + x[2]) + x[3], ratio = t * (t + x[1]) / below;
    dr[0] = -ratio, dr[1] = -x[0] * t / below;
    dr[3] = x[0] * ratio / below, dr[2] = t * dr[3];
    return y[i - 1] - x[0] * ratio;
}

RESIDUALS(mgh_brown_dennis, 20) {
    double t = i / 5.0, sine = sin(t);
    double p = x[0] + t * x[1] - exp(t), q = x[2] + x[3] * sine - cos(t);
    dr[0] = 2 * p, dr[1] = 2 * p * t, dr[2] = 2 * q, dr[3] = 2 * q * sine;
    return p * p + q * q;
}

RESIDUALS(mgh_osborne1, 33) {
    static const double y[] = {
        0.844, 0.908, 0.932, 0.936, 0.925, 0.908, 0.881, 0.850, 0.818, 0.784, 0.751, 0.718,
        0.685, 0.658, 0.628, 0.603, 0.580, 0.558, 0.538, 0.522, 0.506, 0.490, 0.478, 0.467,
        0.457, 0.448, 0.438, 0.431, 0.424, 0.420, 0.414, 0.411, 0.406,
    };
    double t = 10 * (i - 1), p = exp(-t * x[3]), q = exp(-t * x[4]);
    dr[0] = -1, dr[1] = -p, dr[2] = -q, dr[3] = t * x[1] * p, dr[4] = t * x[2] * q;
    return y[i - 1] - x[0] - x[1] * p - x[2] * q;
}

RESIDUALS(mgh_biggs_exp6, 13) {
    double t = i / 10.0, y = exp(-t) - 5 * exp(-10 * t) + 3 * exp(-4 * t);
    double p = exp(-t * x[0]), q = exp(-t * x[1]), s = exp(-t * x[4]);
    dr[0] = -t * x[2] * p, dr[1] = t * x[3] * q, dr[4] = -t * x[5] * s;
    dr[2] = p, dr[3] = -q, dr[5] = s;
    return x[2] * p - x[3] * q + x[5] * s - y;
}

RESIDUALS(mgh_osborne2, 65) {
    static const double y[] = {
        1.366, 1.191, 1.112, 1.013, 0.991, 0.885, 0.831, 0.847, 0.786, 0.725, 0.746, 0.679,
        0.608, 0.655, 0.616, 0.606, 0.602, 0.626, 0.651, 0.724, 0.649, 0.649, 0.694, 0.644,
        0.624, 0.661, 0.612, 0.558, 0.533, 0.495, 0.500, 0.423, 0.395, 0.375, 0.372, 0.391,
        0.396, 0.405, 0.428, 0.429, 0.523, 0.562, 0.607, 0.653, 0.672, 0.708, 0.633, 0.668,
        0.645, 0.632, 0.591, 0.559, 0.597, 0.625, 0.739, 0.710, 0.729, 0.720, 0.636, 0.581,
        0.428, 0.292, 0.162, 0.098, 0.054,
    };
    double t = (i - 1) / 10.0, decay = exp(-t * x[4]), r = y[i - 1] - x[0] * decay;
    dr[0] = -decay, dr[4] = t * x[0] * decay;
    for (int k = 1; k <= 3; k++) {
        double offset = t - x[k + 7], bell = exp(-offset * offset * x[k + 4]);
        r -= x[k] * bell;
        dr[k] = -bell;
        dr[k + 4] = x[k] * bell * offset * offset;
        dr[k + 7] = -2 * x[k] * bell * offset * x[k + 4];
    }
    return r;
}

/* p' - p² - 1 at 29 points, where x holds the coefficients of the polynomial p. */
RESIDUALS(mgh_watson, 31) {
    if (i == 30) return dr[0] = 1, x[0];
    if (i == 31) return dr[0] = -2 * x[0], dr[1] = 1, x[1] - x[0] * x[0] - 1;
    double t = i / 29.0, p = 0, slope = 0, power = 1;
    for (int j = n - 1; j >= 0; j--) slope = slope * t + p, p = p * t + x[j];
    for (int j = 0; j < n; j++, power *= t) dr[j] = (j / t - 2 * p) * power;
    return slope - p * p - 1;
}
