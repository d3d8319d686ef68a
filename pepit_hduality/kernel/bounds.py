"""Whether multipliers prove a bound on a general problem, and whether what they fix is a symmetry."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from pepit_hduality.kernel.exact import added, integers, is_semidefinite
from pepit_hduality.problems.forms import Forms
from pepit_hduality.problems.numbers import Array

if TYPE_CHECKING:
    from pepit_hduality.certificates.general_proof import GeneralProof

#: How far a coefficient may move to restore a symmetry, in units of 2⁻⁵² of the terms that the shift adds up there.
MOST_UNITS = 16

#: The same for the whole sum, in units of the terms of the leaves that are fixed or flat.
MOST_IN_ALL = 256

UNVERIFIED = "what it assumes is not shown to be a symmetry of its inequalities, up to rounding"


def bound_flaw(proof: "GeneralProof") -> str | None:
    """The first condition that fails for bound − Σ weight·metric + Σ y·constraint − Σ ⟨Z, matrix⟩ = Σ squares."""
    problem = proof.problem
    if min(proof.weights) < 0 or sum(proof.weights) != 1:
        return "the weights of the metrics are not an average"
    for index, (multiplier, equality) in enumerate(zip(proof.multipliers, problem.equalities, strict=True)):
        if multiplier < 0 and not equality:
            return f"the multiplier of inequality {index} is negative"
    for index, (z, _) in enumerate(map(integers, proof.matrix_multipliers)):
        if not is_semidefinite(z + z.T):
            return f"the multiplier of matrix inequality {index} is not positive semidefinite"
    slack, values, constant, denominator = combination(problem.rows, proof.by_row)
    if proof.bound + Fraction(constant, denominator) < 0:
        return "the multipliers give a larger bound"
    if (np.delete(values, list(proof.zero_values)) != 0).any():
        return "the values do not cancel"
    free = np.delete(np.arange(len(slack)), [*proof.zero_vectors, *(leaf for leaf, _ in proof.flat)])
    if not is_semidefinite(slack[np.ix_(free, free)]):
        return "the slack is not positive semidefinite"
    verified = proof.moves is not None and max(proof.moves, default=0) <= MOST_UNITS and proof.residual <= MOST_IN_ALL
    return None if verified else UNVERIFIED


def combination(forms: Forms, multipliers: Any) -> tuple[Array, Array, int, int]:
    """Σ multiplier·row in integers: the products' matrix plus its transpose, the values, the constant, and 1."""
    used = np.flatnonzero([each != 0 for each in multipliers])
    y, denominator = integers([multipliers[row] for row in used.tolist()] or np.zeros(0))
    (rows, a, b, products), (on_rows, k, values), constants, one = whole_terms(forms[used])
    gram = added((forms.order,) * 2, (a, b), y[rows] * products)
    return gram + gram.T, added(forms.values.shape[1], k, y[on_rows] * values), (y * constants).sum(), one * denominator


def whole_terms(forms: Forms) -> tuple[tuple[Array, ...], tuple[Array, ...], Array, int]:
    """In integers: (row, a, b, coefficient) of the products, (row, k, coefficient) of the values, constants, and 1."""
    (rows, a, b, products), values = forms.entries(), forms.values.tocoo()
    whole, one = integers(np.concatenate([products, values.data, forms.constants]))
    products, on_values, constants = np.split(whole, np.cumsum([len(products), values.nnz]))
    return (rows, a, b, products), (values.row, values.col, on_values), constants, one


