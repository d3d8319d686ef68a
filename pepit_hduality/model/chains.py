"""A problem cut into small stages, one for each call, when its method has a short recurrence.

The state that a stage is given is p and m at the start of its window, the window's earlier answers, and the same for
the hubs. Its symbols are that state, and then the new answer. The last stage takes all the calls that are left, and so
knows the hubs' true points.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.lowering import Layout, Stages
from pepit_hduality.model.problem import Problem
from pepit_hduality.model.state_space import Rule

#: The widest window, and the most hubs.
WIDEST = 8


def state_sizes(rule: Rule, layout: Layout) -> tuple[int, int]:
    """How many vectors of the state are the window's, and how many there are with the hubs'."""
    own, hubs = rule.memory + 1 + layout.width, len(rule) - layout.hub
    return own, own + (rule.memory + 1 + hubs) * bool(hubs)


def walk(rule: Rule, starts: Array, state: Array, answers: Array) -> tuple[Array, list[Array]]:
    """Follow the rule from the calls `starts`, where a call before 0 changes nothing.

    Args:
        state: (p, m) there, of shape (windows, 1 + memory, symbols).
        answers: Shape (windows, calls, symbols).

    Returns:
        The point of each call, and (p, m) after each.
    """
    (A, b), points, states = rule.transitions, [], []
    for j in range(answers.shape[1]):
        call, s = starts + j, answers[:, j]
        points.append(state[:, 0] - rule.prox[call, None] * s)
        moved = A[call] @ state + b[call][:, :, None] * s[:, None]
        states.append(state := np.where((call >= 0)[:, None, None], moved, state))
    return np.stack(points, axis=1), states


class Chain(Stages):
    """The stages of a rule.

    Args:
        symbols: Shape (stages, state + the last stage's new calls, order): the coordinates of each stage's symbols.

    Attributes:
        y, s: Shape (stages, slots + 1, order). The slots are the window's calls and the hubs; the extra one is zero.
    """

    def __init__(
        self, problem: Problem, layout: Layout, rule: Rule, symbols: Array, convert: Callable[[Any], Any] = float
    ) -> None:
        self.problem, self.layout, self.convert, self.count = problem, layout, convert, layout.last + 1
        (width, hub, last), n, d = vars(layout).values(), len(rule), rule.memory + 1
        (self.own, state), length = state_sizes(rule, layout), width + n - last
        self.slots, own = max(width + 1 + n - hub, length), self.own

        self.y, self.s = y, s = np.zeros((2, self.count, self.slots + 1, symbols.shape[2]), dtype=symbols.dtype)
        s[:-1, : width + 1] = symbols[:-1, [*range(d, own), state]]
        y[:-1, : width + 1], states = walk(rule, np.arange(last) - width, symbols[:-1, :d], s[:-1, : width + 1])
        after = np.concatenate([states[0], s[:-1, 1 : width + 1], symbols[:-1, own:state]], axis=1)
        self.before, self.after = symbols[:, :state].copy(), np.concatenate([after, 0 * after[:1]])
        s[-1, :length] = symbols[-1, [*range(d, own), *range(state, state + n - last)]]
        y[-1:, :length], states = walk(rule, np.array([last - width]), symbols[-1:, :d], s[-1:, :length])
        if hub < n:
            far, first = slice(width + 1, width + 1 + n - hub), hub - last + width
            s[:-1, far] = after[:, own + d :]
            y[:-1, far], _ = walk(rule, np.full(last, hub), after[:, own : own + d], s[:-1, far])
            self.before[-1, own:] = np.vstack([states[first - 1][0], s[-1, first:length]])
        self.before[0], self._first_prox = 0, rule.prox[0]

    @property
    def start(self) -> Array:  # type: ignore[override]
        y, s = self.at(self.opening, np.zeros(1, dtype=int))
        return np.asarray(y[0] + self._first_prox * s[0])

    def slot(self, stages: Any, calls: Any) -> Array:
        """Where these calls are found in these stages."""
        width, hub, last = vars(self.layout).values()
        return np.where((calls <= stages) | (stages == last), calls - stages + width, width + 1 + calls - hub)

    def at(self, stages: Any, calls: Array) -> tuple[Array, Array]:
        slots = self.slot(stages, calls)
        return self.y[stages, slots], self.s[stages, slots]
