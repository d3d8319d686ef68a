"""From a general problem's coefficients to the few products that each row is."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pepit_hduality.kernel.floats import EPSILON, Array
from pepit_hduality.model.forms import Forms
from pepit_hduality.solve.sdp.program import Atoms

#: Rows are probed in this many random directions. One that nearly fills them is probed in more.
PROBES = 6

#: This many numbers are held at a time.
CHUNK = 2_000_000


def factored(forms: Forms, *blocks: Array) -> Atoms:
    """Each row's symmetric matrix on these blocks of leaves, as a sum of as few sym(u·vᵀ) as their eigenvalues allow.

    What rounding added to a matrix of low rank is left out, so a small difference of large vectors is
    squared after the subtraction, not before. No row may have a product between two blocks.
    """
    n, start = sum(map(len, blocks)), 0
    owners, vectors = [np.zeros(0, dtype=int)], [np.zeros((2, 0, n))]
    for leaves in filter(len, blocks):
        for rows, *both in _atoms(forms.block(leaves)):
            owners.append(rows)
            vectors.append(np.pad(both, ((0, 0), (0, 0), (start, n - start - len(leaves)))))
        start += len(leaves)
    u, v = np.hstack(vectors)
    return Atoms.owned(u, v, np.concatenate(owners), len(forms))


def _atoms(forms: Forms) -> Iterator[tuple[Array, Array, Array]]:
    """Some atoms at a time: their rows, u and v."""
    (rows, a, b, coefficients), n, counts = forms.entries(), forms.order, np.diff(forms.gram.indptr)
    first = forms.gram.indptr[:-1][(counts == 1) | (counts == 2)]  # a row with one product is its own atom
    single = first[(counts[rows[first]] == 1) | (a[first] != b[first])]
    yield (
        rows[single],
        np.eye(n)[a[single]],
        np.eye(n)[b[single]] * (coefficients[single] * counts[rows[single]])[:, None],
    )
    pending, width = np.setdiff1d(np.flatnonzero(counts), rows[single]), min(PROBES, n)
    while len(pending):
        full = []
        for rows in np.array_split(pending, 1 + min(len(pending) - 1, len(pending) * n * width // CHUNK)):
            roots, signs = _roots(forms[rows], width)
            found = (np.count_nonzero(signs, axis=1) < width - 1) | (width == n)
            yield _paired(rows[found], roots[found], signs[found])
            full.append(rows[~found])
        pending, width = np.concatenate(full), min(4 * width, n)


def _roots(forms: Forms, width: int) -> tuple[Array, Array]:
    """Vectors p_k and signs with A = Σ sign_k·p_k·p_kᵀ for each row, in increasing order of the eigenvalues.

    With Q spanning the range of A, this is Nyström's A = (AQ)·(QᵀAQ)⁺·(AQ)ᵀ.
    """
    count, n = len(forms), forms.order
    rows, a, b, coefficients = forms.entries()
    starts = np.append(0, np.cumsum(np.bincount(rows * n + a, minlength=count * n)))
    stacked = sparse.csr_array((coefficients, b, starts), (count * n, n))
    blocks = sparse.csr_array((coefficients, rows * n + b, starts), (count * n, count * n))
    Q = np.linalg.qr((stacked @ np.random.default_rng(0).standard_normal((n, width))).reshape(count, n, width))[0]
    images = (blocks @ Q.reshape(-1, width)).reshape(Q.shape)
    weights, rotations = np.linalg.eigh(Q.mT @ images)
    signs = np.sign(weights) * (np.abs(weights) > 16 * EPSILON * np.abs(weights).max(axis=1, keepdims=True))
    return (images @ rotations).mT * (signs / np.sqrt(np.abs(weights) + (signs == 0)))[:, :, None], signs


def _paired(rows: Array, roots: Array, signs: Array) -> tuple[Array, Array, Array]:
    """Each atom's row, u and v, from p·pᵀ − m·mᵀ = sym((p + m)·(p − m)ᵀ)."""
    row, rank = np.nonzero((signs < 0) | (signs[:, ::-1] > 0))
    p = roots[row, -1 - rank] * (signs[row, -1 - rank, None] > 0)
    m = roots[row, rank] * (signs[row, rank, None] < 0)
    return rows[row], p + m, p - m
