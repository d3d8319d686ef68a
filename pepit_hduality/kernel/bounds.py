"""Whether evidence proves a claim, decided in rational arithmetic."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq_mat, fmpz_mat

from pepit_hduality.kernel.claims import Claim, Evidence, Vectors
from pepit_hduality.kernel.exact import combination, integers, is_semidefinite, matrix
from pepit_hduality.kernel.floats import Array, Rows
from pepit_hduality.kernel.symmetries import is_justified

UNVERIFIED = "what it assumes is not shown to be a symmetry of its inequalities, up to rounding"


def bound_flaw(claim: Claim, evidence: Evidence) -> str | None:
    """The first condition that fails for bound + Σ y·row to be a sum of squares, or None if that proves the claim."""
    y = np.array(evidence.by_row, dtype=object)
    weights, _, matrices = claim.split(y)
    if min(weights) < 0 or sum(weights) != 1:
        return "the weights of the metrics are not an average"
    for row in np.flatnonzero((y < 0) & ~claim.equalities).tolist():
        return f"the multiplier of {claim.label(row)} is negative"
    for index, (z, _) in enumerate(map(integers, matrices)):
        if not is_semidefinite(z + z.T):
            return f"the multiplier of matrix inequality {index} is not positive semidefinite"

    products, values, constant, denominator = combination(claim.rows, y, claim.shape)
    if claim.bound + Fraction(constant, denominator) < 0:
        return "the multipliers give a larger bound"
    values[list(evidence.zero_values)] = 0
    for k in np.flatnonzero(values < 0 if claim.signed else values != 0).tolist():
        return (
            f"the multiplier of {claim.label(len(y) + k)} is negative" if claim.signed else "the values do not cancel"
        )

    if claim.vectors is None:
        free = np.delete(np.arange(claim.shape[1]), [*evidence.zero_vectors, *(leaf for leaf, _ in evidence.flat)])
        blocks: Any = [products[0][np.ix_(free, free)]]
    else:
        state = 0 if claim.vectors.after is None else claim.vectors.after.shape[1]
        if [len(each) for each in evidence.potentials] != [state * (state + 1) // 2] * (len(products) - 1):
            return "the potentials do not fit the stages"
        blocks = _stages(claim.vectors, products, denominator, evidence.potentials, state)
    for k, block in enumerate(blocks):
        if not is_semidefinite(block + block.transpose()):
            return f"the slack{f' of stage {k}' * (len(products) > 1)} is not positive semidefinite"
    return None if is_justified(claim, evidence) else UNVERIFIED


def _stages(vectors: Vectors, products: Array, denominator: int, potentials: Rows, state: int) -> Iterator[Any]:
    """The matrix of V_{k−1} − V_k + (stage k's products), for each k."""
    places, given = np.zeros((state, state), dtype=int), None
    places[np.tril_indices(state)] = range(state * (state + 1) // 2)
    for k, weights in enumerate(products):
        left, right = (fmpq_mat(each[k].tolist()) for each in vectors[:2] if each is not None)
        block = left.transpose() * (fmpq_mat(fmpz_mat(weights.tolist())) / denominator * right)
        passed = matrix(np.array(potentials[k])[np.maximum(places, places.T)]) if k < len(potentials) else None
        for rows, V, sign in ((vectors.before, given, 1), (vectors.after, passed, -1)):
            if rows is not None and V is not None:
                block += sign * (each := fmpq_mat(rows[k].tolist())).transpose() * V * each
        yield block
        given = passed
