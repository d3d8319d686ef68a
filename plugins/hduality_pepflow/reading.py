"""Copying a PEPFlow model into arrays. No vector or scalar is created, so no context is written to."""

import copy
from typing import Any

import numpy as np
import pepflow as pf

from hduality_pepflow.building import BuiltPEP
from pepit_hduality import Problem, SmoothConvex
from pepit_hduality.errors import InputError, UnsupportedModelError
from pepit_hduality.problems.numbers import frozen
from pepit_hduality.recognition.reading import recognise
from pepit_hduality.recognition.transcript import Quadratic, Transcript


def with_parameters(model: Any, values: dict[str, Any] | None) -> Any:
    """A view of the model that carries the values given to one solve."""
    view = copy.copy(model)
    view.resolve_parameters = values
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
        transcript = Transcript(
            points=frozen([manager.eval_vector(each.point).coords for each in samples], "A point"),
            answers=frozen([manager.eval_vector(each.grad).coords for each in samples], "A gradient"),
            values=frozen([_value(manager.eval_scalar(each.func_val)) for each in samples], "A value"),
            condition=_quadratic(manager.eval_scalar(sides[0]) - manager.eval_scalar(sides[1])),
            equality=condition.cmp.name == "EQ",
            metric=_quadratic(manager.eval_scalar(model.performance_metric)),
            verbatim=isinstance(model, BuiltPEP) and model.is_as_built(),
        )
        setting = SmoothConvex(L if isinstance(L, int) else float(L))
    except (InputError, ValueError, TypeError, KeyError) as error:
        raise UnsupportedModelError(
            f"The model has a coefficient that is not a number, or a vector from another context ({error}). "
            "Give every Parameter a value, and build the model in one context."
        ) from error
    finally:  # PEPFlow's caches would keep every evaluated matrix alive
        pf.ExpressionManager.eval_vector.cache_clear()
        pf.ExpressionManager.eval_scalar.cache_clear()
    return recognise(transcript, setting, "function").problem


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
    if model.relaxed_constraints or any(model.dual_val_constraint.values()):
        raise UnsupportedModelError("The model relaxes inequalities or restricts multipliers. Read it before that.")
    if len(model.init_conditions) != 1 or model.performance_metric is None:
        raise UnsupportedModelError(
            "The model must have one initial condition and a metric, with no extra constraints."
        )
    return function, samples


def _value(scalar: Any) -> Any:
    if scalar.offset or np.any(scalar.inner_prod_coords):
        raise UnsupportedModelError(
            "A sample's function value is fixed by hand, which restricts the function. Use f(x)."
        )
    return scalar.func_coords


def _quadratic(scalar: Any) -> Quadratic:
    gram = frozen(scalar.inner_prod_coords, "A coefficient")
    return Quadratic((gram + gram.T) / 2, frozen(scalar.func_coords, "A coefficient"), float(scalar.offset))