def moves(proof: "GeneralProof") -> list[float] | None:
    """For each fixed vector, then each fixed value, the most units by which fixing it moves a coefficient.

    The proof's shifts take any run to one in which the fixed leaves v_p and f_q are zero:

        v ↦ v − Σ t_p·v_p,        f ↦ f − Σ u_q·f_q − Σ ⟨v_p, M_p·v⟩.

    A row, composed with that map, is a row with other coefficients for the fixed leaves, and the proof holds for
    those rows with no assumption. If they are the same rows, the shifts are a symmetry. None if the map fixes less.
    """
    fixed, held, shifts = list(proof.zero_vectors), list(proof.zero_values), proof.shifts
    if not (fixed or held or (shifts and (shifts.vectors or shifts.values))):
        return []
    n, count = proof.problem.rows.order, len(proof.problem.value_names)
    if shifts is None or (len(shifts.vectors), len(shifts.values)) != (len(fixed), len(held)):
        return None
    tilts = [each or [[0] * n] * count for each in shifts.tilts]
    whole, one = integers(
        np.array([x for rows in (shifts.vectors, shifts.values, *tilts) for row in rows for x in row], dtype=object)
    )
    t, u, M = np.split(whole, np.cumsum([len(fixed) * n, len(held) * count]))
    t, u, M = t.reshape(len(fixed), n), u.reshape(len(held), count), M.reshape(len(fixed), count, n)
    for part, leaves in ((t, fixed), (u, held)):
        if (part[:, leaves] != one * np.eye(len(leaves), dtype=object)).any() or (M[:, held] != 0).any():
            return None

    forms = proof.problem.rows[np.flatnonzero([each != 0 for each in proof.by_row])]
    (rows, a, b, products), (on_rows, k, values), _, _ = whole_terms(forms)
    rows, a, b, products = np.tile(rows, 2), np.append(a, b), np.append(b, a), np.tile(products, 2)

    def changes(products: Array, values: Array, t: Array, u: Array, M: Array) -> list[Array]:
        """What adding the shifts adds to each row's coefficients: of ⟨v_p, v_b⟩ for each p, and of each f_q."""
        linear = np.zeros((len(fixed), len(forms), n), dtype=object)
        for p, moving in enumerate((t != 0)[:, a]):
            np.add.at(linear[p], (rows[moving], b[moving]), products[moving] * t[p, a[moving]])
        second = linear @ t.T
        for p in np.flatnonzero((M != 0).any(axis=(1, 2))).tolist():
            np.add.at(linear[p], on_rows, values[:, None] * M[p, k])
        linear *= one
        linear[:, :, fixed] += linear[:, :, fixed].T + second
        return [*linear, *(added(len(forms), on_rows, values * each[k]) for each in u)]

    sizes = changes(abs(products), abs(values), abs(t), abs(u), 0 * M)
    return list(map(_units, changes(products, values, -t, -u, -M), sizes))


def residual(proof: "GeneralProof") -> float:
    """How far the whole sum is from the part that was checked, in units of 2⁻⁵² of its terms.

    With P taking out the fixed leaves along their shifts, and then the flat directions, Pᵀ·slack·P is semidefinite.
    This is its distance from the slack, and the fixed values' from cancelling. No choice of directions can widen the
    yardstick, and equalities count only with what they add up to, so neither can multipliers that cancel.
    """
    n, rows, y, held = proof.problem.rows.order, proof.problem.rows, np.array(proof.by_row), list(proof.zero_values)
    if not (proof.zero_vectors or held or proof.flat):
        return 0
    slack, values, _, denominator = combination(rows, y)
    equalities, terms = proof.problem.flattened[1], [0 * slack, 0 * values]
    for *parts, _, one in (combination(abs(rows), y * ~equalities), combination(rows, y * equalities)):
        terms = [total + abs(part) * denominator // one for total, part in zip(terms, parts, strict=True)]
    projected, scale = slack, 1
    for steps in (proof.flat, list(zip(proof.zero_vectors, proof.shifts.vectors if proof.shifts else (), strict=True))):
        leaves, (t, one) = [leaf for leaf, _ in steps], integers([each for _, each in steps] or np.zeros((0, n)))
        if (t[:, leaves] != one * np.eye(len(t), dtype=object)).any():
            return np.inf
        if steps is proof.flat and (t[:, list(proof.zero_vectors)] != 0).any():
            return np.inf
        for _ in range(2):
            moved, projected = projected @ t.T, projected * one
            projected[:, leaves] -= moved
            projected, scale = projected.T, scale * one
    roots = np.array([math.isqrt(each) for each in terms[0].diagonal()], dtype=object)
    sizes = np.maximum(terms[0], np.outer(roots, roots))
    return max(_units(slack * scale - projected, sizes * scale), _units(values[held], terms[1][held]))


def _units(change: Array, size: Array) -> float:
    """The largest |change| / size, in whole units of 2⁻⁵². Past any limit, the number is of no interest."""
    pairs = zip(abs(change[change != 0]) << 52, size[change != 0], strict=True)
    return max((min(-(-moved // terms), 2**60) if terms else np.inf for moved, terms in pairs), default=0)
