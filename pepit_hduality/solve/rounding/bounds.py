"""From a floating-point certificate of a `GeneralProblem` to an exact proof, which the kernel has passed."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pepit_hduality.certificates.general_evidence import GeneralCertificate
from pepit_hduality.certificates.proof import Proof, require_provable
from pepit_hduality.errors import ProofError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.solve.rounding.cones import Cone
from pepit_hduality.solve.rounding.search import Search
from pepit_hduality.solve.rounding.symmetries import justified

#: Matrix inequalities with no multiplier are left out of the search if they have more rows than this in all.
IDLE = 30


@np.errstate(all="ignore")
def prove_bound(
    certificate: GeneralCertificate,
    reached: float = -math.inf,
    solve: Callable[[GeneralProblem], Array | None] = lambda _: None,
) -> Proof:
    """A proof of the certificate's bound, or of the nearest larger one that leaves room for rounding.

    Args:
        reached: A value that the metric is known to reach.
        solve: Gives the multipliers of another problem's certificate, or None.
    """
    problem, bound, y = certificate.problem, certificate.bound, certificate.by_row
    require_provable(problem)
    used = np.array([z.any() for z in certificate.matrix_multipliers], dtype=bool)
    if sum(len(z) for z in certificate.matrix_multipliers if not z.any()) > IDLE:
        fewer, rows, values = problem.with_matrices(used)
        part = GeneralCertificate.from_rows(fewer, y[rows])
        part = part if certificate.inner is None else part.with_inner(certificate.inner[rows])
        with suppress(ProofError):
            if (proof := _embedded(prove_bound(part, reached, solve), problem, rows, values)).check():
                return proof
    cone, constants = Cone.of(problem), abs(problem.rows.constants)
    searches = [Search(problem, cone, bound, certificate.size, y, solve, certificate.inner)] * bool(constants.any())
    # Nothing is relative to zero. It is proved exactly, with no constant at all.
    unit = problem.metric_size
    if not searches or (reached <= 0 and -1e-13 * unit <= bound <= 1e-7 * unit):
        searches.insert(0, Search(problem, cone.moved(rows=np.flatnonzero(constants == 0)), 0, 0, y, solve))
    for search in searches:
        if found := search.run():
            return found
    raise ProofError(f"no bound could be proved, as {search.reason}")


def _embedded(proof: Proof, problem: GeneralProblem, rows: Array, values: Array) -> Proof:
    """From a proof for these rows and values of the problem."""
    by_row = np.full(len(problem.rows), Fraction(0))
    by_row[rows] = proof.by_row
    held = tuple(values[list(proof.zero_values)].tolist())
    return justified(replace(proof, problem=problem, by_row=tuple(by_row), zero_values=held, shifts=None))
