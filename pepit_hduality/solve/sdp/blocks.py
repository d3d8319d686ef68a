"""A chain of small matrix inequalities, in which each shares variables with its neighbours alone.

Block k has the variables from k·stride on, `width` of them, so the normal equations are banded.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lapack

from pepit_hduality.kernel.floats import Array
from pepit_hduality.solve.sdp.newton import Linearisation, SchurSystem, Solve


@cache
def triangle(order: int) -> tuple[Array, Array, Array, Array]:
    """The rows and columns of a symmetric matrix's entries, their weights in its norm, and the place of each entry."""
    rows, columns = np.triu_indices(order)
    places = np.zeros((order, order), dtype=int)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return rows, columns, np.where(rows == columns, 1, np.sqrt(2)), places


def packed(matrices: Array) -> Array:
    """Symmetric matrices as vectors with the same inner products."""
    rows, columns, weights, _ = triangle(matrices.shape[-1])
    return np.asarray(matrices[..., rows, columns] * weights)


def unpacked(vectors: Array) -> Array:
    """The inverse of `packed`."""
    _, _, weights, places = triangle(math.isqrt(2 * vectors.shape[-1]))
    return np.asarray((vectors / weights)[..., places])


@dataclass(frozen=True, eq=False)
class Blocks:
    """The linear map from y to the blocks Σ_j y[k·stride + j]·sym(u[k, j]·v[k, j]ᵀ), and to the rows flows[k]·y[…].

    Attributes:
        u, v: Shape (blocks, width, order).
        flows: Shape (blocks, rows, width). The program's dense inequalities are those of its rows that are `stated`.
        special: The block and the place of the one variable whose matrix is `matrix`.
    """

    u: Array
    v: Array
    flows: Array
    stated: Array
    stride: int
    special: tuple[int, int]
    matrix: Array

    @property
    def count(self) -> int:
        """The number of variables."""
        return (len(self.u) - 1) * self.stride + int(self.u.shape[1])

    @cached_property
    def packed(self) -> Array:
        """Each variable's matrix in each block, of shape (blocks, width, entries)."""
        rows, columns, weights, _ = triangle(self.u.shape[2])
        result = self.u[..., rows] * self.v[..., columns]
        result += self.u[..., columns] * self.v[..., rows]
        result *= weights / 2
        result[self.special] = packed(self.matrix)
        return np.asarray(result)

    def local(self, y: Array) -> Array:
        """Each block's variables."""
        return np.asarray(sliding_window_view(y, self.u.shape[1])[:: self.stride])

    def gathered(self, local: Array) -> Array:
        """The adjoint of `local`."""
        total = np.zeros((len(local) + 1, self.stride))
        total[:-1] = local[:, : self.stride]
        total[1:, : local.shape[1] - self.stride] += local[:, self.stride :]
        return total.ravel()[: self.count]

    def apply(self, y: Array) -> Array:
        """The blocks at y."""
        return unpacked((self.local(y)[:, None] @ self.packed)[:, 0])

    def adjoint(self, matrices: Array) -> Array:
        """The inner product of symmetric blocks with each variable's matrices."""
        return self.gathered((self.packed @ packed(matrices)[..., None])[..., 0])

    def congruent(self, R: Array) -> Blocks:
        """The map y ↦ Rᵀ·apply(y)·R."""
        own = R[self.special[0]]
        return replace(self, u=self.u @ R, v=self.v @ R, matrix=own.T @ self.matrix @ own)


def squared(system: Linearisation) -> SchurSystem:
    """Cholesky's factorisation of the banded normal equations."""
    return SchurSystem(system, squared_solver(system.atoms, *_least_squares(system)))


def orthogonal(system: Linearisation) -> SchurSystem:
    """The same factor by orthogonal transformations, block after block. They square nothing."""
    return SchurSystem(system, orthogonal_solver(system.atoms, *_least_squares(system)))


BLOCK_FACTORISATIONS = (squared, orthogonal)


def _least_squares(system: Linearisation) -> tuple[Array, Array]:
    """G and d, with normal equations Σ_k G[k]·G[k]ᵀ + diag(d)."""
    blocks, linear = system.atoms, system.program.inequalities
    roots = np.zeros(blocks.stated.shape)
    roots[blocks.stated] = np.sqrt(system.weights[len(linear.bounded) :])
    local = np.concatenate([blocks.packed, blocks.flows.mT * roots[:, None]], axis=2)
    return local, linear.by_variable(system.weights[: len(linear.bounded)])


def _with_idle(blocks: Blocks, local: Array, diagonal: Array, shift: float) -> Array:
    """The diagonal, raised by that share of the whole, and with 1 for a variable that appears nowhere."""
    whole = diagonal + blocks.gathered(np.einsum("kij,kij->ki", local, local))
    return np.asarray(diagonal + shift * whole + (whole == 0))


def _banded(blocks: Blocks, columns: Array) -> Array:
    """LAPACK's lower band, from the first `stride` columns of each block, and then of one more for what is left."""
    count, stride, width = columns.shape
    padded = np.zeros((count, stride * (width + 1)))
    padded[:, : stride * width] = columns.reshape(count, -1)
    band = padded.reshape(count, stride, width + 1)[..., :width] * (np.add.outer(range(stride), range(width)) < width)
    return np.asarray(band.reshape(-1, width)[: blocks.count].T)


def _solver(factor: Array) -> Solve:
    return lambda right: np.asarray(lapack.dpbtrs(factor, right, lower=True)[0])


def squared_solver(blocks: Blocks, local: Array, diagonal: Array) -> Solve:
    """Solves (Σ_k local[k]·local[k]ᵀ + diag(diagonal))·x = right."""
    stride, shared = blocks.stride, local.shape[1] - blocks.stride
    columns = np.zeros((len(local) + 1, stride, local.shape[1]))
    columns[:-1] = local[:, :stride] @ local.mT
    columns[1:, :shared, :shared] += local[:, stride:] @ local[:, stride:].mT
    band = _banded(blocks, columns)
    band[0] += _with_idle(blocks, local, diagonal, 1e-15)
    factor, failed = lapack.dpbtrf(band, lower=True, overwrite_ab=True)
    if failed:
        raise np.linalg.LinAlgError("the normal equations are singular")
    return _solver(factor)


def orthogonal_solver(blocks: Blocks, local: Array, diagonal: Array) -> Solve:
    """As `squared_solver`."""
    (count, width, _), stride = local.shape, blocks.stride
    roots = np.sqrt(np.append(_with_idle(blocks, local, diagonal, 1e-29), np.ones(stride)))
    columns, shared = np.zeros((count + 1, stride, width)), width - stride
    upper, index = np.zeros((width, width), order="F"), np.arange(width)
    upper[index, index] = roots[:width]
    for k in range(count):
        done = lapack.dtpqrt(0, min(width, 16), upper, local[k].T)[0]
        columns[k], upper[:shared, :shared] = done[:stride], done[stride:, stride:]
        upper[index[shared:], index[shared:]] = roots[width + k * stride :][:stride]
    columns[-1, :shared, :shared] = upper[:shared, :shared]
    return _solver(_banded(blocks, columns))
