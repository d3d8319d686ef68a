"""Sharpening a worst case of low dimension to full precision.

Most worst cases lie in one or two dimensions and make many inequalities tight, so an interior point
is still a little away from them. Keeping its leading directions, and solving the tight inequalities as
equations, lands on the worst case itself.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import lstsq

from pepit_hduality.certificates.instance import TOLERANCE, Instance
from pepit_hduality.kernel.floats import Array, relative
from pepit_hduality.model.forms import Forms
from pepit_hduality.solve.lowering.canonical import damped_solution
from pepit_hduality.solve.lowering.estimation import Estimation, inequality_data
from pepit_hduality.solve.sdp.interior_point import Iterate
from pepit_hduality.solve.sdp.least_squares import Linearised, jacobian, least_squares, split
from pepit_hduality.support.memory import memory_budget

MAX_DIMENSION = 4

#: A run that misses an inequality by this share is far from any that meets them all.
HOPELESS = 1e-2

#: One step may solve a linear system of at most this order.
LARGEST_ORDER = 2500


def settled(
    forms: Forms, tight: Array, vectors: Array, values: Array, moving: Array, within: Array | None = None
) -> tuple[Array, Array, float]:
    """Nearby vectors and values at which the `tight` rows are zero and no row is positive; and what is still missed.

    Args:
        moving: Which of the vectors, and then of the values, may change.
        within: An orthogonal projection of the leaves, in whose range the vectors' coordinates stay.
    """
    (n, dimension), size = vectors.shape, vectors.size
    columns = np.flatnonzero(np.append(np.repeat(moving[:n], dimension), moving[n:]))

    forms = forms.weighted(1 / forms.sizes(np.linalg.norm(vectors, axis=1), values).clip(1e-4, 1))

    def at(point: Array) -> Linearised:
        V, f = split(point, vectors.shape)
        excess = forms.at(V @ V.T, f)
        rows = np.flatnonzero(tight | (excess > 0))

        @cache
        def slopes() -> Any:
            whole = jacobian(forms[rows], V)
            if within is not None:
                whole = whole.toarray()
                whole[:, :size] = (within @ whole[:, :size].reshape(-1, n, dimension)).reshape(-1, size)
            return whole[:, columns]

        def step(ridge: float) -> Array:
            return np.bincount(columns, damped_solution(slopes(), -excess[rows], ridge), len(point))

        fits = within is None or 4 * 8 * len(rows) * size <= memory_budget()  # its slopes are dense, in a few copies
        return excess[rows], step if fits and 0 < min(len(rows), len(columns)) <= LARGEST_ORDER else None

    # From far away, the rows that are missed change from step to step. That takes shorter steps, and more of them.
    damping, patience = (1e-2, 5) if within is None else (0.3, 8)
    tries = 40 if min(len(forms), len(columns)) < 500 or within is not None else 12
    point = least_squares(at, np.append(vectors, values), damping, tries, patience, progress=0.5)
    return *split(point, vectors.shape), float(np.abs(at(point)[0]).max(initial=0))


def polished(estimation: Estimation, point: Iterate) -> Instance | None:
    """A valid run near this point, if it has low dimension and the iteration converges."""
    problem, n = estimation.problem, estimation.problem.calls.size
    directions, sizes, _ = np.linalg.svd(point.factor, full_matrices=False)
    drops = relative(sizes[:-1], sizes[1:])[:MAX_DIMENSION]
    if not estimation.complete or not len(drops) or drops.max() < 30:
        return None
    V, f = (directions * sizes)[:, : 1 + np.argmax(drops)], estimation.function_values(point)

    count = len(estimation.rows)
    tight = np.zeros((n + 1, n + 1), dtype=bool)
    tight[estimation.rows, estimation.columns] = point.z[1 : count + 1] < point.s[1 : count + 1]

    def run_at(x: Array) -> Instance:
        vectors, values = split(x, V.shape)
        return Instance.from_vectors(problem, estimation.basis @ vectors, values * estimation.sizes.values)

    def at(x: Array) -> Linearised:
        if (run := run_at(x)).valid:
            return np.zeros(0), None
        slack = relative(*run.gaps)
        if problem.translation_invariant:
            slack[:, n] = np.maximum(slack[:, n], 0)
        slack[np.flatnonzero(problem.calls.unheard)] = 0
        worst = np.unravel_index(np.argsort(slack, axis=None)[: 2 * n], slack.shape)
        tight[worst] |= slack[worst] < -TOLERANCE / 10
        rows, columns = np.nonzero(tight)
        slopes = _jacobian(estimation, split(x, V.shape)[0], rows, columns)
        norms = np.linalg.norm(slopes, axis=1)
        norms[norms == 0] = 1
        missed = run.gaps[0][rows, columns] / norms

        def step(ridge: float) -> Array:
            """Normal equations would stall a few digits short of a valid run."""
            rows = np.vstack([slopes / norms[:, None], np.sqrt(ridge) * np.eye(len(x))])
            return np.asarray(lstsq(rows, np.append(-missed, 0 * x), cond=1e-9, lapack_driver="gelsy")[0])

        return missed, step

    return run_at(least_squares(at, np.append(V, f / estimation.sizes.values), 1e-6, tries=8, patience=3, progress=0.5))


def _jacobian(estimation: Estimation, V: Array, rows: Array, columns: Array) -> Array:
    """Of these pairs' inequalities, in V and the scaled values."""
    u, v, flows = inequality_data(estimation.problem, estimation.run, rows, columns)
    u, v = u @ estimation.basis, v @ estimation.basis
    products = u[:, :, None] * (v @ V)[:, None, :] + v[:, :, None] * (u @ V)[:, None, :]
    return -np.hstack([products.reshape(len(rows), V.size), flows * estimation.sizes.values])
