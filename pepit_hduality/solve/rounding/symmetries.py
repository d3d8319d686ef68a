"""The shifts that let a proof set leaves to zero. They are only proposed here: the kernel verifies them."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from flint import fmpq_mat, fmpz_mat, nmod_mat

from pepit_hduality.certificates.proof import Proof
from pepit_hduality.kernel.claims import Shifts
from pepit_hduality.kernel.exact import combination, integers
from pepit_hduality.kernel.floats import EPSILON, Array, Rows
from pepit_hduality.model.forms import Forms
from pepit_hduality.solve.lowering.faces import SAMPLES, slacks
from pepit_hduality.solve.lowering.spans import basis_among
from pepit_hduality.solve.rounding.directions import short_fraction

ZERO = Fraction(0)

#: With more vectors, it is too dear to ask which symmetries are exact. Either all are, or all stay.
FEW_VECTORS = 30

#: Ranks are found modulo this.
PRIME = 2**61 - 1


def justified(proof: Proof) -> Proof:
    """With a shift for each fixed leaf; and without the leaves whose symmetry is exact, which need no fixing."""
    (_, a, b, _), (_, k, _), _ = proof.claim().rows.only(np.array(proof.by_row) != 0)
    # What no row of the proof mentions is zero in the sum already.
    fixed, held = (
        np.intersect1d(*each)
        for each in ((proof.zero_vectors, np.flatnonzero(np.bincount(np.append(a, b)))), (proof.zero_values, k))
    )
    if not proof.flat and (len(fixed), len(held)) != (len(proof.zero_vectors), len(proof.zero_values)):
        proof = replace(proof, zero_vectors=tuple(map(int, fixed)), zero_values=tuple(map(int, held)))
    if not (proof.zero_vectors or proof.zero_values):
        return replace(proof, shifts=Shifts())
    many = len(proof.problem.vector_names) > FEW_VECTORS and not proof.flat and proof.bound != 0
    if many and _is_exact(proof):
        return replace(proof, zero_vectors=(), zero_values=(), shifts=Shifts())
    proof = replace(proof, shifts=(shifts := _shifts(proof)))
    if many or proof.moves is None or all(proof.moves):
        return proof
    vectors, values = (np.flatnonzero(each) for each in np.split(proof.moves, [len(proof.zero_vectors)]))
    fewer = replace(
        proof,
        zero_vectors=tuple(proof.zero_vectors[p] for p in vectors),
        zero_values=tuple(proof.zero_values[q] for q in values),
        shifts=Shifts(
            tuple(shifts.vectors[p] for p in vectors),
            tuple(shifts.tilts[p] for p in vectors),
            tuple(shifts.values[q] for q in values),
        ),
    )
    return fewer if not (any(proof.moves) or proof.flat) or fewer.check() else proof


def _is_exact(proof: Proof) -> bool:
    """Whether the fixed values cancel, and the fixed vectors add nothing to the slack's rank.

    That the whole slack is semidefinite would not do. Rounding can make it so by luck, and hide a tiny weight decay.
    """
    claim = proof.claim()
    (products,), values, _, _ = combination(claim.rows, np.array(proof.by_row, dtype=object), claim.shape)
    slack, fixed = (products + products.T) % PRIME, list(proof.zero_vectors)
    whole, free = (nmod_mat(e.tolist(), PRIME).rank() for e in (slack, np.delete(np.delete(slack, fixed, 0), fixed, 1)))
    return bool(whole == free and not values.any())


def _shifts(proof: Proof) -> Shifts:
    """By least squares on the rows that the proof uses, in their natural sizes.

    A face's null space would not do: the kernel needs each shift to its last digits, and a saved proof has no face.
    """
    problem, fixed, held = proof.problem, list(proof.zero_vectors), list(proof.zero_values)
    (lengths, sizes), used = problem.sizes, np.flatnonzero([each != 0 for each in proof.by_row])
    forms, _ = problem.rows[used].in_units(lengths, sizes).symmetric().normalised()
    n, flows = forms.order, forms.values.toarray()
    free = np.delete(np.arange(len(sizes)), held)

    # Random combinations of the rows in which the values cancel must map each shift to zero.
    vectors = _kernel(
        slacks(forms, forms.values[:, free], np.arange(n), count := min(n + 2, 2 * SAMPLES)).reshape(count * n, n),
        fixed,
        lengths,
    )

    return Shifts(vectors, _tilts(forms, fixed, vectors, lengths, sizes, free), _kernel(flows, held, sizes))


def _kernel(rows: Array, fixed: list[int], units: Array) -> Rows:
    """For each fixed leaf, the x nearest to rows·x = 0 that is 1 there and 0 at the others, in the model's units."""
    x, rest = np.eye(len(units))[:, fixed], np.delete(np.arange(len(units)), fixed)
    for _ in range(2):
        x[rest] -= np.linalg.lstsq(rows[:, rest], rows @ x, rcond=1e-13)[0]
    x = (x * (abs(x) >= 1e-10)).T * units / units[fixed, None]
    # An entry is the short fraction that it nearly is, if there is one.
    return tuple(
        tuple((short_fraction(e, 1e-10 * abs(e), 1000) or Fraction(e)) if e else ZERO for e in t) for t in x.tolist()
    )


