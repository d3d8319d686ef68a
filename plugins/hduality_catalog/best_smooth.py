"""The best known methods for smooth strongly convex functions: one recurrence for all nine setups.

docs/theory.md has the formulas and their proof. The letters are those of that page, with L = 1 and ν = 1 − μ.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from hduality_catalog.family import Known, require_in_range, unbounded_without
from pepit_hduality import LimitError, Recurrence, Setup
from pepit_hduality.kernel.floats import Array


def _constants(setup: str, mu: float, tau: float) -> tuple[float, float]:
    """α and γ."""
    of = {"D": 2 * (1 - mu) * tau, "S": -2 * mu * tau, "G": 0.0}
    return of[setup[0]], of[str(Setup(setup).dual())[0]]


def _climb(setup: str, mu: float, tau: float, count: int) -> tuple[list[float], list[float]]:
    """l_1, …, l_count and their rises; fewer if they become infinite."""
    (alpha, gamma), nu = _constants(setup, mu, tau), 1 - mu
    end = nu / (2 * tau) - gamma / 4
    if end <= 0:
        return [], []
    first = {"D": 1 / end, "G": mu / end, "S": (1 + math.sqrt(max(mu + gamma * tau / 2, 0))) / (2 * end)}[setup[0]]
    weights, rises, weight = [first], [first], first
    quarter, twice, least, most = alpha / 4, 2 * mu, mu * (2 - mu), nu * nu
    for _ in range(count - 1):
        # With r = l_{k+1}/l_k − 1, the recurrence is (1 − K) r² = (2K + M) r + K + M.
        pull, M = gamma * (weight + quarter), alpha / weight + twice
        K, rest = least + pull, most - pull
        if rest <= 0.0 or K + M <= 0.0 or weight > 1e200:
            break
        rises.append(rise := weight * (2.0 * K + M + math.sqrt(M * M + 4.0 * (K + M))) / (2.0 * rest))
        weights.append(weight := weight + rise)
    return weights, rises


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    """To the last bit, by the Illinois rule in log τ. Importing SciPy's would take longer than a whole report."""
    ends, values, side = [low, high], [rising(low), rising(high)], None
    while ends[1] > ends[0] * (1 + 4e-16):
        share = values[0] / (values[0] - values[1]) if values[1] < 600 else 0.5
        middle = min(
            max(ends[0] * (ends[1] / ends[0]) ** share, math.nextafter(ends[0], high)), math.nextafter(ends[1], 0)
        )
        if not (value := rising(middle)):
            return middle
        values[not side] /= 2 if side == (value > 0) and values[not side] < 600 else 1
        side = value > 0
        ends[side], values[side] = middle, value
    return ends[0]


@lru_cache(maxsize=16)
def _weights(setup: str, n_steps: int, mu: float) -> tuple[float, Array, Array]:
    """The rate τ, the weights l_1 < … < l_N, and their rises from l_0 = 0, which are not found by subtracting.

    The dual's weights are these, reversed and inverted. Climbing both to the middle loses no digits.
    """
    dual, half = str(Setup(setup).dual()), n_steps // 2

    def climbs(tau: float) -> tuple[tuple[list[float], list[float]], ...]:
        return _climb(setup, mu, tau, n_steps - half), _climb(dual, mu, tau, half + 1)

    def excess(tau: float) -> float:
        (ours, _), (theirs, _) = climbs(tau)
        return math.log(min(max(ours[-1] * theirs[-1], 1e-300), 1e300)) if len(ours) + len(theirs) > n_steps else 700.0

    high = 1e140 if setup in ("GD", "GS", "SD") else 1 - 1e-15
    require_in_range(excess(1e-150) < 0, n_steps)
    if not excess(high) > 0:
        raise LimitError(f"In setup {setup}, mu = {mu:g} is too near 0 for double precision. Use a larger mu, or 0.")
    tau = _root(excess, 1e-150, high)
    (ours, rises), (theirs, falls) = climbs(tau)
    weights = np.append(ours, 1 / np.array(theirs[-2::-1] if half else []))
    later = np.array(falls[:0:-1]) * weights[n_steps - half - 1 : -1] * weights[n_steps - half :]
    return tau, weights, np.append(rises, later)


def item_inverses(n_steps: int, mu: float) -> Array:
    """ITEM's 1/A_1, …, 1/A_N. The weights of (D,D) are a multiple of the A_k, whatever τ is."""
    weights = np.array(_climb("DD", mu, 1e-140, n_steps)[0])
    inverses = (1 - mu) ** 2 / 4 * weights[0] / weights
    require_in_range(len(weights) == n_steps and inverses[-1] >= 1e-300, n_steps)
    return np.asarray(inverses)


def steps(setup: str, n_steps: int, mu: float) -> Recurrence:
    """y_{k+1} = y_k − s_k − 2ψ_k·u_k/ν, where u_k = u_{k−1}·l_k/(ν·l_{k+1}) + χ_k·s_k.

    Where no method has a rate below 1, it is gradient descent.
    """
    if _has_rate_one(setup, mu):
        return Recurrence.from_schedule(np.ones(n_steps))
    tau, l, _ = _weights(setup, n_steps, mu)  # noqa: E741
    (alpha, gamma), nu = _constants(setup, mu, tau), 1 - mu
    ends = [nu * tau / 2]
    chi, psi = np.sqrt(np.append(ends, l[:-1] + alpha / 4)), np.sqrt(np.append(1 / l[1:] + gamma / 4, ends))
    new, decay = 2 * psi * chi / nu, np.append(psi[1:] / psi[:-1] * (l[:-1] / l[1:]) / nu, 0)
    return Recurrence(1 + new, np.ones(len(l)), decay, decay * new)


def known(setup: str, n_steps: int, mu: float) -> Known:
    """The rate and its certificate."""
    k = np.arange(n_steps)
    if _has_rate_one(setup, mu):
        pairs: Any = {"DD": [(k, -1)], "SS": [(k + 1, k)], "GG": [(k + 1, k), (k, k + 1)]}[setup]
        return Known(setup, 1.0, [(i, j, np.ones(n_steps)) for i, j in pairs])
    tau, l, rises = _weights(setup, n_steps, mu)  # noqa: E741
    rises = np.append(rises[0] - tau * (setup[0] == "S"), rises[1:])
    links: list[tuple[Array, Any, Array]] = [(k + 1, k, l * ((k < n_steps - 1) | (setup[1] != "D")))]
    if setup == "DG":
        a, below = (1 - mu) * tau, np.append(0, l)
        P = np.sqrt(a * a * (1 + below**2) + 2 * a * mu * below)
        e = (a + mu) / (mu + a * below + P)
        h = (a + mu) * a * below * (2 * mu + a * below) / (a * (mu + a * below) + mu * P + 1e-308)
        shares = rises / (P[1:] + P[:-1])
        links += [
            (k, n_steps, shares * (h[1:] + h[:-1])),
            (np.arange(n_steps + 1), -1, np.append(shares * a * (e[1:] + e[:-1]), e[-1])),
        ]
    else:
        links.append((k, n_steps if setup[1] == "G" else -1, rises))
    if setup[1] == "S":
        links.append((np.array([n_steps]), -1, np.array([1 / tau - l[-1]])))
    return Known(setup, tau, links)


def _has_rate_one(setup: str, mu: float) -> bool:
    if not mu and setup in ("GD", "GS", "SD"):
        raise unbounded_without(setup, "mu > 0")
    return not mu and setup[0] == setup[1]
