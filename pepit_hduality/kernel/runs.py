"""Whether a run refutes a claim, decided in rational arithmetic."""

import numpy as np
from flint import fmpq_mat

from pepit_hduality.kernel.claims import Claim, Quadratics
from pepit_hduality.kernel.exact import added, integers, is_semidefinite, matrix, whole_terms
from pepit_hduality.kernel.floats import Array


def run_flaw(claim: Claim, gram: Array, values: Array) -> str | None:
    """Why these are no run of a claim of one stage with every metric above its bound, or None if they are one.

    Args:
        gram: The inner products of the symbols, as fractions.
    """
    if (gram != gram.T).any() or not is_semidefinite(integers(gram)[0]):
        return "no vectors have these inner products"
    if claim.vectors is not None:
        left, right = (fmpq_mat(each[0].tolist()) for each in (claim.vectors.left, claim.vectors.right))
        gram = np.array((left * matrix(gram) * right.transpose()).tolist())
    rows, denominator = rows_at(claim.rows, gram, values)
    metrics, _, matrices = claim.split(-rows)
    stated = np.arange(claim.n_metrics, len(rows) - sum(each.size for each in matrices))
    broken = stated[np.where(claim.equalities, rows != 0, rows > 0)[stated]]
    for row in (*broken, *(len(rows) + np.flatnonzero((values < 0) & claim.signed))):
        return f"the run violates the inequality of {claim.label(row)}"
    if not all((each == each.T).all() and is_semidefinite(each) for each in matrices):
        return "the run violates a matrix inequality"
    return None if (metrics > claim.bound * denominator).all() else "the run does not exceed the bound"


def rows_at(rows: Quadratics, gram: Array, values: Array) -> tuple[Array, int]:
    """Each row's value at these products and values, which are fractions, in integers; and their denominator."""
    ((by_row, a, b, products), (on_rows, k, on_values), constants), unit = whole_terms(rows)
    whole, one = integers(np.append(gram, values).astype(object))
    terms = np.append(products * whole[a * len(gram) + b], on_values * whole[gram.size + k])
    return added(len(constants), np.append(by_row, on_rows), terms) + constants * one, unit * one
