"""Stating a problem in any framework whose vectors and scalars have the usual arithmetic."""

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from pepit_hduality.errors import UnsupportedModelError
from pepit_hduality.model.criteria import Criterion
from pepit_hduality.model.problem import Problem
from pepit_hduality.model.settings import Cocoercive, Contraction, Setting, SmoothConvex
from pepit_hduality.model.sums import LipschitzMonotone


def iterate(problem: Problem, start: Any, ask: Callable[[Any, int], tuple[Any, Any]]) -> tuple[Any, Any]:
    """Run the method symbolically, and return (y, s, h) at the start and at the output, summed over the oracles.

    Args:
        ask: Takes a point and the number of the call; returns the normalised answer s and value h there.
            For a prox step, the point is the one that the prox is taken of.
    """
    calls, latest, run = problem.calls, dict[int, Any](), list[tuple[Any, ...]]()
    for k, (oracle, row) in enumerate(zip(calls.method.calls, calls.method.steps, strict=True)):
        terms = [float(row[i]) * run[i][1] for i in np.flatnonzero(row[:k])]
        if oracle in latest or terms:  # a new object even after a zero step, so that it can have its own name
            y = latest.get(oracle, start) - reduce(add, terms or [0.0 * run[0][1]])
        else:
            y = 1.0 * start if run else start
        s, h = ask(y, k)
        latest[oracle] = y - float(row[k]) * s if row[k] else y
        run.append((latest[oracle], s, h))
    first, last = ([reduce(add, (run[k][part] for k in ends)) for part in (1, 2)] for ends in (calls.first, calls.last))
    return (start, *first), (run[calls.last[0]][0], *last)


def expression(criterion: Criterion, setting: Setting, y: Any, s: Any, h: Any) -> Any:
    """The user's quantity for this criterion, where y is measured from the solution."""
    unit = float(criterion.unit(setting))
    terms = [(criterion.yy / 2, y, y), (criterion.ys, y, s), (criterion.ss / 2, s, s)]
    parts = [unit * float(factor) * (left * right) for factor, left, right in terms if factor]
    return reduce(add, [*parts, unit * float(criterion.weight) * h] if criterion.weight else parts)


def pepit_class(setting: Setting) -> tuple[str, dict[str, float]]:
    """The name and the parameters of a setting's class, in the vocabulary that PEPit has made standard."""
    if setting.standard is not setting:
        raise UnsupportedModelError(f"PEPit has no class of its own for {setting}. Use to_model() for a model of it.")
    if isinstance(setting, Contraction):
        return "LipschitzOperator", {"L": float(setting.factor)}
    if isinstance(setting, Cocoercive):
        return "CocoerciveOperator", {"beta": float(setting.beta)}
    if isinstance(setting, LipschitzMonotone):
        return "LipschitzStronglyMonotoneOperatorCheap", {"mu": 0.0, "L": float(setting.L)}
    parameters = {name: float(value) for name in ("L", "mu") if (value := getattr(setting, name, 0))}
    name = "Strongly" * ("mu" in parameters) + ("ConvexFunction" if setting.kind == "function" else "MonotoneOperator")
    return "Smooth" * isinstance(setting, SmoothConvex) + name, parameters
