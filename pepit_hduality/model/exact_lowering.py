"""A `Problem`'s claim in fractions. What the lowering takes for granted is verified here, or else `ProofError`."""

from fractions import Fraction
from typing import Any

import numpy as np

from pepit_hduality.errors import ProofError
from pepit_hduality.kernel.claims import Claim
from pepit_hduality.kernel.exact import integers, matrix, rational, rationals
from pepit_hduality.kernel.floats import Array, Rows
from pepit_hduality.kernel.runs import run_flaw
from pepit_hduality.model.chains import WIDEST, Chain, state_sizes
from pepit_hduality.model.inequalities import plain_values
from pepit_hduality.model.lowering import Layout
from pepit_hduality.model.numbers import antitranspose
from pepit_hduality.model.problem import Problem
from pepit_hduality.model.state_space import Rule
from pepit_hduality.model.trajectory import Trajectory
from pepit_hduality.support.memory import require_bytes

#: The most symbols in one stage.
LARGEST_STAGE = 60


def exact_claim(problem: Problem, factors: tuple[Fraction, Fraction], pairs: Any, layout: Layout | None) -> Claim:
    """`Stages.claim`: about the method's recurrence if there is a layout, and else about its matrix."""
    calls, n = problem.calls, problem.calls.size
    for i, j in pairs:
        if not (0 <= i < n and 0 <= j <= n and calls.group_of[i] == calls.group_of[i if j == n else j]):
            raise ProofError(f"the pair ({i}, {j}) has a multiplier, but no inequality")
    rows, columns = np.array(pairs, dtype=int).reshape(-1, 2).T
    if layout is None:
        _require_conditions(problem)
        # In the basis (s_0, …, s_N, y_0) everything is a polynomial in the data.
        *answers, start = np.eye(len(calls) + 1, dtype=int).tolist()
        return _run(problem, start, answers).claim(factors, rows, columns)
    early, late = np.sort(calls.indexed[[rows, np.where(columns == n, rows, columns)]], axis=0)
    for k in np.flatnonzero((late - early > layout.width) & (late < layout.hub) & (early < layout.last)):
        raise ProofError(f"the pair ({rows[k]}, {columns[k]}) is in no stage")
    return _chain(problem, layout).claim(factors, rows, columns)


def instance_flaw(problem: Problem, start: Any, answers: Rows, values: Any, tau: Fraction) -> str | None:
    """Why this is not a run of the class whose ratio exceeds τ², or None if it is one."""
    if not problem.setting.interpolated:
        return "for this class, the pairwise inequalities do not show that an instance exists"
    calls, run = problem.calls, _run(problem, start, answers)
    rows, columns = np.nonzero(np.pad(calls.together, ((0, 0), (0, 1)), constant_values=True))
    f = plain_values(calls, rationals(values), run.s, run.x[: len(calls)], rational) * calls.valued
    return run_flaw(run.claim((tau**2, Fraction(1)), rows, columns), np.eye(len(start), dtype=object), f)


def _run(problem: Problem, start: Any, answers: Any) -> Trajectory:
    method, start, s = problem.calls.method, rationals(start), rationals(answers)
    moves = np.array((matrix(method.exact_steps) * matrix(s)).tolist())
    return Trajectory(problem, start, start - method.summed(moves), s, convert=rational)


def _require_conditions(problem: Problem) -> None:
    """A sum's row and column conditions, which let every answer at the solution be taken as zero."""
    method = problem.method
    if not problem.is_plain and (method.steps != 0).sum() != (method.entries != 0).sum():
        raise ProofError("a step is too small for double precision")
    if not any(method.calls):
        return
    whole, calls = integers(method.entries)[0], np.array(method.calls)
    for name, steps, order in (("row", whole, calls), ("column", antitranspose(whole), calls[::-1])):
        sums = np.column_stack([steps[:, order == oracle].sum(axis=1) for oracle in range(calls.max() + 1)])
        sums[np.unique(order, return_index=True)[1], order[0]] -= steps[0, 0] * (problem.setup == "DG")
        if (sums != sums[:, :1]).any():
            raise ProofError(f"the {name} condition does not hold exactly")


def _chain(problem: Problem, layout: Layout) -> Chain:
    calls, n, (width, hub, last) = problem.calls, len(problem.calls), vars(layout).values()
    assert calls.method.rule is not None
    rule = calls.method.rule.mapped(rationals)
    (own, state), d = state_sizes(rule, layout), rule.memory + 1
    fits = 1 <= width <= WIDEST and max(1, n - 2 * WIDEST) <= last < n and (hub == n or last <= hub < n)
    order = state + n - last
    if not (fits and calls.first.max() <= width and calls.last.min() >= last - width and order <= LARGEST_STAGE):
        raise ProofError("the stages do not cover the calls")
    require_bytes(120.0 * n * order**2, f"An exact check of {n} stages", "take fewer steps")

    # A part of the state that is always zero has no symbol.
    live, starts = np.ones((last + 1, order), dtype=int), np.arange(last + 1) - width
    live[:, :d], live[:, d:own] = _moved(problem, rule)[starts.clip(0)], starts[:, None] + np.arange(width) >= 0
    chain = Chain(problem, layout, rule, (live[:, :, None] * np.eye(order, dtype=int)).astype(object), rational)
    outputs = chain.at(last, np.append(calls.last, n - 1))[0]
    if problem.setup != "DG" and (outputs != outputs[-1]).any():
        raise ProofError("the column condition does not hold exactly")
    return chain


def _moved(problem: Problem, rule: Rule) -> Array:
    """Which parts of (p, m) can be nonzero at each call. The row condition is verified on the way.

    It says that answers that are constant and add up to zero leave every call at one point: the start, but in (D,G).
    """
    (A, b), others = rule.transitions, np.arange(1, len(problem.calls.terms))
    answers = ((rule.calls[:, None] == 0) * 1 - (rule.calls[:, None] == others)).astype(object)
    state, fixed = np.zeros((rule.memory + 1, len(others)), dtype=object), -rule.prox[0] * answers[0]
    moved = [np.arange(rule.memory + 1) == 0]
    for k, s in enumerate(answers):
        if (state[0] - rule.prox[k] * s != fixed * (problem.setup == "DG")).any():
            raise ProofError("the row condition does not hold exactly")
        state = A[k] @ state + np.outer(b[k], s)
        moved.append((A[k] != 0) @ moved[-1] | (b[k] != 0))
    return np.array(moved)
