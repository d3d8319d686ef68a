"""A method's iterates as linear functions of (g_0, …, g_N, y_0).

With x = y − s and g = s − q·x, the interpolation inequalities are those of plain convexity or
monotonicity between g and x.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from pepit_hduality.errors import LimitError
from pepit_hduality.problems.criteria import Criterion
from pepit_hduality.problems.method import Method
from pepit_hduality.problems.numbers import EPSILON, Array
from pepit_hduality.problems.problem import Problem

#: Iterates past this size have squares and products that overflow.
LARGEST_ITERATE = 1e70


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Row i of each array, of shape (N+1, N+2), holds the coordinates of that vector at iterate i."""

    y: Array
    s: Array
    x: Array
    g: Array
    q: float

    def form(self, criterion: Criterion, index: int) -> Array:
        """The matrix of the criterion's quadratic part C̃ at an iterate, the factor ½ included."""
        y, s, x = self.y[index], self.s[index], self.x[index]
        pair = np.array([y, s])
        value = float(criterion.weight) * (np.outer(s, s) + self.q * np.outer(x, x))
        return np.asarray(pair.T @ criterion.form @ pair + value) / 2


def difference(size: int) -> Array:
    """S⁻¹, the inverse of the cumulative sum."""
    return np.eye(size) - np.eye(size, k=-1)


def respond(method: Method, sigma: float, forcing: Array) -> Array:
    """Solve (S⁻¹ + σH̃) y = forcing.

    Taking the steps one by one, rather than their cumulative sums, keeps tiny iterates accurate.
    """
    system = difference(method.n_steps + 1) + sigma * method.steps
    return np.asarray(solve_triangular(system, forcing, lower=True, check_finite=False))


def trajectory(problem: Problem) -> Trajectory:
    """The coordinates of every iterate."""
    mu, n = problem.setting.normalized_mu, problem.n_steps + 1
    g = np.eye(n, n + 1)
    y = respond(problem.method, mu, np.column_stack([-(1 - mu) * problem.method.steps, np.eye(n, 1)]))
    require_range(y)
    return Trajectory(y=y, s=mu * y + (1 - mu) * g, x=(1 - mu) * (y - g), g=g, q=problem.setting.q)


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


def method_from_transformed(H: Array, q: float) -> Method:
    """The method whose H this is: the inverse of `transformed_steps`."""
    n = len(H)
    shifted = solve_triangular((np.eye(n) - q * np.cumsum(H, axis=0)).T, H.T, lower=False).T
    return Method(np.tril(shifted - difference(n), -1))


def first_visits(method: Method) -> list[int]:
    """For each iterate, the first index at which the method queries that same point."""
    weights = method.cumulative
    visits: list[int] = []
    for k in range(len(weights)):
        noise = 4 * EPSILON * np.abs(weights[: k + 1, : k + 1]).max(axis=0)
        same = (np.abs(weights[: k + 1, : k + 1] - weights[k, : k + 1]) <= noise).all(axis=1)
        first = int(np.argmax(same))
        visits.append(first)
        if first != k:
            weights[:, first] += weights[:, k]
            weights[:, k] = 0
    return visits
