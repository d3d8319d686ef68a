"""The paper's reduced N×N certificates, and the operations that lead to and from them."""

import numpy as np

from pepit_hduality.errors import unknown_name
from pepit_hduality.kernel.floats import Array


def embed(reduced: Array, name: str) -> Array:
    """E·reduced·Eᵀ, where E is U = [−1ᵀ; I] for (G,G), V = [I; 0ᵀ] for (D,D) or W = [R; 0ᵀ] for (G,D)."""
    if name not in ("U", "V", "W"):
        raise unknown_name("embedding", name, "UVW")
    matrix = np.asarray(reduced)
    for _ in range(2):
        total = matrix.sum(axis=0, keepdims=True)
        rows = {"U": [-total, matrix], "V": [matrix, np.zeros_like(total)], "W": [matrix[::-1], np.zeros_like(total)]}
        matrix = np.vstack(rows[name]).T
    return matrix


def trim(multipliers: Array, index: int = -1) -> Array:
    """Remove an index whose gradient nothing uses, by a Schur complement. Signs and rate are kept."""
    pivot = multipliers[index, index]
    if pivot != 0:
        multipliers = multipliers - np.outer(multipliers[:, index], multipliers[index] / pivot)
    return np.delete(np.delete(multipliers, index, axis=0), index, axis=1)


def cancel(multipliers: Array, a: Array, b: Array) -> Array:
    """Route the multipliers a of (i, ⋆) and b of (⋆, j) directly from i to j."""
    total = max(a.sum(), b.sum())
    return multipliers + np.outer(a, b / total) if total > 0 else multipliers
