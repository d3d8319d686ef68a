"""The adapter to PEPFlow, for smooth convex functions. It needs the extra `pepflow`."""

import logging
import sys
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from pepit_hduality import Certificate, Problem, SmoothConvex
from pepit_hduality.errors import UnsupportedModelError
from pepit_hduality.hooks import Adapter, FrameworkValue, hookimpl
from pepit_hduality.recognition.solving import solve_through_cvxpy
from pepit_hduality.recognition.watching import followed_by, own_solve, preceded_by, wrapping


class PepflowAdapter:
    """Reads, builds and solves `PEPBuilder` objects."""

    name = package = "pepflow"

    def accepts(self, model: object) -> bool:
        builder = getattr(sys.modules.get("pepflow.pep"), "PEPBuilder", ())
        return isinstance(model, builder)

    def supports(self, problem: Problem) -> bool:
        return isinstance(problem.setting, SmoothConvex) and problem.setting.mu == 0

    def read(self, model: Any) -> Problem:
        from hduality_pepflow.reading import read

        return read(model)

    def certificate(self, model: Any) -> Certificate | None:
        """PEPFlow returns its multipliers in a separate result, and keeps none in the model."""
        return None

    def build(self, problem: Problem) -> Any:
        _import_quietly()
        from hduality_pepflow.building import build

        return build(problem)

    def solve(self, model: Any, solver: str | None = None) -> FrameworkValue:
        from hduality_pepflow.building import solve

        return solve_through_cvxpy(lambda name, **options: solve(model, name, **options), solver)

    def watch(self, callback: Callable[..., None]) -> AbstractContextManager[object]:
        def solved(result: Any, model: Any, context: Any = None, resolve_parameters: Any = None) -> None:
            from hduality_pepflow.reading import as_solved

            # PEPFlow names no solver and keeps no record of CVXPY's choice, which is SCS unless MOSEK is there.
            solver = "MOSEK" if "MOSEK" in sys.modules["cvxpy"].installed_solvers() else "SCS"
            own = own_solve(
                getattr(result, "opt_value", None), solver, getattr(result, "solver_status", "it raised an error")
            )
            callback(as_solved(model, context, resolve_parameters), own)

        return wrapping("pepflow.pep", "PEPBuilder", ["solve_primal", "solve_dual"], followed_by(solved))

    def before_solve(self, callback: Callable[[Any], None]) -> AbstractContextManager[object]:
        def solving(model: Any, context: Any = None, resolve_parameters: Any = None) -> None:
            from hduality_pepflow.reading import as_solved

            callback(as_solved(model, context, resolve_parameters))

        return wrapping("pepflow.pep", "PEPBuilder", ["solve_primal", "solve_dual"], preceded_by(solving))


def _import_quietly() -> None:
    """Importing PEPFlow configures logging and warnings for the whole process. Undo that."""
    if "pepflow" in sys.modules:
        return
    if find_spec("pepflow") is None:
        raise UnsupportedModelError("PEPFlow is not installed. Install the extra `pepflow`.")
    root = logging.getLogger()
    level, handlers = root.level, root.handlers[:]
    with warnings.catch_warnings():
        import_module("pepflow")
    root.setLevel(level)
    root.handlers[:] = handlers


@hookimpl
def hduality_adapters() -> list[Adapter]:
    return [PepflowAdapter()]
