"""Facial reduction: finding the multipliers that must be zero, and the kernel that every slack must have.

A vector y has one multiplier for each row. It is a certificate if its signs are right, the values cancel, and the
slack S = Σ y·(Gram coefficients) is positive semidefinite. Two things leave such y no interior, which both the solver
and the prover need. A symmetry, such as moving all points together, is in the kernel of every slack: one leaf is set
to zero for each. A direction t in which runs can grow for free, such as a subgradient that no step uses, forces some
multipliers to zero, and S·t too.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.forms import NOISE, Forms
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.solve.lowering.spans import MANY, basis_among, independent, null_space, pivots_of
from pepit_hduality.solve.sdp.linear import Optimum, optimum

if TYPE_CHECKING:
    from typing_extensions import Self

#: A combination of the vectors, by leaf.
Direction = dict[int, Fraction]

#: So many random combinations of the rows stand for them all.
SAMPLES = 12


class Recession(NamedTuple):
    """A change of G and f that can be made at any length. It loosens `rows`, lengthens `leaves`, and does no harm."""

    gram: Array
    values: Array
    rows: Array
    leaves: Array


@dataclass(frozen=True, eq=False)
class Face:
    """The multipliers on some of the rows whose slack has a given kernel.

    Attributes:
        forms: All the rows.
        scaled: The same: symmetric, in the leaves' natural sizes, and of norm near 1.
        lengths: Those sizes of the vectors. A `Direction` is in the model's own units.
        signed: The rows whose multipliers are not negative.
        n_metrics, n_vectors: The problem's. They are numbered first among the rows and among the leaves.
        rows: Those in use.
        kernel: For some leaves, a direction that is 1 there, and 0 at the earlier ones, and that S must map to zero.
        gauge: One leaf for each shift of the vectors that changes no slack, such as moving the origin.
        recessions: What showed that the other rows are of no use, and that there is this kernel.
        faint: Leaves that go into the gauge only if no other will do.
    """

    forms: Forms
    scaled: Forms
    lengths: Array
    signed: Array
    n_metrics: int
    n_vectors: int
    rows: Array
    kernel: dict[int, Direction] = field(default_factory=dict)
    gauge: tuple[int, ...] = ()
    recessions: tuple[Recession, ...] = ()
    faint: tuple[int, ...] = ()

    @property
    def has_metric(self) -> bool:
        """Without one, there is no certificate."""
        return bool((self.rows < self.n_metrics).any())

    @property
    def size(self) -> int:
        """It falls as the face is narrowed."""
        return len(self.rows) + len(self.leaves)

    @cached_property
    def part(self) -> Forms:
        """The rows of `scaled` that are in use."""
        return self.scaled[self.rows]

    @cached_property
    def leaves(self) -> Array:
        """Those on which the slack can be definite."""
        return np.setdiff1d(np.arange(self.scaled.order), [*self.kernel, *self.gauge]).astype(int)

    @cached_property
    def products(self) -> tuple[Array, Any]:
        """The entries j·n + b of the vectors S·t_j that are not zero anyway, and each row's coefficients in them."""
        n, pivots = self.scaled.order, list(self.kernel)
        if not pivots:
            return np.zeros(0, dtype=int), sparse.csr_array((len(self.rows), 0))
        felt, terms = self.part.response(self.columns(self.kernel.values()))
        felt = felt.multiply(abs(felt) > NOISE * terms).tocsr()
        stated = abs(felt).sum(axis=0).reshape(len(pivots), n) > 0
        stated[:, list(self.gauge)] = False
        stated[:, pivots] = np.triu(stated[:, pivots])  # S is symmetric, so the others follow
        return np.flatnonzero(stated), 2 * felt[:, np.flatnonzero(stated)]

    @cached_property
    def flows(self) -> Any:
        """What must cancel, y·flows = 0: the coefficients of the values, then those of `products`."""
        return sparse.hstack([self.part.values, self.products[1]], format="csr")

    def columns(self, directions: Iterable[Direction]) -> Array:
        """Each direction in the natural sizes, with 1 as its largest entry."""
        columns = np.zeros((self.scaled.order, len(directions := list(directions))))
        for k, t in enumerate(directions):
            columns[list(t), k] = list(t.values())
        columns /= self.lengths[:, None]
        return np.asarray(columns / abs(columns).max(axis=0, initial=0))

    def unpacked(self, change: Array) -> tuple[Array, Array]:
        """The G and the f at which the rows' terms add up to flows·change."""
        count, entries = self.scaled.values.shape[1], np.zeros((len(self.kernel), self.scaled.order))
        entries.flat[self.products[0]] = change[count:]
        half = self.columns(self.kernel.values()) @ entries
        return half + half.T, change[:count]

    def moved(self, **changes: Any) -> Self:
        """With other rows, or another kernel or gauge. What depends on the rows alone is kept if they are."""
        other = replace(self, **changes)
        if np.array_equal(other.rows, self.rows):
            vars(other)["part"] = self.part
        return other

    def narrowed(self, probes: Sequence[Direction] = ()) -> Self:
        """Without the symmetries, and without what the signs of y and of some of the numbers tᵀSt force to zero.

        Args:
            probes: Directions t to try beside the leaves. A wrong guess does no harm.
        """
        face, count = self, None
        while face.has_metric:
            if count != len(face.rows):
                face, count = face.gauged(), len(face.rows)
            directions = [{int(a): Fraction(1)} for a in face.leaves]
            directions += [t for t in probes if not t.keys() & set(face.gauge)]
            if (following := face._receded(directions)).size == face.size:
                break
            face = following
        return face

    def gauged(self) -> Self:
        """With a leaf in the gauge for each shift that every slack maps to zero once the values cancel."""
        kept = np.setdiff1d(np.arange(self.n_vectors), self.gauge).astype(int)
        null = common_kernel(slacks(self.part, self.part.values, kept), len(self.rows))
        if not null.size:
            return self
        gauge = kept[
            pivots_of(null, avoided=np.flatnonzero(np.isin(kept, [*self.kernel, *self.faint])).tolist())
        ].tolist()
        kernel = _extended({}, (t for t in self.kernel.values() if not t.keys() & set(gauge)))
        return self.moved(gauge=(*self.gauge, *gauge), kernel=kernel)

    def _receded(self, directions: list[Direction]) -> Self:
        """After a change of the values, the products and the squares of these directions that harms no row."""
        columns, signed = self.columns(directions), self.signed[self.rows]
        squares = self.part.squares(columns)
        if (result := widest(self.flows, squares, signed)) is None:
            return self
        change, weights = np.split(result.of_rows * (abs(result.of_rows) > 1e-10), [self.flows.shape[1]])
        weights = np.where(weights < -0.5, -weights, 0)
        slopes = self.flows @ change + squares @ weights
        loosened = signed & (slopes < -0.5)
        # The program has a wider tolerance, and takes a tiny square for zero. A bound could then be false.
        harmless = abs(slopes) <= 1e-12 * (abs(self.flows) @ abs(change) + abs(squares) @ weights)
        if not ((harmless | loosened).all() and (loosened.any() or weights.any())):
            return self
        kernel, (gram, values) = _extended(self.kernel, compress(directions, weights)), self.unpacked(change)
        leaves = np.array([a for a in kernel if a not in self.kernel], dtype=int)
        recession = Recession(gram + columns * weights @ columns.T, values, self.rows[loosened], leaves)
        return self.moved(rows=self.rows[~loosened], kernel=kernel, recessions=(*self.recessions, recession))


