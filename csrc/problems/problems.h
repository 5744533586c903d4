/* The built-in test problems, as the package sees them. */
#ifndef FASTCG_PROBLEMS_H
#define FASTCG_PROBLEMS_H

#include "fastcg.h"

/* Returns f, and sets all of g unless it is NULL. f has the same bits either way. */
typedef double problem_formula(intptr_t n, const double *restrict x, double *restrict g);

typedef struct {
    const char *name;
    problem_formula *formula;
    intptr_t smallest, usual, largest; /* sizes */
    void (*start)(intptr_t n, double *x);
    double (*minimum)(double n); /* NaN where it is unknown, or there is none */
} problem;

extern const problem problem_table[];
extern const int problem_count;

/* The entry points of every problem: data is its row of the table. */
fastcg_objective problem_both;
fastcg_value problem_value;
fastcg_gradient problem_gradient;

#endif
