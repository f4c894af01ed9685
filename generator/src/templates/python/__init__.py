"""A compiled solver for one system of ordinary differential equations. See `solve`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._names import EVENTS, OUTPUTS, PARAMETERS, STATES
from ._native import Array

__all__ = ["EVENTS", "OUTPUTS", "PARAMETERS", "STATES", "DenseOutput", "Result", "defaults", "solve"]


class DenseOutput:
    """The states at any time within the solution. A pickled copy solves again when it is first called."""

    def __init__(self, problem: _native.Problem, solver: _native.Solver | None = None) -> None:
        self._problem, self._solver = problem, solver

    def __reduce__(self) -> tuple[type["DenseOutput"], tuple[_native.Problem]]:
        return DenseOutput, (self._problem,)

    def __call__(self, t: ArrayLike) -> Array:
        """The shape is (states,) for one time, and (states, times) for several."""
        if self._solver is None:
            solver = _native.Solver(self._problem, keep_dense=True)
            solver.rows_at(np.empty(0))
            self._solver = solver
        times = _real("t", t)
        return self._solver.states_at(times.ravel()).T.reshape(len(STATES), *times.shape)


@dataclass
class Result:
    """As from SciPy's `solve_ivp`. `status` is 0 at the end of the span, 1 at a `stop`, and -1 after a failure."""

    t: Array
    y: Array
    """One row for each of STATES, and one column for each time."""
    outputs: Array
    """The same for OUTPUTS."""
    sol: DenseOutput | None
    t_events: list[Array] | None
    """For each of EVENTS, its times. None if the model has no event."""
    y_events: list[Array] | None
    """Likewise the states just before it, with one row for each time."""
    nfev: int
    steps: int
    status: int
    message: str
    success: bool
    njev: None = None
    nlu: None = None

    def __getitem__(self, field: str) -> Any:
        return vars(self)[field]


def defaults() -> dict[str, float]:
    """The model's parameters."""
    return dict(zip(PARAMETERS, _native.defaults().tolist()))


def solve(
    t_span: ArrayLike | None = None,
    y0: ArrayLike | Mapping[str, float] | None = None,
    *,
    params: ArrayLike | Mapping[str, float] | None = None,
    t_eval: ArrayLike | None = None,
    dense_output: bool = False,
    rtol: ArrayLike | None = None,
    atol: ArrayLike | None = None,
    step: float | None = None,
    max_step: float = np.inf,
    max_steps: int | None = None,
) -> Result:
    """Solves the model. Whatever is left out is the model's own, and the tolerances are 1e-12.

    `y0` and `params` are arrays in the order of STATES and PARAMETERS, or mappings that change some by name. `step` is
    a fixed step, with no error control. A bad argument raises ValueError. A solve that fails returns what it has.
    """
    parameters = _values("params", params, PARAMETERS, _native.defaults())
    state, span = _native.start(parameters)
    if t_span is None and np.isnan(span).all():
        raise ValueError("the model has no span, so t_span must be given")
    if step is not None and not step > 0 or not max_step > 0 or max_steps is not None and not 1 <= max_steps < 2**64:
        raise ValueError("step, max_step and max_steps must be positive")
    problem = _native.Problem(
        parameters,
        _values("y0", y0, STATES, state),
        span if t_span is None else _vector("t_span", t_span, 2),
        _tolerance("rtol", rtol),
        _tolerance("atol", atol),
        step or 0.0,
        0.0 if max_step == np.inf else max_step,
        int(max_steps or 0),
    )
    solver = _native.Solver(problem, keep_dense=bool(dense_output))
    status, rows = solver.rows() if t_eval is None else solver.rows_at(_times(t_eval, problem.span))
    fired = solver.events()
    events = [fired[fired[:, 0] == index] for index in range(len(EVENTS))]
    steps, _, evaluations = solver.statistics()
    endings = {_native.DONE: (0, "The solver reached the end of the span."), _native.STOPPED: (1, "An event said stop.")}
    status, message = endings.get(status, (-1, solver.message()))
    return Result(
        t=rows[:, 0].copy(),
        y=rows[:, 1 : 1 + len(STATES)].T.copy(),
        outputs=rows[:, 1 + len(STATES) :].T.copy(),
        sol=DenseOutput(problem, solver) if dense_output else None,
        t_events=[event[:, 1] for event in events] or None,
        y_events=[event[:, 2:] for event in events] or None,
        nfev=evaluations,
        steps=steps,
        status=status,
        message=message,
        success=status >= 0,
    )


def _real(name: str, given: object) -> Array:
    if np.iscomplexobj(np.asarray(given)):
        raise ValueError(f"{name} must be real")
    return np.array(given, dtype=np.float64, order="C")


def _vector(name: str, given: object, length: int) -> Array:
    vector = _real(name, given)
    if vector.shape != (length,):
        raise ValueError(f"{name} must have the shape ({length},), not {vector.shape}")
    return vector


def _values(name: str, given: object, names: tuple[str, ...], own: Array) -> Array:
    if given is None:
        return own
    if not isinstance(given, Mapping):
        return _vector(name, given, len(names))
    places = {known: place for place, known in enumerate(names)}
    for key, value in given.items():
        if key not in places:
            raise ValueError(f"{name}: the model has no such name as {key!r}")
        own[places[key]] = _real(name, value)
    return own


def _tolerance(name: str, given: ArrayLike | None) -> Array | None:
    if given is None:
        return None
    return _vector(name, given if np.ndim(given) else [given] * len(STATES), len(STATES))


def _times(given: ArrayLike, span: Array) -> Array:
    times = _vector("t_eval", given, np.size(given))
    gaps = np.diff(np.concatenate([span[:1], times, span[1:]]))
    if not np.all(gaps <= 0 if span[1] < span[0] else gaps >= 0):
        raise ValueError("t_eval must lie within t_span, in its order")
    return times
