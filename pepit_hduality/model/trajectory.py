"""A method's iterates as linear functions of (g_0, …, g_N, y_0), where N + 1 is the number of calls."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.linalg import lapack, solve_triangular

from pepit_hduality.errors import LimitError
from pepit_hduality.kernel.floats import EPSILON, Array
from pepit_hduality.model.calls import Calls
from pepit_hduality.model.inequalities import transformed
from pepit_hduality.model.lowering import Layout, Stages
from pepit_hduality.model.method import Method
from pepit_hduality.model.problem import Problem, derived
from pepit_hduality.model.state_space import propagate

#: Iterates past this size have squares and products that overflow.
LARGEST_ITERATE = 1e70


class Trajectory(Stages):
    """The one stage that sees every call. Row i of `y` and `s` holds that vector's coordinates at call i.

    Args:
        samples: g and x, with a row for each index of Λ, if they are known more accurately than y and s give them.
    """

    g: Array
    x: Array

    def __init__(
        self, problem: Problem, start: Array, y: Array, s: Array, samples: Any = None, convert: Any = float
    ) -> None:
        self.problem, self.layout, self.convert, calls = problem, Layout(0, len(y), 0), convert, problem.calls
        self.start, self.y, self.s = start, y, s
        self.g, self.x = samples or transformed(
            calls, np.arange(calls.size), y[calls.indexed], s[calls.indexed], convert
        )
        self._with_star = np.concatenate([[self.g, self.x], [0 * y[:1]] * 2], axis=1)

    def at(self, stages: Any, calls: Array) -> tuple[Array, Array]:
        return self.y[calls], self.s[calls]

    def samples(self, stages: Any, indices: Array) -> tuple[Array, Array]:
        return self._with_star[0, indices], self._with_star[1, indices]

    def from_output(self) -> Trajectory:
        """With the output as the origin, where nothing ties y_0 to y⋆. That takes y_0 out, and keeps terms small."""
        y, calls = self.y - self.y[-1], self.problem.calls
        return Trajectory(
            self.problem, self.start - self.y[-1], y, self.s, _samples(calls, self.g[: len(y)], y, self.s)
        )


def _samples(calls: Calls, g: Array, y: Array, s: Array) -> tuple[Array, Array]:
    return calls.with_copies(g, (1 - calls.ell * calls.mu)[:, None] * (y - calls.ell[:, None] * g), y, s)


def difference(size: int) -> Array:
    """S⁻¹, the inverse of the cumulative sum."""
    return np.eye(size) - np.eye(size, k=-1)


def respond(method: Method, sigma: float | Array, forcing: Array) -> Array:
    """Solve (S⁻¹ + H̃σ) y = forcing, where σ is one number or one for each call.

    Taking the steps one by one, rather than their cumulative sums, keeps tiny iterates accurate.
    """
    system = method.difference + sigma * method.steps
    return np.asarray(lapack.dtrtrs(system.T, forcing, trans=1)[0])


def run_from(calls: Calls, g: Array, start: Array) -> tuple[Array, Array]:
    """y and s, one row for each call, from the rows of g and from y_0."""
    mu, share = calls.mu, 1 - calls.ell * calls.mu
    if rule := calls.method.long_rule:
        y = rule.points(mu, share[:, None] * g, start)
    else:
        forcing = -(calls.method.steps * share) @ g
        forcing[calls.first] += start
        y = respond(calls.method, mu, forcing)
    return y, mu[:, None] * y + share[:, None] * g


def effects(calls: Calls) -> Array:
    """How far the output moves, with g fixed, for a unit push at each call."""
    if (rule := calls.method.long_rule) is None:
        system = calls.method.difference + calls.mu * calls.method.steps
        return np.asarray(solve_triangular(system, np.eye(1, len(calls), len(calls) - 1)[0], lower=True, trans="T"))
    backwards = np.roll(rule.closed(calls.mu[None])[:, ::-1].mT, -1, axis=1)
    return propagate(backwards, start=np.eye(rule.memory + 1, 1))[0, ::-1, 0, 0]


@derived
def trajectory(problem: Problem) -> Trajectory:
    """The coordinates of every iterate."""
    calls, n = problem.calls, len(problem.calls)
    g, start = np.eye(n, n + 1), np.eye(1, n + 1, n)[0]
    y, s = run_from(calls, g, start)
    require_range(y)
    return Trajectory(problem, start, y, s, _samples(calls, g, y, s))


def require_range(iterates: Array) -> None:
    """Refuse iterates that double precision cannot square."""
    if not (np.abs(iterates) < LARGEST_ITERATE).all():
        raise LimitError(
            f"The method's iterates grow past {LARGEST_ITERATE:g}, out of the range of double precision. "
            "Check that the steps are in units of 1/L, or take fewer."
        )


def transformed_steps(method: Method, q: float) -> tuple[Array, Array]:
    """The paper's H and v_H, for which x = −SH·g + v_H·y_0."""
    n = method.n_steps + 1
    B = (1 + q) * np.eye(n) + q * method.cumulative
    H = solve_triangular(B.T, (difference(n) + method.steps).T, lower=False).T
    return H, solve_triangular(B, np.ones(n), lower=True)


def first_visits(method: Method) -> list[int]:
    """For each iterate, the first index at which the method queries that same point. A long one is not searched."""
    if method.is_long or not _may_repeat(method):
        return list(range(len(method.calls)))
    weights, oracles = method.cumulative, np.array(method.calls)
    visits: list[int] = []
    for k in range(len(weights)):
        noise = 4 * EPSILON * np.abs(weights[: k + 1, : k + 1]).max(axis=0)
        same = (np.abs(weights[: k + 1, : k + 1] - weights[k, : k + 1]) <= noise).all(axis=1)
        first = int(np.argmax(same & (oracles[: k + 1] == oracles[k])))
        visits.append(first)
        if first != k:
            weights[:, first] += weights[:, k]
            weights[:, k] = 0
    return visits


def _may_repeat(method: Method) -> bool:
    """If each call's point is the first to use the answer before it, all points differ."""
    latest = np.abs(method.steps.diagonal(-1))
    return not method.is_plain or bool((latest <= 4 * EPSILON * np.abs(method.cumulative).max(axis=0)[:-1]).any())
