"""The limit on memory, which is checked before anything is allocated."""

import os
from collections.abc import Mapping

from pepit_hduality.errors import InputError, LimitError

#: The most that one solve may use, in bytes. PEPIT_HDUALITY_MEMORY_GB overrides it.
DEFAULT_BUDGET = 2e9


def memory_budget() -> float:
    """The bytes that one solve may use."""
    given = os.environ.get("PEPIT_HDUALITY_MEMORY_GB")
    try:
        return DEFAULT_BUDGET if given is None else float(given) * 1e9
    except ValueError:
        raise InputError(f"PEPIT_HDUALITY_MEMORY_GB must be a number of gigabytes, not {given!r}.") from None


def descent_bytes(vectors: int, inequalities: int, order: int) -> float:
    """What our interior-point method takes: normal equations of that order, the atoms and the kept points."""
    return 8.0 * (1.25 * order**2 + 20 * inequalities * vectors + 70 * vectors**2)


def conic_bytes(vectors: int, matrices: Mapping[int, int], rows: int) -> float:
    """What a solver behind CVXPY takes, where `matrices` counts the matrix inequalities of each size.

    It holds a few dense matrices with one row for each multiplier and entry of a block. The program that it is given
    is built with all the blocks as one dense matrix, which costs far more when they are small and many.
    """
    order = vectors + sum(size * count for size, count in matrices.items())
    blocks = vectors**4 + sum(size**4 * count for size, count in matrices.items())
    return 30.0 * (blocks + rows * vectors**2) + 160.0 * order * (order + rows)


def require_bytes(needed: float, task: str, advice: str) -> None:
    """Refuse a task that would not fit."""
    if needed > (budget := memory_budget()):
        raise LimitError(
            f"{task} needs about {needed / 1e9:.2g} GB, past the limit of {budget / 1e9:.2g} GB. "
            f"Raise PEPIT_HDUALITY_MEMORY_GB, or {advice}."
        )


def descent_fits(vectors: int, inequalities: int, order: int) -> bool:
    """Whether there is room for `descent_bytes`."""
    return descent_bytes(vectors, inequalities, order) <= memory_budget()


def require_descent(vectors: int, inequalities: int, order: int) -> None:
    """Refuse a descent that does not fit."""
    task = f"Solving with {vectors} vectors and {inequalities} inequalities"
    require_bytes(descent_bytes(vectors, inequalities, order), task, "take fewer steps")
