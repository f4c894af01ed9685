"""The generated packages against SciPy."""

import pickle
import threading
import unittest

import ball
import lorenz
import numpy as np
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

TIGHT = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-13}


def convection(_, u, rho):
    return [10 * (u[1] - u[0]), u[0] * (rho - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]]


class Packages(unittest.TestCase):
    def test_rows_and_dense_output(self):
        for span in [(0, 3), (0.2, 0)]:
            times = np.linspace(*span, 50)
            theirs = solve_ivp(convection, span, [1, 2, 3], args=(20,), t_eval=times, dense_output=True, **TIGHT)
            ours = lorenz.solve(span, [1, 2, 3], params={"rho": 20}, t_eval=times, dense_output=True)
            self.assertTrue(ours.success and ours.status == 0 and all(hasattr(ours, key) for key in theirs))
            assert_allclose(ours.t, theirs.t)
            assert_allclose(ours.y, theirs.y, atol=1e-8)
            for sol in [ours.sol, pickle.loads(pickle.dumps(ours)).sol]:
                assert_allclose(sol(times[::-2]), theirs.sol(times[::-2]), atol=1e-8)
                assert_allclose(sol(0.1), theirs.sol(0.1), atol=1e-8)

    def test_events(self):
        theirs = solve_ivp(lambda _, u: [u[1], -9.81], (0, 1), [1, 0], events=lambda _, u: u[0], **TIGHT)
        ours = ball.solve()
        self.assertEqual((ours.status, len(ours.t_events[1])), (1, 1))
        assert_allclose(ours.t_events[0][0], theirs.t_events[0][0])
        assert_allclose(ours.y_events[0][0], theirs.y_events[0][0], atol=1e-12)

    def test_long_runs_keep_every_row(self):
        result = pickle.loads(pickle.dumps(lorenz.solve))((0, 100), step=0.001)
        assert_allclose(result.t, np.linspace(0, 100, 100_001))

    def test_a_failure_keeps_its_rows(self):
        result = lorenz.solve(max_steps=5)
        self.assertEqual((result.success, result.status, result.y.shape), (False, -1, (3, 6)))
        self.assertIn("limit of 5", result.message)

    def test_bad_arguments(self):
        for words, arguments in [
            ("shape", {"y0": [1, 2]}),
            ("no such name", {"params": {"r": 1}}),
            ("finite", {"y0": {"x": np.nan}}),
            ("real", {"y0": [1j, 0, 0]}),
            ("positive", {"rtol": 0}),
            ("positive", {"step": 0}),
            ("within", {"t_eval": [2, 1]}),
        ]:
            with self.assertRaisesRegex(ValueError, words):
                lorenz.solve(**arguments)

    def test_threads_agree(self):
        results = []
        threads = [threading.Thread(target=lambda: results.append(lorenz.solve((0, 500)).y)) for _ in range(4)]
        [thread.start() for thread in threads]
        [thread.join() for thread in threads]
        self.assertEqual([np.array_equal(y, results[0]) for y in results], [True] * 4)


unittest.main()
