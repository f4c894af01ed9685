#ifndef PREFIX_SOLVER_H
#define PREFIX_SOLVER_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The places in arrays of states, of parameters and of outputs, each followed by their count. */
/* places */

/* A row holds the time, the states and the outputs. */
enum { PREFIX_ROW = 1 + PREFIX_STATES + PREFIX_OUTPUTS };

/* What every function returns. Errors are negative, and prefix_message explains them. */
enum {
    PREFIX_OK = 0,
    PREFIX_DONE = 1,      /* The solve has reached the end of its span. */
    PREFIX_STOPPED = 2,   /* An event has said `stop`. */
    PREFIX_PAUSED = 3,    /* It has taken steps_per_call steps. Call again for the rest. */
    PREFIX_INVALID = -1,  /* A bad argument or option. */
    PREFIX_FAILED = -2,   /* The solve cannot go on. It stands at its last good point. */
    PREFIX_INTERNAL = -3  /* A fault in the solver, which can then only be destroyed. */
};

/* Zero asks for the default in every field. */
typedef struct prefix_options {
    double rtol, atol;              /* 1e-12 by default */
    const double *rtols, *atols;    /* One for each state, in place of those */
    double step;                    /* A fixed step, with no error control */
    double max_step;
    uint64_t max_steps;             /* 1e8 by default */
    uint64_t steps_per_call;        /* Of prefix_rows and prefix_rows_at. No limit by default. */
    int keep_events, keep_dense;    /* For prefix_events and prefix_state_at. Memory then grows with the run. */
} prefix_options;

/* One solve. Different solvers may run on different threads at once. */
typedef struct prefix_solver prefix_solver;

/* Writes the default parameters. */
int prefix_defaults(double *parameters);

/* Writes the model's initial state and the two ends of its span, with NaN where it has none. NULL parameters are the
   defaults. */
int prefix_start(const double *parameters, double *state, double *span);

/* Solves, and writes the last good row. Every argument before that may be NULL, for the model's own. */
int prefix_solve(const double *parameters, const double *state, const double *span, const prefix_options *options,
    double *row);

/* Begins a solve, with arguments as above. It gives a solver even on an error, to ask for the message and destroy. */
int prefix_create(const double *parameters, const double *state, const double *span, const prefix_options *options,
    prefix_solver **solver);

void prefix_destroy(prefix_solver *solver);

/* Writes up to `count` more rows: the first at the start, and then one after each step. OK means that more follow. */
int prefix_rows(prefix_solver *solver, size_t count, double *rows, size_t *written);

/* Steps as far as needed to write a row at each of `count` times, which run in the direction of the span. OK means
   that all are written. With no time at all, it steps to the end. */
int prefix_rows_at(prefix_solver *solver, const double *times, size_t count, double *rows, size_t *written);

/* Writes the row at which the solver stands. */
int prefix_current(prefix_solver *solver, double *row);

/* Hands over up to `count` of the events kept so far, each as the number of its `when` from 0, its time, and the
   states before it. */
int prefix_events(prefix_solver *solver, size_t count, double *events, size_t *written);

/* Writes the states at any time that the solve has passed, if it keeps its dense output. */
int prefix_state_at(prefix_solver *solver, double time, double *state);

/* Writes three counts: steps, rejected steps, and evaluations of the right-hand side. */
int prefix_statistics(prefix_solver *solver, uint64_t *counts);

/* The cause of the last error, in UTF-8. It lasts until the next call with this solver. */
const char *prefix_message(const prefix_solver *solver);

#ifdef __cplusplus
}
#endif

#endif
