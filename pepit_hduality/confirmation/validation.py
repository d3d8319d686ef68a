"""A second opinion: the framework's own solve of a result's problem."""

from __future__ import annotations

import io
import math
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Literal

from pepit_hduality.duality.pairs import DualPair
from pepit_hduality.errors import InputError
from pepit_hduality.hooks import Adapter, FrameworkValue
from pepit_hduality.problems.problem import Problem
from pepit_hduality.problems.settings import Contraction, SmoothConvex
from pepit_hduality.problems.sums import Sum, multiple
from pepit_hduality.problems.trajectory import first_visits
from pepit_hduality.recognition.watching import unwatched
from pepit_hduality.registry import registry
from pepit_hduality.solving.guarantees import Guarantee
from pepit_hduality.solving.models import to_model
from pepit_hduality.utilities.display import Displayed

Status = Literal["agrees", "disagrees", "inconclusive"]

#: The relative difference within which two values agree.
AGREEMENT = 1e-4

#: A framework's value counts only if τ² is at least this many times its solver's absolute tolerance, and
#: it contradicts ours only if it lies this many tolerances, and 1/this relatively, outside the interval.
RESOLUTION = 1000


@dataclass(frozen=True)
class Validation(Displayed):
    """How a framework's solve compares with a result.

    For a pair, `sides` holds the primal's and the dual's own validation, the status is the less
    favourable of the two, and the values are the dual's.

    Attributes:
        ours: The result's bound.
        theirs: The framework's value, or None if its solver gave none.
        solver: The solver that the framework ran.
    """

    status: Status
    ours: float
    theirs: float | None
    framework: str
    solver: str
    reason: str
    sides: tuple[Validation, ...] = ()


def cross_validate(result: Guarantee | DualPair, framework: str = "pepit", solver: str | None = None) -> Validation:
    """Build the result's problem in a framework, solve it there, and compare.

    Args:
        solver: The framework's solver: "clarabel" (the default), "scs" or "mosek".
    """
    if isinstance(result, DualPair):
        sides = tuple(cross_validate(side, framework, solver) for side in (result.primal, result.dual))
        worst = min(reversed(sides), key=lambda side: ("disagrees", "inconclusive", "agrees").index(side.status))
        dual = sides[1]
        return Validation(worst.status, dual.ours, dual.theirs, dual.framework, dual.solver, worst.reason, sides)
    if not isinstance(result, Guarantee):
        raise InputError(f"Expected the result of worst_case() or dualize(), not {type(result).__name__}.")
    adapter: Adapter = registry().find("adapter", framework)
    own_units = _compare(result, result.problem, adapter, solver)
    normalised = _normalised(result.problem)
    if own_units.status == "agrees" or normalised == result.problem:
        return own_units
    # A solver's tolerances are absolute, so awkward units alone can defeat it.
    return _compare(result, normalised, adapter, solver)


def _normalised(problem: Problem) -> Problem:
    if not problem.is_plain:
        unit = float(problem.setting.answer_unit)
        return Problem(
            problem.method, Sum(*(multiple(part, 1 / unit) for part in problem.setting.parts)), problem.setup
        )
    mu = problem.setting.exact_mu
    setting = SmoothConvex(1, mu) if problem.setting.kind == "function" else Contraction((1 - mu) / (1 + mu))
    return Problem(problem.method, setting, problem.setup)


def _compare(result: Guarantee, stated: Problem, adapter: Adapter, solver: str | None) -> Validation:
    with unwatched(), redirect_stdout(io.StringIO()):  # PEPit prints warnings that the status covers
        answer = adapter.solve(to_model(stated, adapter.name), solver)
    squared = None if answer.value is None or not math.isfinite(answer.value) else answer.value / stated.bound(1)
    status, reason = _verdict(result, squared, answer)
    if stated != result.problem:
        reason += " (solved in normalised units)"
    theirs = None if squared is None else squared * result.problem.bound(1)
    return Validation(status, result.bound, theirs, adapter.name, answer.solver, reason)


def _verdict(result: Guarantee, theirs: float | None, answer: FrameworkValue) -> tuple[Status, str]:
    low, high = min(result.tau_lower, result.tau) ** 2, result.tau**2
    if theirs is None:
        return "inconclusive", f"{answer.solver} gave no value: {answer.status}"
    error = RESOLUTION * answer.tolerance * max(1, high) ** 2
    difference = max(abs(theirs - low), abs(theirs - high)) / high
    if difference <= AGREEMENT and high >= RESOLUTION / 10 * answer.tolerance:
        return "agrees", f"relative difference {difference:.0e}"
    visits = first_visits(result.problem.method)
    if len(set(visits)) < len(visits):  # with a repeated point, errors grow like a square root
        error = math.sqrt(error * max(1, high))
    if answer.status == "optimal" and max(low - theirs, theirs - high) > error + high / RESOLUTION:
        return ("disagrees", f"relative difference {difference:.0e}, more than {answer.solver}'s tolerance explains")
    if high - low > AGREEMENT * high:
        return "inconclusive", "the interval for the rate is too wide to compare"
    return "inconclusive", f"{answer.solver} cannot resolve this rate (relative difference {difference:.0e})"
