"""Sparse programs with many cones, for Clarabel."""

from typing import Any

import numpy as np
from scipy import sparse

from pepit_hduality.kernel.floats import Array


def packed(parts: list[Array]) -> tuple[Array, Array, Array]:
    """The rows and columns of the entries of these diagonal blocks in Clarabel's order, and each one's factor."""
    lower = {n: np.array(np.tril_indices(n)) for n in set(map(len, parts))}
    i, j = np.hstack([np.zeros((2, 0), dtype=int), *(each[lower[len(each)]] for each in parts)])
    return i, j, np.where(i == j, 1, np.sqrt(2))


def conic(
    zero: tuple[Any, Any, Any],
    nonnegative: list[tuple[Any, Any, Any]],
    semidefinite: Any,
    blocks: list[Array],
    cost: Array | None = None,
    tolerance: float = 1e-12,
) -> tuple[Array, Array, Array]:
    """Maximise the margin δ or, with δ = 0, minimise cost·x.

    Args:
        zero, nonnegative: (A, m, b), for which b − A·x − m·δ is that.
        semidefinite: An A for which −A·x, as a `packed` matrix, is at least δ·I.

    Returns:
        x with δ after it, the multipliers of the inequalities, and that of the matrix.
    """
    import clarabel

    (i, j, packing), count = packed(blocks), semidefinite.shape[1]
    groups = [[zero, *[(np.zeros((1, count)), 1, 0)] * (cost is not None)], nonnegative, [(semidefinite, i == j, 0)]]
    rows = [(sparse.csr_array(A), m, b) for group in groups for A, m, b in group]
    margins, right = (np.concatenate([np.broadcast_to(row[k], row[0].shape[0]) for row in rows]) * 1.0 for k in (1, 2))
    matrix = sparse.csc_matrix(
        sparse.hstack([sparse.vstack([row[0] for row in rows]), sparse.csr_array(margins[:, None])])
    )
    sizes = [sum(row[0].shape[0] for row in group) for group in groups[:2]]
    cones = [clarabel.ZeroConeT(sizes[0]), clarabel.NonnegativeConeT(sizes[1])]
    cones += [clarabel.PSDTriangleConeT(len(each)) for each in blocks if len(each)]
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.chordal_decomposition_enable = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    objective = np.append(np.zeros(count), -1) if cost is None else np.append(cost, 0)
    try:
        solved = clarabel.DefaultSolver(
            sparse.csc_matrix((count + 1,) * 2), objective, matrix, right, cones, settings
        ).solve()
        x, z = np.nan_to_num(solved.x), np.nan_to_num(solved.z)
    except BaseException as error:  # on a matrix that it cannot factorise, Clarabel panics, which is no `Exception`
        if type(error).__name__ != "PanicException":
            raise
        x, z = np.zeros(count + 1), np.zeros(len(right))
    dual = np.zeros((sum(map(len, blocks)),) * 2)
    dual[i, j] = dual[j, i] = z[sum(sizes) :] / packing
    return x, z[sizes[0] : sum(sizes)], dual