def _tilts(forms: Forms, fixed: list[int], shifts: Rows, lengths: Array, sizes: Array, free: Array) -> tuple[Rows, ...]:
    """For each shift, the M with which the values make up for it, as they do when a linear function is added to f."""
    n, flows = forms.order, forms.values.toarray()[:, free]
    others = np.array(shifts, dtype=float).reshape(len(fixed), n).T / lengths[:, None] * lengths[fixed]

    @cache
    def square(rows: tuple[int, ...]) -> tuple[Array, Any]:
        """Of the flows in these rows and as many columns: the columns, and the exact matrix."""
        columns = basis_among(flows[list(rows)], 0)
        whole, unit = integers(flows[np.ix_(np.array(rows), columns)])
        return columns, fmpq_mat(fmpz_mat(whole.tolist())) / unit

    def solution(rows: Array, right: Array) -> tuple[Array, Array, int]:
        (columns, left), (whole, unit) = square(tuple(np.sort(rows))), integers(right[np.sort(rows), None])
        x, one = left.solve(fmpq_mat(fmpz_mat(whole.tolist()))).numer_denom()
        return columns, np.array([*map(int, x.entries())], dtype=object), int(one) * unit

    tilts, usual, responses = [], basis_among(flows.T), forms.response(2 * others) if fixed else ()
    for place, p in enumerate(fixed):
        felt, terms = (each[:, place * n : (place + 1) * n].toarray() for each in responses)
        # Between two fixed leaves, both shifts act.
        felt[:, fixed], terms[:, fixed] = felt[:, fixed] - felt @ others / 2, terms @ abs(others)
        felt[abs(felt) <= 8 * EPSILON * terms] = 0
        M, tilted = np.full((len(sizes), n), ZERO), False
        for b in np.flatnonzero(felt.any(axis=0)) if flows.any() else ():
            columns, whole, one = solution(usual, -felt[:, b])
            if (abs(flows[:, columns] @ (whole / one).astype(float) + felt[:, b]) > EPSILON / 4 * terms[:, b]).any():
                # The rows with the least terms forgive least, so they are the ones to meet, and exactly.
                rows = basis_among((flows / (terms[:, [b]] + 1e-6 * terms[:, b].max())).T)
                columns, whole, one = solution(rows, -felt[:, b])
            for k, each in zip(free[columns[whole != 0]], whole[whole != 0], strict=True):
                M[k, b], tilted = Fraction(each, one) * Fraction(sizes[k] / lengths[b] / lengths[p]), True
        tilts.append(tuple(map(tuple, M)) if tilted else ())
    return tuple(tilts)
