"""A second opinion: the framework's own solve of a result's model."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from typing import Any, Literal

from pepit_hduality.dual.pairs import DualPair
from pepit_hduality.errors import InputError, UnsupportedModelError
from pepit_hduality.hooks import FrameworkValue
from pepit_hduality.model.general_problem import OUTDATED, GeneralProblem, stated_problem
from pepit_hduality.model.problem import Problem
from pepit_hduality.model.settings import Contraction, SmoothConvex
from pepit_hduality.model.sums import Sum, multiple
from pepit_hduality.model.trajectory import first_visits
from pepit_hduality.recognition.watching import unwatched
from pepit_hduality.registry import registry
from pepit_hduality.solve.guarantees import Guarantee
from pepit_hduality.solve.models import to_model
from pepit_hduality.support.display import Displayed

Status = Literal["agrees", "disagrees", "inconclusive"]

#: The relative difference within which two values agree.
AGREEMENT = 1e-4

#: A framework's value counts only if τ² is at least this many times its solver's absolute tolerance, and
#: it contradicts ours only if it lies this many tolerances, and 1/this relatively, outside the interval.
RESOLUTION = 1000

_OWN = " (your own model"


@dataclass(frozen=True)
class Validation(Displayed):
    """How a framework's solve compares with a result.

    For a pair, `sides` holds the primal's and the dual's own validation, the status is the less
    favourable of the two, and the values are the dual's.

    Attributes:
        ours: The result's bound.
        theirs: The framework's value, or None if its solver gave none.
        solver: The solver that the framework ran.
        own_model: Whether it solved a copy of the user's model, and not one built from the result's problem.
    """

    status: Status
    ours: float
    theirs: float | None
    framework: str
    solver: str
    reason: str
    sides: tuple[Validation, ...] = ()
    own_model: bool = False


def cross_validate(result: Guarantee | DualPair, framework: str = "pepit", solver: str | None = None) -> Validation:
    """Solve the result's model in a framework, and compare.

    For a result that was read from a model, that is a copy of the user's own, which owes nothing to our reading of it.
    Otherwise, as for a dual, it is the model that `to_model` builds.

    Args:
        solver: The framework's solver: "clarabel" (the default), "scs" or "mosek".
    """
    if isinstance(result, DualPair):
        sides = tuple(cross_validate(side, framework, solver) for side in (result.primal, result.dual))
        worst = min(reversed(sides), key=lambda side: ("disagrees", "inconclusive", "agrees").index(side.status))
        return replace(sides[1], status=worst.status, reason=worst.reason, sides=sides)
    if not isinstance(result, Guarantee):
        raise InputError(f"Expected the result of worst_case() or dualize(), not {type(result).__name__}.")
    adapter: Any = registry().find("adapter", framework)
    for model, factor, how in _models(stated_problem(result) or result.problem, adapter):
        with unwatched(), redirect_stdout(io.StringIO()):  # PEPit prints warnings that the status covers
            answer = adapter.solve(model, solver)
        theirs = None if answer.value is None or not math.isfinite(answer.value) else answer.value * factor
        status, reason = _verdict(result, theirs, answer)
        validation = Validation(
            status, result.bound, theirs, adapter.name, answer.solver, reason + how, (), _OWN in how
        )
        if status == "agrees":
            break
    return validation


def _models(problem: Problem | GeneralProblem, adapter: Any) -> Iterator[tuple[Any, float, str]]:
    """The model, and then the same in other units, as awkward ones alone can defeat a solver's absolute tolerances.

    Each comes with the factor from its value to the result's, and with what it is.
    """
    source = problem if isinstance(problem, GeneralProblem) else problem.origin.model
    if hasattr(adapter, "copy") and (isinstance(source, GeneralProblem) or (source and source.declared)):
        outdated = any(note.startswith(OUTDATED) for note in problem.notes)
        own = _OWN + " as it is written, which is not what your own solve gets" * outdated
        yield adapter.copy(source), 1.0, f"{own})"
        general = source if isinstance(source, GeneralProblem) else adapter.read_general(adapter.copy(source))
        rescaled, factor = general.in_natural_units()
        yield adapter.copy(rescaled), factor, f"{own}, rescaled so that its numbers are near 1)"
    elif isinstance(problem, GeneralProblem):
        raise UnsupportedModelError(f"{adapter.name} can only state one method with fixed steps. Use pepit.")
    else:
        ours = [] if source is None else ["as we read the model"]
        yield to_model(problem, adapter.name), 1.0, "".join(f" ({each})" for each in ours)
        how = ", ".join([*ours, "rescaled so that its numbers are near 1"])
        if not problem.is_structured:
            rescaled, factor = adapter.read_general(to_model(problem, adapter.name)).in_natural_units()
            yield adapter.copy(rescaled), factor, f" ({how})"
        elif (normalised := _normalised(problem)) != problem:
            yield to_model(normalised, adapter.name), problem.bound(1) / normalised.bound(1), f" ({how})"


def _normalised(problem: Problem) -> Problem:
    if not problem.is_plain:
        unit = float(problem.setting.answer_unit)
        return Problem(
            problem.method, Sum(*(multiple(part, 1 / unit) for part in problem.setting.parts)), problem.setup
        )
    mu = problem.setting.exact_mu
    setting = SmoothConvex(1, mu) if problem.setting.kind == "function" else Contraction((1 - mu) / (1 + mu))
    return Problem(problem.method, setting, problem.setup)


def _verdict(result: Guarantee, value: float | None, answer: FrameworkValue) -> tuple[Status, str]:
    """In units in which a `Problem`'s bound is τ², and a general one's terms are near 1."""
    problem = result.problem
    unit = problem.bound(1) if isinstance(problem, Problem) else problem.metric_size
    low, high, theirs = result.bound_lower / unit, result.bound / unit, value and value / unit
    if theirs is None:
        return "inconclusive", f"{answer.solver} gave no value: {answer.status}"
    size, distance = abs(high), max(abs(theirs - low), abs(theirs - high))
    if not high and distance <= 10 * answer.tolerance:
        return "agrees", f"both are 0 to within {distance * unit:.0e}"
    error, difference = RESOLUTION * answer.tolerance * max(1, size) ** 2, distance / (size or 1)
    if difference <= AGREEMENT and size >= RESOLUTION / 10 * answer.tolerance:
        return "agrees", f"relative difference {difference:.0e}"
    visits = first_visits(problem.method) if isinstance(problem, Problem) else [0, 0]
    if len(set(visits)) < len(visits):  # with a point that is or may be repeated, errors grow like a square root
        error = math.sqrt(error * max(1, size))
    if answer.status == "optimal" and max(low - theirs, theirs - high) > error + size / RESOLUTION:
        return ("disagrees", f"relative difference {difference:.0e}, more than {answer.solver}'s tolerance explains")
    if high - low > AGREEMENT * size:
        return "inconclusive", "the interval for the rate is too wide to compare"
    return "inconclusive", f"{answer.solver} cannot resolve this rate (relative difference {difference:.0e})"
