/* A ball dropped from 1 m, against its closed form. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "ball.h"

enum { ROW = BOUNCING_BALL_ROW, HEIGHT = 1 + BOUNCING_BALL_STATE_h };

static void solves_in_one_call(void) {
    double parameters[BOUNCING_BALL_PARAMETERS], span[] = {0, 0.5}, row[ROW];
    assert(bouncing_ball_defaults(parameters) == BOUNCING_BALL_OK && parameters[BOUNCING_BALL_PARAMETER_g] == 9.81);
    parameters[BOUNCING_BALL_PARAMETER_g] = 2;
    assert(bouncing_ball_solve(parameters, NULL, span, NULL, row) == BOUNCING_BALL_DONE);
    assert(row[0] == 0.5 && fabs(row[HEIGHT] - 0.75) < 1e-14);
    assert(bouncing_ball_solve(NULL, NULL, NULL, NULL, row) == BOUNCING_BALL_STOPPED);
    assert(bouncing_ball_solve(NULL, NULL, NULL, NULL, NULL) == BOUNCING_BALL_INVALID);
}

static void gives_rows_and_events(void) {
    bouncing_ball_options options = {0};
    bouncing_ball_solver *solver;
    double times[] = {0.1, 0.4, 1}, rows[3 * ROW], events[4 * 4], state[2];
    size_t written;
    options.keep_events = options.keep_dense = 1;
    options.steps_per_call = 1;
    assert(bouncing_ball_create(NULL, NULL, NULL, &options, &solver) == BOUNCING_BALL_OK);
    assert(bouncing_ball_rows_at(solver, times, 3, rows, &written) == BOUNCING_BALL_PAUSED && written == 2);
    assert(fabs(rows[ROW + HEIGHT] - (1 - 9.81 * 0.08)) < 1e-14);
    assert(bouncing_ball_events(solver, 4, events, &written) == BOUNCING_BALL_OK && written == 1);
    assert(events[0] == 0 && fabs(events[1] - sqrt(2 / 9.81)) < 1e-14);
    assert(bouncing_ball_state_at(solver, 0.2, state) == BOUNCING_BALL_OK && fabs(state[1] + 1.962) < 1e-14);
    assert(bouncing_ball_state_at(solver, 9, state) == BOUNCING_BALL_INVALID);
    bouncing_ball_destroy(solver);
}

static void explains_errors(void) {
    bouncing_ball_options options = {0};
    bouncing_ball_solver *solver;
    double state[] = {NAN, 0}, rows[9 * ROW];
    size_t written;
    assert(bouncing_ball_create(NULL, state, NULL, NULL, &solver) == BOUNCING_BALL_INVALID);
    assert(bouncing_ball_rows(solver, 9, rows, &written) == BOUNCING_BALL_INVALID);
    assert(strstr(bouncing_ball_message(solver), "`h` is not a finite number"));
    bouncing_ball_destroy(solver);
    options.max_steps = 3;
    assert(bouncing_ball_create(NULL, NULL, NULL, &options, &solver) == BOUNCING_BALL_OK);
    assert(bouncing_ball_rows(solver, 9, rows, &written) == BOUNCING_BALL_FAILED && written == 4);
    assert(strstr(bouncing_ball_message(solver), "limit of 3 steps"));
    bouncing_ball_destroy(solver);
    assert(bouncing_ball_current(NULL, rows) == BOUNCING_BALL_INVALID);
    bouncing_ball_destroy(NULL);
}

int main(void) {
    /* Many times over, so that a solver without an allocator would run out if it kept anything. */
    for (int round = 0; round < 1000; round++) {
        solves_in_one_call();
        gives_rows_and_events();
        explains_errors();
    }
    return 0;
}
