"""Moving vectors and values that nearly satisfy some rows until they do."""

from typing import Any

import numpy as np
from scipy import sparse

from pepit_hduality.kernel.floats import Array
from pepit_hduality.problems.forms import Forms
from pepit_hduality.sdp.canonical import damped_solution

ROUNDS = 40

#: One round may solve a linear system of at most this order.
LARGEST_ORDER = 2500


def settled(forms: Forms, tight: Array, vectors: Array, values: Array, moving: Array) -> tuple[Array, Array]:
    """Nearby vectors and values at which the `tight` rows are zero and no row is positive, or as near as it gets.

    This is Levenberg and Marquardt's method on the sum of the squared misses.

    Args:
        moving: Which of the vectors, and then of the values, may change.
    """
    n, dimension = vectors.shape
    columns = np.flatnonzero(np.append(np.repeat(moving[:n], dimension), moving[n:]))

    def misses(vectors: Array, values: Array) -> Array:
        excess = forms.at(vectors @ vectors.T, values)
        return np.where(tight, excess, excess.clip(0))

    missed, damping, slow = misses(vectors, values), 1e-2, 0
    for _ in range(ROUNDS):
        rows, error = np.flatnonzero(tight | (missed > 0)), np.linalg.norm(missed)
        if error == 0 or slow > 4 or not 0 < min(len(rows), len(columns)) <= LARGEST_ORDER:
            break
        change = np.zeros(vectors.size + len(values))
        change[columns] = damped_solution(jacobian(forms[rows], vectors)[:, columns], -missed[rows], damping * error)
        trial = vectors + change[: vectors.size].reshape(vectors.shape), values + change[vectors.size :]
        left = np.linalg.norm(following := misses(*trial))
        slow = 0 if left < 0.7 * error else slow + 1 + 5 * bool(error < 1e-14)
        if left < error:
            (vectors, values), missed = trial, following
        damping *= 0.2 if left < error else 30
    return vectors, values


def jacobian(forms: Forms, vectors: Array) -> Any:
    """Of symmetric rows, in the vectors and the values."""
    n, dimension = vectors.shape
    products = (
        forms.gram @ sparse.kron(sparse.eye_array(n), 2 * vectors, format="csr") if dimension else forms.gram[:, :0]
    )
    return sparse.hstack([products, forms.values], format="csr")
