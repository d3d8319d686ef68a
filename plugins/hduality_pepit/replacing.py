"""Making a script's own solves use our solver, whatever they ask for."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from hduality_pepit.versions import require_supported
from pepit_hduality.recognition.watching import wrapping

#: PEPit takes a wrapper's name for that of a module, and changes to CVXPY if there is none.
NAME = "pepit_hduality"

#: The options of `PEP.solve` that are PEPit's own, in order. It hands every other to the solver.
SOLVE_OPTIONS = (
    "wrapper",
    "return_primal_or_dual",
    "safe_mode",
    "verbose",
    "dimension_reduction_heuristic",
    "eig_regularization",
    "tol_dimension_reduction",
)


class Kept(str):
    """The name of a wrapper that is never replaced. A cross-check by our own solver would check nothing."""


def install_solver() -> None:
    """Add our wrapper to PEPit's."""
    require_supported()
    from PEPit.wrappers import WRAPPERS

    from hduality_pepit.wrapper import HDualityWrapper

    WRAPPERS[NAME] = HDualityWrapper


def replacing_solver() -> AbstractContextManager[object]:
    """Inside the block, each `PEP.solve` uses our wrapper, and the options meant for another solver are dropped."""

    def wrap(solve: Callable[..., Any]) -> Callable[..., Any]:
        def call(model: Any, wrapper: str = "cvxpy", *args: Any, **options: Any) -> Any:
            if isinstance(wrapper, Kept):
                return solve(model, wrapper, *args, **options)
            install_solver()
            return solve(model, NAME, *args, **{name: options[name] for name in SOLVE_OPTIONS[1:] if name in options})

        return call

    return wrapping("PEPit.pep", "PEP", ["solve"], wrap)
