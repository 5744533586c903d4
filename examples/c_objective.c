/* A chain of beads, each pulled by springs to its neighbours and to a double well.
 *
 *   cc -O2 -shared -fPIC -I"$(python -c 'import fastcg; print(fastcg.get_include())')" \
 *      c_objective.c -o c_objective.so
 */
#include <fastcg.h>

fastcg_objective chain; /* so that the compiler checks the signature */

double chain(intptr_t n, const double *x, double *g, void *data)
{
    const double stiffness = *(const double *)data;
    double f = 0;
    for (intptr_t i = 0; i < n; i++) {
        const double well = x[i] * x[i] - 1;
        f += well * well;
        g[i] = 4 * x[i] * well;
        if (i > 0) {
            const double stretch = x[i] - x[i - 1];
            f += stiffness * stretch * stretch / 2;
            g[i] += stiffness * stretch;
            g[i - 1] -= stiffness * stretch;
        }
    }
    return f;
}
