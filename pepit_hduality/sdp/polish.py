"""Sharpening a worst case of low dimension to full precision.

Most worst cases lie in one or two dimensions and make many inequalities tight, so an interior point
is still a little away from them. Keeping its leading directions, and solving the tight inequalities as
equations by Gauss–Newton, lands on the worst case itself.
"""

import numpy as np
from scipy.linalg import lstsq

from pepit_hduality.certificates.instance import TOLERANCE, Instance
from pepit_hduality.kernel.floats import Array, relative
from pepit_hduality.sdp.estimation import Estimation, inequality_data
from pepit_hduality.sdp.interior_point import Iterate

MAX_DIMENSION = 4
ROUNDS = 8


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
    run = Instance.from_vectors(problem, estimation.basis @ V, f)
    for _ in range(ROUNDS):
        slack = relative(*run.gaps)
        if problem.translation_invariant:
            slack[:, n] = np.maximum(slack[:, n], 0)
        slack[np.flatnonzero(problem.calls.unheard)] = 0
        worst = np.unravel_index(np.argsort(slack, axis=None)[: 2 * n], slack.shape)
        tight[worst] |= slack[worst] < -TOLERANCE / 10
        rows, columns = np.nonzero(tight)
        jacobian = _jacobian(estimation, V, rows, columns)
        norms = np.linalg.norm(jacobian, axis=1)
        norms[norms == 0] = 1
        right = -run.gaps[0][rows, columns] / norms
        change = lstsq(jacobian / norms[:, None], right, cond=1e-9, lapack_driver="gelsy")[0]
        V, f = V + change[: V.size].reshape(V.shape), f + change[V.size :] * estimation.sizes.values
        if np.abs(change).max() > 1e-2 * sizes[0]:
            return None
        run = Instance.from_vectors(problem, estimation.basis @ V, f)
        if run.valid:
            return run
    return None


def _jacobian(estimation: Estimation, V: Array, rows: Array, columns: Array) -> Array:
    """Of these pairs' inequalities, in V and the scaled values."""
    u, v, flows = inequality_data(estimation.problem, estimation.run, rows, columns)
    u, v = u @ estimation.basis, v @ estimation.basis
    products = u[:, :, None] * (v @ V)[:, None, :] + v[:, :, None] * (u @ V)[:, None, :]
    return -np.hstack([products.reshape(len(rows), V.size), flows * estimation.sizes.values])
