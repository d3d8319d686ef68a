"""From floating-point evidence to exact proofs.

Nothing here is trusted: a candidate is rounded to fractions, and returned only if the exact check passes.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import starmap
from typing import Any, Literal, overload

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.certificates.general_evidence import GeneralCertificate
from pepit_hduality.certificates.proof import MAX_PROVED_STEPS, PROVE_AGAIN, Proof, require_provable
from pepit_hduality.certificates.repair import settle
from pepit_hduality.dual.pairs import DualPair
from pepit_hduality.errors import InputError, LimitError, ProofError
from pepit_hduality.kernel.exact import rational, rationals
from pepit_hduality.kernel.floats import Number
from pepit_hduality.model.lowering import Layout
from pepit_hduality.model.method import SHORT, Method
from pepit_hduality.model.numbers import rounded
from pepit_hduality.model.problem import Problem
from pepit_hduality.proving.chain_prover import DIGITS, as_recurrence, chain_candidates
from pepit_hduality.proving.pairs import PairProof, at_the_rate_of
from pepit_hduality.proving.stated_bounds import exceeding_run, prove_stated
from pepit_hduality.solve.guarantees import Guarantee
from pepit_hduality.solve.lowering.supports import arrow_support, banded_support, full_support, has_joins
from pepit_hduality.solve.outcomes import LARGEST_DOUBT
from pepit_hduality.solve.strategy.descent import descend
from pepit_hduality.support.threads import blas_threads

#: A proof's τ is at most this much above the computed one, relatively.
ALLOWANCE = 1e-6

#: The most multipliers of a certificate that is solved for afresh.
LARGEST_SUPPORT = 5000

#: Past this many calls, a proof is stepwise if it can be.
CHAIN_FROM = 51


@overload
def prove(result: Guarantee, stepwise: bool | None = None, *, bound: Number | None = None) -> Proof: ...
@overload
def prove(result: DualPair, stepwise: bool | None = None) -> PairProof: ...
def prove(result: Any, stepwise: bool | None = None, *, bound: Number | None = None) -> Proof | PairProof:
    """Prove a guarantee, or both sides of a pair and any difference in their rates, in rational arithmetic.

    Args:
        stepwise: Prove the method's recurrence step by step, in linear time; or, with False, its matrix as a whole.
            The default is stepwise past 50 calls, where a short recurrence and a potential function allow it.
        bound: Prove exactly this bound of a guarantee, in the model's own units. Give a tight one as a `Fraction`.

    Raises:
        ProofError: No proof was found. An unproved one is never returned. If the stated `bound` is refuted, the error
            says so, and has the exact `run`.

    Example:
        >>> import pepit_hduality as hd
        >>> from fractions import Fraction
        >>> proof = prove(hd.worst_case(hd.Problem([[Fraction(3, 2)]], hd.SmoothConvex(), "DS")))
        >>> Fraction(1, 2) <= proof.tau < Fraction(500001, 1000000)
        True
        >>> prove(hd.worst_case(hd.Problem([[1]], hd.SmoothConvex(), "DS")), bound=Fraction(1, 6)).bound
        Fraction(1, 6)
    """
    if bound is not None:
        if not isinstance(result, Guarantee):
            raise InputError(
                "A bound is stated for one guarantee. Pass that of worst_case(), pair.primal or pair.dual."
            )
        return prove_stated(result, bound, lambda: prove(result, stepwise))
    if isinstance(result, Guarantee) and not result.is_structured:
        return result.proof or _prove_general(result)
    if not isinstance(result, Guarantee | DualPair):
        raise InputError(f"Expected the result of worst_case() or dualize(), not {type(result).__name__}.")
    if isinstance(result, DualPair) and not result.primal.is_structured:
        return _prove_pair(result)
    problem = (result.primal if isinstance(result, DualPair) else result).problem
    differ, fits = isinstance(result, DualPair) and result.same_rate is False, len(problem.method.calls) <= SHORT
    given_exactly = fits and problem.method.rule is None and problem.method.entries.dtype == object
    whole = fits and (differ or given_exactly or has_joins(problem))
    if stepwise or (stepwise is None and len(problem.method.calls) > CHAIN_FROM and not whole):
        if differ:
            raise ProofError(
                "That two rates differ is proved only for a whole matrix of up to 200 steps. "
                "Prove pair.primal and pair.dual alone."
            )
        with blas_threads():
            proof = _as_chain(result, problem)
        if proof is not None:
            return proof
        if stepwise or not fits:
            raise (ProofError if stepwise else LimitError)(
                "No stepwise proof was found: it takes a short recurrence on one or two oracles, and a certificate "
                "that uses only neighbours, the solution and the last point. Proofs of a whole matrix "
                f"(stepwise=False) are limited to N ≤ {MAX_PROVED_STEPS}, or as many calls of a sum. "
                "The checked certificate still holds."
            )
    return _prove_pair(result) if isinstance(result, DualPair) else _prove_rate(result, _stated(problem))


def established(loaded: object) -> object:
    """A file's content, with the proof that a general bound needs. If there is none, `ProofError`."""
    if isinstance(loaded, Proof) and not (check := loaded.check()):
        raise ProofError(f"The bound is not proved: {check.flaw}. {PROVE_AGAIN}")
    if isinstance(loaded, GeneralCertificate):
        return _prove_general(Guarantee.between(None, loaded, ""))
    if isinstance(loaded, Guarantee) and loaded.doubt > LARGEST_DOUBT:
        run = loaded.instance if loaded.instance and loaded.instance.valid else None
        return Guarantee.between(run, _prove_general(loaded), loaded.solver)
    return loaded


