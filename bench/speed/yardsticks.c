/* The compiled yardsticks: liblbfgs on an objective of fastcg.h, and STREAM's triad. */
#include <math.h>
#include <time.h>

#include <fastcg.h>
#include <lbfgs.h>

typedef struct {
    fastcg_objective *fg;
    void *data;
    double gtol; /* 0 for no test, which then costs nothing */
    int maxiter, warm;
    int nit;
    double solver_seconds, warm_solver_seconds; /* in all, and up to iteration `warm` */
} job;

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

static double evaluate(void *context, const double *x, double *g, const int n, const double step)
{
    job *run = context;
    run->solver_seconds += now();
    double f = run->fg(n, x, g, run->data);
    run->solver_seconds -= now();
    return f;
}

static int progress(void *context, const double *x, const double *g, const double f,
                    const double x_norm, const double g_norm, const double step, int n, int nit,
                    int trials)
{
    job *run = context;
    run->nit = nit;
    if (nit == run->warm)
        run->warm_solver_seconds = run->solver_seconds + now();
    int small = run->gtol > 0;
    for (int i = 0; small && i < n; i++)
        small = fabs(g[i]) <= run->gtol;
    return small || nit >= run->maxiter;
}

void run_liblbfgs(job *run, int n, double *x, int memory)
{
    lbfgs_parameter_t parameters;
    lbfgs_parameter_init(&parameters);
    parameters.m = memory;
    parameters.epsilon = 0;
    run->solver_seconds = -now();
    lbfgs(n, x, NULL, evaluate, progress, run, &parameters);
    run->solver_seconds += now();
}

double triad_seconds(intptr_t n, double *restrict a, const double *b, const double *c)
{
    double began = now();
    for (intptr_t i = 0; i < n; i++)
        a[i] = b[i] + 3 * c[i];
    return now() - began;
}
