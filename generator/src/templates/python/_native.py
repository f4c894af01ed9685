"""The compiled solver. ctypes releases the GIL during every call."""

import ctypes
import importlib.util
import threading
import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._names import OUTPUTS, PARAMETERS, STATES

Array = NDArray[np.float64]

OK, DONE, STOPPED, PAUSED, INVALID, FAILED = 0, 1, 2, 3, -1, -2
ROW = 1 + len(STATES) + len(OUTPUTS)
# Between calls, Python can act on an interrupt.
STEPS_PER_CALL = max(16, 50_000 // ROW)
NUMBERS_PER_CALL = 1 << 16


class Options(ctypes.Structure):
    _fields_ = [
        ("tolerances", ctypes.c_double * 2),
        ("rtols", ctypes.c_void_p),
        ("atols", ctypes.c_void_p),
        ("step", ctypes.c_double),
        ("max_step", ctypes.c_double),
        ("max_steps", ctypes.c_uint64),
        ("steps_per_call", ctypes.c_uint64),
        ("keep_events", ctypes.c_int),
        ("keep_dense", ctypes.c_int),
    ]


def _load() -> ctypes.CDLL:
    spec = importlib.util.find_spec(f"{__package__}._solver")
    if spec is None:
        raise ImportError("the solver is not built; install this package with pip")
    library = ctypes.CDLL(spec.origin)
    pointer, size = ctypes.c_void_p, ctypes.c_size_t
    signatures: dict[str, list[Any]] = {
        "defaults": [pointer],
        "start": [pointer] * 3,
        "create": [pointer] * 5,
        "destroy": [pointer],
        "rows": [pointer, size, pointer, pointer],
        "rows_at": [pointer, pointer, size, pointer, pointer],
        "events": [pointer, size, pointer, pointer],
        "state_at": [pointer, ctypes.c_double, pointer],
        "statistics": [pointer] * 2,
        "message": [pointer],
    }
    for name, arguments in signatures.items():
        getattr(library, f"solver_{name}").argtypes = arguments
    library.solver_message.restype = ctypes.c_char_p
    library.solver_destroy.restype = None
    return library


_library = _load()


def _address(array: Array | None) -> int | None:
    return None if array is None else array.ctypes.data


def defaults() -> Array:
    parameters = np.empty(len(PARAMETERS))
    _library.solver_defaults(_address(parameters))
    return parameters


def start(parameters: Array) -> tuple[Array, Array]:
    """The model's initial state and span, with NaN where it has none."""
    state, span = np.empty(len(STATES)), np.empty(2)
    _library.solver_start(_address(parameters), _address(state), _address(span))
    return state, span


@dataclass(frozen=True)
class Problem:
    """Its arrays are contiguous and of the right lengths. Zero and None ask for defaults."""

    parameters: Array
    state: Array
    span: Array
    rtol: Array | None
    atol: Array | None
    step: float
    max_step: float
    max_steps: int


class Solver:
    def __init__(self, problem: Problem, keep_dense: bool) -> None:
        self._handle, self._lock = ctypes.c_void_p(), threading.Lock()
        options = Options(rtols=_address(problem.rtol), atols=_address(problem.atol), step=problem.step)
        options.max_step, options.max_steps = problem.max_step, problem.max_steps
        options.steps_per_call, options.keep_events, options.keep_dense = STEPS_PER_CALL, True, keep_dense
        arrays = map(_address, (problem.parameters, problem.state, problem.span))
        status = _library.solver_create(*arrays, ctypes.byref(options), ctypes.byref(self._handle))
        weakref.finalize(self, _library.solver_destroy, self._handle)
        self._check(status)

    def message(self) -> str:
        return str(_library.solver_message(self._handle), "utf-8")

    def _check(self, status: int) -> int:
        if status < 0 and status != FAILED:
            raise (ValueError if status == INVALID else RuntimeError)(self.message())
        return status

    def _batch(self, function: Any, width: int) -> tuple[int, Array]:
        rows, written = np.empty((1 + NUMBERS_PER_CALL // width, width)), ctypes.c_size_t()
        status = self._check(function(self._handle, len(rows), _address(rows), ctypes.byref(written)))
        return status, rows[: written.value]

    def rows(self) -> tuple[int, Array]:
        """Solves, with a row at the start and after each step."""
        status, batches = OK, []
        while status in (OK, PAUSED):
            status, batch = self._batch(_library.solver_rows, ROW)
            batches.append(batch)
        return status, np.concatenate(batches)

    def rows_at(self, times: Array) -> tuple[int, Array]:
        """Solves, with a row at each of the times that it reaches."""
        status, rows, done, written = OK, np.empty((len(times), ROW)), 0, ctypes.c_size_t()
        while status in (OK, PAUSED):
            arguments = _address(times[done:]), len(times) - done, _address(rows[done:]), ctypes.byref(written)
            status = self._check(_library.solver_rows_at(self._handle, *arguments))
            done += written.value
        return status, rows[:done]

    def events(self) -> Array:
        batches = [self._batch(_library.solver_events, 2 + len(STATES))[1]]
        while len(batches[-1]):
            batches.append(self._batch(_library.solver_events, 2 + len(STATES))[1])
        return np.concatenate(batches)

    def states_at(self, times: Array) -> Array:
        states = np.empty((len(times), len(STATES)))
        with self._lock:
            for time, state in zip(times, states):
                self._check(_library.solver_state_at(self._handle, time, _address(state)))
        return states

    def statistics(self) -> list[int]:
        counts = (ctypes.c_uint64 * 3)()
        self._check(_library.solver_statistics(self._handle, counts))
        return list(counts)
