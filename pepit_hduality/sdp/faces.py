"""Facial reduction: taking from a general problem what leaves its certificates no room.

A symmetry, such as moving all points together, is in the kernel of every slack: one leaf is set to zero for each.
A direction in which runs can grow for free, such as a subgradient that no step uses, forces some multipliers and
some rows of the slack to be zero. Those leaves leave the Gram matrix, and their products become values.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pepit_hduality.kernel.floats import Array
from pepit_hduality.problems.forms import NOISE, Forms
from pepit_hduality.sdp.symmetries import without_symmetries


class Recession(NamedTuple):
    """A change of G and f that can be made at any length. It loosens `rows`, lengthens `leaves`, and does no harm."""

    gram: Array
    values: Array
    rows: Array
    leaves: Array


@dataclass(frozen=True, eq=False)
class Face:
    """What is left of some forms, and the way back.

    Attributes:
        rows: Those whose multipliers may be nonzero.
        leaves: The vectors that stay in the Gram matrix.
        products: The entries a·n + b of the Gram matrix that have become values.
        flows: The coefficients of the values and of those products, in each of `rows`.
        cycle: Multipliers of `rows` that add up to 0 ≤ 0. Each inequality that has one holds with equality.
    """

    forms: Forms
    rows: Array
    leaves: Array
    products: Array
    flows: Array
    cycle: Array
    recessions: tuple[Recession, ...]

    def lifted(self, factor: Array, values: Array, reach: float = 1.0) -> tuple[Array, Array]:
        """All vectors and values, from those of the face.

        Args:
            reach: How far each recession goes, as a share of what its rows and leaves need.
        """
        n, done = self.forms.order, self.leaves
        gram, f = _unpacked(self.forms, self.products, values)
        gram[np.ix_(done, done)] = factor @ factor.T
        vectors = np.zeros((n, factor.shape[1]))
        vectors[done] = factor
        for each in self.recessions[::-1]:
            new, rows = each.leaves, self.forms[each.rows]
            known = np.linalg.lstsq(vectors[done], gram[np.ix_(done, new)], rcond=None)[0].T
            missing, roots = known @ known.T - gram[np.ix_(new, new)], np.sqrt(each.gram.diagonal()[new])
            for_leaves = np.linalg.eigvalsh(missing / np.outer(roots, roots))
            for_rows = rows.at(gram, f) / (rows.constants - rows.at(each.gram, each.values))
            length = 1.01 * max(for_leaves.max(initial=0), for_rows.max(initial=0)) + 1e-3 * np.sum(factor**2)
            gram, f = gram + reach * length * each.gram, f + reach * length * each.values
            squares, directions = np.linalg.eigh(gram[np.ix_(new, new)] - known @ known.T)
            vectors = np.pad(vectors, ((0, 0), (0, len(new))))
            vectors[new], done = np.hstack([known, directions * np.sqrt(squares.clip(0))]), np.append(done, new)
        return vectors, f


def reduced(forms: Forms, equalities: Array) -> Face:
    """The face of these rows, which are symmetric and have norm 1. Their last value is the objective."""
    n, rows = forms.order, np.arange(len(forms))
    leaves, linear = without_symmetries(forms, forms.values.toarray(), np.arange(n)), np.zeros(0, dtype=int)
    recessions: list[Recession] = []
    while True:
        part = forms[rows]
        first, second = np.meshgrid(linear, np.append(linear, leaves), indexing="ij")
        products = (first * n + second)[(first <= second) | np.isin(second, leaves)]
        columns = _cleaned(part.gram[:, products].multiply(2 - (products // n == products % n)))
        stated = np.flatnonzero(abs(columns).sum(axis=0))
        products, flows = products[stated], sparse.hstack([part.values, columns[:, stated]], format="csr")
        found = _recession(flows, _cleaned(part.gram[:, leaves * (n + 1)]), equalities[rows], forms.values.shape[1] - 1)
        if found is None:
            break
        change, squares, loosened = found
        gram, values = _unpacked(forms, products, change)
        gram[leaves, leaves] = squares
        recessions.append(Recession(gram, values, rows[loosened], leaves[squares > 0]))
        rows, linear, leaves = rows[~loosened], np.append(linear, leaves[squares > 0]), leaves[squares == 0]
    dense = flows.toarray()
    if recessions:
        leaves = without_symmetries(part, dense, leaves)
    # Squares seldom cancel, so only the rows without any are tried.
    plain = np.flatnonzero((abs(_cleaned(part.gram[:, leaves * (n + 1)])).sum(axis=1) == 0) & (part.constants == 0))
    upper = np.add.outer(leaves * n, leaves)[np.triu_indices(len(leaves), 1)]
    terms, cycle = (
        sparse.hstack([flows[plain], _cleaned(part.gram[plain][:, upper])], format="csr"),
        np.zeros(len(rows)),
    )
    cycle[plain] = _cycle(terms[:, np.unique(terms.indices)], equalities[rows][plain])
    return Face(forms, rows, leaves, products, dense, cycle, tuple(recessions))


def _cleaned(matrix: Any) -> Any:
    matrix = sparse.csr_array(matrix, copy=True)
    matrix.data[np.abs(matrix.data) < NOISE] = 0
    matrix.eliminate_zeros()
    return matrix


def _unpacked(forms: Forms, products: Array, values: Array) -> tuple[Array, Array]:
    """A face's values, as entries of a Gram matrix and the forms' own values."""
    gram, count = np.zeros((forms.order,) * 2), forms.values.shape[1]
    a, b = np.divmod(products, max(forms.order, 1))
    gram[a, b] = gram[b, a] = values[count:]
    return gram, values[:count]


def _recession(flows: Any, diagonals: Any, equalities: Array, objective: int) -> tuple[Array, Array, Array] | None:
    """A change of the values and of the leaves' squares that harms no row, and the rows that it loosens."""
    others = np.arange(flows.shape[1]) != objective
    if (result := _widest(flows[:, others], diagonals, equalities)) is None:
        return None
    change, squares = np.zeros(flows.shape[1]), np.where(result.ineqlin.marginals < -0.5, -result.ineqlin.marginals, 0)
    change[others] = result.eqlin.marginals
    slopes = flows @ change + diagonals @ squares
    loosened = ~equalities & (slopes < -0.5)
    # The program has its own, wider tolerance.
    harmless = np.abs(slopes) <= 1e-12 * (abs(flows) @ np.abs(change) + abs(diagonals) @ squares)
    return (change, squares, loosened) if (harmless | loosened).all() and (loosened.any() or squares.any()) else None


