"""The conditions of a `Problem`'s certificate and instance, decided exactly."""

from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
from flint import fmpq_mat

from pepit_hduality.kernel.exact import is_semidefinite, matrix, rational
from pepit_hduality.problems.criteria import Criterion
from pepit_hduality.problems.numbers import Rows
from pepit_hduality.problems.problem import Problem


class _Run:
    """The method run on these rows. `y` and `s` have a row for each call, and `g` and `x` for each index of Λ."""

    def __init__(self, problem: Problem, start: Any, answers: Any) -> None:
        calls, n = problem.calls, len(problem.calls)
        self.calls, self.start, self.s = calls, start, answers
        self.terms = [calls.terms[oracle] for oracle in calls.method.calls]
        running_sum = matrix(np.tril(calls.together[:n, :n]).astype(int).tolist())
        self.y = matrix([[1]] * n) * start - running_sum * (matrix(calls.method.exact_steps) * answers)
        x = self.y - _scaled(answers, [term.ell for term in self.terms])
        g = answers - _scaled(x, [term.q for term in self.terms])
        far = _scaled(self.y, [term.lipschitz or 0 for term in self.terms])
        copied = calls.indexed[n:].tolist()
        self.g = fmpq_mat(g.tolist() + _rows(far - answers, copied))
        self.x = fmpq_mat(x.tolist() + _rows((far + answers) / 2, copied))

    def measured(self, at_start: bool) -> tuple[Any, list[int]]:
        """The point above the sum of the answers, at the start or the output; and the calls that are there."""
        ends = (self.calls.first if at_start else self.calls.last).tolist()
        total = matrix([[1] * len(ends)]) * fmpq_mat(_rows(self.s, ends))
        return fmpq_mat((self.start.tolist() if at_start else self.y.tolist()[-1:]) + total.tolist()), ends


def condition_flaw(problem: Problem) -> str | None:
    """Which of a sum's row and column conditions does not hold exactly, or None."""
    method = problem.method
    if not problem.is_plain and (method.steps != 0).sum() != (method.entries != 0).sum():
        return "a step is too small for double precision"
    for name, side in (("row", method), ("column", method.dual())) if any(method.calls) else ():
        steps = np.array(side.exact_steps, dtype=object)
        sums = np.column_stack([steps[:, block].sum(axis=1) for block in side.blocks])
        sums[[block[0] for block in side.blocks], side.calls[0]] -= steps[0, 0] * (problem.setup == "DG")
        if (sums != sums[:, :1]).any():
            return f"the {name} condition does not hold exactly"
    return None


def certificate_flaw(problem: Problem, tau: Fraction, multipliers: Rows) -> str | None:
    """The first condition of a certificate that fails, or None."""
    calls, setup = problem.calls, problem.setup
    if tau <= 0:
        return "τ is not positive"
    if flaw := condition_flaw(problem):
        return flaw
    for i, j in product(range(calls.size), repeat=2):
        if i != j and multipliers[i][j] < 0:
            return f"the multiplier of the pair ({i}, {j}) is negative"
        if multipliers[i][j] and not calls.together[i, j]:
            return f"the pair ({i}, {j}) has a multiplier, but no inequality"
        if not calls.valued[i] and multipliers[i][j] != multipliers[j][i]:
            return f"an operator's multipliers must be symmetric, and those of ({i}, {j}) are not"
    targets = column_targets(problem, tau)
    for i in range(calls.size):
        if sum(multipliers[i]) > 0:
            return f"the multiplier of the pair ({i}, ⋆) is negative"
        if sum(row[i] for row in multipliers) > targets[i]:
            return f"the multiplier of the pair (⋆, {i}) is negative"

    # In the basis (s_0, …, s_N, y_0) everything is a polynomial in the data.
    *answers, start = np.eye(len(calls) + 1, dtype=int).tolist()
    run = _Run(problem, matrix([start]), matrix(answers))
    coupling = run.g.transpose() * (matrix(multipliers) * run.x)
    slack = coupling + coupling.transpose()
    for criterion, at_start, factor in ((setup.initial, True, tau), (setup.terminal, False, -1 / tau)):
        pair, ends = run.measured(at_start)
        squared = fmpq_mat(_rows(run.s, ends) + _rows(run.x, ends))
        weights = [run.terms[k].ell for k in ends] + [run.terms[k].q for k in ends]
        value = rational(criterion.weight) * squared.transpose() * _scaled(squared, weights)
        slack += rational(factor) * (pair.transpose() * _form(criterion) * pair + value)
    return None if is_semidefinite(slack) else "the slack is not positive semidefinite"


def column_targets(problem: Problem, tau: Fraction) -> list[Fraction]:
    """c = τ·w_0·e_0 − (w_N/τ)·e_N, in each oracle's block."""
    targets = np.full(problem.calls.size, Fraction(0))
    targets[problem.calls.first] += tau * Fraction(problem.setup.initial.weight)
    targets[problem.calls.last] -= Fraction(problem.setup.terminal.weight) / tau
    return list(targets)


def instance_flaw(problem: Problem, start: Any, answers: Rows, values: Any, tau: Fraction) -> str | None:
    """Why this is not a run of the class whose ratio exceeds τ², or None if it is one."""
    if not problem.setting.interpolated:
        return "for this class, the pairwise inequalities do not show that an instance exists"
    calls, n, run = problem.calls, len(problem.calls), _Run(problem, matrix([start]), matrix(answers))
    products = [[*row, 0] for row in (run.g * run.x.transpose()).tolist()] + [[0] * (n + 1)]
    ss, xx = run.s * run.s.transpose(), run.x * run.x.transpose()
    f = [
        rational(values[i]) - (rational(t.ell) * ss[i, i] + rational(t.q) * xx[i, i]) / 2
        for i, t in enumerate(run.terms)
    ]
    f.append(0)

    def gap(i: int, j: int) -> Any:
        return f[j] - f[i] - products[i][j] + products[i][i]

    for term, block in zip(calls.terms, calls.blocks, strict=True):
        for i, j in product([*block.tolist(), n], repeat=2):
            if (gap(i, j) + gap(j, i) if term.kind == "operator" else gap(i, j)) < 0:
                return f"the instance violates the inequality of the pair ({i}, {j})"

    def value(criterion: Criterion, at_start: bool) -> Any:
        pair, ends = run.measured(at_start)
        weighted = _form(criterion) * pair * pair.transpose()
        gaps = sum(rational(values[k]) for k in ends)
        return rational(criterion.weight) * gaps + (weighted[0, 0] + weighted[1, 1]) / 2

    exceeds = value(problem.setup.terminal, False) > rational(tau) ** 2 * value(problem.setup.initial, True)
    return None if exceeds else "the instance does not exceed the other side's rate"


def _form(criterion: Criterion) -> Any:
    return matrix([[criterion.yy, criterion.ys], [criterion.ys, criterion.ss]])


def _rows(whole: Any, indices: list[int]) -> list[list[Any]]:
    return [[whole[i, j] for j in range(whole.ncols())] for i in indices]


def _scaled(rows: Any, factors: list[Any]) -> Any:
    return matrix(np.diag(np.array(factors, dtype=object)).tolist()) * rows
