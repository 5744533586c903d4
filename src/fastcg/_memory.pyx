"""The small dense algebra of L-BFGS, in the compact form of Byrd, Nocedal and Schnabel (1994).

With R the upper triangle of S'Y, the two loops of Nocedal's recursion are two triangular solves:

    R a = S'g,   q = Y a - g,   r = H0 q,   R'b = -diag(R) a - Y'r,   d = -H g = r + S b.

Nothing else about H0 is needed, so it may change at every step, and the vector layer reads S
twice and Y once.
"""

from libc.string cimport memmove


cdef void add_pair(Memory *memory, Entry entry) noexcept nogil:
    """Append a pair, dropping the oldest if there is no room."""
    cdef int m = memory.capacity, i
    if memory.count == m:
        memory.count -= 1
        entry.with_g += 1
        entry.with_y += 1
        for i in range(m - 1):
            memmove(&memory.sy[i * m + i], &memory.sy[(i + 1) * m + i + 1],
                    (m - 1 - i) * sizeof(double))
    cdef int new = memory.count
    for i in range(new):
        memory.sg[i] = entry.with_g[i]
        memory.sy[i * m + new] = entry.with_y[i]
    memory.sg[new] = entry.sg
    memory.sy[new * m + new] = entry.sy
    memory.count += 1


cdef double solve_backward(Memory *memory) noexcept nogil:
    """Set a. Returns g.H g - q.r, as a sum of positive terms."""
    cdef int i, j
    cdef double rest, energy = 0
    cdef const double *row
    for i in range(memory.count - 1, -1, -1):
        row = &memory.sy[i * memory.capacity]
        rest = -memory.sg[i]
        for j in range(memory.count - 1, i, -1):  # the newest a last: the rest need not wait
            rest += row[j] * memory.a[j]
        memory.a[i] = -rest / row[i]
        energy -= rest * memory.a[i]
    return energy


cdef void solve_forward(Memory *memory, double gamma, const double *yr) noexcept nogil:
    """Set b from Y'r, which is gamma yr."""
    cdef int i, j
    cdef double weight
    cdef const double *row
    for i in range(memory.count):
        memory.b[i] = gamma * yr[i]
    for i in range(memory.count):
        row = &memory.sy[i * memory.capacity]
        weight = memory.b[i] = -memory.a[i] - memory.b[i] / row[i]
        for j in range(i + 1, memory.count):
            memory.b[j] += weight * row[j]
