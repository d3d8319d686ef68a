"""Exact proofs with one small inequality for each step. `certificates/chains.py` describes the stages."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from pepit_hduality.certificates.chains import Layout
from pepit_hduality.certificates.checks import ExactCheck
from pepit_hduality.errors import InputError
from pepit_hduality.problems.numbers import Rows, as_fractions, exact_rows, number
from pepit_hduality.problems.problem import Problem
from pepit_hduality.proofs.proof import Proof


class StepwiseProof(Proof):
    """That the recurrence with exactly these coefficients has rate at most `tau`.

    It is about `problem.method.rule`. A matrix of doubles that follows that rule differs from it by rounding.

    Attributes:
        links: Each pair of indices of Λ that has a multiplier, with that multiplier, as in a `SparseCertificate`.
        potentials: For each stage but the last, the lower triangle of V's matrix, row by row. Its vectors are p, m
            and the answers of the window that the stage leaves, then the same for the hubs, if there are any.
    """

    stepwise = True

    links: tuple[tuple[int, int, Fraction], ...]
    layout: Layout
    potentials: Rows

    def __init__(self, problem: Problem, tau: Fraction, links: Any, layout: Layout, potentials: Any) -> None:
        if not problem.method.is_long:
            raise InputError("A stepwise proof is about a recurrence. Get one from prove(result, stepwise=True).")
        links = tuple((i, j, Fraction(number(weight, "A multiplier"))) for i, j, weight in links)
        given = {"problem": problem, "tau": Fraction(number(tau, "tau")), "links": links, "layout": layout}
        vars(self).update(given, potentials=exact_rows(potentials))

    @cached_property
    def multipliers(self) -> Rows:
        """Λ, as rows."""
        n = self.problem.calls.size
        table = np.full((n, n + 1), Fraction(0))
        for i, j, weight in self.links:
            table[i, j] += weight
            table[j % n, i] += weight * (j < n and not self.problem.calls.valued[i])
        return exact_rows(table[:, :n] - np.diag(table.sum(axis=1)))

    @property
    def steps(self) -> Rows:
        """The H̃ that the recurrence gives in exact arithmetic. Its far entries are long fractions."""
        assert self.problem.method.rule is not None
        return exact_rows(self.problem.method.rule.mapped(as_fractions).matrix)

    @cached_property
    def _verdict(self) -> ExactCheck:
        from pepit_hduality.proofs.stages import stepwise_flaw

        if self.tau <= 0:
            return ExactCheck("τ is not positive")
        return ExactCheck(
            stepwise_flaw(self.problem, (self.tau, 1 / self.tau), self.links, self.layout, self.potentials)
        )

    def __eq__(self, other: object) -> bool:
        names = ("problem", "tau", "links", "layout", "potentials")
        return isinstance(other, StepwiseProof) and all(getattr(self, n) == getattr(other, n) for n in names)

    def __hash__(self) -> int:
        return hash((self.problem, self.tau))
