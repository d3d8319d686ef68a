"""Certificates and instances of a `GeneralProblem`, and what they supply to the two checks."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from pepit_hduality.certificates.checks import Check
from pepit_hduality.errors import InputError
from pepit_hduality.kernel.floats import EPSILON, Array, diagonal_sizes, indefiniteness, violation
from pepit_hduality.kernel.residuals import Combination, Residuals, Yardsticks
from pepit_hduality.model.forms import Forms
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.model.numbers import frozen, positive
from pepit_hduality.support.display import Displayed

#: The relative residuals that `GeneralCertificate.check` and `GeneralInstance.valid` forgive.
CERTIFICATE_TOLERANCE, INSTANCE_TOLERANCE = 1e-12, 1e-10

#: A certificate's residuals are relative to its terms, but never to more than this many times the size of the
#: metrics and the bound. Inflating the multipliers therefore buys no tolerance.
LARGEST_WEIGHT = 1e6

#: An instance's are relative to its terms too, within these multiples of their natural size for its value.
LEAST_TERMS, LARGEST_TERMS = 1e-2, 1e3


@dataclass(frozen=True, eq=False, repr=False)
class GeneralCertificate(Displayed):
    """Multipliers that make bound − Σ weight·metric + Σ multiplier·constraint − Σ ⟨Z, matrix⟩ a sum of squares.

    Attributes:
        weights: One for each metric. They are not negative, and add up to 1.
        multipliers: One for each constraint. Those of inequalities are not negative.
        matrix_multipliers: A Z for each matrix inequality, with Z + Zᵀ positive semidefinite.
    """

    problem: GeneralProblem
    weights: Array
    multipliers: Array
    matrix_multipliers: tuple[Array, ...] = ()

    def __post_init__(self) -> None:
        problem = _general(self.problem)
        parts = [frozen(each, "The multipliers") for each in (self.weights, self.multipliers, *self.matrix_multipliers)]
        shapes = [(len(problem.metrics),), (len(problem.constraints),), *((m.size, m.size) for m in problem.matrices)]
        if [each.shape for each in parts] != shapes:
            raise InputError(f"The weights, multipliers and matrix multipliers must have the shapes {shapes}.")
        object.__setattr__(self, "weights", parts[0])
        object.__setattr__(self, "multipliers", parts[1])
        object.__setattr__(self, "matrix_multipliers", tuple(parts[2:]))

    @classmethod
    def from_rows(cls, problem: GeneralProblem, by_row: Array) -> GeneralCertificate:
        """The inverse of `by_row`."""
        weights, multipliers, matrices = problem.claim(0).split(by_row)
        return cls(problem, weights, multipliers, tuple(matrices))

    @property
    def by_row(self) -> Array:
        """The multiplier of each of `problem.rows`."""
        return np.concatenate([self.weights, self.multipliers, *(each.ravel() for each in self.matrix_multipliers)])

    @property
    def bound(self) -> float:
        """What it would prove of the least metric, if it held exactly."""
        return float(0.0 - self.by_row @ self.problem.rows.constants)

    @property
    def size(self) -> float:
        """What differences of bounds are relative to. A bound near zero may be a difference of large constants."""
        return max(abs(self.bound), float(abs(self.by_row) @ abs(self.problem.rows.constants)) / 100)

    @cached_property
    def inner(self) -> Array | None:
        """The `by_row` of a larger bound's certificate, with more room. A hint to the prover, which is not saved."""
        return None

    def with_inner(self, by_row: Array) -> GeneralCertificate:
        """The same certificate, with that hint."""
        vars(hinted := copy(self))["inner"] = by_row
        return hinted

    def slack(self) -> Array:
        """The matrix of the sum of squares, in the vector leaves."""
        return np.asarray(self._combination.blocks[0])

    def check(self, tolerance: float = CERTIFICATE_TOLERANCE) -> Check:
        """Check the slack and the values, relative to their terms, and the signs.

        Passing proves nothing where runs can be arbitrarily large. It makes this worth rounding to a `Proof`.
        """
        found, excess = self._residuals, abs(float(self.weights.sum()) - 1)
        slack = max(found.slack, found.values, excess) if math.isfinite(self.bound) else math.inf
        return Check(slack, min(found.signs, 1.0), 0.0, float(positive(tolerance, "tolerance")))

    @cached_property
    @np.errstate(all="ignore")
    def shortfall(self) -> float:
        """For a test of an inequality, an r with metric ≤ r·(the size of the metric's terms) on every run.

        That size is `metric_size` times the largest of ‖v_a‖² and |f_k|, each in its natural size. It covers the
        residuals and rounding, in the coefficients and here. It is infinite if this is no such test, or fails it.
        """
        problem, y = self.problem, self.by_row
        if not problem.is_test or (y * problem.rows.constants).any() or not self.check().valid:
            return math.inf
        total, (lengths, sizes) = self._combination, problem.sizes
        terms = lengths @ total.terms[0] @ lengths + total.value_terms @ sizes
        rounding = (4 + math.sqrt(np.count_nonzero(y))) * EPSILON * terms
        return float(self._residuals.hidden + rounding) / problem.metric_size

    def doubt(self, instance: GeneralInstance) -> float:
        """About how far the residual, and rounding in the coefficients, move the bound on runs of that size."""
        lengths, rows = np.sqrt(instance.gram.diagonal()), self.problem.rows
        on_squares, on_values = (max(each, EPSILON) for each in (self._residuals.slack, self._residuals.values))
        terms = rows.sizes(math.sqrt(on_squares / EPSILON) * lengths, on_values / EPSILON * instance.values)
        return float(EPSILON * (np.abs(self.by_row) @ terms))

    def reached(self, instance: GeneralInstance) -> float:
        """The instance's value, less `doubt`, its `strain`, and what it gains by missing the constraints used here."""
        gained = np.abs(self.multipliers) @ (-instance.gaps[0]).clip(0)
        y = self.by_row
        for places, matrix in zip(self.problem.stacks, instance.matrices, strict=True):
            used = y[places].any(axis=(1, 2)) & np.isfinite(matrix).all(axis=(1, 2))
            z, matrix = y[places[used]], matrix[used]
            squares, directions = np.linalg.eigh((matrix + matrix.mT) / 2)
            gained += np.vdot(np.abs(((z @ directions) * directions).sum(axis=1)), (-squares).clip(0))
            gained += np.abs((z - z.mT) * (matrix - matrix.mT)).sum() / 4
        return float(instance.value - gained - 2 * instance.strain * abs(instance.value) - self.doubt(instance))

    @cached_property
    def _combination(self) -> Combination:
        return Combination.of(self.problem.claim(0), self.by_row)

    @cached_property
    @np.errstate(all="ignore")
    def _residuals(self) -> Residuals:
        most = LARGEST_WEIGHT * (abs(self.bound) + self.problem.metric_size)
        return Residuals(self._combination, Yardsticks(*self.problem.sizes, 0.0, 0.0, (0, most), most, True))

    def __eq__(self, other: object) -> bool:
        return _same(self, other)

    def __repr__(self) -> str:
        return f"<GeneralCertificate of a bound of {self.bound!r}>"


