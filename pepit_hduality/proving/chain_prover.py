"""Candidates for a proof that is a chain. Nothing here is trusted."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.certificates.scaled_chains import ScaledChain
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.calls import MOST_MEMORY
from pepit_hduality.model.lowering import Layout
from pepit_hduality.model.method import Method
from pepit_hduality.model.numbers import as_fractions, rounded
from pepit_hduality.model.problem import Problem
from pepit_hduality.model.realisation import realised
from pepit_hduality.model.state_space import Rule
from pepit_hduality.solve.chain_certificates import chain_descents

#: A proof's τ is rounded up to this many digits.
DIGITS = 11


def as_recurrence(problem: Problem) -> Problem | None:
    """The problem that a stepwise proof is about: its method is the shortest recurrence, whatever its length."""
    method = problem.method
    own = method.rule if method.is_long or (method.is_plain and method.rule and method.rule.memory < 2) else None
    if (rule := own or realised(method, MOST_MEMORY)) is None or len(method.blocks) > 2 or len(rule) < 2:
        return None
    rule = _balanced(rule.rounded, problem) if any(method.calls) else rule
    return problem.restated(Method(replace(rule, loose=False, binding=True), method.name))


def _balanced(rule: Rule, problem: Problem) -> Rule:
    """With `step` and `gain` moved in their last digits, so that the row and column conditions hold exactly."""
    signs = 1 - 2 * rule.calls
    if problem.setup != "DG":  # from the first of the last calls on, every point is the output
        ended = np.arange(len(rule)) >= min(block[-1] for block in problem.method.blocks)
        rule = replace(rule, use=rule.use * ~ended[:, None])
    memory = as_fractions(rule.memories(signs[:, None] * 1.0)[..., 0])
    use, decay, prox = map(as_fractions, (rule.use, rule.decay, rule.prox))
    signs, later = signs.astype(object), np.vstack([memory[1:], memory[:1]])
    moves = prox * signs - np.append((prox * signs)[1:], 0) - (use * memory).sum(axis=1)
    gain = (later - (decay * memory[:, None]).sum(axis=2)) * signs[:, None]
    gain[-1] = Fraction(0)
    return replace(rule, step=moves * signs, use=use, decay=decay, gain=gain, prox=prox)


def chain_candidates(problem: Problem, tau: float, gap: float) -> Iterator[tuple[Certificate, Layout, Array]]:
    """For a problem from `as_recurrence`: certificates within `gap` of τ, each with its stages and its exact V."""
    for descent in chain_descents(problem, tau, gap):
        # The last point may be nearer the boundary than rounding allows, and the one before it near enough to τ.
        for point in descent.points[:-3:-1]:
            chain, found = descent.estimation.chain, descent.estimation.certificate(point.y)
            rate = float(rounded(found.tau, DIGITS))
            yield found, chain.layout, exact_potentials(chain, descent.estimation.potentials(point.y) / rate)


def exact_potentials(chain: ScaledChain, potentials: Array, convert: Callable[[Array], Array] = as_fractions) -> Array:
    """The lower triangles of a `Proof`'s potentials, from matrices in the chain's coordinates."""
    sizes = np.where(chain.sizes > 0, chain.sizes, np.inf)
    whole = np.zeros((chain.count, len(chain.live), len(chain.live)))
    whole[:, np.outer(chain.live, chain.live)] = (potentials / sizes[:, :, None] / sizes[:, None]).reshape(
        chain.count, -1
    )
    whole = np.tril(whole[:-1]) + np.tril(whole[:-1], -1).mT
    exact = convert(whole)
    if (moved := chain.offsets[:-1] > 0).any():
        exact[moved, 0] -= exact[moved, chain.own]
        exact[moved, :, 0] -= exact[moved, :, chain.own]
    return np.asarray(exact[:, np.tri(len(chain.live), dtype=bool)])
