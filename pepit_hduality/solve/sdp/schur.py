"""Factorisations of the Schur complement M.

For rank-two atoms, ⟨sym(u vᵀ), sym(u′v′ᵀ)⟩ = ½(u·u′)(v·v′) + ½(u·v′)(v·u′): four matrix products.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from scipy.linalg import blas, lapack

from pepit_hduality.kernel.floats import Array
from pepit_hduality.solve.sdp.newton import Linearisation, SchurSystem, Solve
from pepit_hduality.solve.sdp.program import Atoms, added

#: Gives the inner products of two ranges of atoms.
Products: TypeAlias = Callable[[slice, slice], Array]

#: M is filled this many rows at a time, so that the factors stay in the cache.
BLOCK = 96

#: `split` may spend about this many floating-point operations on merging.
MERGE_OPERATIONS = 4e9


def plain(system: Linearisation) -> SchurSystem:
    """Cholesky's factorisation of M."""
    parts = [(variables, atoms, _products(atoms)) for variables, atoms, _ in _parts(system, rotated=False)]
    rows = _dense_rows(system)
    return SchurSystem(system, triangular_solver(cholesky(lambda: _lower_triangle(system, parts, rows))))


def split(system: Linearisation, whole: bool = False) -> SchurSystem:
    """A factorisation that stays accurate near a degenerate solution, at twice the cost.

    When the worst case has low rank and makes most inequalities tight, M has eigenvalues of order
    1/gap, 1 and gap, and forming it loses the last group. The first group comes from the dense rows and
    from the block of Z's leading eigenvectors. They are left out of M, and then merged into its
    Cholesky factor by orthogonal transformations, which square nothing.

    Args:
        whole: Count as many directions as leading as is affordable. That is dearer, and more accurate still.
    """
    if not system.R.size:
        return plain(system)
    count, parts, columns, spread = system.atoms.count, [], [], 1e-7
    for variables, atoms, sizes in _parts(system, rotated=True):
        rank = _leading_rank(sizes, count, len(sizes) if whole else _above_middle(sizes))
        (a, b), left, right = np.triu_indices(rank), atoms.u.T[:rank].copy(), atoms.v.T[:rank].copy()
        leading = (left[a] * right[b] + left[b] * right[a]) * np.where(a == b, 0.5, 0.5**0.5)[:, None]
        columns.append(np.zeros((count, len(a))))
        columns[-1][variables], spread = atoms.folded(leading.T), min(spread, sizes[-1] / sizes[0])
        parts.append((variables, atoms, _lesser_products(atoms, rank)))
    large = np.hstack([*columns, _dense_rows(system)])

    # A sliver of the large part stays in M, to keep it definite.
    sliver = np.einsum("ij,ij->i", large, large) * spread**4
    factor = cholesky(lambda: _lower_triangle(system, parts, large[:, :0], sliver))
    factor = lapack.dtpqrt(0, min(32, len(factor)), factor, large.T, overwrite_a=True)[0]
    return SchurSystem(system, triangular_solver(factor))


def _parts(system: Linearisation, rotated: bool) -> Iterator[tuple[slice, Atoms, Array]]:
    """Each diagonal block's variables and scaled atoms. If `rotated`, in R's singular vectors, with their sizes."""
    program = system.program
    if BLOCK < system.atoms.count == program.atoms.count and program.parts:
        for inside, variables, atoms in program.parts:
            _, sizes, rotation = np.linalg.svd(system.R[inside], full_matrices=False)
            yield variables, atoms.congruent(system.R[inside] @ rotation.T), sizes
    elif rotated:
        _, sizes, rotation = np.linalg.svd(system.R)
        yield slice(None), system.atoms.congruent(rotation.T), sizes
    else:
        yield slice(None), system.atoms, np.zeros(0)


def _products(atoms: Atoms) -> Products:
    u, v = atoms.u / 2**0.5, atoms.v

    def products(these: slice, those: slice) -> Array:
        block, crossed = u[these] @ u[those].T, u[these] @ v[those].T
        block *= v[these] @ v[those].T
        crossed *= v[these] @ u[those].T
        block += crossed
        return np.asarray(block)

    return products


