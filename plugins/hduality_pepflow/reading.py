"""Copying a PEPFlow model into arrays. No vector or scalar is created, so no context is written to."""

import copy
import inspect
from typing import Any

import numpy as np
import pepflow as pf

from hduality_pepflow.building import BuiltPEP
from pepit_hduality import Problem, SmoothConvex
from pepit_hduality.errors import InputError, UnsupportedModelError
from pepit_hduality.model.numbers import frozen
from pepit_hduality.recognition.reading import recognise
from pepit_hduality.recognition.transcript import Quadratic, Transcript


def as_solved(model: Any, context: Any, values: dict[str, Any] | None) -> Any:
    """A view of the model that carries the context and the values of one solve."""
    view = copy.copy(model)
    view.resolve_parameters, view.solved_in = values, context or pf.get_current_context()
    return view


def read(model: Any) -> Problem:
    """The model's problem."""
    function, samples = _function(model)
    (condition,) = model.init_conditions
    parameters = getattr(model, "resolve_parameters", None) or {}
    manager = pf.ExpressionManager(model.ctx, parameters)
    try:
        L = manager.eval_scalar(function.L)
        # Evaluating in order keeps PEPFlow's recursion shallow.
        for sample in samples:
            manager.eval_vector(sample.point)
        sides = (condition.rhs, condition.lhs) if condition.cmp.name == "GE" else (condition.lhs, condition.rhs)
        setting = SmoothConvex(L if isinstance(L, int) else float(L))
        transcript = Transcript(
            points=frozen([manager.eval_vector(each.point).coords for each in samples], "A point"),
            answers=frozen([manager.eval_vector(each.grad).coords for each in samples], "A gradient"),
            values=frozen([_value(manager.eval_scalar(each.func_val)) for each in samples], "A value"),
            condition=_quadratic(manager.eval_scalar(sides[0]) - manager.eval_scalar(sides[1])),
            equality=condition.cmp.name == "EQ",
            metric=_quadratic(manager.eval_scalar(model.performance_metric)),
            declared=(("SmoothConvexFunction", {"L": setting.L}),),
            verbatim=isinstance(model, BuiltPEP) and model.is_as_built(),
        )
    except (InputError, ValueError, TypeError, KeyError) as error:
        raise UnsupportedModelError(
            f"The model has a coefficient that is not a number, or a vector from another context ({error}). "
            "Give every Parameter a value, and build the model in one context."
        ) from error
    finally:  # PEPFlow's caches would keep every evaluated matrix alive
        pf.ExpressionManager.eval_vector.cache_clear()
        pf.ExpressionManager.eval_scalar.cache_clear()
    return recognise(transcript, setting).problem


def _function(model: Any) -> tuple[Any, list[Any]]:
    """The one function and its samples, after everything else is ruled out."""
    sampled = {each: samples for each, samples in model.ctx.func_to_triplets.items() if samples}
    if len(sampled) != 1 or any(model.ctx.oper_to_duplets.values()):
        raise UnsupportedModelError("The model must have one function and no operator. Sums are out of scope.")
    ((function, samples),) = sampled.items()
    if type(function) is not pf.SmoothConvexFunction:
        raise UnsupportedModelError(
            f"The class {type(function).__name__} is not read from PEPFlow. Use SmoothConvexFunction."
        )
    if changed := _patched(function):
        raise UnsupportedModelError(
            f"The function's {changed} was replaced, which may change the class's inequalities. Use PEPFlow's own."
        )
    if getattr(model, "solved_in", model.ctx) is not model.ctx:
        raise UnsupportedModelError(
            "The model was solved in a context that is not its own, so PEPFlow used other inequalities. "
            "Pass context=model.ctx to solve()."
        )
    if model.relaxed_constraints:
        raise UnsupportedModelError(
            "The model relaxes some inequalities. Read it before set_relaxed_constraints(), or pass that an empty list."
        )
    restricted = (getattr(each, "associated_dual_var_constraints", None) for each in model.init_conditions)
    if any(model.dual_val_constraint.values()) or any(restricted):
        raise UnsupportedModelError(
            "The model restricts multipliers, so its dual solve is not about the worst case. "
            "Read it before add_dual_val_constraint(), dual_le(), dual_ge() and dual_eq()."
        )
    if len(model.init_conditions) != 1 or model.performance_metric is None:
        raise UnsupportedModelError(
            "The model must have one initial condition and a metric, with no extra constraints."
        )
    return function, samples


def _patched(function: Any) -> str | None:
    """The first method that the object, or its class, has from outside PEPFlow."""
    own = getattr(function, "__dict__", {})
    for name in dir(type(function)):
        member = inspect.getattr_static(function, name)
        routine = inspect.isroutine(inspect.getattr_static(type(function), name))
        origin = getattr(member, "__globals__", {}).get("__name__", "pepflow")
        if routine and "__" not in name and (name in own or origin.partition(".")[0] != "pepflow"):
            return name
    return None


def _value(scalar: Any) -> Any:
    if scalar.offset or np.any(scalar.inner_prod_coords):
        raise UnsupportedModelError(
            "A sample's function value is fixed by hand, which restricts the function. Use f(x)."
        )
    return scalar.func_coords


def _quadratic(scalar: Any) -> Quadratic:
    gram = frozen(scalar.inner_prod_coords, "A coefficient")
    return Quadratic((gram + gram.T) / 2, frozen(scalar.func_coords, "A coefficient"), float(scalar.offset))
