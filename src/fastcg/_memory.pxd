# The scalars of the limited-memory inverse Hessian. Pairs are numbered from the oldest.
cdef struct Memory:
    int capacity, count
    double *sy  # s_i.y_j at [i capacity + j], for i <= j
    double *sg  # s_i.g
    double *a  # q = -g + sum of a_i y_i
    double *b  # d = H0 q + sum of b_i s_i

cdef void add_pair(Memory *memory, const double *with_g, const double *with_y, double sg,
                   double sy) noexcept nogil
cdef double solve_backward(Memory *memory) noexcept nogil
cdef void solve_forward(Memory *memory, const double *yr) noexcept nogil
