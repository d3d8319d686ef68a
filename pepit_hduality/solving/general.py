"""One general problem's result."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import cached_property

import numpy as np

from pepit_hduality.certificates.general import GeneralCertificate, GeneralInstance
from pepit_hduality.certificates.general_proof import GeneralProof
from pepit_hduality.problems.general import GeneralProblem, Label
from pepit_hduality.problems.numbers import EPSILON
from pepit_hduality.utilities.display import Displayed

#: An interval is tight when its ends agree to this relative difference.
SAME_BOUND = 2e-6


@dataclass(frozen=True, repr=False)
class GeneralGuarantee(Displayed):
    """An interval that holds the worst case of the least metric: the number that the framework's own solve means.

    Attributes:
        bound: The upper end, from `proof`.
        bound_lower: The lower end, from `instance`. It is −∞ when there is none.
        certificate: The proof's multipliers, in floating point.
        instance: None if no valid one was found.
        solver: Where the certificate came from.
        notes: What the solver had to say.
        proof: None if the model tests an inequality that leaves no room for one, or if a file held no proof.
    """

    problem: GeneralProblem
    bound: float
    bound_lower: float
    certificate: GeneralCertificate
    instance: GeneralInstance | None
    solver: str
    notes: tuple[str, ...] = ()
    proof: GeneralProof | None = None

    @classmethod
    def between(
        cls,
        instance: GeneralInstance | None,
        evidence: GeneralProof | GeneralCertificate,
        solver: str,
        notes: tuple[str, ...] = (),
    ) -> GeneralGuarantee:
        """From evidence that has been checked. An instance above a proved bound owes that to its tolerance."""
        proof, problem, bound = (
            evidence if isinstance(evidence, GeneralProof) else None,
            evidence.problem,
            evidence.bound,
        )
        certificate = GeneralCertificate.from_rows(problem, np.array(evidence.by_row, dtype=float))
        upper = float(bound) if float(bound) >= bound else math.nextafter(float(bound), math.inf)
        if instance and (rest := GeneralInstance.at_rest(problem)).valid:
            instance = max(instance, rest, key=certificate.reached)
        lower = -math.inf if instance is None else certificate.reached(instance)
        if lower > upper + SAME_BOUND * certificate.size:
            instance, lower = None, -math.inf
        return cls(problem, upper, min(lower, upper), certificate, instance, solver, notes, proof)

    @property
    def used(self) -> tuple[tuple[Label, float], ...]:
        """The constraints that the proof uses, in the model's order, each with its multiplier."""
        pairs = zip(self.problem.labels, self.certificate.multipliers.tolist(), strict=True)
        return tuple((label, multiplier) for label, multiplier in pairs if multiplier)

    @property
    def used_matrices(self) -> tuple[Label, ...]:
        """The matrix inequalities that the proof uses."""
        pairs = zip(self.problem.matrices, self.certificate.matrix_multipliers, strict=True)
        return tuple(each.label for each, multiplier in pairs if multiplier.any())

    @cached_property
    def doubt(self) -> float:
        """For an inequality that holds only up to rounding, the share of its terms by which it may fail.

        It is 0 for a bound that is proved outright, and infinite for one that is not proved at all.
        """
        if self.proof is None:
            return self.certificate.shortfall
        if self.bound or not self.problem.is_test:
            return 0.0
        from pepit_hduality.rounding.margins import tight_doubt

        return max(float(self.proof.moved * EPSILON), tight_doubt(self.certificate))

    @property
    def tight(self) -> bool:
        """Whether the two ends agree to `SAME_BOUND`."""
        return bool(self.bound - self.bound_lower <= SAME_BOUND * self.certificate.size)

    @property
    def cautions(self) -> tuple[str, ...]:
        """The notes, after whatever else a reader must know before quoting the bound."""
        cautions = []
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
            cautions.append(
                f"This is an upper bound only. The inequalities of {' and '.join(relaxed)} are not known to describe "
                "that class in full, so the true worst case may be smaller."
            )
        if self.instance is None:
            cautions.append("No run was found that satisfies the constraints. The bound may not be the best one.")
        elif not (self.tight or self.doubt):
            rounding = self.bound - self.bound_lower < 1e3 * self.certificate.doubt(self.instance)
            cautions.append(
                f"The interval is wide: the worst case lies between {_outward(self.bound_lower, ROUND_FLOOR)} and "
                f"{_outward(self.bound, ROUND_CEILING)}. The bound holds, but may not be the best one."
                + " It is a small difference of large terms, and allows for rounding in the model's coefficients."
                * rounding
            )
        return (*cautions, *self.problem.notes, *self.notes)

    def __repr__(self) -> str:
        return f"<GeneralGuarantee, bound = {self.bound!r}>"


def _outward(number: float, rounding: str) -> str:
    return f"{float(Context(prec=7, rounding=rounding).create_decimal(number)):.7g}"
