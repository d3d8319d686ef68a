"""PEPit's classes of functions and operators, as settings."""

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from PEPit import Function, functions, operators

from pepit_hduality import Cocoercive, Contraction, Proximal, Resolvent, SmoothConvex
from pepit_hduality.errors import InputError, UnsupportedModelError
from pepit_hduality.problems.numbers import number
from pepit_hduality.problems.settings import Setting

Class = Setting | Callable[[float], Setting]

#: What a subclass may define without touching the inequalities.
HARMLESS = {"__init__", "__repr__", "__str__", "get_name", "set_name", "get_interpolator"}


def _smooth(L: Any, mu: Any) -> Class:
    return _implicit(Proximal, mu) if math.inf == L else SmoothConvex(L, mu)


def _implicit(cls: type[Setting], mu: Any) -> Class:
    if number(mu, "mu") < 0:
        raise InputError(f"mu must not be negative, but is {mu}: weakly convex or monotone classes are not read.")
    return partial(cls, mu=mu)  # type: ignore[call-arg]


def _nonexpansive(operator: Any) -> Class:
    if operator.v is not None:
        raise UnsupportedModelError(
            "The operator has an infimal displacement vector, so it need not have a fixed point. "
            "Only operators with a fixed point are supported: leave v unset."
        )
    return Contraction(1)


_CLASSES: dict[type, tuple[str, Callable[[Any], Class]]] = {
    functions.SmoothConvexFunction: ("function", lambda f: _smooth(f.L, 0)),
    functions.SmoothStronglyConvexFunction: ("function", lambda f: _smooth(f.L, f.mu)),
    functions.ConvexFunction: ("function", lambda f: _implicit(Proximal, 0)),
    functions.StronglyConvexFunction: ("function", lambda f: _implicit(Proximal, f.mu)),
    operators.LipschitzOperator: ("operator", lambda f: Contraction(f.L)),
    operators.NonexpansiveOperator: ("operator", _nonexpansive),
    operators.CocoerciveOperator: ("operator", lambda f: Cocoercive(f.beta) if f.beta else _implicit(Resolvent, 0)),
    operators.MonotoneOperator: ("operator", lambda f: _implicit(Resolvent, 0)),
    operators.StronglyMonotoneOperator: ("operator", lambda f: _implicit(Resolvent, f.mu)),
}


def class_of(function: Function) -> tuple[Class, str]:
    """The setting (or, given the prox step, how to make it) and its kind."""
    name = type(function).__name__
    base = next((cls for cls in type(function).__mro__ if cls in _CLASSES), None)
    if base is None:
        supported = ", ".join(cls.__name__ for cls in _CLASSES)
        raise UnsupportedModelError(f"The class {name} is out of scope. H-duality is known for: {supported}.")
    if changed := overridden(function, base, HARMLESS):
        raise UnsupportedModelError(
            f"{name} overrides {changed} of {base.__name__}, so it may change the class's inequalities. "
            f"Declare a plain {base.__name__}."
        )
    kind, convert = _CLASSES[base]
    try:
        return convert(function), kind
    except InputError as error:
        raise UnsupportedModelError(f"The parameters of {name} are out of scope. {error}") from error


def overridden(instance: object, base: type, harmless: set[str]) -> str | None:
    """The first method of `base` that this object has replaced, on its class or on itself."""
    for name in sorted(set(dir(base)) - harmless):
        original = getattr(base, name)
        replaced = name in vars(instance) or getattr(type(instance), name) is not original
        if replaced and inspect.isfunction(original):
            return name
    return None
