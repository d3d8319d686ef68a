"""Noticing PEPit's solves."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from hduality_pepit.replacing import SOLVE_OPTIONS
from pepit_hduality.recognition.watching import followed_by, own_solve, preceded_by, wrapping


def watch(callback: Callable[..., None]) -> AbstractContextManager[object]:
    """Inside the block, hand each model to the callback after its solve, with the value that the solve gave."""

    def solved(result: object, model: Any, *arguments: Any, **options: Any) -> None:
        wrapper, options = getattr(model, "wrapper", None), dict(zip(SOLVE_OPTIONS, arguments, strict=False)) | options
        status = getattr(getattr(wrapper, "prob", None), "status", "no value" if result is None else "solved")
        status = "it raised an error" if isinstance(result, Exception) else status
        lowered = options.get("return_primal_or_dual") == "primal" and options.get("dimension_reduction_heuristic")
        given_up = options.get("tol_dimension_reduction", 1e-4) if lowered else 0.0
        callback(model, own_solve(result, getattr(wrapper, "solver_name", None), status, given_up))

    return wrapping("PEPit.pep", "PEP", ["solve"], followed_by(solved))


def before_solve(callback: Callable[[Any], None]) -> AbstractContextManager[object]:
    """Inside the block, hand each model to the callback just before its solve."""
    return wrapping("PEPit.pep", "PEP", ["solve"], preceded_by(lambda model, *_, **__: callback(model)))
