"""The paper's reduced N×N certificates, and the operations that lead to and from them."""

import numpy as np

from pepit_hduality.errors import unknown_name
from pepit_hduality.problems.numbers import Array


def embedding(name: str, n_steps: int) -> Array:
    """U for (G,G), V for (D,D) or W for (G,D), of shape (N+1, N)."""
    identity, zero = np.eye(n_steps), np.zeros(n_steps)
    blocks = {"U": [zero - 1, identity], "V": [identity, zero], "W": [identity[::-1], zero]}
    if name not in blocks:
        raise unknown_name("embedding", name, blocks)
    return np.vstack(blocks[name])


def embed(reduced: Array, name: str) -> Array:
    """E·reduced·Eᵀ for the embedding E of that name."""
    matrix = embedding(name, len(reduced))
    return np.asarray(matrix @ reduced @ matrix.T)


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
