"""Rows of numbers as a file gives them, and how large they may be."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from pepit_hduality.errors import LimitError
from pepit_hduality.kernel.floats import Array, Number
from pepit_hduality.model.method import MAX_STEPS

#: None is an empty cell.
Grid: TypeAlias = Sequence[Sequence[Number | None]]

#: The most rows or columns: the steps, x_0, x_* and a header.
MAX_SIDE = MAX_STEPS + 3

#: The most lists, variables or sheets in one file.
MAX_ENTRIES = 2000


def require_few(count: int, what: str, slack: int = 0) -> None:
    """Refuse more rows or columns than any method has, before they are read.

    Args:
        slack: Room for titles and margins that have not been told apart yet.
    """
    if count > MAX_SIDE + slack:
        raise LimitError(f"it has too many {what} for the limit of {MAX_STEPS} steps. Is it the right file?")


def require_within(count: int, limit: int, what: str) -> None:
    """Refuse a file that would take long to look through."""
    if count > limit:
        raise LimitError(f"it has more than {limit:,} {what}, the limit. Put the steps in a file of their own.")


def is_list(rows: Grid) -> bool:
    """Whether they are one row or one column."""
    return len(rows) == 1 or max(map(len, rows)) == 1


def padded(rows: Grid) -> Array:
    """The cells as they are, in one array, with None for what is left out."""
    width = max(map(len, rows))
    return np.array([[*row, *[None] * (width - len(row))] for row in rows], dtype=object)


def floats(rows: Grid) -> Array:
    """The same in floating point, with zeros for what is empty."""
    return np.nan_to_num(padded(rows).astype(float), copy=False)
