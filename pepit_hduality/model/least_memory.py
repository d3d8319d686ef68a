"""The fewest memory vectors that give the same steps.

After step k, all that the future needs of the past is the block of steps below row k and left of
column k+1. Its rank is the number of vectors that must be remembered (Dewilde and van der Veen).
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg import qr

from pepit_hduality.kernel.floats import Array

#: `use`, `decay` and `gain`, as in a `Rule`.
Memory: TypeAlias = tuple[Array, Array, Array]

#: A recurrence's memory vectors are named after one of this many coming steps.
AHEAD = 8


def of_triangle(T: Array, noise: float, most: float) -> Memory | None:
    """From the N×N steps, whose singular values up to `noise` count as zero. None if it takes more than `most`."""

    def advance(k: int, future: Array) -> tuple[Array, Array, Array, Array]:
        block = np.column_stack([future[1:], T[k + 1 :, k]])
        return future[0], block, block, block

    return of_one_vector(T, noise) or _swept(len(T), len(T), advance, lambda _: noise, most)


def of_recurrence(use: Array, decay: Array, gain: Array, size: float) -> Memory:
    """From another recurrence, in linear time. `size` is that of the largest step."""
    n, d = use.shape
    roots, ahead = np.zeros((n + 1, d, d)), np.zeros((n + 1, AHEAD, d))
    for k in range(n)[::-1]:  # the future of m_k, compressed to a triangle, and its first rows
        roots[k] = np.linalg.qr(np.vstack([use[k], roots[k + 1] @ decay[k]]), mode="r")
        ahead[k, 0], ahead[k, 1:] = use[k], ahead[k + 1, :-1] @ decay[k]

    def advance(k: int, memory: Array) -> tuple[Array, Array, Array, Array]:
        block = np.column_stack([decay[k] @ memory, gain[k]])
        return use[k] @ memory, block, roots[k + 1] @ block, ahead[k + 1] @ block

    found = _swept(n, d, advance, lambda sizes: 1e-14 * n * max(size, sizes[0]), np.inf)
    assert found is not None
    return found


def of_one_vector(T: Array, noise: float) -> Memory | None:
    """Most methods keep one vector or none. Then each row, left of its diagonal, is a multiple of the one above."""
    n, below = len(T), np.tril(T, -1)
    if np.linalg.norm(below) <= noise:
        return np.zeros((n, 0)), np.zeros((n, 0, 0)), np.zeros((n, 0))
    above, squares = below[:-1], np.einsum("ij,ij->i", below, below)
    decay = np.einsum("ij,ij->i", below[1:], above) / np.where(squares[:-1] > 0, squares[:-1], 1)
    missed = np.tril(below[1:], -1) - decay[:, None] * above
    if np.linalg.norm(missed, axis=1).max() > noise / np.sqrt(n) or ((squares > 0) & (squares < noise**2 * 1e6)).any():
        return None
    return (squares[:, None] > 0) * 1.0, np.append(decay, 0)[:, None, None], np.append(T.diagonal(-1), 0)[:, None]


def _swept(
    n: int,
    rows: int,
    advance: Callable[[int, Array], tuple[Array, Array, Array, Array]],
    noise: Callable[[Array], float],
    most: float,
) -> Memory | None:
    """One singular value decomposition for each step. `held` says what an orthonormal memory stands for.

    `advance` gives what step k takes from that memory; then, for it and the new answer, what they stand for after the
    step, all that the future takes from them, and what the coming steps do.
    """
    stages, held, to_plain = [], np.zeros((rows, 0)), np.zeros((0, 0))
    for k in range(n):
        use, block, future, coming = advance(k, held)
        _, sizes, Vt = np.linalg.svd(future, full_matrices=False)
        rank = int((sizes > noise(sizes)).sum())
        if rank > most:
            return None
        held, basis = block @ Vt[:rank].T, _readable_basis(coming @ Vt[:rank].T)
        update = basis @ Vt[:rank]
        stages.append((use @ to_plain, update[:, :-1] @ to_plain, update[:, -1]))
        to_plain = np.linalg.inv(basis)

    memory = max((len(gain) for _, _, gain in stages), default=0)
    uses, decays, gains = np.zeros((n, memory)), np.zeros((n, memory, memory)), np.zeros((n, memory))
    for k, (use, decay, gain) in enumerate(stages):
        uses[k, : len(use)], decays[k, : len(gain), : len(use)], gains[k, : len(gain)] = use, decay, gain
    return uses, decays, gains


def _readable_basis(future: Array) -> Array:
    """Rows that make each memory vector the past's contribution to one coming step: the next, if possible."""
    rank = future.shape[1]
    if rank == 0 or (rank == 1 and abs(future[0, 0]) > 1e-6 * np.abs(future).max()):
        return future[:rank]
    lengths = np.linalg.norm(future, axis=0)
    if rank > len(future) or not lengths.all():
        return np.eye(rank)
    if rank == 1:
        return np.asarray(future[[np.abs(future).argmax()]])
    rows = future[np.sort(qr((future / lengths).T, mode="r", pivoting=True)[1][:rank])]
    # Vectors of very different weight cannot be mixed without losing the lighter ones.
    return np.asarray(rows if np.linalg.cond(rows) < 1e3 else np.eye(rank))
