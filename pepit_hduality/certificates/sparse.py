"""Certificates that list their few multipliers, and their check in linear time."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from pepit_hduality.certificates.certificate import LARGEST_WEIGHT, Certificate, Links
from pepit_hduality.certificates.chains import chain_for
from pepit_hduality.certificates.checks import violation
from pepit_hduality.certificates.quadratics import natural_sizes
from pepit_hduality.errors import InputError
from pepit_hduality.problems.numbers import EPSILON, Array, frozen, positive
from pepit_hduality.problems.problem import Problem, require_size
from pepit_hduality.utilities.memory import require_bytes

#: The margins that are tried for each stage, relative to τ².
MARGINS = 10.0 ** np.arange(-15, -6)

#: Residuals add up over the stages, so past this many they count in proportion.
STAGES = 100


class SparseCertificate(Certificate):
    """A `Certificate` of a long method. It forms Λ only if `multipliers` or `table` is asked for.

    Args:
        rows, columns: The pairs of indices of Λ, each once. A column one past the last is ⋆.
            For an operator, (i, j) stands for (j, i) too, and i < j.
        weights: Their multipliers.
    """

    _links: Links

    def __init__(self, problem: Problem, tau: float, rows: Any, columns: Any, weights: Any) -> None:
        weights, calls, (i, j) = frozen(weights, "The multipliers"), problem.calls, np.array([rows, columns])
        in_range = i.dtype.kind == "i" and i.shape == weights.shape == (len(weights),)
        if len(weights) and not (in_range and ((i >= 0) & (i < calls.size) & (j >= 0) & (j <= calls.size)).all()):
            raise InputError(f"Each multiplier needs a row below {calls.size}, and a column that is no more than that.")
        i, j = i.astype(int), j.astype(int)
        stated = (j == calls.size) | (calls.group_of[i] == calls.group_of[j % calls.size])
        if not (stated & np.where(calls.valued[i], i != j, i < j)).all() or len(set(zip(i, j, strict=True))) < len(i):
            raise InputError("A pair is given twice, or has no inequality. List each pair of one oracle's calls once.")
        order = np.lexsort((j, i))
        order = order[weights[order] != 0]
        vars(self).update(
            problem=problem, tau=float(positive(tau, "tau")), _links=Links(i[order], j[order], weights[order])
        )

    @property
    def links(self) -> Links:
        return self._links

    @cached_property
    def multipliers(self) -> Array:
        """Λ."""
        n, (rows, columns, weights) = self.problem.calls.size, self.links
        require_bytes(24.0 * n**2, f"The matrix of {n} by {n} multipliers", "use the certificate's `links`")
        table = np.zeros((n, n + 1))
        table[rows, columns] = weights
        table[:, :n] += table[:, :n].T * ~self.problem.calls.valued
        return frozen(table[:, :n] - np.diag(table.sum(axis=1)), "The multipliers")

    @cached_property
    @np.errstate(all="ignore")
    def _residuals(self) -> tuple[float, float, float, float]:
        """The slack is checked stage by stage. A pattern that makes no chain is checked as a whole."""
        problem, (rows, columns, weights), t = self.problem, self.links, self.tau**2
        calls, share = problem.calls, max(1, len(problem.calls) / STAGES)
        if not problem.method.is_long or (chain := chain_for(problem, rows, columns)) is None:
            require_size(problem.n_steps)
            return self._as_a_whole()
        # The chain leaves out what can be of any size, so no multiplier may involve that.
        free = calls.unheard[rows] | (np.append(calls.unheard & ~calls.valued, problem.translation_invariant))[columns]
        if free.any() or not np.abs(weights).max(initial=0) < 1e300:
            return math.inf, 0.0, 0.0, math.inf
        # A shortfall in f_j costs only the fall from f_j to the last value, if the surplus of that one covers it.
        left, sizes = self.surpluses(), natural_sizes(problem)
        covered = np.array([left[each[-1]] >= -np.minimum(left[each], 0).sum() for each in calls.groups])
        values = np.where(covered[calls.group_of], sizes.falls, sizes.values)
        around = np.minimum(self.outflows(np.abs(weights)), LARGEST_WEIGHT * self.tau / values)
        signs = max(violation(weights, around[rows]), violation(left, around))

        forms, terms = (each / t for each in chain.forms(t, rows, columns, self.tau * weights))
        margins = np.ones(chain.count)
        margins[[chain.opening, -1]] = chain.count / 2  # rounding gathers at the two ends
        margins = MARGINS[:, None, None, None] * margins[:, None, None] * np.eye(chain.order)
        # The recursion only proposes. What counts is each stage's own matrix, less the rounding in its terms.
        slack = math.inf
        for margin, potentials in zip(MARGINS, chain.least_potentials(forms + margins), strict=True):
            if np.abs(potentials).max(initial=0) + terms.max() < 1e100 and slack > 10 * share * margin:
                rounding = EPSILON * chain.term_sizes(terms, potentials).sum(axis=2)[..., None] * np.eye(chain.order)
                lowest = np.linalg.eigvalsh(chain.blocks(forms, potentials) - rounding)[:, 0]
                slack = min(slack, share * float(np.maximum(-lowest, 0).mean()))
        wrong = 3 * float((-weights).clip(0) @ sizes.values[rows] + (-left).clip(0) @ values) / self.tau
        return slack, share * signs, 0.0, slack / share * chain.count * chain.order + wrong

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SparseCertificate):
            return super().__eq__(other)
        same_claim = (self.problem, self.tau) == (other.problem, other.tau)
        return same_claim and all(map(np.array_equal, self.links, other.links))


def certificate_from(problem: Problem, tau: float, rows: Array, columns: Array, weights: Array) -> Certificate:
    """The certificate with these multipliers: as a list for a long method, and as a matrix for any other."""
    listed = SparseCertificate(problem, tau, rows, columns, weights)
    return listed if problem.method.is_long else Certificate(problem, tau, listed.multipliers)
