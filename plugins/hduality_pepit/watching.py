"""Noticing PEPit's solves."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from pepit_hduality.recognition.watching import followed_by, own_solve, wrapping


def watch(callback: Callable[..., None]) -> AbstractContextManager[object]:
    """Inside the block, hand each model to the callback after its solve, with the value that the solve gave."""

    def solved(result: object, model: Any, *_: Any, **__: Any) -> None:
        wrapper = getattr(model, "wrapper", None)
        status = getattr(getattr(wrapper, "prob", None), "status", "no value" if result is None else "solved")
        solver = getattr(wrapper, "solver_name", None)
        callback(model, own_solve(result, solver, "it raised an error" if isinstance(result, Exception) else status))

    return wrapping("PEPit.pep", "PEP", ["solve"], followed_by(solved))
