"""Runs of a method on the linear oracles s = σy, which give every quantity its natural size."""

from dataclasses import dataclass

import numpy as np

from pepit_hduality.problems.method import Method
from pepit_hduality.problems.numbers import Array
from pepit_hduality.problems.problem import Problem
from pepit_hduality.problems.trajectory import require_range


def linear_runs(method: Method, sigmas: Array) -> Array:
    """y_k(σ) from y_0 = 1, of shape (N+1, len(sigmas))."""
    y = np.ones((method.n_steps + 1, len(sigmas)), dtype=sigmas.dtype)
    real_view = y.view(float)
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(1, len(y)):
            y[k] = y[k - 1] - sigmas * (method.steps[k, :k] @ real_view[:k]).view(y.dtype)
    require_range(y)
    return y


def on_circle(mu: float, angles: Array) -> Array:
    """The points of the circle with diameter [μ, 1], starting from μ."""
    return np.asarray(mu + (1 - mu) * (np.sin(angles / 2) ** 2 + 0.5j * np.sin(angles)))


def interior_curvatures(problem: Problem) -> Array:
    """Values of σ strictly inside the class, crowded at its ends, where worst cases lie."""
    mu, n = problem.setting.normalized_mu, problem.n_steps + 1
    angles = np.concatenate([np.geomspace(0.3 / n, 0.3, 8, endpoint=False), np.linspace(0.3, 3, 12)])
    angles = np.append(angles, np.pi - 0.1 / n)
    circle = on_circle(mu, angles)
    if problem.setting.kind == "function":
        return np.array(circle.real)
    centre = (1 + mu) / 2
    return np.asarray(centre + (circle - centre) * (1 - 0.25 / n))


@dataclass(frozen=True, eq=False)
class Sizes:
    """How large things get when the initial criterion is 1.

    Attributes:
        basis: ‖g_0‖, …, ‖g_N‖ and ‖y_0‖.
        values: f_0, …, f_N.
    """

    basis: Array
    values: Array


def natural_sizes(problem: Problem) -> Sizes:
    """The largest sizes on linear oracles. They never exceed the true ones."""
    mu, sigmas = problem.setting.normalized_mu, interior_curvatures(problem)
    initial = problem.setup.initial.on_line(sigmas)
    y = np.abs(linear_runs(problem.method, sigmas)) / np.sqrt(np.maximum(initial, 1e-12 * initial.max()) / 2)
    g, x = y * np.abs(sigmas - mu) / (1 - mu), y * np.abs(1 - sigmas)
    floor = 1e-70 * y[0].min()
    return Sizes(
        basis=np.maximum(np.append(g.max(axis=1), y[0].max()), floor),
        values=np.maximum((g * x).max(axis=1) / 2, floor**2),
    )
