"""The models as heyoka's equations, each in the form that suits it best, with the states in our order."""

from collections.abc import Callable
from functools import partial
from itertools import combinations, pairwise
from typing import Any

import heyoka as hy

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


def lorenz_96(count: int = 40) -> Equations:
    x = [hy.expression(f"x{i}") for i in range(count)]
    return [(x[i], (x[(i + 1) % count] - x[i - 2]) * x[i - 1] - x[i] + 8.0) for i in range(count)]


def fput() -> Equations:
    """A square and a product for each spring: the recurrence for a cube divides by a stretch, which passes zero."""
    masses, wall = range(32), hy.expression(0.0)
    q, v = ([hy.expression(f"{name}{i}") for i in masses] for name in "qv")
    stretches = [right - left for left, right in pairwise([wall, *q, wall])]
    tension = [stretch * (1.0 + 0.75 * stretch**2) for stretch in stretches]
    return [pair for i in masses for pair in ((q[i], v[i]), (v[i], tension[i + 1] - tension[i]))]


def kuramoto() -> Equations:
    """Each pair of phases shares one sine."""
    omega = [-1.125, -0.75, -0.625, -0.25, -0.125, 0.0625, 0.375, 0.5, 0.875, 1.0625]
    phases = range(len(omega))
    theta = [hy.expression(f"theta{i}") for i in phases]
    sine = {(i, j): hy.sin(theta[j] - theta[i]) for i, j in combinations(phases, 2)}

    def pull(i: int) -> hy.expression:
        return hy.sum([sine[i, j] for j in phases if j > i]) - hy.sum([sine[j, i] for j in phases if j < i])

    return [(theta[i], omega[i] + 1.25 / len(omega) * pull(i)) for i in phases]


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


MODELS: dict[str, Callable[[], Equations]] = {
    model.__name__.replace("_", "-"): model
    for model in (
        *(lorenz, henon_heiles, kepler, pendulum, rigid_body, trojan, van_der_pol, toda),
        *(outer_planets, pleiades, lorenz_96, fput, kuramoto, lambert_oscillator, lambert_system, fast_oscillator),
    )
} | {f"lorenz-96-{count}": partial(lorenz_96, count) for count in (100, 1000)}
