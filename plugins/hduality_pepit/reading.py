"""A `PEP` as a `Problem`, from its samples, condition and metric. The class's inequalities are never expanded."""

import math
import re

import numpy as np
from PEPit import PEP, Constraint

from hduality_pepit.building import BuiltPEP
from hduality_pepit.changes import as_it_stands, warn
from hduality_pepit.classes import declaration
from hduality_pepit.general import read_general
from hduality_pepit.leaves import Leaves
from hduality_pepit.scope import Stated, stated
from pepit_hduality import Certificate, Problem, worst_case
from pepit_hduality.errors import LimitError, SolverError, UnboundedError, UnsupportedModelError
from pepit_hduality.problems.problem import GivenNames
from pepit_hduality.recognition.reading import Reading, recognise
from pepit_hduality.recognition.samples import NotPlainError
from pepit_hduality.recognition.sums import SumReading, recognise_sum
from pepit_hduality.recognition.transcript import Transcript

#: The relative difference within which an indicator's bound is that of all convex functions.
SAME_BOUND = 1e-6


def read_problem(model: PEP) -> Problem:
    """The model's problem, with the names that the user gave to its points."""
    return read_solved(model, with_multipliers=False)[0]


def read_solved(model: PEP, with_multipliers: bool = True) -> tuple[Problem, Certificate | None]:
    """The model's problem, and the multipliers of its last solve if that found any."""
    with as_it_stands(model) as (inventory, notes):
        parts = stated(inventory)
        reading = read(model, parts)
        problem = _named(model, parts, reading).read_from(notes=notes)
        if not problem.origin.model.declared:  # a plugin's class, which only its inequalities can stand for
            problem = problem.read_from(model=read_general(model))
    warn(notes)
    found = _certificate(model, parts, reading) if with_multipliers and not notes else None
    return problem, found and Certificate(problem, found.tau, found.multipliers)


def _named(model: PEP, parts: Stated, reading: Reading | SumReading) -> Problem:
    owners = [each for each in parts.oracles for _ in each.samples]
    problem, points = reading.problem, [sample[0].get_name() for each in parts.oracles for sample in each.samples]
    if isinstance(model, BuiltPEP) or not any(points):
        return problem
    sample = {call: k for k, call in reversed(reading.index.items())}
    star = reading.star if isinstance(reading, Reading) else next(iter(reading.frame.star), None)
    given = [
        None if k is None or points[k] is None else str(points[k])
        for k in (*map(sample.get, range(len(problem.calls))), star)
    ]
    terms = [
        next(owners[sample[k]].function.get_name() for k in block if k in sample) for block in problem.calls.blocks
    ]
    condition = parts.condition.get_name()
    return problem.read_from(
        names=GivenNames(
            tuple(each and str(each) for each in terms),
            tuple(given[:-1]),
            given[-1],
            None if re.fullmatch(r"(Initial condition|Constraint).?\d*|None", str(condition), re.I) else str(condition),
        )
    )


def read(model: PEP, parts: Stated) -> Reading | SumReading:
    """The model's problem. One oracle in the paper's form is read as that, with any criteria; the rest as sums."""
    transcript, _ = transcribe(model, parts)
    (first, *others), refusal = parts.oracles, None
    if not (others or transcript.identities) and (callable(first.setting) or first.setting.is_plain):
        try:
            return recognise(transcript, first.setting, first.kind)
        except NotPlainError:
            pass
        except UnsupportedModelError as error:
            if not callable(first.setting):
                raise
            refusal = error
    try:
        reading = _as_sum(parts, transcript)
    except UnsupportedModelError as error:
        raise refusal or error from None
    if any(getattr(each.setting, "indicator", False) for each in parts.oracles):
        _require_the_same_bound(model, reading.problem)
    return reading


def _as_sum(parts: Stated, transcript: Transcript) -> SumReading:
    for oracle in parts.oracles:
        if not callable(oracle.setting) and oracle.setting.returns_point:
            raise UnsupportedModelError(
                f"A {type(oracle.function).__name__} is read only alone, called explicitly and under one condition: "
                "a map that is only Lipschitz has no known dual as a term of a sum."
            )
    return recognise_sum(transcript)


def _require_the_same_bound(model: PEP, problem: Problem) -> None:
    """An indicator counts as any convex function only if its own inequalities give no better bound."""
    try:
        wide, own = worst_case(problem).bound, worst_case(read_general(model)).bound_lower
    except (UnboundedError, SolverError, LimitError) as error:
        raise UnsupportedModelError(
            f"A dual would need any convex function in the indicator's place. {error}"
        ) from None
    if own < wide * (1 - SAME_BOUND):
        raise UnsupportedModelError(
            f"The indicator function may give a better bound than other convex functions ({wide:.6g}), and H-duality "
            "is known only for the whole class. For that class's dual, declare a ConvexFunction."
        )


def _certificate(model: PEP, parts: Stated, reading: Reading | SumReading) -> Certificate | None:
    if model.G_value is None or not parts.condition._dual_variable_value:
        return None
    multipliers = np.zeros((2, *[sum(len(each.samples) for each in parts.oracles)] * 2))
    for (kind, i, j, symmetric), constraint in pairs(parts).items():
        multipliers[kind, i, j] += constraint.eval_dual()
        multipliers[kind, j, i] += constraint.eval_dual() * symmetric
    bound = -float(parts.condition.eval_dual()) * parts.condition.expression.decomposition_dict[1]
    if not (0 < bound < math.inf and np.isfinite(multipliers).all()):
        return None
    return reading.certificate(bound, multipliers[0] if isinstance(reading, Reading) else multipliers)


def pairs(parts: Stated) -> dict[tuple[int, int, int, bool], Constraint]:
    """A solved model's inequalities, by (1 if Lipschitz else 0, i, j, whether it is an operator's).

    For a function, (i, j) bounds f_j from below with the gradient at sample i.
    """
    found, first = {}, 0
    for oracle in parts.oracles:
        tables = [each.to_numpy() for name, each in oracle.function.tables_of_constraints.items() if name != "value"]
        for (kind, j, i), each in np.ndenumerate(np.array(tables)):
            if isinstance(each, Constraint):
                found[kind, first + i, first + j, oracle.kind == "operator"] = each
        first += len(oracle.samples)
    return found


def transcribe(model: PEP, parts: Stated) -> tuple[Transcript, Leaves]:
    """The model in the coordinates of its leaves, and those leaves."""
    points, answers, values = ([sample[k] for each in parts.oracles for sample in each.samples] for k in range(3))
    given = [parts.condition.expression, parts.metric, *(each.expression for each in parts.identities)]
    leaves = Leaves([*points, *answers, *values, *given])
    if (sampled := leaves.linear(values)) is None:
        raise UnsupportedModelError(
            "A sample's function value is fixed by hand to a number or an inner product, which restricts the "
            "function. Give it a new Expression(), or zero at the minimiser."
        )
    condition, metric, *identities = map(leaves.quadratic, given)
    declared = [declaration(each.function) for each in parts.oracles]
    transcript = Transcript(
        points=leaves.rows(points),
        answers=leaves.rows(answers),
        values=sampled,
        condition=condition,
        equality=parts.condition.equality_or_inequality == "equality",
        metric=metric,
        owners=np.repeat(range(len(parts.oracles)), [len(each.samples) for each in parts.oracles]),
        classes=tuple(each.setting(1.0) if callable(each.setting) else each.setting for each in parts.oracles),
        declared=() if None in declared else tuple(filter(None, declared)),
        identities=tuple(identities),
        verbatim=isinstance(model, BuiltPEP) and model.is_as_built(),
    )
    return transcript, leaves
