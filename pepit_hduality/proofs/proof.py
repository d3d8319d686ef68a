"""What a proof consists of. Every number in it is a `Fraction`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, Literal

from pepit_hduality.certificates.checks import ExactCheck
from pepit_hduality.errors import InputError
from pepit_hduality.problems.method import Method
from pepit_hduality.problems.numbers import Rows, exact_rows, number
from pepit_hduality.problems.problem import Problem
from pepit_hduality.utilities.display import Displayed

#: A proof's τ is at most this much above the computed one, relatively.
ALLOWANCE = 1e-6

#: The cost of checking a whole matrix exactly grows like N⁵.
MAX_PROVED_STEPS = 200


def rounded_up(tau: float) -> Fraction:
    """To eleven digits."""
    return Fraction(Context(prec=11, rounding=ROUND_CEILING).create_decimal(tau))


@dataclass(frozen=True, repr=False)
class Proof(Displayed):
    """That the method with exactly these steps has rate at most `tau`.

    Attributes:
        multipliers: Λ, as rows.
    """

    #: Whether it is a `StepwiseProof`, about a recurrence's coefficients and not a matrix's.
    stepwise: ClassVar[bool] = False

    problem: Problem
    tau: Fraction
    multipliers: Rows

    def __post_init__(self) -> None:
        object.__setattr__(self, "tau", Fraction(number(self.tau, "tau")))
        object.__setattr__(self, "multipliers", exact_rows(self.multipliers))
        if (method := self.problem.method).is_long:  # this kind of proof is about the matrix
            matrix = Method(method.entries, method.name, method.calls)
            object.__setattr__(self, "problem", replace(self.problem, method=matrix))
        n = self.problem.calls.size
        if [len(row) for row in self.multipliers] != [n] * n:
            raise InputError(f"A proof for N = {self.problem.n_steps} needs {n} rows of {n} multipliers.")

    @property
    def mu(self) -> Fraction:
        """μ of the normalised class."""
        return self.problem.setting.exact_mu

    @property
    def steps(self) -> Rows:
        """H̃, as N+1 rows."""
        return self.problem.method.exact_steps

    @property
    def constant(self) -> Fraction:
        """The c in "terminal quantity ≤ c · initial quantity", in the user's units."""
        setup, setting = self.problem.setup, self.problem.setting
        return self.tau**2 * setup.terminal.unit(setting) / setup.initial.unit(setting)

    def check(self) -> ExactCheck:
        """Decide the signs and the semidefiniteness exactly."""
        return self._verdict

    @cached_property
    def _verdict(self) -> ExactCheck:
        """A proof never changes, and the prover, the report and each export all ask."""
        from pepit_hduality.proofs.rates import certificate_flaw

        return ExactCheck(certificate_flaw(self.problem, self.tau, self.multipliers))

    def __repr__(self) -> str:
        return f"<Proof of tau <= {self.tau}, {self.problem.setup}, N = {self.problem.n_steps}>"


@dataclass(frozen=True, repr=False)
class Counterexample:
    """A run of one side of a pair, in normalised units, with y⋆ = 0. The steps give its other points.

    Attributes:
        side: Whose run it is: the side with the worse rate.
        start: y_0.
        answers: s_0, …, s_N: one for each of `problem.calls`.
        values: h(y_0), …, h(y_N). They mean nothing for an operator.
    """

    side: Literal["primal", "dual"]
    start: tuple[Fraction, ...]
    answers: Rows
    values: tuple[Fraction, ...]

    def __post_init__(self) -> None:
        sizes = {len(self.start), *map(len, self.answers)}
        if (
            self.side not in ("primal", "dual")
            or len(sizes) != 1
            or not self.start
            or len(self.values) != len(self.answers)
        ):
            raise InputError("A counterexample needs a side, and answers of the start's size with one value each.")


@dataclass(frozen=True)
class PairProof(Displayed):
    """Proofs of both rates of a pair and, if the rates differ, of that too.

    Attributes:
        counterexample: A run on which the worse side exceeds the better side's proved rate.
    """

    primal: Proof
    dual: Proof
    counterexample: Counterexample | None = None

    def check(self) -> ExactCheck:
        """Check both proofs, that they are about a method and its dual, and the counterexample."""
        return self._verdict

    @property
    def exact_duals(self) -> bool:
        """Whether the proof covers that the methods are H-duals. Recurrences with prox steps are so up to rounding."""
        return not self.primal.stepwise or self.primal.problem.method.is_plain

    def _are_duals(self) -> bool:
        first, second = self.primal.problem.method, self.dual.problem.method
        if not self.primal.stepwise:
            return second == first.dual()
        if not (self.exact_duals and first.rule and second.rule):
            return second.calls == first.calls[::-1]
        return first.rule.dual.equals(second.rule)

    @cached_property
    def _verdict(self) -> ExactCheck:
        from pepit_hduality.proofs.rates import instance_flaw

        primal, dual, run = self.primal.problem, self.dual.problem, self.counterexample
        if self.primal.stepwise != self.dual.stepwise or (self.primal.stepwise and run):
            return ExactCheck("the parts are not proofs of one kind")
        if dual.setting != primal.setting or not self._are_duals():
            return ExactCheck("the two proofs are not about a method and its H-dual in one setting")
        for side, proof in (("primal", self.primal), ("dual", self.dual)):
            if flaw := proof.check().flaw:
                return ExactCheck(f"for the {side}, {flaw}")
        if run is None:
            return ExactCheck(None)
        if len(run.answers) != len((primal if run.side == "primal" else dual).calls):
            return ExactCheck("the instance does not have one answer for each iterate")
        worse, better = (primal, self.dual) if run.side == "primal" else (dual, self.primal)
        return ExactCheck(instance_flaw(worse, run.start, run.answers, run.values, better.tau))
