"""Narrowing a `Cone` until it has an interior. This is facial reduction."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import compress

import numpy as np
from scipy import sparse

from pepit_hduality.kernel.floats import Array
from pepit_hduality.rounding.cones import ROUNDING, Cone, Direction, pivots_of


def narrowed(cone: Cone, probes: Sequence[Direction] = ()) -> Cone:
    """Without the symmetries, and without what the signs of y and of some of the numbers tᵀSt force to zero.

    Args:
        probes: Directions t to try beside the leaves. A wrong guess does no harm.
    """
    while cone.has_metric:
        if (symmetries := _symmetries(cone)).size:
            gauge = (*cone.gauge, *pivots_of(symmetries, avoided=[a for a in cone.kernel if a < cone.n_vectors]))
            kernel = [t for t in cone.kernel.values() if not t.keys() & set(gauge)]
            cone = _with_kernel(cone.moved(gauge=gauge, kernel={}), kernel)
        directions = [{int(a): Fraction(1)} for a in cone.leaves]
        directions += [t for t in probes if not t.keys() & set(cone.gauge)]
        idle, flat = _forced(cone, directions)
        following = _with_kernel(cone.moved(rows=cone.rows[~idle]), list(compress(directions, flat)))
        if following.size == cone.size:
            break
        cone = following
    return cone


def exposed(cone: Cone, gram: Array) -> Cone:
    """Narrowed by the simplest directions near the range of a Gram matrix that narrow it at all.

    Args:
        gram: Over `cone.leaves`, in the cone's units.
    """
    (sizes, vectors), leaves = np.linalg.eigh(gram), cone.leaves.tolist()
    ranks = {np.count_nonzero(sizes > share * sizes.max(initial=0)) for share in (0.99, 0.3, 1e-2, 1e-4, 1e-6)} - {0}
    for error in (5e-2, 3e-3, 1e-5):
        found = (t for rank in ranks for t in simplest_basis(vectors[:, -rank:], cone.units[1][leaves], error).values())
        probes = [{leaves[a]: x for a, x in t} for t in dict.fromkeys(tuple(t.items()) for t in found)]
        if (following := narrowed(cone, [t for t in probes if not _nearly_idle(cone, t)])).size < cone.size:
            return following
    return cone


def simplest_basis(columns: Array, units: Array, error: float) -> dict[int, Direction]:
    """Directions of short fractions near the span of some orthonormal columns, whose entries are in these units.

    Each is 1 at its key, and 0 at the others' keys. Where only long fractions would do, that direction is left out:
    nothing could tell them from a near miss.
    """
    pivots, found = pivots_of(columns), {}
    for pivot, column in zip(pivots, (columns @ np.linalg.inv(columns[pivots])).T, strict=True):
        ratios = enumerate(zip(column, units / units[pivot], strict=True))
        t = {a: x for a, (entry, ratio) in ratios if (x := _simplest(entry * ratio, error * ratio))}
        if all(x.denominator <= 100 for x in t.values()):
            found[pivot] = t
    return found


def _nearly_idle(cone: Cone, direction: Direction) -> bool:
    """Whether the rows feel a move in this direction so little that rounding would hide its square.

    A tiny weight decay does that to a change of origin, and then tᵀSt = 0 would be an accident of rounding.
    """
    t = np.array([float(direction.get(a, 0)) for a in range(cone.forms.order)])
    along = sparse.kron(t[:, None], sparse.eye_array(len(t)), format="csc")
    felt, terms = (abs(each).tocsr() for each in (cone.gram @ along, abs(cone.gram) @ abs(along)))
    shares = felt.multiply(terms.power(-1)).data
    return bool(((shares > ROUNDING) & (shares < 1e-6)).any())


def without_flat_leaves(cone: Cone) -> Cone:
    """Without the rows that use a leaf in the kernel, such as a subgradient that no step takes. This can lose proofs.

    Such rows must cancel among themselves, which rounded coefficients can prevent.
    """
    n, flat = cone.forms.order, np.array([a for a, t in cone.kernel.items() if len(t) == 1], dtype=int)
    using = abs(cone.gram[:, np.add.outer(flat * n, np.arange(n)).ravel()]).sum(axis=1) > 0
    return narrowed(cone.moved(rows=cone.rows[~using]))


def _with_kernel(cone: Cone, directions: list[Direction]) -> Cone:
    """Each direction is reduced by those before it, and kept if anything is left."""
    kernel = dict(cone.kernel)
    for t in directions:
        for pivot, known in kernel.items():
            if share := t.get(pivot):
                t = {a: x for a in sorted(t | known) if (x := t.get(a, 0) - share * known.get(a, 0))}
        if t:
            pivot = max(t, key=lambda a: abs(t[a]))
            kernel[pivot] = {a: x / t[pivot] for a, x in t.items()}
    return cone.moved(kernel=kernel)


def _simplest(x: float, error: float) -> Fraction:
    """A fraction within `error` of x, whose denominator is about the least."""
    near = (Fraction(x).limit_denominator(2**k) for k in range(60))
    return Fraction(0) if abs(x) <= error else next((each for each in near if abs(each - x) <= error), Fraction(x))


def _symmetries(cone: Cone) -> Array:
    """The shifts that every slack maps to zero once the values cancel, as columns in the cone's units."""
    (by_row, by_leaf), kept = cone.units, np.setdiff1d(np.arange(cone.n_vectors), cone.gauge).astype(int)
    basis, n = np.linalg.qr((cone.moved(kernel={}).independent_equations * by_row).T)[0], len(kept)
    samples = np.random.default_rng(0).normal(size=(n + 2, len(by_row)))
    samples -= samples @ basis @ basis.T
    slacks = (samples * by_row) @ cone.gram[:, np.add.outer(kept * cone.forms.order, kept).ravel()]
    slacks = slacks * np.outer(by_leaf[kept], by_leaf[kept]).ravel()
    _, sizes, directions = np.linalg.svd(slacks.reshape((n + 2) * n, n), full_matrices=False)
    null = sizes <= ROUNDING * sizes.max(initial=1)
    columns = np.zeros((cone.n_vectors, np.count_nonzero(null)))
    columns[kept] = directions[null].T
    return columns


