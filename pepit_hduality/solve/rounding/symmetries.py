"""The shifts that let a proof set leaves to zero. They are only proposed here: the kernel verifies them."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from pepit_hduality.certificates.proof import Proof
from pepit_hduality.kernel.claims import Shifts
from pepit_hduality.kernel.exact import matrix
from pepit_hduality.kernel.floats import EPSILON, Array
from pepit_hduality.model.forms import Forms
from pepit_hduality.model.numbers import as_fractions
from pepit_hduality.solve.lowering.faces import slacks
from pepit_hduality.solve.lowering.spans import basis_among
from pepit_hduality.solve.rounding.directions import short_fraction


def justified(proof: Proof) -> Proof:
    """With a shift for each fixed leaf; and without the leaves whose symmetry is exact, which need no fixing."""
    if not (proof.zero_vectors or proof.zero_values):
        return replace(proof, shifts=Shifts())
    proof = replace(proof, shifts=(shifts := _shifts(proof)))
    if proof.moves is None or all(proof.moves):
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
    vectors = _kernel(slacks(forms, flows[:, free], n + 2).reshape((n + 2) * n, n), fixed, lengths)

    tilts = []
    for p, t in zip(fixed, vectors, strict=True):
        M = _tilt(forms, np.array(t, dtype=float) / lengths * lengths[p], fixed, vectors, lengths, free)
        felt = np.nonzero(M)
        M[felt] *= as_fractions((sizes[:, None] / lengths / lengths[p])[felt])
        tilts.append(tuple(map(tuple, M)) if len(felt[0]) else ())
    return Shifts(vectors, tuple(tilts), _kernel(flows, held, sizes))


def _kernel(rows: Array, fixed: list[int], units: Array) -> tuple[tuple[Fraction, ...], ...]:
    """For each fixed leaf, the x nearest to rows·x = 0 that is 1 there and 0 at the others, in the model's units."""
    x, rest = np.eye(len(units))[:, fixed], np.delete(np.arange(len(units)), fixed)
    for _ in range(2):
        x[rest] -= np.linalg.lstsq(rows[:, rest], rows @ x, rcond=1e-13)[0]
    x = (x * (abs(x) >= 1e-10)).T * units / units[fixed, None]
    # An entry is the short fraction that it nearly is, if there is one.
    return tuple(tuple((short_fraction(e, 1e-10 * abs(e), 1000) or Fraction(e)) for e in t) for t in x.tolist())


def _tilt(
    forms: Forms, t: Array, fixed: list[int], shifts: tuple[tuple[Fraction, ...], ...], lengths: Array, free: Array
) -> Array:
    """The M with which the values make up for the shift t, as they do when a linear function is added to f."""
    n = forms.order
    felt, terms = (each.toarray() for each in forms.response(2 * t[:, None]))
    # Between two fixed leaves, both shifts act.
    others = np.array(shifts, dtype=float).T / lengths[:, None] * lengths[fixed]
    felt[:, fixed], terms[:, fixed] = felt[:, fixed] - felt @ others / 2, terms @ abs(others)
    felt[abs(felt) <= 8 * EPSILON * terms] = 0
    M, flows = np.full((forms.values.shape[1], n), Fraction(0)), forms.values.toarray()[:, free]
    for b in np.flatnonzero(felt.any(axis=0)) if flows.any() else ():
        # The rows with the least terms forgive least, so they are the ones to meet, and exactly.
        rows = basis_among((flows / (terms[:, [b]] + 1e-6 * terms[:, b].max())).T)
        columns = basis_among(flows[rows], 0)
        solution = matrix(flows[np.ix_(rows, columns)]).solve(matrix(-felt[rows, b, None]))
        M[free[columns], b] = [Fraction(int(each.p), int(each.q)) for each in solution.entries()]
    return M
