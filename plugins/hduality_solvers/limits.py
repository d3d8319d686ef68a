"""What a solve will cost in memory, known before anything is allocated."""

import os

from pepit_hduality.errors import InputError, LimitError
from pepit_hduality.problems.problem import Problem

#: The most that one solve may use, in bytes. PEPIT_HDUALITY_MEMORY_GB overrides it.
DEFAULT_BUDGET = 2e9


def memory_budget() -> float:
    """The bytes that one solve may use."""
    given = os.environ.get("PEPIT_HDUALITY_MEMORY_GB")
    try:
        return DEFAULT_BUDGET if given is None else float(given) * 1e9
    except ValueError:
        raise InputError(f"PEPIT_HDUALITY_MEMORY_GB must be a number of gigabytes, not {given!r}.") from None


def require_memory(problem: Problem, inequalities: int, order: int) -> None:
    """Refuse a descent whose normal equations of that order, atoms and kept points would not fit."""
    n, budget = problem.n_steps + 2, memory_budget()
    needed = 8.0 * (1.25 * order**2 + 20 * inequalities * n + 70 * n**2)
    if needed > budget:
        raise LimitError(
            f"Solving with {inequalities} inequalities needs about {needed / 1e9:.2g} GB, past the limit of "
            f"{budget / 1e9:.2g} GB. Raise PEPIT_HDUALITY_MEMORY_GB, or take fewer steps."
        )
