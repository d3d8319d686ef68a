"""Multipliers well inside a `Cone`, which leave room for rounding. They are only candidates. Clarabel finds them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pepit_hduality.kernel.floats import Array
from pepit_hduality.solve.lowering.spans import basis_among
from pepit_hduality.solve.rounding.cones import Cone
from pepit_hduality.solve.sdp.conic import conic, packed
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
