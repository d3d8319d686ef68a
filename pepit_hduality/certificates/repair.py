"""Turning a general solver's nearly valid multipliers into a certificate, at a slightly higher rate."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pepit_hduality.certificates.certificate import TOLERANCE, Certificate
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.problem import Problem


def blend(first: Certificate, second: Certificate, weight: float) -> Certificate:
    """A convex combination, with `weight` on the second. Certificates are convex in (τ², τΛ)."""
    tau = math.sqrt((1 - weight) * first.tau**2 + weight * second.tau**2)
    mixed = (1 - weight) * first.tau * first.multipliers + weight * second.tau * second.multipliers
    return Certificate(first.problem, tau, mixed / tau)


def repaired(candidate: Certificate, anchor: Certificate) -> Certificate | None:
    """The valid certificate nearest to `candidate` on the way to `anchor`, which must be well inside."""
    low, high = -12.0, 0.0
    if not anchor.check().valid:
        return None
    for _ in range(8):
        middle = (low + high) / 2
        if blend(candidate, anchor, 10**middle).check(TOLERANCE / 100).valid:
            high = middle
        else:
            low = middle
    return blend(candidate, anchor, 10**high)


def balanced(certificate: Certificate) -> Certificate:
    """With negative multipliers set to zero, and the equations of `settle` made to hold."""
    problem, t = certificate.problem, certificate.tau**2
    table = np.maximum(certificate.table[:-1] * certificate.tau, 0)
    return Certificate.from_table(problem, t, settle(problem, table, t, 1.0, float))


def settle(problem: Problem, table: Array, first: Any, last: Any, convert: Callable[[Any], Any]) -> Array:
    """Enforce the equations that leave a translation invariant problem's multipliers no room.

    The pairs (i, ⋆) are then fixed by the criteria. If no criterion holds a function value, each f_i
    must also cancel outright: small flows between neighbours take up what is left.

    Args:
        table: Shape (N+1, N+2), with ⋆ last. It holds floats or fractions, and is changed in place.
        first: The factor on the initial criterion.
        last: The factor on the terminal criterion.
        convert: Turns a criterion's coefficient into the table's kind of number.
    """
    if problem.translation_invariant:
        table[:, -1] = convert(0)
        table[0, -1] += first * convert(problem.setup.initial.ys)
        table[-1, -1] -= last * convert(problem.setup.terminal.ys)
    for block in problem.calls.blocks if problem.values_cancel else ():
        surplus = np.cumsum(table[block, :-1].sum(axis=1) - table[:, block].sum(axis=0))[:-1]
        for k, later, flow in zip(block, block[1:], surplus, strict=False):
            table[(later, k) if flow > 0 else (k, later)] += abs(flow)
    return table
