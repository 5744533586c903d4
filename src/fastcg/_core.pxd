from libc.stdint cimport int64_t, intptr_t

from fastcg._kernels cimport Path
from fastcg._linesearch cimport LONGEST_WINDOW, Line, Search
from fastcg._steering cimport Outcome, Steering, Stride
from fastcg._vectors cimport Move
from fastcg._workspace cimport SLOTS, Slot, Workspace

# What the machine waits for.
cdef enum Request:
    BOTH  # tell(f, g) at the trial point
    VALUE  # tell_value(f)
    GRADIENT  # tell(f, g), where f has been told
    ITERATION  # proceed(), once the new iterate has been seen
    NOTHING

# What an evaluation is for.
cdef enum Stage:
    START
    SEARCH
    ACCELERATE
    REFRESH  # the base again, for a better gradient than it has
    TURN  # none: the next direction is still to be found
    SET_OUT

cpdef enum Ending:
    RUNNING
    SMALL_GRADIENT
    SMALL_DECREASE
    SMALL_STEP
    TARGET_REACHED
    NOT_FINITE
    UNBOUNDED
    NO_RESOLUTION  # no step that rounding allows improves on the base
    STALLED
    COARSE_DIFFERENCES
    NO_STEP
    WALLED_IN  # every step meets values that are not finite
    INDEFINITE_PRECONDITIONER
    RANKS_DISAGREE
    # These leave the request standing, so that the run can go on.
    MAX_ITERATIONS
    MAX_EVALUATIONS
    MAX_TIME
    # So do the signals. Of several, the last counts.
    CALLBACK
    EXCEPTION

cdef struct Goals:
    double gtol, grtol, norm, ftol, xtol, f_target
    bint himmelblau
    int64_t maxiter, maxfev
    double max_time, max_step, first_step

cdef struct Point:
    double f, g_norm, step
    bint measured, complete  # g is known; f and g are finite as well
    bint on_line

cdef struct State:
    Request request
    Stage stage
    Ending ending
    int64_t nit, nfev, njev

    Point points[SLOTS]
    int base, before, trial, best, last
    int accepted  # by the search, while acceleration looks for better
    double value  # what tell_value was told
    Stride stride
    double distance  # of the last iteration

    double f_start, f_lowest, f_floor, gtol
    double x_norm  # an upper bound
    double mobility  # a lower bound on the length of the part of d that bounds have not stopped
    double longest_step, horizon
    double recent[LONGEST_WINDOW]

    double marked_f, marked_g_norm  # at the last iteration that made progress
    int64_t marked_nit
    int flat_steps, suspicions
    double quotient
    bint unresolved

    bint beyond_float32  # some value of f has been
    bint central  # which differences stand in for the gradient
    double least_size, gradient_error


cdef class Machine:
    cdef readonly Workspace workspace
    cdef Steering steering
    cdef Search search, scout
    cdef Goals goals
    cdef bint accelerate
    cdef bint two_calls  # f and g are asked for one after the other
    cdef int64_t differences  # calls of f for a forward difference; 0 with a real gradient
    cdef State state
    cdef Line line

    cdef void start(self, const double *x0) noexcept nogil
    cdef bint done(self) noexcept nogil
    cdef Slot *trial(self) noexcept nogil
    cdef bint needs_gradient(self, double f) noexcept nogil
    cdef void tell_value(self, double f) noexcept nogil
    cdef void tell(self, double f, const double *source) noexcept nogil
    cdef void proceed(self) noexcept nogil
    cdef void signal(self, Ending reason) noexcept nogil
    cdef void check_limits(self) noexcept nogil

    cdef void ask(self, Request request) noexcept nogil
    cdef void finish(self, Ending ending) noexcept nogil
    cdef Path path(self, int start, int end) noexcept nogil
    cdef void follow_path(self) noexcept nogil
    cdef Slot free_part(self, int slot) noexcept nogil
    cdef void record(self, double f, bint measured) noexcept nogil
    cdef void rank(self) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef void take_refreshed(self) noexcept nogil
    cdef Ending test(self, const Point *point) noexcept nogil
    cdef bint falls_away(self, double f) noexcept nogil
    cdef void conclude(self, Ending ending) noexcept nogil
    cdef bint sharpen_differences(self) noexcept nogil
    cdef void refresh(self) noexcept nogil
    cdef void steer(self) noexcept nogil
    cdef const Search *searcher(self) noexcept nogil
    cdef void open_search(self) noexcept nogil
    cdef void open_line(self) noexcept nogil
    cdef void try_step(self) noexcept nogil
    cdef bint surely_moves(self, double step) noexcept nogil
    cdef bint moves(self, double step) noexcept nogil
    cdef Move move_to(self, double step, int spared) noexcept nogil
    cdef void weigh_trial(self, double f, double slope) noexcept nogil
    cdef void try_acceleration(self) noexcept nogil
    cdef void weigh_acceleration(self) noexcept nogil
    cdef void give_up(self) noexcept nogil
    cdef void accept(self, int slot) noexcept nogil
    cdef Ending test_progress(self) noexcept nogil
