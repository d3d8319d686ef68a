"""The result of `worst_case`, for a problem of any kind."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pepit_hduality.certificates.extremal import Extremal, worst_extremal
from pepit_hduality.certificates.general_evidence import GeneralCertificate, GeneralInstance
from pepit_hduality.certificates.proof import Proof
from pepit_hduality.certificates.used import used_pairs
from pepit_hduality.kernel.floats import EPSILON, Number
from pepit_hduality.methods.running import Run, run
from pepit_hduality.model.general_problem import method_problem, stated_problem
from pepit_hduality.model.labels import Label
from pepit_hduality.model.numbers import SAME_RATE, number, rounded
from pepit_hduality.model.problem import Problem
from pepit_hduality.support.display import Displayed

#: A run is checked to a tolerance, so its value may lie this share above the worst case.
CHECKED_RUN = 1e-9

#: Below this rate, rounding the steps to double precision can change the rate itself.
SMALLEST_RATE = 1e-12


@dataclass(frozen=True, repr=False)
class Guarantee(Displayed):
    """An interval that holds the worst case: the number that the framework's own solve means.

    Attributes:
        problem: A `Problem`, with a `Certificate` and an `Instance`; or a `GeneralProblem`, with theirs.
        ends: The lower and the upper end: of the rate τ for a `Problem`, and else of the least metric.
        certificate: The multipliers of the upper end, in floating point.
        instance: The run of the lower end. A general problem may have none, and that end is then −∞.
        solver: Where the certificate came from.
        notes: What the solver or the optimiser had to say.
        proof: A general problem's exact proof. None if the model tests an inequality that holds only up to rounding, or
            if a file held none. A `Problem` is proved only by `prove`.
        parameters: For a result of `tune`, the builder's arguments. Empty for one of `optimize`, and else None.
        sensitivities: If `tune` was asked for them, the bound's derivatives by each parameter: (left, right).
    """

    problem: Any
    ends: tuple[float, float]
    certificate: Any
    instance: Any
    solver: str
    notes: tuple[str, ...] = ()
    proof: Proof | None = None
    parameters: dict[str, Any] | None = field(default=None, compare=False)
    sensitivities: dict[str, Any] | None = field(default=None, compare=False)

    @classmethod
    def between(cls, instance: Any, evidence: Any, solver: str, notes: tuple[str, ...] = ()) -> Guarantee:
        """From a run, and a certificate or a general problem's proof, that have been checked."""
        proof, problem = evidence if isinstance(evidence, Proof) else None, evidence.problem
        if isinstance(problem, Problem):
            # What the certificate's residuals can hide on runs of that size is added to τ.
            upper, lower = evidence.tau * math.sqrt(1 + evidence.charge * instance.growth), instance.tau
            if doubt := instance.cancellation:
                upper, lower = math.hypot(upper, math.sqrt(doubt)), math.sqrt(max(lower**2 - doubt, 0))
            return cls(problem, (min(lower, upper), upper), evidence, instance, solver, notes)
        certificate, bound = (
            GeneralCertificate.from_rows(problem, np.array(evidence.by_row, dtype=float)),
            evidence.bound,
        )
        upper = float(bound) if float(bound) >= bound else math.nextafter(float(bound), math.inf)
        if instance and (rest := GeneralInstance.at_rest(problem)).valid:
            instance = max(instance, rest, key=certificate.reached)
        lower = -math.inf if instance is None else certificate.reached(instance)
        if lower > upper + 2 * SAME_RATE * certificate.size:  # a run above a proved bound owes that to its tolerance
            instance, lower = None, -math.inf
        return cls(problem, (min(lower, upper), upper), certificate, instance, solver, notes, proof)

    @property
    def has_method(self) -> bool:
        """Whether the model is one method with fixed steps. Only then is there a rate τ, and a dual."""
        return stated_problem(self) is not None

    @property
    def is_structured(self) -> bool:
        """Whether its evidence is a `Certificate` and an `Instance`, and not that of a general form."""
        return isinstance(self.problem, Problem)

    @property
    def bound(self) -> float:
        """An upper bound on what the model's own solve means."""
        return float(self.problem.bound(self.ends[1])) if self.is_structured else self.ends[1]

    @property
    def bound_lower(self) -> float:
        """A value that `instance` reaches."""
        return float(self.problem.bound(self.ends[0])) if self.is_structured else self.ends[0]

    @property
    def tau(self) -> float:
        """The upper end of the rate, whose square is the worst terminal criterion / initial criterion."""
        return self._rate(self.ends[1])

    @property
    def tau_lower(self) -> float:
        """The lower end of `tau`, which `instance` reaches."""
        return self._rate(self.ends[0])

    def _rate(self, end: float) -> float:
        problem = method_problem(self, "The rate τ")
        return end if self.is_structured else math.sqrt(max(end, 0) / problem.bound(1))

    @property
    def constant(self) -> float:
        """The c in "terminal quantity ≤ c · initial quantity", in the user's units."""
        return float(self.tau**2 * self.problem.unit)

    @property
    def tight(self) -> bool:
        """Whether `bound_lower` and `bound` agree to a relative 2e-6."""
        lower, upper = self.ends
        return bool(upper - lower <= SAME_RATE * (lower if self.is_structured else 2 * self.certificate.size))

    def satisfies(self, c: Number) -> bool | None:
        """Whether the worst case is at most c, to the interval's accuracy. None if the interval is too wide to tell.

        A tight rate lies a little below `bound`, so tests should ask this rather than compare the two.

        Example:
            >>> import pepit_hduality as hd
            >>> guarantee = hd.worst_case(hd.Problem(hd.catalog("gradient-descent", 3), hd.SmoothConvex(), "DS"))
            >>> guarantee.bound <= 1 / 14, guarantee.satisfies(1 / 14), guarantee.satisfies(0.0714)
            (False, True, False)
        """
        limit, size = float(number(c, "c")), self.bound if self.is_structured else self.certificate.size
        if self.bound_lower > limit + CHECKED_RUN * size:
            return False
        return True if self.bound <= limit + 2 * SAME_RATE * size and self.doubt < math.inf else None

    def run(self, oracle: Any, start: Any, history: bool = False) -> Run:
        """Take the method's steps on your own oracle, as `hd.run` does."""
        problem = method_problem(self, "A run")
        return run(problem.method, problem.setting, oracle, start, history)

    @property
    def used(self) -> tuple[tuple[Label, float], ...]:
        """The constraints that the proof uses, each with its multiplier in the model's own units."""
        if self.is_structured:
            return used_pairs(self.certificate)
        pairs = zip(self.problem.labels, self.certificate.multipliers.tolist(), strict=True)
        return tuple((label, multiplier) for label, multiplier in pairs if multiplier)

    @property
    def used_matrices(self) -> tuple[Label, ...]:
        """The matrix inequalities that the proof uses."""
        pairs = (
            () if self.is_structured else zip(self.problem.matrices, self.certificate.matrix_multipliers, strict=True)
        )
        return tuple(each.label for each, multiplier in pairs if multiplier.any())

    @cached_property
    def doubt(self) -> float:
        """For an inequality that holds only up to rounding, the share of its terms by which it may fail.

        It is 0 for any other bound, and infinite for a general one that is not proved at all.
        """
        if self.proof is None:
            return 0.0 if self.is_structured else float(self.certificate.shortfall)
        if self.bound or not self.problem.is_test:
            return 0.0
        from pepit_hduality.solve.rounding.margins import tight_doubt

        return max(float(self.proof.moved * EPSILON), tight_doubt(self.certificate))

    @property
    def cautions(self) -> tuple[str, ...]:
        """The notes, after whatever else a reader must know before quoting the bound."""
        cautions, (lower, upper) = [], self.ends
        if self.doubt == math.inf:
            cautions.append(
                "This bound is not proved: its certificate holds only to a tolerance, so it may be false. "
                "Pass the result to hd.prove(), or solve the model again."
            )
        elif self.doubt:
            cautions.append(
                f"The inequality holds only up to rounding: it may fail by up to {self.doubt:.0e} "
                "times the size of its terms." + " Loosen it a little for a proof." * (self.proof is None)
            )
        if relaxed := self.problem.relaxed_classes:
            cautions.append(upper_bound_only(relaxed))
        if self.instance is None:
            cautions.append("No run was found that satisfies the constraints. The bound may not be the best one.")
        elif not (self.tight or self.doubt):
            rounding = not self.is_structured and upper - lower < 1e3 * self.certificate.doubt(self.instance)
            cautions.append(
                f"The interval is wide: {'τ' if self.is_structured else 'the worst case'} lies between "
                f"{float(rounded(lower, 7, up=False)):.7g} and {float(rounded(upper, 7)):.7g}. "
                "The bound holds, but may not be the best one."
                + " It is a small difference of large terms, and allows for rounding in the model's coefficients."
                * rounding
            )
        if self._is_sensitive:
            cautions.append(
                "This bound is at the limit that the precision of the steps sets: rounding them can change "
                "it. Do not trust its digits; prove() gives a bound for exactly these steps."
            )
        return (*cautions, *self.problem.notes, *self.notes)

    @property
    def _is_sensitive(self) -> bool:
        if self.is_structured:
            return self.tau < SMALLEST_RATE or (self.tight and self.instance.sensitivity > SAME_RATE / 10)
        return bool(self.problem.stated) and 0 < self.tau < SAME_RATE / 100

    @property
    def extremal(self) -> Extremal:
        """The worst case among the oracles s = σy."""
        return worst_extremal(method_problem(self, "The extremal analysis"))

    @property
    def is_extremal(self) -> bool | None:
        """Whether one of those oracles is a worst case; None if the interval is too wide to tell, and for a sum."""
        if not (self.is_structured and self.problem.is_plain):
            return None
        reached = self.extremal.tau * (1 + SAME_RATE)
        if self.tau <= reached:
            return True
        return False if self.tau_lower > reached else None

    def __repr__(self) -> str:
        about = f" {self.problem.setup}, N = {self.problem.n_steps}" if self.has_method else ""
        return f"<Guarantee{about}, bound = {self.bound!r}>"


def upper_bound_only(relaxed: list[str]) -> str:
    """The caution for a problem's `relaxed_classes`."""
    return (
        f"This is an upper bound only. The inequalities of {' and '.join(relaxed)} are not known to describe "
        "that class in full, so the true worst case may be smaller."
    )
