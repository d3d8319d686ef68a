"""The conditions of a stepwise proof, decided exactly."""

from collections import defaultdict
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from pepit_hduality.certificates.chains import WIDEST, Layout
from pepit_hduality.kernel.exact import is_semidefinite, matrix, rational
from pepit_hduality.problems.criteria import Criterion
from pepit_hduality.problems.numbers import Array, Rows
from pepit_hduality.problems.problem import Problem
from pepit_hduality.problems.rules import Rule

Link: TypeAlias = tuple[int, int, Fraction]

#: The most symbols in one stage.
LARGEST_STAGE = 60


def stepwise_flaw(
    problem: Problem, factors: tuple[Fraction, Fraction], links: tuple[Link, ...], layout: Layout, potentials: Rows
) -> str | None:
    """The first condition that fails in a proof of factors[0]·C_0 ≥ factors[1]·C_N, or None."""
    calls, n, (width, hub, last) = problem.calls, len(problem.calls), vars(layout).values()
    assert calls.method.rule is not None
    rule = calls.method.rule.mapped(np.frompyfunc(rational, 1, 1))
    own = 1 + rule.memory + width
    state = own + (1 + rule.memory + n - hub) * (hub < n)
    fits = 1 <= width <= WIDEST and max(1, n - 2 * WIDEST) <= last < n and (hub == n or last <= hub < n)
    if not (
        fits and calls.first.max() <= width and calls.last.min() >= last - width and state + n - last <= LARGEST_STAGE
    ):
        return "the stages do not cover the calls"
    if [len(each) for each in potentials] != [state * (state + 1) // 2] * last:
        return "the potentials do not fit the stages"
    if flaw := _row_flaw(problem, rule) or _link_flaw(problem, factors, links, layout):
        return flaw

    by_stage = defaultdict(list)
    for i, j, weight in links:
        by_stage[int(layout.stages(calls, np.array(i), np.array(j)))].append((i, j, rational(weight)))
    places = np.zeros((state, state), dtype=int)
    places[np.tril_indices(state)] = range(state * (state + 1) // 2)
    places, live, given = np.maximum(places, places.T), np.arange(state) >= own, None
    live[0], opening = True, min(int(calls.first.max()) * problem.setup.initial.uses_oracle, last)
    for k in range(last + 1):
        stage = _Stage(problem, rule, layout, k, live)
        terms = [stage.pair(*each) for each in by_stage[k]]
        if k == opening:
            terms += stage.criterion(problem.setup.initial, rational(factors[0]), at_start=True)
        if k == last:
            terms += stage.criterion(problem.setup.terminal, -rational(factors[1]), at_start=False)
            if problem.setup != "DG" and any((stage.y[each] != stage.y[n - 1]).any() for each in calls.last):
                return "the column condition does not hold exactly"
        left = matrix(np.array(potentials[k])[places]) if k < last else None
        u, v = (matrix([each[side] for each in terms] or [0 * stage.start]) for side in (0, 1))
        block = u.transpose() * v
        for rows, V, sign in ((stage.before, given, 1), (stage.after, left, -1)):
            if V is not None:
                block += sign * (each := matrix(rows)).transpose() * V * each
        if not is_semidefinite(block + block.transpose()):
            return f"the inequality of stage {k} does not hold"
        given, live = left, (stage.after != 0).any(axis=1)
    return None


def _row_flaw(problem: Problem, rule: Rule) -> str | None:
    """Answers that are constant and add up to zero must leave every call at one point: the start, but in (D,G)."""
    A, b = rule.transitions
    for other in range(1, len(problem.calls.terms)):
        state, answers = (
            np.zeros(rule.memory + 1, dtype=object),
            ((rule.calls == 0) * 1 - (rule.calls == other)).tolist(),
        )
        fixed = -rule.prox[0] * answers[0] if problem.setup == "DG" else 0
        for k, s in enumerate(answers):
            if state[0] - rule.prox[k] * s != fixed:
                return "the row condition does not hold exactly"
            state = A[k] @ state + b[k] * s
    return None


def _link_flaw(
    problem: Problem, factors: tuple[Fraction, Fraction], links: tuple[Link, ...], layout: Layout
) -> str | None:
    calls, n = problem.calls, problem.calls.size
    left = np.full(n + 1, Fraction(0))
    left[calls.first] += factors[0] * Fraction(problem.setup.initial.weight)
    left[calls.last] -= factors[1] * Fraction(problem.setup.terminal.weight)
    for i, j, weight in links:
        if not (
            type(i) is type(j) is int
            and 0 <= i < n
            and 0 <= j <= n
            and calls.group_of[i] == calls.group_of[i if j == n else j]
        ):
            return f"the pair ({i}, {j}) has a multiplier, but no inequality"
        early, late = sorted(calls.indexed[[i, i if j == n else j]])
        if late - early > layout.width and late < layout.hub and early < layout.last:
            return f"the pair ({i}, {j}) is in no stage"
        if weight < 0:
            return f"the multiplier of the pair ({i}, {j}) is negative"
        if calls.valued[i]:
            left[i] += weight
            left[j] -= weight
    short = [j for j in range(n) if left[j] < 0]
    return f"the multiplier of the pair (⋆, {short[0]}) is negative" if short else None


class _Stage:
    """The vectors of stage k, as rows of coefficients. A part of the state that is always zero has no symbol."""

    def __init__(self, problem: Problem, rule: Rule, layout: Layout, k: int, live: Array) -> None:
        self.calls, self.rule, n, d = problem.calls, rule, len(rule), rule.memory + 1
        first, own, stop = k - layout.width, d + layout.width, n if k == layout.last else k + 1
        symbols = np.diag(np.append(live, [True] * (stop - k))).astype(int).astype(object)
        self.before, self.start, self.y, self.s = (
            symbols[: len(live)],
            symbols[0],
            dict[int, Array](),
            dict[int, Array](),
        )
        answers = np.vstack([symbols[d:own], symbols[len(live) :]])
        states = self._follow(first, symbols[:d], answers)
        self.after = np.vstack([states[1], answers[1 : layout.width + 1], symbols[own : len(live)]])
        if layout.hub < n and k == layout.last:
            self.before = np.vstack([symbols[:own], states[layout.hub - first], answers[layout.hub - first :]])
        elif layout.hub < n:
            self._follow(layout.hub, symbols[own : own + d], symbols[own + d : len(live)])

    def _follow(self, first: int, state: Array, answers: Array) -> list[Array]:
        (A, b), states = self.rule.transitions, [state]
        for call, s in enumerate(answers, first):
            if call >= 0:
                self.y[call], self.s[call] = state[0] - s * self.rule.prox[call], s
                state = A[call] @ state + np.outer(b[call], s)
            states.append(state)
        return states

    def _transformed(self, index: int) -> tuple[Array, Array]:
        if index == self.calls.size:
            return 0 * self.start, 0 * self.start
        call = self.calls.indexed[index]
        y, s, term = self.y[call], self.s[call], self.calls.terms[self.rule.calls[call]]
        if index >= len(self.calls):
            return (far := y * rational(term.lipschitz or 0)) - s, (far + s) / rational(2)
        return s - (x := y - s * rational(term.ell)) * rational(term.q), x

    def pair(self, i: int, j: int, weight: Any) -> tuple[Array, Array]:
        """u and v of the term ⟨u, v⟩ that this pair adds."""
        (g, x), (other_g, other_x) = self._transformed(i), self._transformed(j)
        return (g if self.calls.valued[i] else g - other_g) * weight, other_x - x

    def criterion(self, criterion: Criterion, factor: Any, at_start: bool) -> list[tuple[Array, Array]]:
        """The terms of factor·C̃."""
        ends = (self.calls.first if at_start else self.calls.last).tolist() * criterion.uses_oracle
        y, r = self.start if at_start else self.y[len(self.rule) - 1], sum((self.s[k] for k in ends), 0 * self.start)
        terms = [(criterion.yy, y, y), (2 * Fraction(criterion.ys), y, r), (criterion.ss, r, r)]
        for k in ends:
            term, x, weight = self.calls.terms[self.rule.calls[k]], self._transformed(k)[1], Fraction(criterion.weight)
            terms += [(weight * term.ell, self.s[k], self.s[k]), (weight * term.q, x, x)]
        return [(u * (factor * rational(c) / 2), v) for c, u, v in terms]
