"""A `PEPBuilder` as a `Problem`, from its samples, condition and metric."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pepflow as pf

from hduality_pepflow.building import BuiltPEP
from hduality_pepflow.general_form import read_general
from hduality_pepflow.parts import Leaves, Parts, parts_of, tag
from pepit_hduality import Problem, worst_case
from pepit_hduality.errors import HDualityError, InputError, UnsupportedModelError
from pepit_hduality.model.numbers import SAME_RATE
from pepit_hduality.plugging.oracles import declarations
from pepit_hduality.recognition.declared import condition_first, overridden
from pepit_hduality.recognition.reading import Class, recognise
from pepit_hduality.recognition.transcript import Transcript


def read(model: Any) -> Problem:
    """The model's problem, with its tags."""
    with parts_of(model) as parts:
        problem, relaxed = _method(parts), sum(map(parts.relaxed, parts.samples))
    return _unrelaxed(model, problem, relaxed) if relaxed else problem


def _method(parts: Parts) -> Problem:
    """With all the inequalities of its classes."""
    model, leaves = parts.model, Leaves(parts)
    classes = {each: _class_of(each, leaves) for each in parts.samples}
    if not (used := [each for each in classes if parts.samples[each]]):
        raise UnsupportedModelError("The model asks no function or operator anything, so it has no method.")
    if any(isinstance(each, pf.PSDConstraint) for each in parts.conditions):
        raise UnsupportedModelError("The model has an extra matrix inequality. For a dual, remove it.")
    held = [(each, leaves.held(each)[0]) for each in parts.conditions]
    (given, condition), *identities = condition_first(held, lambda e: e[1].constant, "call add_initial_constraint()")
    points, answers, values = ([sample[k] for each in used for sample in parts.samples[each]] for k in range(3))
    sampled = [leaves.quadratic(each) for each in values]
    if any(each.constant or each.gram.any() for each in sampled):
        raise UnsupportedModelError(
            "A sample's function value is fixed by hand, which restricts the function. Use f(x)."
        )
    transcript = Transcript(
        points=leaves.rows(points),
        answers=leaves.rows(answers),
        values=np.array([each.values for each in sampled]),
        condition=condition,
        equality=given.cmp.name == "EQ",
        metric=leaves.quadratic(model.performance_metric),
        owners=np.repeat(range(len(used)), [len(parts.samples[each]) for each in used]),
        declared=tuple(classes[each][1] for each in used),
        identities=tuple(form for _, form in identities),
        verbatim=isinstance(model, BuiltPEP) and model.is_as_built(),
    )
    reading = recognise(transcript, [classes[each][0] for each in used])
    names = None if isinstance(model, BuiltPEP) else reading.names([*map(tag, points)], [*map(tag, used)], given.name)
    return reading.problem.read_from(names=names, notes=parts.notes)


def _class_of(oracle: Any, leaves: Leaves) -> tuple[Class, tuple[str, dict[str, Any]]]:
    """The setting, and the class in PEPit's terms. The two frameworks have these two alike, by name and parameters."""
    known, name = (pf.ConvexFunction, pf.SmoothConvexFunction), type(oracle).__name__.removesuffix("Transpose")
    if not (base := next((cls.__name__ for cls in type(oracle).__mro__ if cls in known), None)):
        raise UnsupportedModelError(
            f"The class {name} is out of scope for a dual. From PEPFlow, only its own ConvexFunction and "
            "SmoothConvexFunction have one."
        )
    if changed := overridden(oracle, "pepflow"):
        raise UnsupportedModelError(
            f"The function's {changed} was replaced, which may change the class's inequalities. Use PEPFlow's own."
        )
    arguments = {"L": leaves.parameters(oracle)["L"]} if base == "SmoothConvexFunction" else {}
    try:
        return declarations("pepit")[base][0].read(SimpleNamespace(**arguments)), (base, arguments)
    except InputError as error:
        raise UnsupportedModelError(f"The parameters of {name} are out of scope for a dual. {error}") from error


def _unrelaxed(model: Any, method: Problem, count: int) -> Problem:
    """The method stands in for a relaxed model only if the inequalities that are left give the same bound."""
    general, relaxes = read_general(model), f"The model relaxes {count} of its classes' inequalities"
    advice = "For the method's own bound and its dual, call model.relaxed_constraints.clear()."
    try:
        whole, loose = worst_case(method), worst_case(general)
    except HDualityError:
        raise UnsupportedModelError(f"{relaxes}. {advice}") from None
    if loose.doubt or loose.bound > whole.bound_lower * (1 + 2 * SAME_RATE):
        raise UnsupportedModelError(
            f"{relaxes}. With all of them it is a method with fixed steps, whose bound is about {whole.bound:.7g}; "
            f"the inequalities that are left are not shown to prove that. {advice}"
        )
    same = f"{relaxes}, and the rest give the method's own bound, to a relative {2 * SAME_RATE:.0e}."
    note = f"{same} What is said of the method and of its dual here may use all the inequalities."
    reason = f"{same} So `dualize` gives that method's dual."
    method = method.read_from(notes=(*method.notes, note))
    return method.read_from(model=replace(general, reason=reason, unrelaxed=method))
