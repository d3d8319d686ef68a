"""Floating-point numbers as fractions that meet linear equations exactly."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq_mat, fmpz_mat

from pepit_hduality.kernel.bounds import combination, whole_terms
from pepit_hduality.kernel.exact import added, integers
from pepit_hduality.problems.numbers import Array
from pepit_hduality.rounding.cones import Cone, independent


def corrections(
    weighted: Array, exactly: Callable[[Array, Array], tuple[Array, Array, Fraction]]
) -> dict[int, Fraction] | None:
    """What to take from a well-conditioned basis of the unknowns, so that independent equations hold exactly.

    Args:
        weighted: The equations in floating point, each of norm 1, with a column for each unknown.
        exactly: For some equations and unknowns: their integer coefficients, the integer residuals, and the factor
            by which the solution of those differs from the correction.
    """
    unknowns = independent(weighted, 1e-14)
    if not len(unknowns):
        return {}
    left, right, factor = exactly(independent(weighted[:, unknowns].T, 0), unknowns)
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
    short = []
    for each, unit in zip(y.tolist(), (cone.units[0] * abs(y / cone.units[0]).max()).tolist(), strict=True):
        short.append(Fraction(each).limit_denominator(1000))
        if abs(short[-1] - each) > 1e-5 * unit:
            return None
    return on_all_rows(cone, short)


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
    y = y + room * np.linalg.lstsq(weighted, (target - matrix @ y)[live] / norms[live], rcond=1e-13)[0]
    return (y, weighted, live) if (y[signed] >= 0).all() else None


def repaired(cone: Cone, y: Array, weighted: Array, live: Array) -> list[Fraction] | None:
    """From what `balanced` gives, one multiplier for each of the problem's rows that meets the equations exactly."""
    multipliers, keys = on_all_rows(cone, [Fraction(each) for each in y.tolist()]), [*cone.equations[0], None]
    n, count = cone.forms.order, cone.forms.values.shape[1]
    directions = {p: integers([t.get(a, Fraction(0)) for a in range(n)])[0] for p, t in cone.kernel.items()}

    def exactly(equations: Array, unknowns: Array) -> tuple[Array, Array, Fraction]:
        rows = cone.rows[unknowns]
        (row, a, b, products), (on_row, k, values), _, one = whole_terms(cone.forms[rows])
        row, a, b, products = np.tile(row, 2), np.append(a, b), np.append(b, a), np.tile(products, 2)
        slack, left_over, _, unit = combination(cone.forms, multipliers)
        excess = (sum(multipliers[: cone.n_metrics]) - 1) * unit
        # Each side holds the values, then slack·direction for each direction, then the weights' sum.
        left = [added((count, len(rows)), (k, on_row), values)]
        left += [added((n, len(rows)), (b, row), products * t[a]) for t in directions.values()]
        left.append((rows < cone.n_metrics).astype(int).astype(object)[None] * one)
        right = np.concatenate([left_over, *(slack @ t for t in directions.values()), [int(excess)]])
        starts = {p: count + n * place for place, p in enumerate(directions)}
        chosen = [keys[each] for each in live[equations]]
        places = [-1 if key is None else starts[key[0]] + key[1] if isinstance(key, tuple) else key for key in chosen]
        return np.vstack(left)[places], right[places], Fraction(one, unit)

    if (changes := corrections(weighted, exactly)) is None:
        return None
    for place, change in changes.items():
        multipliers[cone.rows[place]] -= change
    return multipliers
