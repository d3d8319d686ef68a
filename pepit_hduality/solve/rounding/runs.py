"""Exact runs that show a general problem to be unbounded.

The constraints often force some vectors to be equal and some inequalities to be tight. Those are found first, so that
what is left has an interior, and a run from inside it can be rounded. This is the dual side of a `Face`: as one, each
entry of the Gram matrix would be a multiplier and each row a dense equation, which is too large to solve exactly.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from pepit_hduality.kernel.exact import integers
from pepit_hduality.kernel.floats import EPSILON, Array
from pepit_hduality.kernel.runs import rows_at
from pepit_hduality.model.forms import Forms
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.model.leaf_sizes import leaf_sizes
from pepit_hduality.model.numbers import as_fractions
from pepit_hduality.model.unboundedness import any_run, curves, is_positive_run, rays
from pepit_hduality.solve.lowering.spans import pivots_of
from pepit_hduality.solve.rounding.centring import is_affordable
from pepit_hduality.solve.rounding.directions import simplest_basis
from pepit_hduality.solve.rounding.equations import corrections
from pepit_hduality.solve.rounding.margins import errors
from pepit_hduality.solve.sdp.conic import conic, packed

#: Curves are sought in all their vectors, with the rows of the matrix inequalities, if there are no more than this.
LAST_TRY = 50

#: Below this margin, the runs count as having no interior.
NO_ROOM = 1e-7


@np.errstate(all="ignore")
def is_unbounded(problem: GeneralProblem) -> bool:
    """True only if the kernel has passed a run and a ray, or a curve."""
    n, (has_ray, moving) = len(problem.vector_names), _positive_run(rays(problem))
    if has_ray:
        rest = (np.zeros(shape, dtype=object) for shape in ((n, n), len(problem.value_names)))
        return is_positive_run(any_run(problem), *rest) or bool(positive_run(any_run(problem)))
    if not problem.rows.constants.any() or not is_affordable(len(moving), len(problem.rows)):
        return False
    # A curve leaves along a ray. It is enough, mostly, that it starts in the vectors that rays cannot move.
    moving, curve = moving[:n, (moving[:n] != 0).any(axis=0)], curves(problem)
    held = np.delete(np.eye(n, dtype=int), pivots_of(moving.astype(float)), axis=1)
    basis = block_diag(held, moving, np.eye(3 * sum(each.size for each in problem.matrices), dtype=int))
    return bool(_positive_run(curve, basis)[0] or (len(basis) <= LAST_TRY and positive_run(curve)))


@np.errstate(all="ignore")
def positive_run(problem: GeneralProblem) -> tuple[Array, Array] | None:
    """The Gram matrix and the values, in fractions, of a run with positive metrics that the kernel has passed."""
    return _positive_run(problem)[0]


def _positive_run(problem: GeneralProblem, basis: Array | None = None) -> tuple[tuple[Array, Array] | None, Array]:
    """Such a run in that span, clear of rounding; and what span was left."""
    (forms, tight), n, count = problem.flattened, len(problem.vector_names), len(problem.value_names)
    basis = np.eye(forms.order, dtype=int) if basis is None else basis
    if not is_affordable(basis.shape[1], len(forms)):
        return None, basis
    # The constants become the coefficients of one more value, which must be positive like the metrics.
    strict = np.append(np.arange(len(forms)) < len(problem.metrics), True)
    forms = Forms.stack([forms.homogenised(), Forms.from_terms([{count: -1}], forms.order, count + 1)])
    face = _Face(forms, np.append(tight, False), as_fractions(basis))
    while not (face.tight | face.idle)[strict].any():
        margin, point, weights, slack = (0.0, np.zeros(0), 0.0, face.squares) if face.squares.any() else face.centre()
        if margin > NO_ROOM:
            if (run := face.rounded(point)) is None or not (one := run[1][-1]) > 0:
                break
            found = run[0][:n, :n] / one, run[1][:-1] / one
            return found if _is_clear(forms, *run) and is_positive_run(problem, *found) else None, basis
        if (smaller := face.without(slack, weights)) is None:
            break
        face = smaller
    return None, face.basis


def _is_clear(forms: Forms, gram: Array, values: Array) -> bool:
    """Whether each row is exactly zero, or further from it than rounding can have put it."""
    totals, one = rows_at(forms.listed, gram, values)
    terms = abs(forms).at(abs(gram).astype(float), abs(values).astype(float))
    return bool(((totals == 0) | (abs(totals) / one > errors(forms) * terms)).all())


@dataclass(frozen=True, eq=False)
class _Face:
    """The runs on which the vectors are `basis` times some others, and the rows `tight` are zero."""

    forms: Forms
    tight: Array
    basis: Array

    @cached_property
    def scaled(self) -> tuple[Forms, Array, Array]:
        """The rows in those other vectors, without what rounding left of a zero, in natural sizes; and those sizes."""
        forms = self.forms.symmetric().substituted(sparse.csr_array(self.basis.astype(float)), 8 * EPSILON)
        lengths, sizes = leaf_sizes(forms)
        lengths *= abs(forms).combined(np.ones(len(forms)))[0].any(axis=0)  # what no row feels stays at zero
        return forms.in_units(lengths, sizes).normalised()[0], lengths, sizes

    @property
    def idle(self) -> Array:
        """The rows that have no term left."""
        return np.asarray(np.diff(self.scaled[0].gram.indptr) + np.diff(self.scaled[0].values.indptr) == 0)

    @cached_property
    def squares(self) -> Array:
        """The sum of the rows that say that a sum of squares is zero. Those are found with no solver's error."""
        forms, n = self.scaled[0], self.basis.shape[1]
        (rows, a, b, products), total = forms.entries(), np.zeros((n, n))
        diagonals, plain = forms.gram[:, np.arange(n) * (n + 1)].toarray(), np.diff(forms.values.indptr) == 0
        plain[rows[products**2 > diagonals[rows, a] * diagonals[rows, b] * (1 + 1e-12)]] = False
        for row in np.flatnonzero(plain & diagonals.any(axis=1)):
            matrix = forms.gram[[row]].toarray().reshape(n, n) * (
                np.sign(diagonals[row].sum()) if self.tight[row] else 1
            )
            total += matrix * (np.linalg.eigvalsh(matrix)[0] > -1e-13)
        return total

    def without(self, slack: Array, weights: Array | float = 0.0) -> "_Face | None":
        """If Σ weight·row is the sum of squares `slack`, those rows and squares are zero. None if that is no gain."""
        (sizes, vectors), lengths = np.linalg.eigh(slack), self.scaled[1]
        least = 1e-2 * max(sizes.max(initial=0), np.max(weights))
        # Each direction is a combination of the vectors that is zero, which gives its pivot.
        found = simplest_basis(vectors[:, sizes > least], 1 / np.where(lengths > 0, lengths, 1), 1e-3)
        basis, tight = self.basis.copy(), self.tight | (weights > least)
        for pivot, direction in found.items():
            for a, entry in direction.items():
                basis[:, a] -= entry * self.basis[:, pivot]
        if not found and (tight == self.tight).all():
            return None
        return _Face(self.forms, tight, np.delete(basis, list(found), axis=1))

    def centre(self) -> tuple[float, Array, Array, Array]:
        """The widest margin δ of the inequalities and of G ⪰ δ·I; that run, packed; and the weights and slack."""
        (i, j, _), matrix, loose = packed([np.arange(n := self.basis.shape[1])]), self._matrix, ~self.tight & ~self.idle
        on_gram, on_values = (
            sparse.eye_array(matrix.shape[1], format="csr")[each] for each in np.s_[: len(i), len(i) :]
        )
        limits = sparse.vstack([(i == j)[None] @ on_gram / max(n, 1), on_values / 1e3, -on_values / 1e3])
        x, duals, slack = conic(
            zero=(matrix[self.tight & ~self.idle], 0, 0),
            nonnegative=[(matrix[loose], 1, 0), (limits, 0, 1)],
            semidefinite=-on_gram,
            blocks=[np.arange(n)],
            tolerance=1e-10,
        )
        weights = np.zeros(len(loose))
        weights[loose] = duals[: loose.sum()]
        return float(x[-1]), x[:-1], weights, slack

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        """The rows, in the packed Gram matrix and the values."""
        forms, (i, j, packing) = self.scaled[0], packed([np.arange(self.basis.shape[1])])
        return sparse.hstack([forms.gram[:, i * forms.order + j].multiply(packing), forms.values], format="csr")

    def rounded(self, point: Array) -> tuple[Array, Array] | None:
        """The Gram matrix and the values near a packed run, in fractions with which the tight rows are zero."""
        (_, lengths, sizes), (i, j, packing) = self.scaled, packed([np.arange(n := self.basis.shape[1])])
        x = as_fractions(point * np.append(lengths[i] * lengths[j] / packing, sizes))
        rows, (basis, one) = np.flatnonzero(self.tight & ~self.idle), integers(self.basis)

        def run(x: Array) -> tuple[Array, Array]:
            (whole, unit), inner = integers(x), np.zeros((n, n), dtype=object)
            inner[i, j] = inner[j, i] = whole[: len(i)]
            used = np.flatnonzero((inner != 0).any(axis=0))
            gram = basis[:, used] @ inner[np.ix_(used, used)] @ basis[:, used].T
            return gram * Fraction(1, unit * one * one), x[len(i) :]

        def exactly(equations: Array, unknowns: Array) -> tuple[Array, Array, Fraction]:
            forms, units = (
                self.forms[rows[equations]],
                (np.arange(len(x)) == unknowns[:, None]).astype(int).astype(object),
            )
            sides = [
                totals * Fraction(1, unit)
                for totals, unit in (rows_at(forms.listed, *run(each)) for each in (*units, x))
            ]
            (left, on_left), (right, on_right) = integers(sides[:-1]), integers(sides[-1])
            return left.T, right, Fraction(on_left, on_right)

        if (changes := corrections(self._matrix[rows].toarray(), exactly)) is None:
            return None
        for place, change in changes.items():
            x[place] -= change
        return run(x)
