"""Iterates as coordinates in the basis (x0, g0, g1, …), as performance estimation codes keep them."""

from typing import NamedTuple

import numpy as np

from hduality_formats.signs import are_ones
from hduality_formats.steps.grids import Grid, floats
from pepit_hduality.kernel.floats import Array


class Basis(NamedTuple):
    """The weights in x_k = x_0 + Σ weights[k − 1][i] g_i, and how the file laid them out."""

    weights: Grid
    layout: str


def in_basis(rows: Grid, first_layout_only: bool) -> Basis | None:
    """The weights, if x0 has the coefficient 1 in every iterate and no iterate uses a later gradient.

    The iterates are rows or columns, and x0 is first or last in the basis. x_0 itself, a zero x_* and g_N are optional.
    """
    values = floats(rows)
    layouts = [(by_columns, last) for by_columns in (False, True) for last in (False, True)]
    for by_columns, last in layouts[: 1 if first_layout_only else None]:
        places: Array = np.arange(values.size).reshape(values.shape)
        places = np.roll(places.T if by_columns else places, int(last), axis=1)
        if not values.flat[places[0]].any():
            places = places[1:]
        elif not values.flat[places[-1]].any():
            places = places[:-1]
        if len(places) < 2 or not are_ones(values.flat[places[:, 0]]):
            continue
        places = places[:, 1:] if values.flat[places[0, 1:]].any() else places[1:, 1:]
        n, weights = len(places), values.flat[places]
        if places.shape[1] in (n, n + 1) and np.diag(weights).any() and not np.triu(weights, 1).any():
            cells = [cell for row in rows for cell in [*row, *[None] * (values.shape[1] - len(row))]]
            basis = "(g0, g1, …, x0)" if last else "(x0, g0, g1, …)"
            return Basis(
                [[cells[place] for place in row[:n]] for row in places.tolist()],
                f"{'columns' if by_columns else 'rows'} in the basis {basis}",
            )
    return None
