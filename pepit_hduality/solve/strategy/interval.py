"""Closing the interval around a worst case, descent by descent."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pepit_hduality.errors import LimitError, SolverError
from pepit_hduality.hooks import Solution
from pepit_hduality.model.numbers import SAME_RATE
from pepit_hduality.solve.strategy.descent import Descent
from pepit_hduality.solve.strategy.worst_runs import reached, worst_run
from pepit_hduality.support.threads import blas_threads

#: The relative width of the interval at which the search for more inequalities ends.
CLOSED = 2e-8


@dataclass
class Interval:
    """The best evidence so far. For a `Problem`, the two ends are values of τ²."""

    instance: Any = None
    descent: Any = None
    lower: float = -math.inf
    upper: float = math.inf
    notes: tuple[str, ...] = ()

    @property
    def solution(self) -> Solution:
        """That evidence, as a solver returns it."""
        return Solution(self.descent.certificate, self.instance, self.notes)

    def within(self, share: float) -> bool:
        """Whether the two ends agree to that relative difference."""
        return self.descent is not None and self.upper - self.lower <= share * abs(self.upper)

    def take_descent(self, descent: Descent) -> None:
        """Its certificate becomes the upper end."""
        self.descent, self.upper = descent, descent.bound + descent.noise
        if self.instance:
            self.lower = reached(self.instance, descent.certificate)

    def take_run(self, run: Any, certificate: Any = None) -> None:
        """It becomes the lower end, if it is valid and `reached` says that it is better."""
        if run and (value := reached(run, certificate)) > self.lower and run.valid:
            self.instance, self.lower = run, value

    def close(self, descents: Iterable[Descent]) -> None:
        """Descend until the two ends meet. Certificates come simplest first."""
        try:
            for descent in descents:
                with blas_threads():
                    self.take_run(worst_run(descent, self.lower), descent.certificate)
                if descent.bound + descent.noise < self.upper and not self.within(CLOSED):
                    self.take_descent(descent)
                if self.within(CLOSED):
                    break
        except LimitError as error:
            if self.descent is None:
                raise
            self.notes = () if self.within(2 * SAME_RATE) else (str(error),)
        if self.descent is None:
            raise SolverError(
                "The structured solver found no certificate. The problem may be unbounded, or too badly "
                'scaled for double precision. Try solver="clarabel", or fewer steps.'
            )
