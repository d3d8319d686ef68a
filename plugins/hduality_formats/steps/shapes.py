"""From rows of numbers to a method: which of the shapes that people use is this, and which way do its steps go?"""

from itertools import product

import numpy as np

from hduality_formats.signs import are_ones, goes_uphill
from hduality_formats.steps.grids import Grid, floats, padded, require_few
from pepit_hduality import Method
from pepit_hduality.errors import FileError
from pepit_hduality.model.problem import require_size
from pepit_hduality.plugging.reading import ReadOptions

_PLUS, _MINUS = 'sign="plus" (--sign plus)', 'sign="minus" (--sign minus)'
_CUMULATIVE = "cumulative=True (--cumulative)"
_APART = "separate schedules, give each a line and a name, as in a = [1.5, 2]."


def method_from(rows: Grid, options: ReadOptions) -> tuple[Method, tuple[str, ...]]:
    """A schedule, a step matrix or iterates in a basis; and notes on how it was read."""
    height, width = len(rows), max(map(len, rows))
    require_few(max(height, width), "rows or columns")
    if min(height, width) == 1 and height * width > 1:
        return _signed(_schedule(rows, options.cumulative), options, matrix=False)
    values = floats(rows)
    fits = height == width or (height == width + 1 and not values[0].any())
    plain = fits and not np.triu(values, 1).any()
    basis = in_basis(rows, first_layout_only=plain)
    if basis is not None and (not plain or _is_meant(*basis, options.sign)):
        return _from_basis(*basis, options.sign)
    if width == height + 1 and (np.diag(values) < 0).all() and not values[:, -1].any():
        rows, fits = [row[:height] for row in rows], True  # cut out of rows in a basis, with the column of g_N
    if not fits:
        raise FileError(_misfit(rows))
    method, notes = _signed(_matrix(rows, options.cumulative), options, matrix=True)
    triangle = values[np.tri(height, width, dtype=bool)]
    if basis is not None and height > 2 and options.sign is None and not are_ones(triangle):
        if not options.cumulative:
            raise FileError(
                "it is ambiguous: its first column, all ones, could be steps or the weights of x0. If it is steps, "
                f"say {_MINUS}. If the other columns are the weights in x_k = x_0 − Σ, delete it and say {_CUMULATIVE}."
            )
        notes += ("Its first column, all ones, was read as steps. If it holds the coefficients of x0, delete it.",)
    elif height > 1 and [len(row) for row in rows] == list(range(1, height + 1)):
        notes += (f"Its {height} rows were read as one triangular step matrix. If they are {_APART}",)
    return method, notes


def in_basis(rows: Grid, first_layout_only: bool) -> tuple[Grid, str] | None:
    """The weights in x_k = x_0 + Σ weights[k − 1][i] g_i, and their layout in words, if the grid holds iterates.

    Performance estimation codes keep those as coordinates in the basis (x0, g0, g1, …): x0 has the coefficient 1 in
    each, and none uses a later gradient. They are rows or columns, and x0 is first or last. x_0 itself, a zero x_*
    and g_N are optional.
    """
    grid = padded(rows)
    for by_columns, last in list(product((False, True), repeat=2))[: 1 if first_layout_only else None]:
        cells = np.roll(grid.T if by_columns else grid, int(last), axis=1)
        cells = cells[1:] if not any(cells[0]) else cells if any(cells[-1]) else cells[:-1]
        if len(cells) < 2 or not are_ones(cells[:, 0]):
            continue
        cells = cells[:, 1:] if any(cells[0, 1:]) else cells[1:, 1:]
        n, used = len(cells), cells.astype(bool)
        if cells.shape[1] in (n, n + 1) and np.diag(used).any() and not np.triu(used, 1).any():
            basis = "(g0, g1, …, x0)" if last else "(x0, g0, g1, …)"
            return cells[:, :n].tolist(), f"{'columns' if by_columns else 'rows'} in the basis {basis}"
    return None


