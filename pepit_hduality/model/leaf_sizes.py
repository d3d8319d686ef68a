"""The natural sizes of a general problem's leaves."""

import numpy as np
from scipy import sparse

from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.forms import NOISE, Forms


def leaf_sizes(forms: Forms) -> tuple[Array, Array]:
    """Lengths of the vectors and sizes of the values that make the terms of each row alike.

    They minimise the spread of log |term| within the rows, so a change of units changes nothing else. They are
    powers of two, so that scaling by them is exact.
    """
    rows, a, b, coefficients = forms.entries()
    places, shares, found = a * forms.order + b, np.abs(coefficients), None
    for _ in range(3):
        # A term that is far larger in another row has nearly cancelled in this one, and says little about sizes.
        best = np.zeros(forms.order**2)
        np.maximum.at(best, places, shares)
        real = shares > np.maximum(0 if found is None else 10 * NOISE, best[places] / 8)
        before, found = found, _fitted(forms, np.where(real, 1, 1e-4))
        if before is not None and (before[0] == found[0]).all():
            break
        terms, largest = np.abs(coefficients) * found[0][a] * found[0][b], np.zeros(len(forms))
        np.maximum.at(largest, rows, terms)
        shares = terms / largest[rows]
    return found  # type: ignore[return-value]


def _fitted(forms: Forms, weights: Array) -> tuple[Array, Array]:
    """By least squares, with these weights on the products."""
    n, count = forms.order, forms.order + forms.values.shape[1]
    (rows, a, b, coefficients), values, constant = (
        forms.entries(),
        forms.values.tocoo(),
        np.flatnonzero(forms.constants),
    )

    # Each term is a product of two factors. The one numbered `count` is 1.
    rows = np.concatenate([rows, values.row, constant])
    a = np.concatenate([a, n + values.col, np.full(len(constant), count)])
    b, weights = (np.append(each, np.full(len(rows) - len(b), rest)) for each, rest in ((b, count), (weights, 1)))
    logs = np.log2(np.abs(np.concatenate([coefficients, values.data, forms.constants[constant]])))
    weights, index = weights / np.bincount(rows, weights)[rows], np.arange(len(rows))

    design = sparse.csr_array((np.ones(2 * len(rows)), (np.tile(index, 2), np.append(a, b))), (len(rows), count + 1))
    means = sparse.csr_array((weights, (rows, index)), (len(forms), len(rows)))
    design = design[:, :count]
    average = means @ design
    normal = (design.T @ design.multiply(weights[:, None]) - average.T @ average).toarray()
    right = average.T @ (means @ logs) - design.T @ (weights * logs)
    sizes = 2.0 ** np.round(np.linalg.solve(normal + 1e-11 * np.eye(count), right))
    return sizes[:n], sizes[n:]
