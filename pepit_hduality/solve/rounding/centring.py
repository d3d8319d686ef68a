"""Multipliers well inside a `Cone`, which leave room for rounding. They are only candidates. Clarabel finds them."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pepit_hduality.kernel.floats import Array
from pepit_hduality.solve.lowering.spans import basis_among
from pepit_hduality.solve.rounding.cones import Cone
from pepit_hduality.support.memory import conic_bytes, memory_budget

#: Clarabel is given matrices with up to this many rows. Its time grows like the sixth power, and its memory the fourth.
LARGEST_BLOCK = 110


def is_affordable(order: int, rows: int) -> bool:
    """Whether `conic` may be given a matrix of that order, with that many multipliers."""
    return order <= LARGEST_BLOCK and conic_bytes(order, {}, rows) <= memory_budget()


class Centre(NamedTuple):
    """Multipliers y with the margin δ: in the cone's units, y ≥ δ and S ⪰ δ·I.

    Attributes:
        gram: The dual solution, over the cone's leaves. If δ = 0, every slack maps its range to zero.
    """

    y: Array
    margin: float
    gram: Array


def centre(cone: Cone, bound: float | None = None) -> Centre:
    """The widest margin among the proofs of that bound, or of any."""
    return _solve(cone, bound, widest=True)


def best(cone: Cone) -> Array:
    """The multipliers of the least bound."""
    return _solve(cone, None, widest=False).y


def blocks(cone: Cone) -> list[Array]:
    """The slack's diagonal blocks, as positions in `cone.leaves`."""
    linked = (abs(cone.part.gram).sum(axis=0) > 0).reshape(cone.forms.order, cone.forms.order)
    count, labels = connected_components(linked[np.ix_(cone.leaves, cone.leaves)])
    return [np.flatnonzero(labels == each) for each in range(count)]


def _solve(cone: Cone, bound: float | None, widest: bool) -> Centre:
    by_row, signed, count = cone.units[0], cone.signed[cone.rows], len(cone.rows)
    i, j, packing = packed(parts := blocks(cone))
    slack = cone.part.gram[:, cone.leaves[i] * cone.forms.order + cone.leaves[j]].multiply(packing)
    weights = (cone.rows < cone.n_metrics) * by_row
    excess = -cone.part.constants - (bound or 0) * weights
    excess /= abs(excess).max() or 1
    scale = (signed + (i == j) @ slack.T) / cone.size if widest and bound is None else weights / weights.max()
    nonnegative = [(-sparse.eye_array(count, format="csr")[signed], 1, 0)]
    nonnegative += [(excess[None], 0, 0)] * bool(widest and bound is not None and excess.any())
    equations = cone.equations[1] * by_row
    equations = np.vstack([scale, equations[np.sort(basis_among(equations.T))]])
    zero = equations, 0, np.eye(1, len(equations))[0]
    x, _, gram = conic(zero, nonnegative, -slack.T, parts, None if widest else excess)
    return Centre(x[:-1] * by_row / weights.max(), float(x[-1]), gram)


def packed(parts: list[Array]) -> tuple[Array, Array, Array]:
    """The rows and columns of the entries of these diagonal blocks in Clarabel's order, and each one's factor."""
    i, j = np.hstack([np.zeros((2, 0), dtype=int), *(each[np.array(np.tril_indices(len(each)))] for each in parts)])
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