def all_rows(problem: GeneralProblem) -> tuple[Forms, Array]:
    """`problem.flattened`. With no matrices that is `problem.rows` itself, whose sizes are then found only once."""
    return problem.flattened if problem.matrices else (problem.rows, problem.claim(0).equalities)


def _extended(kernel: dict[int, Direction], directions: Iterable[Direction]) -> dict[int, Direction]:
    """Each direction is reduced by those before it, and kept if anything is left."""
    kernel = dict(kernel)
    for t in directions:
        for pivot, known in kernel.items():
            if share := t.get(pivot):
                t = {a: x for a in sorted(t | known) if (x := t.get(a, 0) - share * known.get(a, 0))}
        if t:
            pivot = max(t, key=lambda a: abs(t[a]))
            kernel[pivot] = {a: x / t[pivot] for a, x in t.items()}
    return kernel


def slacks(forms: Forms, flows: Any, leaves: Array, count: int = SAMPLES) -> Array:
    """The matrices, on these leaves, of `count` random combinations y of symmetric rows with y·flows = 0."""
    weights = np.random.default_rng(0).standard_normal((count, len(forms)))
    if flows is not None and flows.nnz:
        flows = flows[:, np.unique(flows.indices)].toarray()
        flows /= np.linalg.norm(flows, axis=0)
        basis = np.linalg.qr(flows[:, independent(flows.T) if flows.shape[1] > MANY else basis_among(flows)])[0]
        weights = weights - weights @ basis @ basis.T
    if 2 * len(leaves) < forms.order:
        forms, leaves = forms.block(leaves), np.arange(len(leaves))
    return np.asarray((weights @ forms.gram).reshape(count, forms.order, forms.order)[:, leaves[:, None], leaves])


def common_kernel(samples: Array, rows: int) -> Array:
    """What all these `slacks` map to zero, but for the rounding of a sum of so many rows of norm 1."""
    count, n, _ = samples.shape
    return null_space(samples.reshape(count * n, n), 1e-13 * np.sqrt(count * rows))


def widest(flows: Any, squares: Any, signed: Array) -> Optimum | None:
    """Maximise Σ min(1, y_r) + Σ min(1, (y·squares)_k) over the multipliers with y·flows = 0.

    Each term ends at 1, unless it is zero for all such multipliers. The dual solution then shows why.
    The rows are those of `flows`, then of `squares`. The variables are the part of y above 1, the part below 1,
    and min(1, (y·squares)_k).
    """
    (count, n), rows, zeros = squares.shape, np.flatnonzero(signed), np.zeros(flows.shape[1])
    terms = sparse.hstack([flows, -squares], format="csr")
    matrix = sparse.vstack([terms, terms[rows], sparse.eye_array(n, len(zeros) + n, k=len(zeros), format="csr")]).T
    above = np.column_stack([np.where(signed, 0, -np.inf), np.full(count, np.inf)])
    return optimum(
        np.append(np.zeros(count), -np.ones(len(rows) + n)),
        matrix,
        (np.append(zeros, np.full(n, -np.inf)), np.zeros(len(zeros) + n)),
        np.vstack([above, np.tile([0, 1], (len(rows) + n, 1))]),
    )