def _prove_general(result: Guarantee) -> Proof:
    """For a guarantee that came without its proof."""
    from pepit_hduality.solve.rounding.bounds import prove_bound

    try:
        with blas_threads():
            return prove_bound(result.certificate, result.bound_lower)
    except ProofError as error:
        advice = result.cautions[0] if result.doubt < np.inf else f"The bound is not proved. {PROVE_AGAIN}"
        raise ProofError(f"No exact proof was found: {error}. {advice}") from None


def _as_chain(result: Guarantee | DualPair, problem: Problem) -> Proof | PairProof | None:
    if (stated := as_recurrence(problem)) is None:
        return None
    with suppress(ProofError):
        if isinstance(result, Guarantee):
            return _prove_chain(stated, result.tau)
        other = result.dual.problem
        if dual := other.restated(stated.method.dual()) if stated.method.is_plain else as_recurrence(other):
            return PairProof(_prove_chain(stated, result.primal.tau), _prove_chain(dual, result.dual.tau))
    return None


def _stated(problem: Problem) -> Method:
    """The steps that a proof is about."""
    from pepit_hduality.proving.balancing import balanced_method

    require_provable(problem)
    return balanced_method(problem)


def _first_proof(candidates: Iterable[tuple[Any, ...]], tau: float) -> Proof:
    """From the first candidate that is near enough to τ, and that the kernel passes once it is rounded."""
    flaw: str | None = f"no certificate comes within {ALLOWANCE:g} of the bound"
    with blas_threads():
        for proof in starmap(_rounded, candidates):
            if proof.tau <= tau * (1 + ALLOWANCE) and (flaw := proof.check().flaw) is None:
                return proof
    raise ProofError(
        f"No exact proof was found: {flaw}. The bound is still checked in floating point, but its certificate "
        "could not be turned into fractions. Try fewer steps, or remove zero steps."
    )


def _prove_chain(problem: Problem, tau: float) -> Proof:
    return _first_proof(chain_candidates(problem, tau, ALLOWANCE / 2), tau)


def _prove_rate(result: Guarantee, method: Method) -> Proof:
    stated = result.problem.restated(method)
    return _first_proof(
        ((Certificate(stated, each.tau, each.multipliers),) for each in _candidates(result)), result.tau
    )


def _candidates(guarantee: Guarantee) -> Iterator[Certificate]:
    """The guarantee's own certificate; then ones further inside, which leave room for rounding."""
    problem = guarantee.problem
    yield guarantee.certificate
    weighty = banded_support(problem) | (guarantee.certificate.margins()[:-1, :-1] > 1e-7)
    for support in (weighty, arrow_support(problem) | weighty, full_support(problem)):
        if support.sum() <= LARGEST_SUPPORT and (found := descend(problem, support, gap=ALLOWANCE).certificate):
            yield found


def _rounded(certificate: Certificate, layout: Layout | None = None, potentials: Any = ()) -> Proof:
    """In fractions, with τ rounded up to eleven digits, and with the signs made to hold where they can be."""
    problem, tau = certificate.problem, Fraction(rounded(certificate.tau, DIGITS))
    if layout is not None:  # a chain has room in every sign
        rows, columns, weights = certificate.links
        links = zip(rows.tolist(), columns.tolist(), (weights * certificate.tau / float(tau)).tolist(), strict=True)
        return Proof.of_links(problem, tau, list(links), layout, potentials)
    floats = np.maximum(certificate.table[:-1], 0) * (certificate.tau / float(tau))
    floats[:, :-1] = np.maximum(floats[:, :-1], floats[:, :-1].T * ~problem.calls.valued)
    table, exact = np.full(floats.shape, rational(0)), rational(tau)
    table[floats != 0] = rationals(floats[floats != 0])
    table = settle(problem, table, exact, 1 / exact, rational)
    multipliers, diagonal = table[:, :-1].copy(), -table.sum(axis=1)
    if not problem.translation_invariant:
        spare = -multipliers.sum(axis=0)
        spare[problem.calls.first] += exact * rational(problem.setup.initial.weight)
        spare[problem.calls.last] -= rational(problem.setup.terminal.weight) / exact
        diagonal = np.minimum(diagonal, spare)
    np.fill_diagonal(multipliers, diagonal)
    zero = Fraction(0)
    fractions = [[Fraction(int(each.p), int(each.q)) if each else zero for each in row] for row in multipliers.tolist()]
    return Proof.of_matrix(problem, tau, fractions)


def _prove_pair(pair: DualPair) -> PairProof:
    if pair.primal.is_structured:
        method = _stated(pair.primal.problem)
        primal, dual = _prove_rate(pair.primal, method), _prove_rate(pair.dual, method.dual())
    else:
        primal, dual = prove(pair.primal), prove(pair.dual)
    if pair.same_rate is not False:
        return PairProof(primal, dual)
    side: Literal["primal", "dual"] = "primal" if primal.tau > dual.tau else "dual"
    worse, better = (pair.primal, dual) if side == "primal" else (pair.dual, primal)
    limit = float(better.tau) if worse.is_structured else float(at_the_rate_of(better, worse.problem.stated))
    proof = PairProof(primal, dual, run := exceeding_run(side, worse, limit))
    if flaw := proof.check().flaw if run else "no exact run was found":
        raise ProofError(
            f"Both rates are proved, but not that they differ: {flaw}. Prove pair.primal and pair.dual alone."
        )
    return proof
