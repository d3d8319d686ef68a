"""Certificates of a rate, and their check in floating point."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pepit_hduality.certificates.checks import Check, indefiniteness, violation
from pepit_hduality.certificates.quadratics import natural_sizes
from pepit_hduality.errors import InputError
from pepit_hduality.problems.numbers import EPSILON, Array, frozen, positive, relative
from pepit_hduality.problems.problem import Problem
from pepit_hduality.problems.trajectory import Trajectory, trajectory
from pepit_hduality.utilities.display import Displayed

#: The relative residual that `Certificate.check` forgives.
TOLERANCE = 1e-10

#: Residuals are relative to the multipliers, but never to more than this many times the size that the
#: problem itself gives them. Inflating the multipliers therefore buys no tolerance.
LARGEST_WEIGHT = 100.0


class Links(NamedTuple):
    """The pairs of indices of Λ that have a multiplier. A column past the last is ⋆; an operator's pairs come once."""

    rows: Array
    columns: Array
    weights: Array


@dataclass(frozen=True, init=False, eq=False)
class Certificate(Displayed):
    """A claim that the rate is at most `tau`, with the multipliers that should establish it.

    Args:
        multipliers: Λ, of shape (N+1, N+1). Λ[i, j] multiplies f_j − f_i − ⟨g_i, x_j − x_i⟩ ≥ 0;
            the row and column sums give the multipliers of the pairs with ⋆. For a sum it is indexed as
            `problem.calls` says, and is zero between different oracles.
    """

    problem: Problem
    tau: float
    multipliers: Array

    def __init__(self, problem: Problem, tau: float, multipliers: Any) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"A certificate needs a Problem, not {problem!r:.60}.")
        matrix, n = frozen(multipliers, "The multipliers"), problem.calls.size
        if matrix.shape != (n, n):
            raise InputError(
                f"The multipliers must have shape {(n, n)}, not {matrix.shape}. Embed a reduced N×N "
                "certificate first, with pepit_hduality.certificates.embeddings.embed()."
            )
        if matrix[~problem.calls.together].any():
            raise InputError("No inequality ties two different oracles. Set the multipliers between them to zero.")
        object.__setattr__(self, "problem", problem)
        object.__setattr__(self, "tau", float(positive(tau, "tau")))
        object.__setattr__(self, "multipliers", matrix)

    @classmethod
    def from_table(cls, problem: Problem, squared_rate: float, table: Array) -> Certificate:
        """From the multipliers that prove τ²·C_0 ≥ C_N, as an (N+1, N+2) table whose last column is ⋆."""
        tau = float(np.sqrt(squared_rate))
        pairs = table[:, :-1] - np.diag(np.diag(table))
        return cls(problem, tau, (pairs - np.diag(pairs.sum(axis=1) + table[:, -1])) / tau)

    @property
    def table(self) -> Array:
        """Every multiplier, of shape (N+2, N+2): the last index is ⋆, and the diagonal is zero."""
        setup, n = self.problem.setup, len(self.multipliers)
        table = np.zeros((n + 1, n + 1))
        table[:n, :n] = self.multipliers - np.diag(np.diag(self.multipliers))
        table[:n, n] = [-math.fsum(row) for row in self.multipliers.tolist()]
        table[n, :n] = [-math.fsum(column) for column in self.multipliers.T.tolist()]
        table[n, self.problem.calls.first] += self.tau * float(setup.initial.weight)
        table[n, self.problem.calls.last] -= float(setup.terminal.weight) / self.tau
        return table

    @property
    def links(self) -> Links:
        """The multipliers that are not zero, as a list. Those of the pairs (⋆, j) follow from them: `surpluses`."""
        table = self.table[:-1]
        rows, columns = np.nonzero(np.where(self.problem.calls.valued[:, None], table, np.triu(table)))
        return Links(rows, columns, table[rows, columns])

    def outflows(self, weights: Array) -> Array:
        """For each index, the sum of these weights of `links` in its row of Λ, with what the criteria add there."""
        calls, setup, (rows, columns, _) = self.problem.calls, self.problem.setup, self.links
        totals = np.bincount(rows, weights, calls.size) * 1.0
        totals += np.bincount(columns, weights * ~calls.valued[rows], calls.size + 1)[:-1]
        totals[calls.first] += self.tau * abs(float(setup.initial.weight))
        totals[calls.last] += abs(float(setup.terminal.weight)) / self.tau
        return totals

    def surpluses(self) -> Array:
        """For each index of a function, the multiplier of the pair (⋆, j): what is left of its value."""
        calls, setup, (rows, columns, weights) = self.problem.calls, self.problem.setup, self.links
        left = np.bincount(rows, weights, calls.size) * 1.0 - np.bincount(columns, weights, calls.size + 1)[:-1]
        left[calls.first] += self.tau * float(setup.initial.weight)
        left[calls.last] -= float(setup.terminal.weight) / self.tau
        return left * calls.valued

    @property
    def pattern(self) -> str:
        """Where the entries that are not exactly zero lie, in words. For a sum, in each oracle's block."""
        calls, (rows, columns, _) = self.problem.calls, self.links
        rows, columns = rows[columns < calls.size], columns[columns < calls.size]
        mirrored = ~calls.valued[rows]
        rows, columns = np.append(rows, columns[mirrored]), np.append(columns, rows[mirrored])
        patterns = [
            _pattern(calls.places[rows[own]], calls.places[columns[own]], len(group))
            for group, own in ((group, calls.group_of[rows] == number) for number, group in enumerate(calls.groups))
        ]
        return patterns[0] if len(set(patterns)) == 1 else "; ".join(patterns)

    def slack(self) -> Array:
        """The matrix of τ·C̃_0 − C̃_N/τ + tr(gᵀΛx) in the basis (g_0, …, g_N, y_0)."""
        return self._slack(trajectory(self.problem))[0]

    def margins(self) -> Array:
        """`table`, each entry relative to the multipliers around it. Negative entries have the wrong sign."""
        table, n = self.table, len(self.multipliers)
        weights = np.abs(np.diag(self.multipliers))
        weights[self.problem.calls.first] += self.tau * abs(float(self.problem.setup.initial.weight))
        weights[self.problem.calls.last] += abs(float(self.problem.setup.terminal.weight)) / self.tau
        weights = np.minimum(weights, LARGEST_WEIGHT * self.tau / natural_sizes(self.problem).values)
        around = np.append(weights, np.inf)
        sizes = np.minimum.outer(around, around)
        sizes[n, n] = 1
        return relative(table, sizes)

    def check(self, tolerance: float = TOLERANCE) -> Check:
        """Check the slack, the signs and the symmetry, each relative to the scale of the problem."""
        return Check(*self._residuals[:3], float(positive(tolerance, "tolerance")))

    @property
    def charge(self) -> float:
        """The share of τ² that the residuals and the check's rounding can hide, on runs of the natural sizes.

        With slack + r·diag(w) ⪰ 0 they hide at most r·Σ w_k·‖g_k‖². It is zero if the certificate has room to spare.
        """
        return self._residuals[3]

    @cached_property
    def _residuals(self) -> tuple[float, float, float, float]:
        """Of the slack, the signs and the symmetry; and `charge`."""
        return self._as_a_whole()

    @np.errstate(over="ignore", invalid="ignore")
    def _as_a_whole(self) -> tuple[float, float, float, float]:
        if np.abs(self.multipliers).max() > 1e300:
            return math.inf, math.inf, 0.0, math.inf
        margins, table, (slack, hidden) = self.margins(), self.table, self._slack_residual()
        symmetric = np.append(~self.problem.calls.valued, False)
        asymmetry = np.where(margins == margins.T, 0, np.abs(margins - margins.T))[symmetric]
        wrong = (-table).clip(0) + np.abs(table - table.T) * np.outer(symmetric, symmetric)
        # An inequality has two values and two products, each of about the size of one of those values.
        values = np.append(natural_sizes(self.problem).values, 0)
        charge = (hidden + 3 * float((wrong + wrong.T).sum(axis=1) @ values)) / self.tau
        return slack, violation(margins, np.ones_like(margins)), float(asymmetry.max(initial=0)), charge

    def _slack(self, run: Trajectory, centred: bool = False) -> tuple[Array, Array]:
        """The slack, and the size of the terms that each of its diagonal entries adds up.

        Args:
            centred: The rows of Λ add up to zero but for rounding, which measuring from the output keeps small.
        """
        first = self.tau * run.form(self.problem.setup.initial, 0)
        last = run.form(self.problem.setup.terminal, -1) / self.tau
        n, flows, sizes = len(run.y), self.multipliers @ run.x, np.abs(self.multipliers) @ np.abs(run.x)
        if centred:
            flows[:, :-1] = self.multipliers @ (run.x - run.x[len(run.y) - 1])[:, :-1]
        # The first n rows of g are those of the identity.
        coupling = np.vstack([flows[:n], np.zeros(n + 1)]) + run.g[n:].T @ flows[n:]
        terms = (np.abs(run.g) * sizes).sum(axis=0)
        return first - last + (coupling + coupling.T) / 2, terms + abs(np.diag(first)) + abs(np.diag(last))

    def _slack_residual(self) -> tuple[float, float]:
        """The least r with slack + r·diag(w) ⪰ 0, and how far below zero the slack can be at the natural sizes."""
        problem, ends = self.problem, (self.problem.setup.initial, self.problem.setup.terminal)
        centred = problem.translation_invariant and problem.is_plain and not any(each.ys for each in ends)
        slack, terms = self._slack(trajectory(problem), centred)
        squares = natural_sizes(problem).basis ** 2
        weights = np.minimum(terms, LARGEST_WEIGHT * self.tau / squares)
        # Rounding in the sum counts against the certificate, which matters only if its terms are inflated.
        slack, residual = slack - np.diag(4 * EPSILON * terms), 0.0
        if self.problem.translation_invariant:
            # The slack is linear in y_0, so that term must vanish. The diagonal of Λ can absorb rounding.
            residual = violation(-2 * np.abs(slack[-1]), weights)
            slack, weights = slack[:-1, :-1], weights[:-1]
        lowest, terms = indefiniteness(slack, weights), weights * squares[: len(weights)]
        hidden = lowest * terms.sum()
        if 1e-10 * self.tau < hidden < math.inf:  # then it is worth finding in which directions
            eigenvalues, directions = np.linalg.eigh(relative(slack, np.outer(*[np.sqrt(weights)] * 2)))
            hidden = min(hidden, -eigenvalues.clip(max=0) @ (np.sqrt(terms) @ np.abs(directions)) ** 2)
        return max(residual, lowest), float(hidden + residual * terms.sum())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Certificate):
            return NotImplemented
        same_claim = (self.problem, self.tau) == (other.problem, other.tau)
        return same_claim and np.array_equal(self.multipliers, other.multipliers)

    def __repr__(self) -> str:
        return f"<Certificate of tau = {self.tau!r}, N = {self.problem.n_steps}, {self.pattern}>"


_BANDS = {"diagonal": {0}, "lower bidiagonal": {0, 1}, "upper bidiagonal": {0, -1}, "tridiagonal": {-1, 0, 1}}


def _pattern(rows: Array, columns: Array, size: int) -> str:
    offsets = set((rows - columns).tolist())
    for name, allowed in _BANDS.items():
        if offsets <= allowed:
            return name
    far = np.abs(rows - columns) > 1
    for index in sorted({rows[far][0], columns[far][0]}, reverse=True):
        if ((rows == index) | (columns == index))[far].all():
            return f"tridiagonal plus row and column {index}"
    return "sparse" if len(rows) + size <= size**2 / 2 else "dense"
