"""One problem's result."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.certificates.extremal import Extremal, worst_extremal
from pepit_hduality.certificates.instance import Instance
from pepit_hduality.problems.numbers import SAME_RATE
from pepit_hduality.problems.problem import Problem
from pepit_hduality.utilities.display import Displayed

#: Below this rate, rounding the steps to double precision can change the rate itself.
SMALLEST_RATE = 1e-12


@dataclass(frozen=True)
class Guarantee(Displayed):
    """An interval that holds the rate τ, where τ² is the worst terminal criterion / initial criterion.

    Attributes:
        tau: The upper end, from `certificate`, with its `charge`.
        tau_lower: The lower end, from `instance`.
        solver: Where the certificate came from.
        notes: What the solver or the optimiser had to say.
    """

    problem: Problem
    tau: float
    tau_lower: float
    certificate: Certificate
    instance: Instance
    solver: str
    notes: tuple[str, ...] = ()

    @classmethod
    def between(
        cls, instance: Instance, certificate: Certificate, solver: str, notes: tuple[str, ...] = ()
    ) -> Guarantee:
        """From evidence that has been checked. What its residuals can hide on runs of that size is added to τ."""
        tau, doubt = certificate.tau * math.sqrt(1 + certificate.charge * instance.growth), instance.cancellation
        upper, lower = (
            (math.hypot(tau, math.sqrt(doubt)), math.sqrt(max(instance.tau**2 - doubt, 0)))
            if doubt
            else (tau, instance.tau)
        )
        return cls(certificate.problem, upper, min(lower, upper), certificate, instance, solver, notes)

    @property
    def bound(self) -> float:
        """The number that the framework's own solve means: an upper bound on the terminal quantity."""
        return self.problem.bound(self.tau)

    @property
    def bound_lower(self) -> float:
        """A value that the terminal quantity reaches."""
        return self.problem.bound(self.tau_lower)

    @property
    def constant(self) -> float:
        """The c in "terminal quantity ≤ c · initial quantity", in the user's units."""
        return self.tau**2 * self.problem.unit

    @property
    def tight(self) -> bool:
        """Whether the two ends agree to `SAME_RATE`."""
        return self.tau <= self.tau_lower * (1 + SAME_RATE)

    @property
    def cautions(self) -> tuple[str, ...]:
        """The notes, after whatever else a reader must know before quoting the bound."""
        cautions = []
        if not self.problem.setting.interpolated:
            cautions.append(
                "This is an upper bound only. It is the best that the pairwise inequalities give, but they do not "
                "describe Lipschitz monotone operators in full, so the true worst case may be smaller."
            )
        if not self.tight:
            cautions.append(
                f"The interval is wide: τ lies between {self.tau_lower:.7g} and {self.tau:.7g}. "
                "The bound holds, but may not be the best one."
            )
        if self.tau < SMALLEST_RATE or (self.tight and self.instance.sensitivity > SAME_RATE / 10):
            cautions.append(
                f"τ = {self.tau:.1e} is near the precision of the steps themselves: rounding them can change "
                "it. Do not trust its digits; prove() gives a bound for exactly these steps."
            )
        return (*cautions, *self.problem.notes, *self.notes)

    @cached_property
    def extremal(self) -> Extremal:
        """The worst case among the oracles s = σy."""
        return worst_extremal(self.problem)

    @property
    def is_extremal(self) -> bool | None:
        """Whether one of those oracles is a worst case; None if the interval is too wide to tell, and for a sum."""
        if not self.problem.is_plain:
            return None
        reached = self.extremal.tau * (1 + SAME_RATE)
        if self.tau <= reached:
            return True
        return False if self.tau_lower > reached else None

    def __repr__(self) -> str:
        return f"<Guarantee {self.problem.setup}, N = {self.problem.n_steps}, bound = {self.bound!r}>"
