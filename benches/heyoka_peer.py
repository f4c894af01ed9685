"""heyoka's side of the comparison. Answers one JSON request per line, so that the two sides can take turns."""

import json
import sys
import time
from collections.abc import Callable
from decimal import Decimal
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


def lambert_oscillator() -> Equations:
    x, v = hy.make_vars("x", "v")
    return [(x, v), (v, 1001.0 * hy.cos(hy.time) + 999.0 * hy.sin(hy.time) - 1001.0 * v - 1000.0 * x)]


def lambert_system() -> Equations:
    x, y = hy.make_vars("x", "y")
    sine, cosine = hy.sin(hy.time), hy.cos(hy.time)
    return [(x, -2.0 * x + y + 2.0 * sine), (y, 998.0 * x - 999.0 * y + 999.0 * (cosine - sine))]


def fast_oscillator() -> Equations:
    x, v = hy.make_vars("x", "v")
    return [(x, v), (v, hy.cos(hy.time) - 1e6 * x)]


def duffing(number: Callable[[float], Any]) -> Equations:
    x, v = hy.make_vars("x", "v")
    return [(x, v), (v, hy.expression(number(1.0) / number(1000.0)) * (x * x * x) - x)]


MODELS = {
    model.__name__.replace("_", "-"): model
    for model in (lorenz, henon_heiles, kepler, pendulum, lambert_oscillator, lambert_system, fast_oscillator)
}
SETTINGS: dict[str, dict[str, bool]] = {
    "default": {},
    "fast_math": {"fast_math": True},
    "slp_vectorize": {"slp_vectorize": True},
    "fast_math, slp_vectorize": {"fast_math": True, "slp_vectorize": True},
}


def number_type(setting: str) -> Callable[[float], Any]:
    """A setting that starts with `real128` or `real BITS` names a wide type."""
    name, _, bits = setting.partition(",")[0].partition(" ")
    return (lambda value: hy.real(value, int(bits))) if name == "real" else hy.real128


@cache
def integrator(model: str, setting: str, tolerance: float) -> Any:
    if model == "duffing":
        number = number_type(setting)
        start = np.array([number(1.0), number(0.0)])
        compact = setting.endswith("compact_mode")
        return hy.taylor_adaptive(
            duffing(number), start, fp_type=type(start[0]), tol=number(tolerance), compact_mode=compact
        )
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
    number = number_type(request["setting"]) if request["model"] == "duffing" else solver.state.dtype.type
    finals, texts, seconds = [], [], 0.0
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
        first = solver.state[0]
        texts.append(str(Decimal(first) if isinstance(first, float) else first))
    return {"finals": finals, "texts": texts, "seconds": seconds}


def main() -> None:
    print(json.dumps({"version": hy.__version__, "settings": list(SETTINGS)}), flush=True)
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)


if __name__ == "__main__":
    main()
