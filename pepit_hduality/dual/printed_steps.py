"""Steps that were rounded for print: which method they stand for.

Short decimals alone are no sign of rounding, as they may be meant exactly. Only a known method that they round is.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pepit_hduality.errors import HDualityError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.methods.named import catalog_methods
from pepit_hduality.model.method import Method
from pepit_hduality.model.problem import Problem, derived
from pepit_hduality.solve.guarantees import Guarantee
from pepit_hduality.solve.worst_cases import worst_case

#: Shorter numbers, such as 1.5 or 0.25, are meant as they stand. Longer ones were not typed.
FEWEST_DIGITS, MOST_DIGITS = 3, 10


@dataclass(frozen=True, eq=False)
class Rounding:
    """How the steps seem to have been typed.

    Attributes:
        decimals: The most that any entry has.
        cumulative: The typed numbers are the weights from y_0.
        radii: Half a unit in the last place of each typed number, normalised; shape (N+1, N+1).
    """

    decimals: int
    cumulative: bool
    radii: Array

    def covers(self, typed: Method, exact: Method) -> bool:
        """Whether `exact` rounds to `typed`."""
        difference = typed.cumulative - exact.cumulative if self.cumulative else typed.steps - exact.steps
        radii = np.where(self.radii > 0, self.radii, self.radii[self.radii > 0].min())
        return bool((np.abs(difference) <= radii * (1 + 1e-6)).all())


def roundings(problem: Problem) -> list[Rounding]:
    """The ways of writing the steps that take the fewest digits, if those are three decimals or more.

    Steps are typed as increments or as weights from the start, and in units of 1/L or in the user's own.
    """
    method = problem.method
    if not problem.is_plain or method.is_long or method.entries.dtype == object or not method.steps.any():
        return []
    forms = [(False, method.steps), (True, method.cumulative)][: 2 if np.tril(method.steps, -2).any() else 1]
    candidates = [
        (*typed, unit, cumulative)
        for unit in dict.fromkeys((1.0, float(problem.setting.answer_unit)))
        for cumulative, matrix in forms
        if (typed := _typed(matrix / unit))
    ]
    if not candidates:
        return []
    fewest, _, _, own_unit, _ = min(candidates, key=lambda each: each[0])
    return [
        Rounding(decimals, cumulative, radii * unit)
        for digits, decimals, radii, unit, cumulative in candidates
        if digits == fewest and unit == own_unit and min(digits, decimals) >= FEWEST_DIGITS
    ]


def _typed(matrix: Array) -> tuple[int, int, Array] | None:
    """The significant digits, the decimals and the radii, whichever of the two the printer held fixed."""
    entries = matrix[matrix != 0]
    exponents, noise = np.floor(np.log10(np.abs(entries)) + 1e-12), 4e-15 * np.abs(entries).max()
    needed = np.full(len(entries), MOST_DIGITS + 1)
    for digits in range(MOST_DIGITS, 0, -1):
        unit = 10.0 ** (exponents + 1 - digits)
        needed[np.abs(entries - np.round(entries / unit) * unit) <= noise] = digits
    digits, decimals = int(needed.max()), int((needed - 1 - exponents).max())
    if digits > MOST_DIGITS:
        return None
    radii = np.zeros_like(matrix)
    radii[matrix != 0] = 10.0 ** np.maximum(-decimals, exponents + 1 - digits) / 2
    return digits, decimals, radii


@derived
def unrounded(problem: Problem) -> tuple[Problem, Rounding] | None:
    """The problem of the catalog method that these steps round, if they round one and are not one."""
    for rounding in roundings(problem):
        for exact in catalog_methods(problem.n_steps, problem.setting, problem.setup.name):
            if rounding.covers(problem.method, exact):
                return None if exact.isclose(problem.method) else (replace(problem, method=exact), rounding)
    return None


def unrounded_guarantee(problem: Problem, dual: bool = False) -> Guarantee | None:
    """The guarantee of that method, or of its dual; None if there is no such method or no bound."""
    if (found := unrounded(problem)) is None:
        return None
    try:
        return worst_case(found[0].dual() if dual else found[0])
    except HDualityError:
        return None
