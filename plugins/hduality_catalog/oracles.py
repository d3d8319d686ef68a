"""The built-in oracle classes, and how PEPit declares them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from pepit_hduality import (
    Cocoercive,
    Contraction,
    Convex,
    LipschitzMonotone,
    Monotone,
    Proximal,
    Resolvent,
    SmoothConvex,
)
from pepit_hduality.errors import InputError, UnsupportedModelError
from pepit_hduality.model.numbers import number
from pepit_hduality.model.settings import Implicit, Setting

Class = Setting | Callable[[float], Setting]


@dataclass(frozen=True)
class Oracles:
    """An oracle class, with a reader for each of PEPit's classes that can stand for it."""

    name: str
    setting: type[Setting]
    pepit: dict[str, Callable[[Any], Class]]

    @property
    def declarations(self) -> dict[str, dict[str, Callable[[Any], Class]]]:
        return {"pepit": self.pepit}


def _smooth(L: Any, mu: Any) -> Class:
    return _implicit(Proximal, mu) if math.inf == L else SmoothConvex(L, mu)


def _implicit(cls: type[Implicit], mu: Any) -> Class:
    if number(mu, "mu") < 0:
        raise InputError(f"mu must not be negative, but is {mu}: weakly convex or monotone classes are not read.")
    return partial(cls, mu=mu)


def _nonexpansive(operator: Any) -> Class:
    if operator.v is not None:
        raise UnsupportedModelError(
            "The operator has an infimal displacement vector, so it need not have a fixed point. "
            "Only operators with a fixed point have a dual: for one, leave v unset."
        )
    return Contraction(1)


def _indicator(function: Any) -> Class:
    if min(function.D, function.R) < math.inf:
        raise InputError("The indicator's set is bounded, so the worst case is no rate. Leave out D and R.")
    return Convex(indicator=True)


def _lipschitz_monotone(operator: Any) -> Class:
    if operator.mu:
        raise InputError(f"A Lipschitz monotone operator is read with mu = 0 only, not {operator.mu}.")
    return _implicit(Resolvent, 0) if math.inf == operator.L else LipschitzMonotone(operator.L)


ORACLES = [
    Oracles("convex", Convex, {"ConvexIndicatorFunction": _indicator}),
    Oracles("monotone", Monotone, {}),
    Oracles("lipschitz-monotone", LipschitzMonotone, {"LipschitzStronglyMonotoneOperatorCheap": _lipschitz_monotone}),
    Oracles(
        "smooth-convex",
        SmoothConvex,
        {
            "SmoothConvexFunction": lambda f: _smooth(f.L, 0),
            "SmoothStronglyConvexFunction": lambda f: _smooth(f.L, f.mu),
        },
    ),
    Oracles(
        "contraction",
        Contraction,
        {"LipschitzOperator": lambda f: Contraction(f.L), "NonexpansiveOperator": _nonexpansive},
    ),
    Oracles(
        "cocoercive",
        Cocoercive,
        {"CocoerciveOperator": lambda f: Cocoercive(f.beta) if f.beta else _implicit(Resolvent, 0)},
    ),
    Oracles(
        "resolvent",
        Resolvent,
        {
            "MonotoneOperator": lambda f: _implicit(Resolvent, 0),
            "StronglyMonotoneOperator": lambda f: _implicit(Resolvent, f.mu),
        },
    ),
    Oracles(
        "proximal",
        Proximal,
        {
            "ConvexFunction": lambda f: _implicit(Proximal, 0),
            "StronglyConvexFunction": lambda f: _implicit(Proximal, f.mu),
        },
    ),
]
