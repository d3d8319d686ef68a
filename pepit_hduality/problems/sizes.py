"""The natural sizes of a general problem's leaves."""

import numpy as np
from scipy import sparse

from pepit_hduality.problems.forms import NOISE, Forms
from pepit_hduality.problems.numbers import Array


def leaf_sizes(forms: Forms) -> tuple[Array, Array]:
    """Lengths of the vectors and sizes of the values that make the terms of each row alike.

    They minimise the spread of log |term| within the rows, so a change of units changes nothing else. They are
    powers of two, so that scaling by them is exact.
    """
    rows, a, b, coefficients = forms.entries()
    real = np.ones(len(rows), dtype=bool)
    for _ in range(3):
        lengths, sizes = _fitted(forms, real)
        # A term that is far larger in another row has nearly cancelled in this one, and says nothing about sizes.
        terms = np.abs(coefficients) * lengths[a] * lengths[b]
        largest, best = np.zeros(len(forms)), np.zeros(forms.order**2)
        np.maximum.at(largest, rows, terms)
        shares = terms / largest[rows]
        np.maximum.at(best, a * forms.order + b, shares)
        before, real = real, shares > np.maximum(10 * NOISE, best[a * forms.order + b] / 8)
        if (real == before).all():
            break
    return lengths, sizes


def _fitted(forms: Forms, real: Array) -> tuple[Array, Array]:
    """By least squares, over the values, the constants and these of the products."""
    n, count = forms.order, forms.order + forms.values.shape[1]
    rows, a, b, coefficients = forms.entries()
    values, constant = forms.values.tocoo(), np.flatnonzero(forms.constants)
    # Each term is a product of two factors. The one numbered `count` is 1.
    rows = np.concatenate([rows[real], values.row, constant])
    a = np.concatenate([a[real], n + values.col, np.full(len(constant), count)])
    b = np.append(b[real], np.full(len(rows) - real.sum(), count))
    logs = np.log2(np.abs(np.concatenate([coefficients[real], values.data, forms.constants[constant]])))

    terms = np.bincount(rows, minlength=len(forms)).clip(1)
    weights, index = 1 / terms[rows], np.arange(len(rows))
    design = sparse.csr_array((np.ones(2 * len(rows)), (np.tile(index, 2), np.append(a, b))), (len(rows), count + 1))
    means = sparse.csr_array((weights, (rows, index)), (len(forms), len(rows)))
    design = design[:, :count]
    average = means @ design
    normal = (design.T @ design.multiply(weights[:, None]) - average.T @ average).toarray()
    right = average.T @ (means @ logs) - design.T @ (weights * logs)
    sizes = 2.0 ** np.round(np.linalg.solve(normal + 1e-9 * np.eye(count), right))
    return sizes[:n], sizes[n:]
