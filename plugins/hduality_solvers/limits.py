"""What a solve will cost in memory, known before anything is allocated."""

from pepit_hduality.engine import descent_bytes, memory_budget, require_bytes


def fits(vectors: int, inequalities: int, order: int) -> bool:
    """Whether normal equations of that order, the atoms and the kept points fit."""
    return descent_bytes(vectors, inequalities, order) <= memory_budget()


def require_memory(vectors: int, inequalities: int, order: int) -> None:
    """Refuse a descent that does not fit."""
    task = f"Solving with {vectors} vectors and {inequalities} inequalities"
    require_bytes(descent_bytes(vectors, inequalities, order), task, "take fewer steps")
