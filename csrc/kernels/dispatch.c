/* Chooses among the builds of the fused kernels at run time, so that a wheel runs on any CPU. */
#include <string.h>

#include "kernels.h"

extern const fcg_kernels fcg_baseline, fcg_avx2, fcg_avx512;

const fcg_kernels *fcg_fused_kernels(const char *name)
{
#ifdef __x86_64__
    /* These also ask whether the operating system saves the wide registers. */
    int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (strcmp(name, "avx512") == 0 && avx2 && __builtin_cpu_supports("avx512f"))
        return &fcg_avx512;
    if (strcmp(name, "avx2") == 0 && avx2)
        return &fcg_avx2;
#endif
    return strcmp(name, "baseline") == 0 ? &fcg_baseline : NULL;
}
