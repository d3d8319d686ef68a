"""Choices of inequalities. Each is a list of entries of Λ, or the same as a matrix of Booleans.

An entry on the diagonal stands for the pair of that index with ⋆.
"""

from typing import TypeAlias

import numpy as np

from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.method import SHORT
from pepit_hduality.model.problem import Problem

#: Rows and columns.
Entries: TypeAlias = tuple[Array, ...]


def neighbours(problem: Problem) -> Entries:
    """A last call is left out when neither a step nor the terminal criterion uses its answer.

    An extragradient method calls its operator twice in each step, so there they are up to two calls apart.
    """
    groups, reach = _heard_groups(problem), 1 if problem.setting.interpolated else 2
    pairs = [(each[k:], each[: len(each) - k]) for each in groups for k in range(reach + 1) if k <= len(each)]
    rows, columns = map(np.concatenate, zip(*pairs, strict=True))
    return np.append(rows, columns[rows != columns]), np.append(columns, rows[rows != columns])


def with_last(problem: Problem) -> Entries:
    """Neighbours, and every pair with an oracle's last point whose answer matters or with the output."""
    parts, n = [np.ravel_multi_index(neighbours(problem), (problem.calls.size,) * 2)], problem.calls.size
    for group, heard in zip(problem.calls.groups, _heard_groups(problem), strict=True):
        last = group[max(len(heard) - 1, 0) :, None]
        parts += [(last * n + group).ravel(), (group * n + last).ravel()]
    return np.divmod(np.unique(np.concatenate(parts)), n)


def textbook_supports(problem: Problem) -> list[Entries]:
    """The patterns of published proofs: each point with the one before it and with ⋆, or with it and the last point.

    An operator needs ⋆ only at the last point, if its residual is measured. And with the last point, no neighbours.
    """
    forward, backward = [], []
    for group in _heard_groups(problem):
        function, last = problem.calls.valued[group[:1]].all(), np.repeat(group[-1:], len(group))
        starred = group if function or problem.setup != "DG" else group[-1:]
        forward += [(group[1:], group[:-1]), (starred, starred)]
        # Over many steps, the rounding of the coefficients takes a trace of the opposite pairs to make up for.
        forward += [(group[:-1], group[1:])] * (len(group) > SHORT)
        backward += [(group[1:], group[:-1])] * bool(function or problem.setup != "DG") + [(group[:-1], last[:-1])]
        backward += [(starred, starred)] * (not problem.setup.initial.uses_oracle)
    supports = [tuple(map(np.concatenate, zip(*each, strict=True))) for each in (forward, backward)]
    return supports[::-1] if problem.setup.terminal.name == "G" and problem.setting.kind == "function" else supports


def _heard_groups(problem: Problem) -> list[Array]:
    calls = problem.calls
    may_be_idle = problem.n_steps and not problem.setup.terminal.uses_oracle
    return [
        group[:-1] if may_be_idle and not calls.method.heard[calls.indexed[group[-1]]] else group
        for group in calls.groups
    ]


def as_matrix(problem: Problem, entries: Entries) -> Array:
    """The same entries as Booleans."""
    support = np.zeros((problem.calls.size,) * 2, dtype=bool)
    support[entries] = True
    return support


def full_support(problem: Problem) -> Array:
    """Every pair."""
    return np.array(problem.calls.together)


def banded_support(problem: Problem) -> Array:
    """`neighbours`."""
    return as_matrix(problem, neighbours(problem))


def arrow_support(problem: Problem) -> Array:
    """`with_last`."""
    return as_matrix(problem, with_last(problem))


def stated_pairs(problem: Problem, entries: Entries) -> Entries:
    """The pairs that can have a multiplier, in order. A column past the last is ⋆; an operator's pairs come once."""
    calls, n, (rows, columns) = problem.calls, problem.calls.size, entries
    turned = ~calls.valued[rows] & (rows > columns)
    rows, columns = np.where(turned, columns, rows), np.where(turned, rows, columns)
    kept = (rows != columns) & (calls.group_of[rows] == calls.group_of[columns])
    # The value at an unheard call can grow freely too, unless the initial criterion holds it.
    held = np.zeros(n, dtype=bool)
    held[calls.first] = problem.setup.initial.weight != 0
    kept &= (held | ~calls.unheard)[columns]
    starred = rows[rows == columns]
    if problem.translation_invariant:
        starred = np.array([0, n - 1])[[problem.setup.initial.ys != 0, problem.setup.terminal.ys != 0]]
    rows, columns = np.divmod(np.unique(np.append((rows * (n + 1) + columns)[kept], starred * (n + 1) + n)), n + 1)
    return rows[~calls.unheard[rows]], columns[~calls.unheard[rows]]


def has_joins(problem: Problem) -> bool:
    """Whether it is a schedule with long steps, whose certificate will not be banded."""
    sizes = problem.method.schedule if problem.is_plain and problem.setting.kind == "function" else None
    return sizes is not None and bool(sizes.max(initial=0) > 3)


def join_support(problem: Problem) -> Array:
    """For a schedule: each long step's point, with the points on both sides up to the next step that is as long.

    Good schedules are joined from shorter ones by such steps, and their certificates follow the joins.
    """
    sizes, support = problem.method.schedule, np.zeros((problem.calls.size,) * 2, dtype=bool)
    waiting = [] if sizes is None else [(0, len(sizes))]
    while waiting:
        start, stop = waiting.pop()
        if sizes is not None and stop > start and sizes[start:stop].max() > 1.9 and problem.is_plain:
            middle = start + int(np.argmax(sizes[start:stop]))
            if problem.setup.terminal.name == "G":
                support[middle + 1, start : stop + 1] = support[start : stop + 1, middle] = True
            else:
                support[start : stop + 1, middle] = True
            waiting += [(start, middle), (middle + 1, stop)]
    return support
