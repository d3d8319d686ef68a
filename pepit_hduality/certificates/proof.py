"""A proof: exact evidence for the bound of a problem of any kind."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from pepit_hduality.certificates.certificate import Links
from pepit_hduality.certificates.checks import ExactCheck
from pepit_hduality.errors import InputError, LimitError, ProofError
from pepit_hduality.kernel.claims import Claim, Evidence, Shifts
from pepit_hduality.kernel.floats import Rows
from pepit_hduality.model.general_problem import GeneralProblem, method_problem
from pepit_hduality.model.lowering import Layout
from pepit_hduality.model.method import Method
from pepit_hduality.model.numbers import as_fractions, exact_rows
from pepit_hduality.model.problem import Problem, require_size
from pepit_hduality.support.display import Displayed

#: The most vectors of a general problem, and rows of a matrix inequality.
MAX_ORDER = 1000

#: The cost of checking a whole matrix of steps exactly grows like N⁵.
MAX_PROVED_STEPS = 200

PROVE_AGAIN = (
    "To prove it again, run worst-case --prove on its script, or call hd.prove(hd.worst_case(loaded.problem))."
)


@dataclass(frozen=True, repr=False, kw_only=True)
class Proof(Evidence, Displayed):
    """That the worst case is at most `bound`, for exactly the problem's numbers. Every number in it is a `Fraction`.

    A `Problem`'s is about the entries of its matrix or, if it is `stepwise`, about the coefficients of its recurrence.

    Attributes:
        stated: τ for a `Problem`, and the bound for a `GeneralProblem`.
        pairs: For a `Problem`, the pair of indices of Λ that each row after the first is about.
        layout: For a stepwise proof, which vectors each step holds.
        divisor: For a rate τ² that is no square: the claim is τ·initial ≥ terminal/divisor, with divisor just below τ.
    """

    problem: Any
    stated: Fraction
    pairs: tuple[tuple[int, int], ...] = ()
    layout: Layout | None = None
    divisor: Fraction | None = None

    def __post_init__(self) -> None:
        (stated,), by_row = exact_rows([[self.stated], self.by_row])
        flat = tuple((leaf, exact_rows([t])[0]) for leaf, t in self.flat)
        vars(self).update(stated=stated, by_row=by_row, potentials=exact_rows(self.potentials), flat=flat)
        if self.shifts is not None:
            vectors, tilts, values = self.shifts
            vars(self)["shifts"] = Shifts(exact_rows(vectors), tuple(map(exact_rows, tilts)), exact_rows(values))
        general = isinstance(self.problem, GeneralProblem)
        if len(by_row) != (len(self.problem.rows) if general else 1 + len(self.pairs)):
            raise InputError("A proof needs a multiplier for each metric, constraint and entry of a matrix inequality.")
        _, n, count = self.claim().shape if general else (1, 0, 0)
        for name, most in (("zero_vectors", n), ("zero_values", count)):
            if not all(type(leaf) is int and 0 <= leaf < most for leaf in getattr(self, name)):
                raise InputError(f"{name} must be indices of the problem's leaves.")
            vars(self)[name] = tuple(sorted(set(getattr(self, name))))
        if not all(type(leaf) is int and 0 <= leaf < len(t) == n for leaf, t in flat) or not _fit(
            self.shifts, n, count
        ):
            raise InputError("A shift needs an entry for each of the problem's leaves.")

    @classmethod
    def of_links(
        cls, problem: Problem, tau: Any, links: Any, layout: Layout | None = None, potentials: Any = ()
    ) -> Proof:
        """From triples (i, j, weight), as in a certificate's `links`. With a layout, it is about the recurrence."""
        if not all(type(i) is type(j) is int for i, j, _ in links):
            raise InputError("A pair must be two indices of Λ.")
        if layout is not None and not problem.method.is_long:
            raise InputError("A stepwise proof is about a recurrence. Get one from prove(result, stepwise=True).")
        if layout is None and (method := problem.method).is_long:
            problem = problem.restated(Method(method.entries, method.name, method.calls))
        pairs, by_row = tuple((i, j) for i, j, _ in links), (Fraction(1), *(weight for _, _, weight in links))
        return cls(problem=problem, stated=tau, pairs=pairs, by_row=by_row, layout=layout, potentials=potentials)

    @classmethod
    def of_matrix(cls, problem: Problem, tau: Any, multipliers: Any) -> Proof:
        """From Λ."""
        rows, calls = exact_rows(multipliers), problem.calls
        if [len(row) for row in rows] != [calls.size] * calls.size:
            raise InputError(f"A proof for N = {problem.n_steps} needs {calls.size} rows of as many multipliers.")
        table = np.array([[*row, -sum(filter(None, row))] for row in rows])
        for i, j in np.argwhere((table[:, :-1] != table[:, :-1].T) & ~calls.valued[:, None]):
            raise ProofError(f"An operator's multipliers must be symmetric, and those of ({i}, {j}) are not.")
        i, j = np.indices(table.shape)
        stated = np.where(calls.valued[:, None], i != j, i < j)
        return cls.of_links(problem, tau, [(i, j, table[i, j]) for i, j in np.argwhere(stated & (table != 0)).tolist()])

    @property
    def bound(self) -> Fraction:
        """The bound on what the model's own solve means."""
        if isinstance(self.problem, GeneralProblem):
            return self.stated
        return self.constant * Fraction(self.problem.initial_bound) * Fraction(self.problem.scale)

    @property
    def tau(self) -> Fraction:
        """The normalised rate. For a method in its general form, a fraction just above that."""
        method_problem(self, "The rate τ")
        if isinstance(self.problem, Problem):
            return self.stated
        squared = max(self.constant, Fraction(0)) / self.problem.stated.exact_unit
        return Fraction(math.isqrt(squared.numerator * squared.denominator << 120) + 1, squared.denominator << 60)

    @property
    def constant(self) -> Fraction:
        """The c in "terminal quantity ≤ c · initial quantity", in the user's units."""
        problem = method_problem(self, "The constant")
        if problem is self.problem:
            return self.stated * (self.divisor or self.stated) * problem.exact_unit
        return self.stated / Fraction(problem.initial_bound) / Fraction(problem.scale)

    @property
    def mu(self) -> Fraction:
        """μ of the normalised class."""
        return method_problem(self, "μ").setting.exact_mu

    @property
    def stepwise(self) -> bool:
        """Whether it goes step by step: one small inequality for each step of a recurrence."""
        return self.layout is not None

    @property
    def steps(self) -> Rows:
        """H̃. A recurrence gives it in exact arithmetic, and its far entries are then long fractions."""
        method = method_problem(self, "A matrix of steps").method
        return (
            exact_rows(method.rule.mapped(as_fractions).matrix) if self.stepwise and method.rule else method.exact_steps
        )

    @cached_property
    def multipliers(self) -> Any:
        """Λ, as rows; for a general problem, one for each constraint."""
        if isinstance(self.problem, GeneralProblem):
            return tuple(self._split()[1])
        rows, columns = np.array(self.pairs, dtype=int).reshape(-1, 2).T
        return exact_rows(Links(rows, columns, np.array(self.by_row)[1:]).matrix(self.problem.calls))

    @property
    def weights(self) -> tuple[Fraction, ...]:
        """One for each metric. They add up to 1."""
        return tuple(self._split()[0])

    @property
    def matrix_multipliers(self) -> tuple[Rows, ...]:
        """A Z for each matrix inequality, with Z + Zᵀ positive semidefinite."""
        return tuple(map(exact_rows, self._split()[2]))

    def _split(self) -> Any:
        general = isinstance(self.problem, GeneralProblem)
        return self.claim().split(np.array(self.by_row)) if general else (self.by_row[:1], self.by_row[1:], ())

    def claim(self) -> Claim:
        """What the kernel decides."""
        if isinstance(self.problem, GeneralProblem):
            return self.problem.claim(self.stated)
        from pepit_hduality.model.exact_lowering import exact_claim

        if not 0 < (divisor := self.stated if self.divisor is None else Fraction(self.divisor)) <= self.stated:
            raise ProofError("τ is not positive" if self.stated <= 0 else "the divisor is not between 0 and τ")
        return exact_claim(self.problem, (self.stated, 1 / divisor), self.pairs, self.layout)

    def check(self) -> ExactCheck:
        """Decide the signs, the semidefiniteness and any symmetries exactly."""
        return self._verdict

    @cached_property
    def _verdict(self) -> ExactCheck:
        from pepit_hduality.kernel.bounds import bound_flaw

        try:
            return ExactCheck(bound_flaw(self.claim(), self))
        except ProofError as flaw:
            return ExactCheck(str(flaw))

    @cached_property
    def moves(self) -> list[float] | None:
        """For each fixed leaf, the units in the last place by which a coefficient moves to make that a symmetry."""
        from pepit_hduality.kernel.symmetries import moves

        return moves(self.claim(), self) if self.zero_vectors or self.zero_values else []

    @cached_property
    def moved(self) -> float:
        """The most that any coefficient moves, for a symmetry or a flat direction. Infinite if shifts are missing."""
        from pepit_hduality.kernel.symmetries import residual

        return math.inf if self.moves is None else max([*self.moves, residual(self.claim(), self) if self.flat else 0])

    def __repr__(self) -> str:
        return f"<Proof of a bound of {float(self.bound)!r}>"


def _fit(shifts: Shifts | None, n_vectors: int, n_values: int) -> bool:
    vectors, tilts, values = shifts or Shifts()
    return (
        [len(each) for each in vectors] == [n_vectors] * len(tilts)
        and all([len(row) for row in each] in ([], [n_vectors] * n_values) for each in tilts)
        and all(len(each) == n_values for each in values)
    )


def require_provable(problem: Problem | GeneralProblem, stepwise: bool = False) -> None:
    """Refuse at once what would take hours to check."""
    if isinstance(problem, GeneralProblem):
        if (order := max([len(problem.vector_names), *(each.size for each in problem.matrices)])) > MAX_ORDER:
            raise LimitError(
                f"Exact proofs are limited to {MAX_ORDER} vectors, or rows of a matrix inequality, and this model has "
                f"{order}. Take fewer steps."
            )
        return
    require_size(problem.method)
    if not stepwise and (n := len(problem.method.calls) - 1) > MAX_PROVED_STEPS:
        raise LimitError(
            f"Exact proofs of a whole matrix are limited to N ≤ {MAX_PROVED_STEPS}, or as many calls of a sum, and "
            f"this one counts as N = {n}. A checked certificate still holds."
        )
