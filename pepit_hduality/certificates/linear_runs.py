"""Runs of a method on the linear oracles s = σy, which give every quantity its natural size."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs

from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.method import Method
from pepit_hduality.model.problem import Problem, derived
from pepit_hduality.model.settings import Term
from pepit_hduality.model.state_space import Rule
from pepit_hduality.model.trajectory import require_range

#: Up to this many short runs are solved one by one, and more of them call by call.
FEW = 4


def linear_runs(method: Method, sigmas: Array) -> Array:
    """y_k(σ) from y_0 = 1, with a row for each call. `sigmas` has a column for each run, and a row for each oracle."""
    slopes = np.atleast_2d(sigmas)[list(method.calls)]
    if rule := method.long_rule:
        return rule_runs(rule, slopes)
    if slopes.shape[1] <= FEW and len(slopes) <= 100:
        first = (method.previous < 0) * 1.0
        systems = method.difference + method.steps * slopes.T[:, None]
        (solve,) = get_lapack_funcs(("trtrs",), (systems,))
        y = np.array([solve(each.T, first, trans=1)[0] for each in systems]).T.copy()
        require_range(y)
        return y
    # The last row of y is the start.
    steps, y, s = method.steps, np.ones((len(slopes) + 1, slopes.shape[1]), dtype=sigmas.dtype), np.zeros_like(slopes)
    real_view = s.view(float)
    with np.errstate(over="ignore", invalid="ignore"):
        for k, before in enumerate(method.previous.tolist()):
            y[k] = y[before] - (steps[k, :k] @ real_view[:k]).view(y.dtype)
            if steps[k, k]:
                y[k] /= 1 + steps[k, k] * slopes[k]
            s[k] = slopes[k] * y[k]
    require_range(y)
    return y[:-1]


def rule_runs(rule: Rule, slopes: Array) -> Array:
    """`linear_runs` of a rule, from a row of slopes for each call."""
    with np.errstate(over="ignore", invalid="ignore"):
        y = np.ascontiguousarray(rule.linear_states(slopes.T)[..., 0].T / (1 + rule.prox[:, None] * slopes))
    require_range(y)
    return y


def on_circle(mu: float, angles: Array) -> Array:
    """The points of the circle with diameter [μ, 1], starting from μ."""
    return np.asarray(mu + (1 - mu) * (np.sin(angles / 2) ** 2 + 0.5j * np.sin(angles)))


@derived
def interior_curvatures(problem: Problem) -> Array:
    """Slopes strictly inside each oracle's class, crowded at its ends, where worst cases lie: a row for each oracle.

    In a sum, the oracles go through their ranges together, and then each alone while the others stay flat.
    """
    calls = problem.calls
    rows = np.array(
        [_inside(term, calls.method.prox[b], len(b)) for term, b in zip(calls.terms, calls.blocks, strict=True)]
    )
    alone = [np.where(np.arange(len(rows))[:, None] == each, rows, rows[:, :1]) for each in range(len(rows))]
    return np.hstack([rows, *alone]) if len(rows) > 1 else rows


def _inside(term: Term, prox_steps: Array, n: int) -> Array:
    angles = np.concatenate(
        [0.3 * float(n) ** (np.arange(-8, 0) / 8), 0.3 + 2.7 / 11 * np.arange(12), [np.pi - 0.1 / n]]
    )
    mu = float(term.mu)
    if term.ell:
        circle = on_circle(float(term.mu * term.ell), angles)
        centre = (1 + float(term.mu * term.ell)) / 2
        return np.asarray(
            circle.real if term.kind == "function" else centre + (circle - centre) * (1 - 0.25 / n)
        ) / float(term.ell)
    turned = np.exp(1j * (np.pi / 2 - 0.25 / n) * (np.arange(len(angles)) % 3 > 0))
    if term.lipschitz:
        return np.asarray(float(term.lipschitz) * np.sin(angles / 2) * (1 - 0.25 / n) * turned)
    lengths = np.tan(angles / 2) / (prox_steps[prox_steps > 0].mean() if prox_steps.any() else 1)
    return np.asarray(mu + (lengths / np.sqrt(n) if term.kind == "function" else lengths * turned))


@dataclass(frozen=True, eq=False)
class Sizes:
    """How large things get when the initial criterion is 1.

    Attributes:
        basis: ‖g_0‖, …, ‖g_N‖ and ‖y_0‖.
        values: f, at each index of Λ.
        falls: f less that of the same oracle's last call; for that call, as for the one before, if there is one.
    """

    basis: Array
    values: Array
    falls: Any = None


def natural_starts(problem: Problem) -> Array:
    """For each of `interior_curvatures`, the y_0 at which the initial criterion is 1."""
    initial = problem.setup.initial.on_line(interior_curvatures(problem).sum(axis=0))
    return np.asarray(1 / np.sqrt(np.maximum(initial, 1e-12 * initial.max()) / 2))


@derived
def natural_sizes(problem: Problem) -> Sizes:
    """The largest sizes on linear oracles. They never exceed the true ones."""
    calls, sigmas, starts = problem.calls, interior_curvatures(problem), natural_starts(problem)
    y, slopes = linear_runs(calls.method, sigmas) * starts, sigmas[list(calls.method.calls)]
    mu, ell = calls.mu[:, None], calls.ell[:, None]
    g, x = map(np.abs, calls.with_copies(y * (slopes - mu) / (1 - ell * mu), y * (1 - ell * slopes), y, y * slopes))
    floor = max(1e-70 * np.abs(y[-1]).max() or 1e-70 * starts.min(), 1e-152)
    values, last = g * x / 2, np.array([group[-1] for group in calls.groups])[calls.group_of]
    falls, values = np.abs(values - values[last]).max(axis=1), np.maximum(values.max(axis=1), floor**2)
    before = np.array([group[-2:][0] for group in calls.groups])[calls.group_of]
    falls[last] = np.where(before == last, values[last], falls[before])
    return Sizes(
        basis=np.maximum(np.append(g[: len(calls)].max(axis=1), starts.max()), floor),
        values=values,
        falls=np.clip(falls, 1e-12 * values, values),
    )
