"""The watch inside a program's own processes."""

import atexit
from contextlib import ExitStack
from traceback import walk_tb
from typing import Any

from pepit_hduality.command.watching.found import Found, Solved, finding
from pepit_hduality.command.watching.places import place
from pepit_hduality.command.watching.spool import Spool
from pepit_hduality.errors import HDualityError, SolverError
from pepit_hduality.recognition.solving import require_mosek
from pepit_hduality.registry import registry
from pepit_hduality.solve.models import replacing_solver

_for_life = ExitStack()


def report_to(orders: dict[str, Any]) -> None:
    """From now on, put each problem that this process solves in the spools."""
    spools = [Spool(each) for each in orders["spools"]]

    def put(found: Found | Solved) -> None:
        for spool in spools:
            spool.put(found)

    if orders.get("replace_solver"):
        _for_life.enter_context(replacing_solver())
    _for_life.enter_context(finding(put))
    atexit.register(_for_life.close)  # later, the modules that closing needs are gone


def report_failure(orders: dict[str, Any], error: BaseException) -> None:
    """In place of the traceback of a script's uncaught error."""
    if not isinstance(error, KeyboardInterrupt):
        where = place(walk_tb(error.__traceback__))
        script, _, line = (where or "").partition(", ")
        at = f" at {line if orders['program'].endswith(script) else where}" if where else ""
        advice = real_cause(error) or "Run it with python to see more."
        what = "" if str(error) == advice else f" {described(error)}."
        message = f"{orders['program']} failed{at}:{what} {advice}"
        spool = Spool(orders["spools"][-1])
        spool.put(Found(HDualityError(message)))
        spool.failed.touch()


def described(error: BaseException) -> str:
    """The error on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())[:300].rstrip(".: ")


def real_cause(error: BaseException) -> str | None:
    """What is wrong with the installation, if the error is not the program's own fault."""
    try:
        for adapter in registry().provided("adapter"):
            getattr(adapter, "require_supported", lambda: None)()
    except HDualityError as cause:
        return str(cause)
    if "mosek" in f"{type(error).__module__} {error}".lower() and not isinstance(error, ImportError):
        try:
            require_mosek()
        except SolverError as cause:
            if "licence" in str(cause):
                return (
                    "The cause is that MOSEK is installed without a valid licence, and CVXPY prefers it when no solver "
                    "is named. Point MOSEKLM_LICENSE_FILE at a licence, or run `pip uninstall mosek`."
                )
    return None
