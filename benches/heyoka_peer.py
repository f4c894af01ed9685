"""heyoka's side of the comparison. Answers one JSON request per line, so that the two sides can take turns."""

import json
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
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


def rigid_body() -> Equations:
    x, y, z = hy.make_vars("x", "y", "z")
    return [(x, y * z), (y, -(x * z)), (z, -0.51 * (x * y))]


def trojan() -> Equations:
    x, u, y, v = hy.make_vars("x", "u", "y", "v")
    mu = 1 / 1024
    a, b = x + mu, x - (1 - mu)
    near, far = (1 - mu) * (a**2 + y**2) ** -1.5, mu * (b**2 + y**2) ** -1.5
    return [(x, u), (u, x + 2.0 * v - a * near - b * far), (y, v), (v, y - 2.0 * u - y * (near + far))]


def van_der_pol() -> Equations:
    x, v = hy.make_vars("x", "v")
    return [(x, v), (v, 2.0 * ((1.0 - x**2) * v) - x)]


def toda() -> Equations:
    q, v = hy.make_vars("q0", "q1", "q2"), hy.make_vars("v0", "v1", "v2")
    spring = [hy.exp(q[i] - q[(i + 1) % 3]) for i in range(3)]
    return [pair for i in range(3) for pair in ((q[i], v[i]), (v[i], spring[i - 1] - spring[i]))]


def outer_planets() -> Equations:
    """heyoka's own model of N bodies, with the states in our order."""
    masses = [1.00000597682, 9.54786104043e-4, 2.85583733151e-4, 4.37273164546e-5, 5.17759138449e-5, 1 / 1.3e8]
    equations = hy.model.nbody(6, masses=masses, Gconst=2.95912208286e-4)
    return [equations[6 * body + part] for body in range(6) for part in (0, 3, 1, 4, 2, 5)]


def pleiades() -> Equations:
    stars = range(7)
    x, y, u, v = ([hy.expression(f"{name}{i}") for i in stars] for name in "xyuv")

    def pull(q: list[hy.expression], i: int, j: int) -> hy.expression:
        a, b = sorted((i, j))
        term = (q[b] - q[a]) * ((x[b] - x[a]) ** 2 + (y[b] - y[a]) ** 2) ** -1.5
        return (j + 1.0 if i < j else -j - 1.0) * term

    return [
        pair
        for i in stars
        for q, rate in ((x, u), (y, v))
        for pair in ((q[i], rate[i]), (rate[i], hy.sum([pull(q, i, j) for j in stars if j != i])))
    ]


def lorenz_96() -> Equations:
    x = [hy.expression(f"x{i}") for i in range(40)]
    return [(x[i], (x[(i + 1) % 40] - x[i - 2]) * x[i - 1] - x[i] + 8.0) for i in range(40)]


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
    for model in (
        *(lorenz, henon_heiles, kepler, pendulum, rigid_body, trojan, van_der_pol, toda),
        *(outer_planets, pleiades, lorenz_96, lambert_oscillator, lambert_system, fast_oscillator),
    )
}
SETTINGS = ["default", "fast_math", "slp_vectorize", "fast_math, slp_vectorize"]


def switches(setting: str) -> dict[str, bool]:
    return {name: True for name in setting.split(", ") if name != "default" and not name.startswith("batch")}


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
    return hy.taylor_adaptive(equations, np.ones(len(equations)), tol=tolerance, **switches(setting))


@cache
def batch_integrator(model: str, setting: str, tolerance: float, _thread: int) -> Any:
    """For a setting that starts with `batch SIZE`."""
    equations, size = MODELS[model](), int(setting.partition(",")[0].split()[1])
    return hy.taylor_adaptive_batch(equations, np.ones((len(equations), size)), tol=tolerance, **switches(setting))


def answer_in_batches(request: dict[str, Any]) -> dict[str, Any]:
    """Each thread keeps one integrator, which is faster than the copy per batch in heyoka's own ensemble calls."""
    threads, starts = request["threads"], np.array(request["starts"]).T
    solvers = [batch_integrator(request["model"], request["setting"], request["tolerance"], i) for i in range(threads)]
    size, finals = solvers[0].batch_size, np.empty_like(starts)

    def work(thread: int) -> None:
        solver = solvers[thread]
        state = solver.state
        for first in range(thread * size, starts.shape[1], threads * size):
            solver.set_time(0.0)
            state[:] = starts[:, first : first + size]
            solver.propagate_until(request["end"])
            finals[:, first : first + size] = state

    with ThreadPoolExecutor(threads) as pool:
        began = time.perf_counter()
        list(pool.map(work, range(threads)))
        seconds = time.perf_counter() - began
    return {"finals": np.stack([finals.T, np.zeros_like(finals.T)], axis=2).tolist(), "texts": [], "seconds": seconds}


def answer(request: dict[str, Any]) -> dict[str, Any]:
    """Each start's final state, as pairs of floats that add up to it, and the time all that took."""
    if request["setting"].startswith("batch"):
        return answer_in_batches(request)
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
    print(json.dumps({"version": hy.__version__, "settings": SETTINGS}), flush=True)
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)


if __name__ == "__main__":
    main()
