"""Whether a potential whose numbers all look like short fractions is exact with those fractions."""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from pepit_hduality.certificates.scaled_chains import chain_for
from pepit_hduality.errors import ProofError
from pepit_hduality.kernel.claims import Evidence
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.method import Method
from pepit_hduality.model.numbers import SAME, as_fraction, exact_rows
from pepit_hduality.proving.chain_prover import exact_potentials
from pepit_hduality.proving.potentials.finding import least_potentials
from pepit_hduality.proving.potentials.potential import Potential

#: A step counts as a fraction only if it is that fraction but for rounding.
STEPS = 1e-13


def _fractions(array: Array, tolerance: float = SAME) -> Array:
    found = [as_fraction(each, tolerance) for each in array.ravel().tolist()]
    if None in found:
        raise ProofError("a number is no short fraction")
    return np.array(found, dtype=object).reshape(array.shape)


@lru_cache(maxsize=1)
def exact_constant(found: Potential) -> Fraction | None:
    """The constant, if the proof holds exactly with fractions for the steps, the weights and the rate."""
    from pepit_hduality.kernel.bounds import bound_flaw
    from pepit_hduality.model.exact_lowering import exact_claim

    certificate, problem, (rows, columns, weights) = found.certificate, found.problem, found.certificate.links
    rule, rate = problem.calls.rule, as_fraction(certificate.tau**2)
    if not (found.stepwise and rule and rate and problem.is_plain and (chain := chain_for(problem, rows, columns))):
        return None
    try:
        stated = replace(
            problem,
            method=Method(replace(rule.mapped(lambda each: _fractions(each, STEPS)), loose=False, binding=True)),
        )
        kept = weights > 1e-9 * certificate.outflows(weights)[rows]
        by_row = (Fraction(1), *_fractions(weights[kept] / certificate.tau))
        if (least := least_potentials(certificate, chain)) is None:
            return None
        potentials = exact_potentials(chain, np.where(np.abs(least[0]) < 1e-9, 0, least[0]), _fractions)
        claim = exact_claim(stated, (Fraction(1), 1 / rate), np.column_stack([rows, columns])[kept], chain.layout)
    except ProofError:
        return None
    return (
        None
        if bound_flaw(claim, Evidence(by_row=by_row, potentials=exact_rows(potentials)))
        else rate * problem.exact_unit
    )
