"""heyoka's side of the comparison. Answers one JSON request per line, so that the two sides can take turns."""

import json
import sys
import time
from functools import cache
from typing import Any

import heyoka as hy
import numpy as np

Equations = list[tuple[hy.expression, hy.expression]]


def lorenz() -> Equations:
    x, y, z = hy.make_vars("x", "y", "z")
    return [(x, 10.0 * (y - x)), (y, x * (28.0 - z) - y), (z, x * y - 8 / 3 * z)]


def henon_heiles() -> Equations:
    x, u, y, v = hy.make_vars("x", "u", "y", "v")
    return [(x, u), (u, -x - 2.0 * (x * y)), (y, v), (v, -y - (x**2 - y**2))]


def kepler() -> Equations:
    x, u, y, v = hy.make_vars("x", "u", "y", "v")
    pull = (x**2 + y**2) ** -1.5
    return [(x, u), (u, -(x * pull)), (y, v), (v, -(y * pull))]


def pendulum() -> Equations:
    x, v = hy.make_vars("x", "v")
    return [(x, v), (v, 0.5 * hy.cos(2 / 3 * hy.time) - 0.1 * v - hy.sin(x))]


MODELS = {"lorenz": lorenz, "henon-heiles": henon_heiles, "kepler": kepler, "pendulum": pendulum}
SETTINGS: dict[str, dict[str, bool]] = {
    "default": {},
    "fast_math": {"fast_math": True},
    "slp_vectorize": {"slp_vectorize": True},
    "fast_math, slp_vectorize": {"fast_math": True, "slp_vectorize": True},
}


@cache
def integrator(model: str, setting: str, tolerance: float) -> Any:
    # Constants are f64 literals: that suits heyoka best, and leaves only the solvers' own errors to measure.
    equations = MODELS[model]()
    if setting == "reference":
        wide = np.longdouble if np.finfo(np.longdouble).nmant > 100 else hy.real128
        start = np.ones(len(equations), wide)
        return hy.taylor_adaptive(equations, start, fp_type=wide, tol=wide(1e-24), compact_mode=True)
    return hy.taylor_adaptive(equations, np.ones(len(equations)), tol=tolerance, **SETTINGS[setting])


def answer(request: dict[str, Any]) -> dict[str, Any]:
    """Each start's final state, as pairs of floats that add up to it, and the time all that took."""
    solver = integrator(request["model"], request["setting"], request["tolerance"])
    number = solver.state.dtype.type
    finals, seconds = [], 0.0
    for start in request["starts"]:
        solver.time = number(0.0)
        solver.state[:] = [number(value) for value in start]
        end = number(request["end"])
        began = time.perf_counter()
        outcome = solver.propagate_until(end)[0]
        seconds += time.perf_counter() - began
        if outcome != hy.taylor_outcome.time_limit:
            raise RuntimeError(f"heyoka stopped with {outcome}")
        finals.append([[float(value), float(value - number(float(value)))] for value in solver.state])
    return {"finals": finals, "seconds": seconds}


def main() -> None:
    print(json.dumps({"version": hy.__version__, "settings": list(SETTINGS)}), flush=True)
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)


if __name__ == "__main__":
    main()