def _cycle(flows: Any, equalities: Array) -> Array:
    """Multipliers under which these rows cancel outright, positive on as many inequalities as can be."""
    count = len(equalities)
    if equalities.all() or (result := _widest(flows, sparse.csr_array((count, 0)), equalities)) is None:
        return np.zeros(count)
    y = np.array(result.x[:count])
    y[~equalities] = np.where(result.x[count:] > 0.5, y[~equalities] + result.x[count:], 0)
    return y * bool(y[~equalities].any() and (np.abs(y @ flows) <= 1e-13 * (np.abs(y) @ abs(flows))).all())


def _widest(flows: Any, diagonals: Any, equalities: Array) -> Any:
    """SciPy's result for: maximise Σ min(1, y_r) + Σ min(1, S_aa) over the multipliers y that cancel the values.

    Each term ends at 1, unless it is zero for all such multipliers. The dual solution then shows why.
    """
    from scipy.optimize import linprog

    (count, n), signed = diagonals.shape, np.flatnonzero(~equalities)
    if not count:
        return None
    # The variables are the part of y above 1, the part below 1, and min(1, S_aa).
    above = np.column_stack([np.where(equalities, -np.inf, 0), np.full(count, np.inf)])
    result = linprog(
        np.append(np.zeros(count), -np.ones(len(signed) + n)),
        A_ub=sparse.hstack([-diagonals.T, -diagonals[signed].T, sparse.eye_array(n)]),
        b_ub=np.zeros(n),
        A_eq=sparse.hstack([flows.T, flows[signed].T, sparse.csr_array((flows.shape[1], n))]),
        b_eq=np.zeros(flows.shape[1]),
        bounds=np.vstack([above, np.tile([0, 1], (len(signed) + n, 1))]),
    )
    return result if result.success else None