def _forced(cone: Cone, directions: list[Direction]) -> tuple[Array, Array]:
    """Which multipliers must be zero, and which of the numbers tᵀSt must.

    One linear program finds both: it maximises Σ min(1, quantity) over a cone, so each ends at 1 or at 0.
    """
    from scipy.optimize import linprog

    (by_row, by_leaf), n, signed = cone.units, cone.forms.order, cone.signed[cone.rows]
    squares = sparse.lil_array((len(directions), n * n))
    for k, t in enumerate(directions):
        leaves, entries = np.array(list(t)), np.array(list(t.values()), dtype=float)
        entries /= abs(entries / by_leaf[leaves]).max()
        squares[[k], np.add.outer(leaves * n, leaves).ravel()] = np.outer(entries, entries).ravel()
    diagonal = (cone.gram @ squares.tocsr().T).toarray() * by_row[:, None]
    quantities = sparse.vstack([sparse.eye_array(len(signed), format="csr")[signed], sparse.csr_array(diagonal.T)])
    equations, count = sparse.csr_array(cone.independent_equations * by_row), quantities.shape[0]
    result = linprog(
        np.append(np.zeros(len(signed)), -np.ones(count)),
        A_ub=sparse.hstack([-quantities, sparse.eye_array(count)]),
        b_ub=np.zeros(count),
        A_eq=sparse.hstack([equations, sparse.csr_array((equations.shape[0], count))]),
        b_eq=np.zeros(equations.shape[0]),
        bounds=[(None, None)] * len(signed) + [(0, 1)] * count,
    )
    zero = result.x[len(signed) :] < 1e-6 if result.success else np.zeros(count, dtype=bool)
    idle = np.zeros(len(signed), dtype=bool)
    idle[signed] = zero[: signed.sum()]
    return idle, zero[signed.sum() :]
