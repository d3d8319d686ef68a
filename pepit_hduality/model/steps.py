"""A matrix of steps as users hand it in: in any of its layouts, and with any fractions kept."""

from fractions import Fraction
from typing import Any

import numpy as np

from pepit_hduality.errors import InputError
from pepit_hduality.kernel.floats import Array, Rows
from pepit_hduality.model.numbers import exact_rows, frozen, whole


def as_square(steps: Any) -> Array:
    """The input as a square array, with triangular rows filled up."""
    if isinstance(steps, list | tuple) and all(isinstance(row, list | tuple | np.ndarray) for row in steps):
        lengths = [np.size(row) for row in steps]
        if lengths in (list(range(1, len(steps) + 1)), list(range(len(steps)))):
            steps = [[*row, *[0] * (len(steps) - len(row))] for row in steps]
    floats = frozen(steps, "The step matrix")
    if floats.ndim != 2 or floats.shape[0] != floats.shape[1] or not floats.size:
        raise InputError(
            f"The step matrix must be square and not empty, but has shape {floats.shape}. "
            "For a list of gradient descent step sizes, use Method.from_schedule()."
        )
    given = np.asarray(steps)
    return given if given.dtype == object else floats


def lower_triangular(matrix: Array) -> Array:
    """The matrix, if no step uses a later answer."""
    above = np.argwhere(np.triu(matrix != 0, 1))
    if len(above):
        row, column = above[0]
        raise InputError(
            f"The step matrix must be lower triangular, but entry [{row}, {column}] is "
            f"{matrix[row, column]}: a step cannot use a later gradient. "
            "If rows and columns are swapped, transpose it."
        )
    return matrix


def floats_and_fractions(given: Array) -> tuple[Array, Rows | None]:
    """In floats, and in fractions if floats cannot hold it."""
    floats, exact = frozen(given, "The step matrix"), exact_rows(given) if given.dtype == object else None
    return floats, None if exact is None or exact == exact_rows(floats) else exact


def checked_calls(calls: Any, prox: Array) -> tuple[int, ...]:
    """The oracle of each call, if they are numbered without gaps and no prox step is negative."""
    if np.shape(calls) != (len(prox),):
        raise InputError(f"`calls` must name one oracle for each of the step matrix's {len(prox)} rows.")
    oracles = tuple(whole(each, "An oracle's index") for each in calls)
    if len(set(oracles)) <= max(oracles):
        raise InputError(f"`calls` must use every oracle from 0 to {max(oracles)}. Number them without gaps.")
    for k in np.flatnonzero(prox < 0):
        raise InputError(f"The prox step of call {k} is {prox[k]}. A prox or resolvent needs a positive step.")
    return oracles


def from_triangle(matrix: Array) -> Array:
    """H̃, from the N×N triangle that papers print."""
    padded = np.full((len(matrix) + 1,) * 2, Fraction(0) if matrix.dtype == object else 0.0)
    padded[1:, :-1] = matrix
    return padded
