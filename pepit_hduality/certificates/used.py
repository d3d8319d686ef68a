"""The inequalities that a `Problem`'s certificate uses, under the names and in the units that its model gives."""

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.labels import Label
from pepit_hduality.model.problem import Problem

#: A multiplier below this share of those around it is the solver's noise.
NOISE = 1e-6


def inequality_units(problem: Problem) -> Array:
    """For each index of Λ, the class's usual inequality divided by the normalised one."""
    setting, calls = problem.setting, problem.calls
    unit = float(setting.inequality_unit)
    return np.where(np.arange(calls.size) < len(calls), unit, 2 * float(setting.answer_unit) ** 2)


def used_pairs(certificate: Certificate) -> tuple[tuple[Label, float], ...]:
    """The initial condition, then each pair. As in PEPit, a function's pair (a, b) bounds f(a) from below at b."""
    problem, tau, (rows, columns, weights) = certificate.problem, certificate.tau, certificate.links
    calls, n, names = problem.calls, problem.calls.size, problem.names
    given, unnamed = names.points if names else [None] * len(calls), "y_" if problem.is_plain else "call "
    points = [given[k] or f"{unnamed}{calls.places[k]}" for k in calls.indexed] + [(names and names.solution) or "y⋆"]
    around, starred = certificate.around(), np.arange(n)
    rows, columns, weights = (
        np.append(rows, n + 0 * starred),
        np.append(columns, starred),
        np.append(weights, certificate.surpluses),
    )
    own = np.minimum(rows, columns)
    first, second = np.where(calls.valued[own], [columns, rows], [rows, columns])
    factors = tau * problem.scale * float(problem.setup.terminal.unit(problem.setting)) / inequality_units(problem)[own]
    # The model may state its condition with any factor, as in 3·‖x − x⋆‖² ≤ 7.
    stated = getattr(problem.origin.model, "condition", None)
    limit = abs(stated.constant) if stated else problem.initial_bound
    used = [(Label((names and names.condition) or "initial condition"), problem.bound(tau) / limit)]
    kept = weights > NOISE * np.minimum(around[rows], around[columns])
    for k in (k for k in np.lexsort((second, first, calls.group_of[own])) if kept[k]):
        name, oracle = (
            "interpolation" if own[k] < len(calls) else "Lipschitz",
            calls.method.calls[calls.indexed[own[k]]],
        )
        used.append((Label(name, oracle, (points[first[k]], points[second[k]])), float(weights[k] * factors[k])))
    return tuple(used)
