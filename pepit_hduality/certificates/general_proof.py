"""The proof of a bound for a `GeneralProblem`."""

from __future__ import annotations

import hashlib
import json
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from pepit_hduality.certificates.checks import ExactCheck
from pepit_hduality.errors import InputError, LimitError
from pepit_hduality.problems.forms import Forms
from pepit_hduality.problems.general import GeneralProblem
from pepit_hduality.problems.numbers import Rows, exact_rows, number
from pepit_hduality.utilities.display import Displayed

#: The most vectors, and rows of a matrix inequality.
MAX_ORDER = 1000

PROVE_AGAIN = (
    "To prove it again, run worst-case --prove on its script, or call hd.prove(hd.worst_case(loaded.problem))."
)


@dataclass(frozen=True)
class Shifts:
    """The symmetries that let a proof set leaves to zero. `kernel.bounds.moves` says how they act.

    Attributes:
        vectors: For each fixed vector, how far every vector moves with it.
        tilts: For each of those, nothing, or a row for each value: the point at which it feels that shift.
        values: For each fixed value, how far every value moves with it.
    """

    vectors: Rows = ()
    tilts: tuple[Rows, ...] = ()
    values: Rows = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "vectors", exact_rows(self.vectors))
        object.__setattr__(self, "tilts", tuple(map(exact_rows, self.tilts)))
        object.__setattr__(self, "values", exact_rows(self.values))

    def fit(self, n_vectors: int, n_values: int) -> bool:
        """Whether they have the shapes for these leaves."""
        return (
            [len(each) for each in self.vectors] == [n_vectors] * len(self.tilts)
            and all([len(row) for row in each] in ([], [n_vectors] * n_values) for each in self.tilts)
            and all(len(each) == n_values for each in self.values)
        )


@dataclass(frozen=True, repr=False)
class GeneralProof(Displayed):
    """That the least metric is at most `bound` wherever the constraints hold, with exactly the problem's coefficients.

    It makes bound − Σ weight·metric + Σ multiplier·constraint − Σ ⟨Z, matrix⟩ a sum of squares.

    Attributes:
        weights: One for each metric. They are not negative, and add up to 1.
        multipliers: One for each constraint. Those of inequalities are not negative.
        matrix_multipliers: A Z for each matrix inequality, with Z + Zᵀ positive semidefinite.
        zero_vectors, zero_values: Leaves that the proof sets to zero.
        shifts: Why it may. None if that was not recorded; then nothing that it sets to zero is verified.
        flat: Directions in which runs can grow freely, and the terms cancel but for rounding; each after its leaf.
    """

    problem: GeneralProblem
    bound: Fraction
    weights: tuple[Fraction, ...]
    multipliers: tuple[Fraction, ...]
    matrix_multipliers: tuple[Rows, ...] = ()
    zero_vectors: tuple[int, ...] = ()
    zero_values: tuple[int, ...] = ()
    shifts: Shifts | None = None
    flat: tuple[tuple[int, tuple[Fraction, ...]], ...] = ()

    def __post_init__(self) -> None:
        problem = self.problem
        weights, multipliers = exact_rows([self.weights, self.multipliers])
        object.__setattr__(self, "bound", Fraction(number(self.bound, "The bound")))
        object.__setattr__(self, "weights", weights)
        object.__setattr__(self, "multipliers", multipliers)
        object.__setattr__(self, "matrix_multipliers", tuple(map(exact_rows, self.matrix_multipliers)))
        shapes = [len(weights), len(multipliers), *([len(row) for row in z] for z in self.matrix_multipliers)]
        if shapes != [len(problem.metrics), len(problem.constraints), *([m.size] * m.size for m in problem.matrices)]:
            raise InputError("A proof needs a multiplier for each metric, constraint and entry of a matrix inequality.")
        for field, names in (("zero_vectors", problem.vector_names), ("zero_values", problem.value_names)):
            leaves = getattr(self, field)
            if not all(type(leaf) is int and 0 <= leaf < len(names) for leaf in leaves):
                raise InputError(f"{field} must be indices of the problem's leaves.")
            object.__setattr__(self, field, tuple(sorted(set(leaves))))
        n = len(problem.vector_names)
        object.__setattr__(self, "flat", tuple((leaf, exact_rows([t])[0]) for leaf, t in self.flat))
        fitting = all(type(leaf) is int and 0 <= leaf < len(t) == n for leaf, t in self.flat)
        if not fitting or (self.shifts and not self.shifts.fit(n, len(problem.value_names))):
            raise InputError("A shift needs an entry for each of the problem's leaves.")

    @cached_property
    def by_row(self) -> tuple[Fraction, ...]:
        """The multiplier of each of `problem.rows`."""
        return (*self.weights, *self.multipliers, *(x for z in self.matrix_multipliers for row in z for x in row))

    @cached_property
    def moves(self) -> list[float] | None:
        """For each fixed leaf, the units in the last place by which a coefficient moves to make that a symmetry."""
        from pepit_hduality.kernel.bounds import moves

        return moves(self)

    @cached_property
    def residual(self) -> float:
        """The units by which the whole sum misses cancelling along the shifts and the flat directions."""
        from pepit_hduality.kernel.bounds import residual

        return math.inf if self.moves is None else residual(self)

    @property
    def moved(self) -> float:
        """The most that any coefficient moves, for a symmetry or a flat direction. Infinite if shifts are missing."""
        return math.inf if self.moves is None else max([*self.moves, self.residual if self.flat else 0])

    def check(self) -> ExactCheck:
        """Decide the signs, the cancellation of the values, the semidefiniteness and the symmetries exactly."""
        return self._verdict

    @cached_property
    def _verdict(self) -> ExactCheck:
        from pepit_hduality.kernel.bounds import bound_flaw

        return ExactCheck(bound_flaw(self))

    def __repr__(self) -> str:
        return f"<GeneralProof of a bound of {float(self.bound)!r}, for {self.problem!r}>"


def require_provable(problem: GeneralProblem) -> None:
    """Refuse at once what would take hours to check."""
    if (order := max([len(problem.vector_names), *(each.size for each in problem.matrices)])) > MAX_ORDER:
        raise LimitError(
            f"Exact proofs are limited to {MAX_ORDER} vectors, or rows of a matrix inequality, and this model has "
            f"{order}. Take fewer steps."
        )


def term_lists(forms: Forms) -> list[list[list[float]]]:
    """Each row's terms, in order: [c] is a constant, [k, c] is c·(value k), [a, b, c] is c·⟨vector a, vector b⟩."""
    rows = (forms.terms(row).items() for row in range(len(forms)))
    listed = (
        [[*([] if key is None else key if isinstance(key, tuple) else [key]), c] for key, c in row] for row in rows
    )
    return [sorted(row, key=lambda term: term[:-1]) for row in listed]


def fingerprint(problem: GeneralProblem) -> str:
    """A hash of every coefficient and of no name. It ties a saved result to the model that a script builds."""
    groups = [problem.metrics, problem.constraints, *(each.entries for each in problem.matrices)]
    return hashlib.sha256(json.dumps([problem.equalities, *map(term_lists, groups)]).encode()).hexdigest()[:32]
