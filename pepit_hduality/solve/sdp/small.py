"""The iteration of `interior_point` for a small program, where the time is Python's and not the arithmetic's.

Everything is one explicit matrix G, with a row for each variable: its scaled coefficient matrix, flattened, and then
its scaled coefficients in the inequalities. A point is likewise one vector. So an iteration is some sixty calls.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dgeqrf, dpotrf, dpotrs, dsyev

from pepit_hduality.kernel.floats import Array
from pepit_hduality.solve.sdp import interior_point
from pepit_hduality.solve.sdp.interior_point import FACTORISATIONS, MAX_ITERATIONS, Iterate, first_point
from pepit_hduality.solve.sdp.program import Program

#: The most operations in forming G and factorising it, for which this is the faster way.
LARGEST = 1.5e7

#: The size of the first point. A small program's natural sizes are near the true ones.
START = 2.0


def _is_small(program: Program) -> bool:
    """Whether `iterates` takes its own way."""
    count, entries = len(program.cost), program.constant.size
    work = count * (entries + len(program.inequalities.offset)) * max(count, entries)
    return program.constant.ndim == 2 and not len(program.targets) and entries > 0 and work <= LARGEST


def iterates(program: Program, start: Iterate | None = None, persist: bool = True) -> Iterator[Iterate]:
    """As `interior_point.iterates`, which takes any program that is not small and, to `persist`, any that stalls."""
    if not _is_small(program):
        yield from interior_point.iterates(program, FACTORISATIONS, start)
        return
    atoms, linear, count, n = program.atoms, program.inequalities, len(program.cost), len(program.constant)
    products = atoms.folded(atoms.u[:, :, None] * atoms.v[:, None])
    matrices = np.vstack([(products + products.mT).reshape(count, -1) / 4, program.constant.ravel() / 2])
    rows = np.zeros((count + 1, len(linear.offset)))
    rows[linear.bounded, np.arange(len(linear.bounded))] = linear.signs
    rows[:-1, len(linear.bounded) :], rows[-1] = linear.rows.T, linear.offset
    point = start or first_point(program, START)
    for _ in range(MAX_ITERATIONS):
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                following, length = _advance(program.cost, matrices, rows, point, n)
        except (np.linalg.LinAlgError, FloatingPointError):
            break
        if length < 1e-3:
            break
        yield (point := following)
    if persist:
        yield from interior_point.iterates(program, FACTORISATIONS, point)


def _advance(cost: Array, matrices: Array, rows: Array, point: Iterate, n: int) -> tuple[Iterate, float]:
    y, R, lam, k, scale = point.y, point.R, point.lam, n * n, np.sqrt(point.z / point.s)
    congruence = R[:, None, :, None] * R[:, None]
    # Rounding must not make the scaled matrices asymmetric: near the end, that would swamp the step.
    whole = np.concatenate([matrices @ (congruence + congruence.mT).reshape(k, k), rows * scale], axis=1)
    G, middle, roots = whole[:-1], point.s * scale, np.sqrt(lam)
    centre = np.concatenate([np.zeros(k), middle])
    centre[: k : n + 1] = lam
    relative = 1 / np.concatenate([(roots[:, None] * roots).ravel(), middle])
    residual, dual_residual, gap = y @ G + whole[-1] - centre, cost - G @ centre, centre @ centre

    normal = G @ G.T
    factor, failed = dpotrf(normal, clean=False)
    if failed or (factor.diagonal() ** 2 / normal.diagonal()).min() < 1e-9:
        factor = dgeqrf(G.T)[0][: len(G)]  # orthogonal transformations square nothing

    def extremes(step: Array) -> tuple[float, float]:
        """The least and the largest change, relative to the point."""
        step = step * relative
        values = dsyev(step[:k].reshape(n, n), compute_v=False)[0]
        return min(values[0], step[k:].min()), max(values[-1], step[k:].max())

    # The predictor has dS + dZ = −centre, so one set of eigenvalues gives both its lengths.
    dS = dpotrs(factor, -G @ residual - cost)[0] @ G + residual
    dZ, (low, high) = -centre - dS, extremes(dS)
    alpha, beta = -1 / min(low, -1), 1 / max(1 + high, 1)
    target = min(1, max((centre + alpha * dS) @ (centre + beta * dZ), 0) / gap) ** 2 * gap / (n + len(middle))
    damping, product = 0.85 + 0.13 * min(alpha, beta), dS[:k].reshape(n, n) @ dZ[:k].reshape(n, n)

    T = np.concatenate([((product + product.T) / -(lam[:, None] + lam)).ravel(), (target - dS[k:] * dZ[k:]) / middle])
    T[: k : n + 1] += target / lam
    T -= centre
    dy, dS = 0 * y, residual
    for _ in range(2 + (gap < 1e-6 * abs(cost @ y))):  # each pass also makes up for the rounding in the last
        more = dpotrs(factor, G @ (T - dS) - dual_residual)[0]
        dy, dS = dy + more, dS + more @ G
    dZ = T - dS
    alpha, beta = (min(1, -damping / min(extremes(each)[0], -1e-9)) for each in (dS, dZ))
    S, Z = centre + alpha * dS, centre + beta * dZ

    root, failed = dpotrf(Z[:k].reshape(n, n), lower=True)
    if failed:
        raise np.linalg.LinAlgError("rounding has left the cone")
    squares, V, _ = dsyev(root.T @ S[:k].reshape(n, n) @ root)
    lam, left = np.sqrt(squares), point.infeasibility * (1 - alpha)
    following = Iterate(y + alpha * dy, S[k:] / scale, Z[k:] * scale, point.w, R @ (root @ V / np.sqrt(lam)), lam, left)
    return following, max(alpha, beta)
