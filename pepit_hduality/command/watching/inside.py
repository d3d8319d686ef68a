"""The watch inside a program's own processes."""

import atexit
import os
import sys
from contextlib import ExitStack
from traceback import walk_tb
from typing import Any

from pepit_hduality.command.watching import startup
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


def join(environment: dict[str, str]) -> None:
    """In a worker that was started without these variables, start the watch that they would have."""
    known = startup.orders().get("spools", [])
    os.environ.update(environment)
    if spools := [each for each in startup.orders()["spools"] if each not in known]:
        report_to({"spools": spools})


def report_failure(orders: dict[str, Any], error: BaseException) -> None:
    """In place of the traceback of a script's uncaught error."""
    if not isinstance(error, KeyboardInterrupt):
        spool = Spool(orders["spools"][-1])
        spool.put(Found(HDualityError(explained(orders["program"], error, "Run it with python to see more."))))
        spool.failed.touch()


def explained(what: str, error: BaseException, advice: str) -> str:
    """That a script or a call failed, at which of the user's lines, and what to do: by default, `advice`."""
    where = place(walk_tb(error.__traceback__)) or ""
    if isinstance(error, HDualityError) and not where:
        return str(error)
    script, _, line = where.partition(", ")
    at = f" at {line if what.endswith(script) else where}" if where else ""
    advice = real_cause(error) or advice
    return f"{what} failed{at}:" + f" {described(error)}." * (str(error) != advice) + f" {advice}"


def described(error: BaseException) -> str:
    """The error on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())[:300].rstrip(".: ")


def present_spelling(error: BaseException) -> str | None:
    """What a framework now calls the name or argument that the error is about."""
    adapters = [each for each in registry().provided("adapter") if hasattr(each, "present_spelling")]
    return next(filter(None, (each.present_spelling(error) for each in adapters)), None)


def real_cause(error: BaseException) -> str | None:
    """What to do, if the error comes from the installation or from a framework's old name."""
    try:
        for adapter in registry().provided("adapter"):
            getattr(adapter, "require_supported", lambda: None)()
    except HDualityError as cause:
        return str(cause)
    if advice := present_spelling(error):
        return advice
    if isinstance(error, ModuleNotFoundError) and error.name and "." not in error.name:
        return (
            f"If the model does not need {error.name}, delete that import and its uses. Otherwise put the module "
            f"beside your file, or install its package for {sys.executable}."
        )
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
