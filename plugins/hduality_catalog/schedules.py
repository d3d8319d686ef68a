"""Grimmer, Shu and Wang's optimized basic schedules for gradient descent on convex functions.

Two schedules of rates a and b are joined by one step between them. The best split at each length is found by dynamic
programming. An s-join takes two s-schedules; an f-join takes an s-schedule and an f-schedule, and τ² is its rate.
"""

import math
from functools import lru_cache

import numpy as np

from hduality_catalog.family import Known
from pepit_hduality import Recurrence, Setting
from pepit_hduality.kernel.floats import Array

#: In a join of either kind, the root is √(a² + first·ab + second·b²) and the rate 2ab/(a + third·b + root).
_JOINS = {"s": (6, 1, 1), "f": (8, 0, 4)}


@lru_cache(maxsize=2)
def _best_joins(n_steps: int) -> dict[str, tuple[Array, Array]]:
    """For each kind and length, the best rate and the length of its left part."""
    best = {kind: (np.ones(n_steps + 1), np.zeros(n_steps + 1, dtype=int)) for kind in _JOINS}
    for n in range(1, n_steps + 1):
        for kind, (first, second, third) in _JOINS.items():
            (rates, splits), a = best[kind], best["s"][0][:n]
            b = rates[n - 1 :: -1]
            joined = a * b / (a + third * b + np.sqrt(a * a + b * (first * a + second * b)))
            # Splits often tie, and rounding must not choose between them.
            splits[n] = np.argmax(joined <= joined.min() * (1 + 1e-13))
            rates[n] = 2 * joined[splits[n]]
    return best


def _joins(n_steps: int) -> tuple[Array, list[tuple[str, int, int, int]]]:
    """The steps; and each join, outermost first, as its kind and its first, middle and last points."""
    best, sizes, joins, waiting = _best_joins(n_steps), np.zeros(n_steps), [], [("f", 0, n_steps)]
    while waiting:
        kind, start, stop = waiting.pop()
        if stop > start:
            middle = start + int(best[kind][1][stop - start])
            a, b, (first, second, _) = best["s"][0][middle - start], best[kind][0][stop - middle - 1], _JOINS[kind]
            sizes[middle] = 1 + 2 / (a + second * b + math.sqrt(a * a + b * (first * a + second * b)))
            joins.append((kind, start, middle, stop))
            waiting += [("s", start, middle), (kind, middle + 1, stop)]
    return sizes, joins


def obs_f(n_steps: int, setting: Setting) -> Recurrence:
    """OBS-F, for the function value."""
    return Recurrence.from_schedule(_joins(n_steps)[0])


def obs_f_known(n_steps: int, setting: Setting) -> Known | None:
    """Each join ties its middle point, and in an s-join its last point too, to every point of its right part."""
    if setting.kind != "function" or setting.exact_mu != 0:
        return None
    (sizes, joins), rates = _joins(n_steps), {kind: each[0] for kind, each in _best_joins(n_steps).items()}
    tau, stars, links = math.sqrt(rates["f"][n_steps]), np.append(sizes, 1.0), list[tuple[Array, int, Array]]()
    for kind, start, middle, stop in joins[::-1]:
        a, b = rates["s"][middle - start], rates[kind][stop - middle - 1]
        step, right = sizes[middle], np.arange(middle + 1, stop + 1)
        if kind == "s":
            weight = (step + 1 / a - 1) / (1 / b + 1 - step)
            growth, shares = 1 + 2 * weight, weight * np.append(sizes[right[:-1]], 1)
            new = [
                (right, middle, shares),
                (np.append(middle, right[:-1]), stop, np.append(weight * (step - 1), shares[:-1])),
            ]
        else:
            t = (1 + math.sqrt(1 + 8 * b / a)) / 2
            growth, new = t * t, [(right, middle, (t * t - t) * stars[right])]
            stars[right], stars[middle] = t * stars[right], 1 + 1 / a
        for rows, _, weights in links:
            weights *= growth if middle < rows[0] <= stop else 1
        links += new
    return Known("DS", tau, [(i, j, tau * weights) for i, j, weights in (*links, (np.arange(n_steps + 1), -1, stars))])
