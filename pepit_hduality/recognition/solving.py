"""What adapters share when their framework solves through CVXPY."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from traceback import walk_tb
from typing import Any

from pepit_hduality.errors import SolverError, unknown_name
from pepit_hduality.hooks import FrameworkValue

#: The absolute accuracy that each solver aims at with CVXPY's settings. The first is the default.
TOLERANCES = {"clarabel": 1e-8, "scs": 1e-5, "mosek": 1e-8}

#: The status with which SCS returns after Ctrl-C.
_SCS_INTERRUPTED = -5


@contextmanager
def interruptible() -> Iterator[None]:
    """Inside the block, Ctrl-C during a CVXPY solve is a `KeyboardInterrupt`, not a solver's failure.

    SCS takes the signal from Python while it runs, and CVXPY then raises as it does for any failure. The block
    may hold the solve at any depth, and may have turned CVXPY's error into another.
    """
    try:
        yield
    except Exception as error:
        if _interrupted(error):
            raise KeyboardInterrupt from None
        raise


def _interrupted(error: BaseException | None) -> bool:
    """CVXPY keeps SCS's answer nowhere but in the frames that raised, and reading those patches nothing."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        for frame, _ in walk_tb(error.__traceback__):
            if frame.f_globals.get("__name__", "").startswith("cvxpy."):
                reports = [each.get("info") for each in frame.f_locals.values() if isinstance(each, dict)]
                if any(isinstance(each, dict) and each.get("status_val") == _SCS_INTERRUPTED for each in reports):
                    return True
        error = error.__cause__ or error.__context__
    return False


class _Failed(SolverError):
    """The solver ran, and gave nothing."""


@contextmanager
def calling(solver: str) -> Iterator[dict[str, Any]]:
    """Around a CVXPY solve: the options that this solver always needs, and a `SolverError` for its failures."""
    mosek = solver.lower() == "mosek"
    if mosek and find_spec("mosek") is None:
        raise SolverError("MOSEK is not installed. Install the extra `mosek`, or use the default solver.")
    try:
        with warnings.catch_warnings(), interruptible():
            warnings.simplefilter("ignore", UserWarning)  # the status says the same
            # MOSEK often stalls near the optimum of these programs. The point then comes as `optimal_inaccurate`.
            yield {"accept_unknown": True} if mosek else {}
    except Exception as error:
        of_mosek = isinstance(error, getattr(sys.modules.get("mosek"), "MSKException", ()))
        code = str(getattr(error, "errno", "")).removeprefix("rescode.")
        if of_mosek and ("licens" in code or "flexlm" in code):
            raise SolverError(
                f"MOSEK is installed but has no valid licence ({code}). Point MOSEKLM_LICENSE_FILE at one, or use the "
                "default solver."
            ) from error
        if of_mosek or type(error).__name__ in ("SolverError", "LinAlgError"):  # the last, from a point of NaNs
            cause = f" ({code})" if code else ""
            raise _Failed(f"{solver.upper()} failed on this problem{cause}. Use the default solver.") from error
        raise


def solve_through_cvxpy(run: Callable[..., tuple[float | None, str, str]], solver: str | None) -> FrameworkValue:
    """Call `run` with a solver's name and CVXPY's options for it. It returns the value, the solver and the status."""
    name = next(iter(TOLERANCES)) if solver is None else str(solver).lower()
    if name not in TOLERANCES:
        raise unknown_name("solver for the framework", solver, TOLERANCES)
    try:
        with calling(name) as options:
            # CVXPY takes either case. Given "MOSEK", PEPit takes a licence of its own, or quietly changes to SCS.
            value, used, status = run(name if name == "mosek" else name.upper(), **options)
    except _Failed:
        return FrameworkValue(None, name.upper(), "solver failed", TOLERANCES[name])
    return FrameworkValue(None if value is None else float(value), used, status, TOLERANCES[name])


def require_mosek() -> None:
    """Refuse unless MOSEK can solve. An empty task asks the environment, and so the licence, that CVXPY uses."""
    with calling("mosek"):
        import mosek

        with mosek.Task() as task:
            task.optimize()