def _is_meant(weights: Grid, layout: str, sign: str | None) -> bool:
    """Rows in a basis can also be a triangle, whose first step is 1 and whose others go uphill."""
    main = np.diag(floats(weights))
    if sign is None and main.min() < 0 < main.max():
        raise FileError(
            f"it is ambiguous: with its first column of ones it could be {layout}, or a step matrix. "
            f"Say {_PLUS} for the first, or {_MINUS} for the second."
        )
    return sign == "plus" or (sign is None and main.min() < 0)


def _from_basis(weights: Grid, layout: str, sign: str | None) -> tuple[Method, tuple[str, ...]]:
    method = _matrix(weights, cumulative=True)
    method = method if sign == "minus" else _negated(method)
    if sign is None and goes_uphill(method):
        raise FileError(
            f"it is ambiguous: as {layout}, every step goes uphill. If it means x_k = x_0 − Σ, say {_MINUS}. "
            f"If the steps do go uphill, say {_PLUS}."
        )
    formula = f"x_k = x_0 {'−' if sign == 'minus' else '+'} Σ weight · g_i / L"
    return method, (f"It was read as {layout}: {formula}.",)


def _signed(method: Method, options: ReadOptions, matrix: bool) -> tuple[Method, tuple[str, ...]]:
    start = "x_0" if options.cumulative else "x_{k−1}"
    if options.sign == "plus":
        return _negated(method), (f"Its weights were read as added: x_k = {start} + Σ weight · g_i / L.",)
    if options.sign is None and goes_uphill(method):
        from_start = f"; for x_k = x_0 + Σ, as in rows cut out of a basis, add {_CUMULATIVE} too"
        raise FileError(
            f"it is ambiguous: read as x_k = {start} − Σ, every step goes uphill. If it means x_k = {start} + Σ, say "
            f"{_PLUS}{from_start * (matrix and not options.cumulative)}. If the steps do go uphill, say {_MINUS}."
        )
    return method, ()


def _negated(method: Method) -> Method:
    return Method(0 - method.entries)


def _misfit(rows: Grid) -> str:
    lengths = [len(row) for row in rows]
    if len(set(lengths)) > 1:
        k = next((k for k, length in enumerate(lengths, start=1) if length != k), 1)
        return (
            f"its {len(rows)} rows are not a triangle: row {k} has {lengths[k - 1]} entries. Correct that row; or, if "
            f"the rows are {_APART}"
        )
    return (
        f"its {len(rows)} rows and {lengths[0]} columns are not a square matrix, nor one row or column of step sizes, "
        "nor rows in the basis (x0, g0, g1, …) with a column of ones. Check for a missing row or an extra column."
    )


def _matrix(rows: Grid, cumulative: bool) -> Method:
    """H̃ (whose last column may be missing), or the N×N triangle. Rows may stop at the diagonal."""
    values = floats(rows)
    if len(above := np.argwhere(np.triu(values, 1))):
        i, j = above[0]
        advice = "Check the columns' order." if np.tril(values, -1).any() else "It is upper triangular: transpose it."
        raise FileError(
            f"row {i + 1}, column {j + 1} is {values[i, j]:.6g}, above the diagonal, but a step cannot use a later "
            f"gradient. {advice}"
        )
    # The main steps are on the diagonal of the triangle, and just below that of H̃.
    shift = 0 if np.diag(values).any() else 1
    require_size(len(rows) - shift)
    for k, row in enumerate(rows[shift:]):
        if k >= len(row) or row[k] is None:
            raise FileError(
                f"row {k + shift + 1} has no entry in column {k + 1}, its main step. Write 0 if it is zero."
            )
    square = [[cell or 0 for cell in row] + [0] * (len(rows) - len(row)) for row in rows]
    return Method.from_cumulative(square) if cumulative else Method(square)


def _schedule(rows: Grid, cumulative: bool) -> Method:
    cells = [cell for row in rows for cell in row or [None]]
    require_size(len(cells))
    if cumulative:
        raise FileError(
            "one row or column is a gradient descent schedule, which has no cumulative form. Drop that option."
        )
    if None in cells:
        raise FileError(f"step {cells.index(None) + 1} of the schedule is empty. Write 0 if it is zero.")
    return Method.from_schedule(cells)
