"""Certificates that form a chain, at a rate that is already known: for potentials, and for long proofs."""

from collections.abc import Iterator

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.model.method import SHORT
from pepit_hduality.model.problem import Problem
from pepit_hduality.solve.lowering.chain_estimation import ChainEstimation, chain_estimation
from pepit_hduality.solve.lowering.supports import Entries, neighbours, textbook_supports, with_last
from pepit_hduality.solve.strategy.descent import GAP, Descent, minimise
from pepit_hduality.solve.strategy.identities import identity, sharpened


def chain_descents(problem: Problem, tau: float, gap: float) -> Iterator[Descent[ChainEstimation, Certificate]]:
    """For ever more inequalities, the descents that come within `gap` of the rate τ."""
    for entries in (*textbook_supports(problem), neighbours(problem), with_last(problem)):
        if found := _descent(problem, entries, tau, gap):
            yield found


def simplest_chain(problem: Problem, tau: float, allowance: float) -> Certificate | None:
    """A certificate with few kinds of pairs, and a rate at most `allowance` above τ."""
    limit, gap = tau * (1 + allowance), min(GAP, allowance)
    if (found := identity(problem)) and found.tau <= limit:
        return found
    for descent in chain_descents(problem, tau, gap):
        estimation, point = descent.estimation, descent.points[-1]
        if descent.certificate and descent.certificate.tau <= limit:
            pairs = slice(1, len(estimation.rows) + 1)
            used = point.s[pairs] > point.z[pairs]
            rows, columns = estimation.rows[used], estimation.columns[used]
            entries = rows, np.where(columns == problem.calls.size, rows, columns)
            thinner = None if used.all() else _descent(problem, entries, tau, gap)
            best = next(each for each in (thinner, descent) if each and each.bound <= limit**2)
            short = len(problem.calls) <= SHORT
            return (short and sharpened(best.estimation, best.points[-1].y)) or best.certificate
    return None


def _descent(
    problem: Problem, entries: Entries, tau: float, gap: float
) -> Descent[ChainEstimation, Certificate] | None:
    if (estimation := chain_estimation(problem, entries)) is None:
        return None
    found = minimise(estimation, gap, ceiling=(ceiling := tau**2 * (1 + 20 * gap)))
    return found if found.bound <= ceiling else None
