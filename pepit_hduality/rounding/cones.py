"""The multipliers that could prove a bound, and the equations that they must meet exactly.

A vector y has one entry for each row: a metric with its sign turned, a constraint, or an entry of a matrix
inequality. It proves the bound −Σ y·constant if its signs are right, the values cancel, and the slack
S = Σ y·(Gram coefficients) is positive semidefinite. Most models force some of y to zero and give S a kernel.
Rounding would destroy both, so they are found first and kept as linear equations.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from pepit_hduality.kernel.exact import added, integers, whole_terms
from pepit_hduality.kernel.floats import Array
from pepit_hduality.problems.forms import Forms
from pepit_hduality.problems.general import GeneralProblem
from pepit_hduality.problems.sizes import leaf_sizes

#: A singular value below this share of the largest comes from the rounding of the coefficients.
ROUNDING = 1e-13

#: A vector in the kernel of the slack, by leaf.
Direction = dict[int, Fraction]


@dataclass(frozen=True, eq=False)
class Cone:
    """The multipliers on some of the rows whose slack has a given kernel.

    Attributes:
        forms: All the rows. A matrix inequality M ⪰ 0 is the equalities ⟨u_i, u_j⟩ − M_ij = 0 in new vectors u,
            so that its multiplier is one more block of the slack.
        signed: The rows whose multipliers are not negative.
        n_metrics, n_vectors: The problem's. They are numbered first among the rows and among the leaves.
        sizes: The natural sizes of the vectors and the values.
        rows: Those in use.
        kernel: For some leaves, a direction that is 1 there and that the slack must map to zero.
        gauge: One leaf for each shift of the vectors that changes no slack, such as moving the origin.
    """

    forms: Forms
    signed: Array
    n_metrics: int
    n_vectors: int
    sizes: tuple[Array, Array]
    rows: Array
    kernel: dict[int, Direction] = field(default_factory=dict)
    gauge: tuple[int, ...] = ()

    @classmethod
    def of(cls, problem: GeneralProblem) -> Cone:
        """With every row, and no kernel."""
        forms, equalities = problem.flattened
        counts = len(problem.metrics), len(problem.vector_names)
        return cls(forms, ~equalities, *counts, leaf_sizes(forms), np.arange(len(forms)))

    @property
    def has_metric(self) -> bool:
        """Without one, nothing can be proved."""
        return bool((self.rows < self.n_metrics).any())

    @property
    def size(self) -> int:
        """It falls as the cone is narrowed."""
        return len(self.rows) + len(self.leaves)

    @cached_property
    def gram(self) -> Any:
        """Row r is the slack of the multiplier 1 on `rows[r]`, flattened."""
        return self.forms[self.rows].symmetric().gram

    @cached_property
    def leaves(self) -> Array:
        """Those on which the slack can be definite."""
        return np.setdiff1d(np.arange(self.forms.order), [*self.kernel, *self.gauge]).astype(int)

    @cached_property
    def units(self) -> tuple[Array, Array]:
        """A size for each multiplier and a factor for each leaf, with which the largest coefficients are near 1."""
        n, values, gram = self.forms.order, self.forms.values[self.rows].tocoo(), self.gram.tocoo()
        row, size = np.append(gram.row, values.row), abs(np.append(gram.data, values.data))
        a, b = np.append(gram.col // max(n, 1), n + values.col), np.append(gram.col % max(n, 1), n + values.col)
        by_row, by_leaf = np.ones(len(self.rows)), np.append(self.sizes[0], np.sqrt(self.sizes[1]))
        for round_ in range(8):
            for factors, index, power in ((by_row, row, 1.0), (by_leaf, a, 0.5)):
                largest = np.zeros(len(factors))
                np.maximum.at(largest, index, size * by_row[row] * by_leaf[a] * by_leaf[b])
                factors /= np.where(largest > ROUNDING**1.1 * bool(round_ or factors is by_leaf), largest, 1) ** power
        return by_row, by_leaf[:n]

    @cached_property
    def value_gauge(self) -> list[int]:
        """One value for each shift of the values that changes no row, such as adding a constant to a function."""
        matrix = self.forms.values[self.rows].toarray() * self.units[0][:, None] * self.sizes[1]
        sizes = np.linalg.norm(matrix, axis=0)
        triangle = np.linalg.qr(matrix / np.where(sizes > 0, sizes, np.inf), mode="r")
        return pivots_of(linalg.null_space(triangle, ROUNDING)) if len(sizes) else []

    @cached_property
    def equations(self) -> tuple[Array, Array, int]:
        """E·y = 0, in integers and in floats; and how many say that a value cancels. The rest are S·t = 0."""
        n, count, by_row = self.forms.order, len(self.rows), self.units[0]
        ((row, a, b, products), (on_row, k, values), _), _ = whole_terms(self.forms[self.rows].listed)
        row, a, b, products = np.tile(row, 2), np.append(a, b), np.append(b, a), np.tile(products, 2)
        parts = [np.delete(added((self.forms.values.shape[1], count), (k, on_row), values), self.value_gauge, axis=0)]
        real = [parts[0]]
        for direction in self.kernel.values():
            t = integers([direction.get(leaf, Fraction(0)) for leaf in range(n)])[0]
            used = (t != 0)[a] & ~np.isin(b, self.gauge)
            terms, places = products[used] * t[a[used]], (b[used], row[used])
            parts.append(added((n, count), places, terms))
            real.append(parts[-1] * (abs(parts[-1]) * round(10 / ROUNDING) > added((n, count), places, abs(terms))))
        whole, matrix = np.vstack(parts), _normalised(np.vstack(real), by_row)
        stated = np.asarray(matrix.any(axis=1))
        return whole[stated], matrix[stated], int(stated[: len(parts[0])].sum())

    @cached_property
    def independent_equations(self) -> Array:
        """In floats, without those that follow from others, or would but for rounding."""
        matrix = self.equations[1]
        return np.asarray(matrix[np.sort(independent((matrix * self.units[0]).T))])

    @property
    def flat(self) -> tuple[tuple[int, tuple[Fraction, ...]], ...]:
        """The kernel among the problem's own vectors, with each direction 0 at the others' leaves."""
        rows: dict[int, Array] = {}
        for pivot, direction in reversed(self.kernel.items()):
            t = np.array([direction.get(a, Fraction(0)) for a in range(self.forms.order)])
            rows[pivot] = t - sum(t[later] * row for later, row in rows.items())
        return tuple((pivot, tuple(t[: self.n_vectors])) for pivot, t in rows.items() if pivot < self.n_vectors)

    def moved(self, **changes: Any) -> Cone:
        """With another kernel or gauge. What depends on the rows alone is kept."""
        other = replace(self, **changes)
        if np.array_equal(other.rows, self.rows):
            vars(other).update(
                {name: vars(self)[name] for name in ("gram", "units", "value_gauge") if name in vars(self)}
            )
        return other


def _normalised(whole: Array, units: Array) -> Array:
    """Rows of integers as floats, of norm 1 in these units."""
    matrix, (rows, columns) = np.zeros(whole.shape), np.nonzero(whole)
    largest = np.ones(len(whole), dtype=object)
    np.maximum.at(largest, rows, abs(whole[rows, columns]))
    matrix[rows, columns] = whole[rows, columns] / largest[rows]
    return np.asarray(matrix / np.linalg.norm(matrix * units, axis=1, keepdims=True).clip(1e-300))


def independent(columns: Array, tolerance: float = 10 * ROUNDING) -> Array:
    """The indices of a well-conditioned basis among the columns."""
    if not columns.size:
        return np.zeros(0, dtype=int)
    triangle, order = linalg.qr(columns, mode="r", pivoting=True)
    pivots = abs(np.diag(triangle))
    return np.asarray(order[: np.count_nonzero(pivots > tolerance * pivots[0])])


def pivots_of(basis: Array, avoided: list[int] | None = None) -> list[int]:
    """One row for each column, on which the columns are independent. Early leaves, such as x⋆, are preferred."""
    rest, pivots = basis.copy(), []
    for _ in range(basis.shape[1]):
        sizes = np.linalg.norm(rest, axis=1)
        sizes[avoided or []] *= 1e-3
        pivots.append(int(np.argmax(sizes >= 0.1 * sizes.max())))
        row = rest[pivots[-1]]
        rest = rest - np.outer(rest @ row, row) / (row @ row)
    return pivots
