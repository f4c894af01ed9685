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

from heyoka_models import MODELS, duffing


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


def time_compiling(model: str, setting: str) -> dict[str, float]:
    """The cache on disk is switched off rather than cleared, as other programs share it."""
    equations, was_enabled = MODELS[model](), hy.llvm_state.get_diskcache_enabled()
    hy.llvm_state.set_diskcache_enabled(False)
    hy.llvm_state.clear_memcache()
    began = time.perf_counter()
    solver = hy.taylor_adaptive(equations, np.ones(len(equations)), **switches(setting))
    seconds = time.perf_counter() - began
    del solver  # Only now, so that freeing it is not timed.
    hy.llvm_state.set_diskcache_enabled(was_enabled)
    return {"seconds": seconds}


def main() -> None:
    print(json.dumps({"version": hy.__version__}), flush=True)
    for line in sys.stdin:
        request = json.loads(line)
        reply = time_compiling(request["compile"], request["setting"]) if "compile" in request else answer(request)
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    main()