def _lesser_products(atoms: Atoms, rank: int) -> Products:
    """W ⊗ W without its leading block acts as W_rest ⊗ (W_rest + 2·W_leading)."""
    doubled = np.where(np.arange(atoms.u.shape[1]) < rank, 0.5, 0.25)
    u, v, u_rest, v_rest = atoms.u, atoms.v, atoms.u[:, rank:].copy(), atoms.v[:, rank:].copy()

    def products(these: slice, those: slice) -> Array:
        u_weighted, v_weighted = u[these] * doubled, v[these] * doubled
        block = (u_rest[these] @ u_rest[those].T) * (v_weighted @ v[those].T)
        block += (v_rest[these] @ v_rest[those].T) * (u_weighted @ u[those].T)
        block += (u_rest[these] @ v_rest[those].T) * (v_weighted @ u[those].T)
        block += (v_rest[these] @ u_rest[those].T) * (u_weighted @ v[those].T)
        return np.asarray(block)

    return products


def merged(system: Linearisation) -> SchurSystem:
    """`split`, with `whole`."""
    return split(system, whole=True)


def _above_middle(sizes: Array) -> int:
    """The directions before the largest drop, and any others that are not clearly among the small ones."""
    drop = 1 + int(np.argmax(sizes[:-1] / sizes[1:])) if len(sizes) > 1 else 1
    return max(drop, int(np.count_nonzero(sizes > 0.3)))


def _leading_rank(sizes: Array, count: int, wanted: int) -> int:
    """That many directions where that is affordable; otherwise those before the largest affordable drop."""
    affordable = int(np.sqrt(max(8 * len(sizes), MERGE_OPERATIONS / count**2)))
    if affordable >= wanted:
        return wanted
    return 1 + int(np.argmax((sizes[:-1] / sizes[1:])[:affordable]))


def cholesky(lower_triangle: Callable[[], Array]) -> Array:
    """The upper factor of a positive definite matrix, its diagonal shifted if rounding has spoilt it."""
    for shift in (1e-15, 1e-13, 1e-11, 1e-8):
        matrix = lower_triangle()
        matrix.flat[:: len(matrix) + 1] *= 1 + shift
        factor, failed = lapack.dpotrf(matrix.T, lower=False, clean=False, overwrite_a=True)
        if not failed:
            return np.asarray(factor)
        del matrix, factor
    raise np.linalg.LinAlgError("the normal equations are singular")


def triangular_solver(factor: Array) -> Solve:
    """Solves factorᵀ·factor·x = right."""

    def solve(right: Array) -> Array:
        if right.ndim == 1:
            return np.asarray(blas.dtrsv(factor, blas.dtrsv(factor, right, trans=1), overwrite_x=True))
        return np.asarray(lapack.dtrtrs(factor, lapack.dtrtrs(factor, right, trans=1)[0])[0])

    return solve


def _dense_rows(system: Linearisation) -> Array:
    linear = system.program.inequalities
    rows = linear.rows.T * np.sqrt(system.weights[len(linear.bounded) :])
    return np.hstack([rows, system.program.equations.T * np.sqrt(system.stiffness)])


def _range(indices: Array) -> Array | slice:
    """Increasing indices as a slice, where they are one. That is several times as fast."""
    return slice(indices[0], indices[-1] + 1) if indices[-1] - indices[0] < len(indices) else indices


def _lower_triangle(
    system: Linearisation, parts: list[tuple[slice, Atoms, Products]], rows: Array, more: Array | float = 0.0
) -> Array:
    """The atoms' products, plus rows·rowsᵀ, plus the bounds' weights and `more` on the diagonal."""
    linear, count = system.program.inequalities, system.atoms.count
    M = np.zeros((count, count))
    for variables, atoms, products in parts:
        _add_products(M[variables, variables], atoms, products)
    if rows.size:
        blas.dsyrk(1.0, rows, 1.0, M.T, overwrite_c=True)
    M.flat[:: count + 1] += linear.by_variable(system.weights[: len(linear.bounded)]) + more
    return M


def _add_products(M: Array, atoms: Atoms, products: Products) -> None:
    count, owners = atoms.count, atoms.second_owners
    for start in range(0, count, BLOCK):
        stop = min(start + BLOCK, count)
        M[start:stop, :stop] += products(slice(start, stop), slice(stop))
    for start in range(0, len(owners), BLOCK):
        # These atoms meet all the first ones, and the other second ones up to themselves.
        stop = min(start + BLOCK, len(owners))
        block = products(slice(count + start, count + stop), slice(count + stop))
        block[:, count + start :] /= 2
        rows, block = added(owners[start:stop], block)
        columns, later = added(owners[:stop], block[:, count:].T)
        block = block[:, :count]
        block[:, _range(columns)] += later.T
        M[_range(rows), : rows[-1] + 1] += block[:, : rows[-1] + 1]
        M[rows[0] :, _range(rows)] += block[:, rows[0] :].T
