"""From a general problem's coefficients to the few products that each row is."""

import numpy as np
from scipy import sparse

from pepit_hduality.kernel.floats import EPSILON, Array
from pepit_hduality.model.forms import Forms
from pepit_hduality.solve.sdp.program import Atoms

#: Rows are probed in this many random directions. One that nearly fills them is probed in all.
PROBES = 8

#: This many numbers are held at a time.
CHUNK = 2_000_000


def factored(forms: Forms, leaves: Array) -> Atoms:
    """Each row's symmetric matrix on these leaves, as a sum of as few sym(u·vᵀ) as its eigenvalues allow.

    What rounding added to a matrix of low rank is left out, so a small difference of large vectors is
    squared after the subtraction, not before.
    """
    n, parts = len(leaves), []
    forms = forms.block(leaves)
    pending, width = np.arange(len(forms)), min(PROBES, n)
    while n and len(pending):
        full = []
        for rows in np.array_split(pending, 1 + min(len(pending) - 1, len(pending) * n * width // CHUNK)):
            roots, signs = _roots(forms[rows], width)
            found = (np.count_nonzero(signs, axis=1) < width - 2) | (width == n)
            parts.append(_paired(rows[found], roots[found], signs[found]))
            full.append(rows[~found])
        pending, width = np.concatenate(full), n
    if not parts:
        return Atoms(np.zeros((len(forms), n)), np.zeros((len(forms), n)))
    owners, rank, u, v = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((owners, rank > 0))
    return Atoms(u[order], v[order], owners[order][len(forms) :])


def _roots(forms: Forms, width: int) -> tuple[Array, Array]:
    """Vectors p_k and signs with A = Σ sign_k·p_k·p_kᵀ for each row, in increasing order of the eigenvalues.

    With Q spanning the range of A, this is Nyström's A = (AQ)·(QᵀAQ)⁺·(AQ)ᵀ.
    """
    count, n = len(forms), forms.order
    rows, a, b, coefficients = forms.entries()
    blocks = sparse.csr_array((coefficients, (rows * n + a, rows * n + b)), (count * n, count * n))
    probes = np.tile(np.random.default_rng(0).standard_normal((n, width)), (count, 1))
    Q = np.linalg.qr((blocks @ probes).reshape(count, n, width))[0]
    images = (blocks @ Q.reshape(-1, width)).reshape(Q.shape)
    weights, rotations = np.linalg.eigh(Q.mT @ images)
    signs = np.sign(weights) * (np.abs(weights) > 16 * EPSILON * np.abs(weights).max(axis=1, keepdims=True))
    return (images @ rotations).mT * (signs / np.sqrt(np.abs(weights) + (signs == 0)))[:, :, None], signs


def _paired(rows: Array, roots: Array, signs: Array) -> tuple[Array, Array, Array, Array]:
    """Each atom's row, its rank in that row, u and v, from p·pᵀ − m·mᵀ = sym((p + m)·(p − m)ᵀ)."""
    needed = (signs < 0) | (signs[:, ::-1] > 0)
    needed[:, 0] = True
    row, rank = np.nonzero(needed)
    p = roots[row, -1 - rank] * (signs[row, -1 - rank, None] > 0)
    m = roots[row, rank] * (signs[row, rank, None] < 0)
    return rows[row], rank, p + m, p - m