@dataclass(frozen=True, eq=False, repr=False)
class GeneralInstance:
    """The problem's vectors and values. If they satisfy the constraints, the worst case is at least `value`.

    Attributes:
        vectors: Shape (vector leaves, dimension).
        values: Shape (value leaves,).
    """

    problem: GeneralProblem
    vectors: Array
    values: Array

    def __post_init__(self) -> None:
        for name in ("vectors", "values"):
            object.__setattr__(self, name, frozen(getattr(self, name), f"The instance's {name}"))
        n, count = len(_general(self.problem).vector_names), len(self.problem.value_names)
        if self.vectors.ndim != 2 or len(self.vectors) != n or self.values.shape != (count,):
            raise InputError(f"An instance needs {n} vectors, one in each row, and {count} values.")

    @classmethod
    def at_rest(cls, problem: GeneralProblem) -> GeneralInstance:
        """Everything zero."""
        return cls(problem, np.zeros((len(problem.vector_names), 1)), np.zeros(len(problem.value_names)))

    @cached_property
    def gram(self) -> Array:
        """The vectors' inner products."""
        return np.asarray(self.vectors @ self.vectors.T)

    @property
    def value(self) -> float:
        """The least of the metrics."""
        return float(self.problem.metrics.at(self.gram, self.values).min())

    @cached_property
    def gaps(self) -> tuple[Array, Array]:
        """What each constraint has to spare, and the size of its terms. An equality has at best nothing."""
        constraints = self.problem.constraints
        excess = constraints.at(self.gram, self.values)
        sizes = constraints.sizes(np.sqrt(self.gram.diagonal()), self.values)
        return -np.where(self.problem.equalities, np.abs(excess), excess), sizes

    @cached_property
    def matrices(self) -> list[Array]:
        """Those of the matrix inequalities, as in `problem.stacks`."""
        totals = self.problem.rows.at(self.gram, self.values) if self.problem.matrices else np.zeros(0)
        return [-totals[places] for places in self.problem.stacks]

    @cached_property
    @np.errstate(all="ignore")
    def residual(self) -> float:
        """The largest relative violation of a constraint or of a matrix inequality."""
        if not math.isfinite(self.value):
            return math.inf
        # Rounding counts against the instance, which matters only if its terms are inflated.
        gaps, sizes = self.gaps
        worst = violation(gaps - EPSILON * sizes, self._allowed(self.problem.constraints, sizes))
        for matrix, terms, room in self._sized_matrices:
            lowered = matrix + matrix.mT - EPSILON * diagonal_sizes(terms + terms.mT)[..., None] * np.eye(len(terms[0]))
            asymmetry = violation(-np.abs(matrix - matrix.mT), room + room.mT)
            worst = max(worst, asymmetry, indefiniteness(lowered, diagonal_sizes(room + room.mT), np.min))
        return worst

    @cached_property
    @np.errstate(all="ignore")
    def strain(self) -> float:
        """The share by which the matrices' diagonal entries, each in its own terms, fall short.

        A tiny entry beside large ones can be missed by all its size, and still leave a tiny `residual`.
        """
        worst = 0.0
        for matrix, _, room in self._sized_matrices:
            own, usual = 2 * room.diagonal(axis1=1, axis2=2), diagonal_sizes(room + room.mT)
            worst = max(worst, indefiniteness(matrix + matrix.mT, np.where(own > 0, own, usual), np.min))
        return min(worst, 1.0)

    @cached_property
    def _sized_matrices(self) -> list[tuple[Array, Array, Array]]:
        """Each stack, with the sizes of its entries' terms, and what of those counts."""
        found = []
        for places, matrix in zip(self.problem.stacks, self.matrices, strict=True):
            sizes = (entries := self.problem.rows[places.ravel()]).sizes(np.sqrt(self.gram.diagonal()), self.values)
            found.append((matrix, sizes.reshape(places.shape), self._allowed(entries, sizes).reshape(places.shape)))
        return found

    def _allowed(self, forms: Forms, sizes: Array) -> Array:
        natural, scale = forms.sizes(*self.problem.sizes), abs(self.value) / self.problem.metric_size
        return np.asarray(sizes.clip(LEAST_TERMS * min(scale, 1) * natural, LARGEST_TERMS * max(scale, 1) * natural))

    @property
    def valid(self) -> bool:
        """Whether it satisfies every constraint, up to the tolerance."""
        return self.residual <= INSTANCE_TOLERANCE

    def mended(self, anchor: GeneralInstance) -> GeneralInstance | None:
        """Its average with just enough of `anchor` to meet the inequalities. None if `anchor` misses the same ones."""
        (gaps, sizes), spare = self.gaps, anchor.gaps[0]
        short = (gaps < -INSTANCE_TOLERANCE / 10 * sizes) & ~np.array(self.problem.equalities, dtype=bool)
        if not short.any() or (spare[short] <= 0).any():
            return None
        share = float((gaps[short] / (gaps - spare)[short]).max())
        vectors = np.hstack([self.vectors * math.sqrt(1 - share), anchor.vectors * math.sqrt(share)])
        return GeneralInstance(self.problem, vectors, self.values + share * (anchor.values - self.values))

    def __eq__(self, other: object) -> bool:
        return _same(self, other)

    def __repr__(self) -> str:
        return f"<GeneralInstance in dimension {self.vectors.shape[1]}, value = {self.value!r}>"


def _general(problem: object) -> GeneralProblem:
    if not isinstance(problem, GeneralProblem):
        raise InputError(f"Expected a GeneralProblem, not {problem!r:.60}.")
    return problem


def _same(ours: Any, theirs: Any) -> bool:
    """Whether two certificates, or two instances, have the same problem and the same numbers."""

    def numbers(evidence: Any) -> list[float]:
        parts = (getattr(evidence, each.name) for each in fields(evidence)[1:])
        return [x for part in parts for row in part for x in np.ravel(row)]

    return type(ours) is type(theirs) and ours.problem == theirs.problem and numbers(ours) == numbers(theirs)
