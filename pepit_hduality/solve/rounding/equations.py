"""Floating-point numbers as fractions that meet linear equations exactly."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq_mat, fmpz_mat

from pepit_hduality.kernel.exact import added, integers
from pepit_hduality.kernel.floats import Array
from pepit_hduality.solve.lowering.spans import basis_among
from pepit_hduality.solve.rounding.cones import Cone
from pepit_hduality.solve.rounding.directions import short_fractions


def corrections(
    weighted: Array, exactly: Callable[[Array, Array], tuple[Array, Array, Fraction]]
) -> dict[int, Fraction] | None:
    """What to take from a well-conditioned basis of the unknowns, so that independent equations hold exactly.

    Args:
        weighted: The equations in floating point, each of norm 1, with a column for each unknown.
        exactly: For some equations and unknowns: their integer coefficients, the integer residuals, and the factor
            by which the solution of those differs from the correction.
    """
    unknowns = basis_among(weighted, 1e-13)
    if not len(unknowns):
        return {}
    left, right, factor = exactly(basis_among(weighted[:, unknowns].T, 0), unknowns)
    try:
        change = fmpq_mat(fmpz_mat(left.tolist())).solve(fmpq_mat(fmpz_mat(right[:, None].tolist())))
    except (ZeroDivisionError, ValueError):
        return None
    return {int(k): factor * Fraction(int(x.p), int(x.q)) for k, x in zip(unknowns, change.entries(), strict=True)}


def on_all_rows(cone: Cone, y: Sequence[Fraction]) -> list[Fraction]:
    """With zero for each of the problem's rows that the cone leaves out."""
    multipliers = np.full(len(cone.forms), Fraction(0))
    multipliers[cone.rows] = y
    return list(multipliers)


def simplified(cone: Cone, y: Array) -> list[Fraction] | None:
    """The short fractions that y nearly is, if it is. A proof made by hand has them, and may hold with no room."""
    short = short_fractions(y, 1e-5 * cone.units[0] * abs(y / cone.units[0]).max(), 1000)
    return short and on_all_rows(cone, short)


def balanced(cone: Cone, y: Array) -> tuple[Array, Array, Array] | None:
    """y moved to meet the cone's equations to rounding, with weights that add up to 1, by relative least squares.

    Returns:
        That y; the equations that its rows take part in, weighted for `corrections`; and their indices, of which the
        last is the weights' sum. None if y's own rows cannot meet the equations.
    """
    signed, is_metric = cone.signed[cone.rows], cone.rows < cone.n_metrics
    y, matrix = np.where(signed, np.maximum(y, 0), y), np.vstack([cone.equations[1], is_metric])
    if not y @ is_metric > 0:
        return None
    y, target = y / (y @ is_metric), np.eye(1, len(matrix), len(matrix) - 1)[0]
    room = np.where(signed, y, np.maximum(abs(y), np.median(abs(y) / cone.units[0]) * cone.units[0]))
    weighted = matrix * room
    norms = np.linalg.norm(weighted, axis=1)
    live = np.flatnonzero(norms)
    weighted = weighted[live] / norms[live, None]
    inverse = np.linalg.pinv(weighted, rcond=1e-13)
    for _ in range(2):
        y = y + room * (inverse @ ((target - matrix @ y)[live] / norms[live]))
    return (y, weighted, live) if (y[signed] >= 0).all() else None


def repaired(cone: Cone, y: Array, weighted: Array, live: Array, flat: bool) -> list[Fraction] | None:
    """From what `balanced` gives, one multiplier for each of the problem's rows that meets the equations exactly.

    Args:
        flat: Leave the equations of the flat directions as they are, met to rounding.
    """
    is_metric, (matrix, _, own) = (cone.rows < cone.n_metrics).astype(int).astype(object), cone.equations
    kept = ~np.append(own & flat, False)[live]
    (whole, one), matrix = integers(y), np.vstack([matrix, is_metric])[live[kept]]

    def exactly(equations: Array, unknowns: Array) -> tuple[Array, Array, Fraction]:
        k, row = np.nonzero(matrix[equations])
        totals = added(len(equations), k, matrix[equations[k], row] * whole[row])
        residuals = totals - (equations == len(matrix) - 1).astype(int).astype(object) * one
        return matrix[np.ix_(equations, unknowns)], residuals, Fraction(1, one)

    if (changes := corrections(weighted[kept], exactly)) is None:
        return None
    return on_all_rows(cone, [Fraction(each) - changes.get(k, 0) for k, each in enumerate(y.tolist())])
