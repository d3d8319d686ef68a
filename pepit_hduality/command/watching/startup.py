"""What a watched interpreter runs first, under the name `sitecustomize`.

It uses the standard library alone. The package is loaded only when the program imports a framework, so a program can
still set up NumPy's threads, and helpers such as multiprocessing's resource tracker stay light.
"""

import json
import os
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from typing import Any

#: The environment variables that say where to report, and that mark the first process of a command's program.
ORDERS, MAIN = "PEPIT_HDUALITY_WATCH", "PEPIT_HDUALITY_MAIN"

PREFIX = os.path.realpath(sys.prefix)


def orders() -> dict[str, Any]:
    """What this process and its children are to do."""
    given: dict[str, Any] = json.loads(os.environ.get(ORDERS, "{}"))
    return given


class _Alarm:
    """An import hook that finds nothing, and starts the watch just before a framework is imported."""

    def __init__(self, given: dict[str, Any]) -> None:
        self._given, self._rung = given, False

    def find_spec(self, name: str, *_: object) -> None:
        if not self._rung and name in self._given["packages"]:
            self._rung = True
            _inside().report_to(self._given)
        elif name == "matplotlib.pyplot" and self._given.get("headless"):
            # Whatever backend the program asked for, the only one that pyplot will see is Agg.
            matplotlib: Any = sys.modules["matplotlib"]
            matplotlib.use("agg")
            matplotlib.use = lambda *_, **__: None
            import_module("matplotlib.backend_bases").FigureManagerBase.pyplot_show = lambda *_, **__: None


def _inside() -> Any:
    return import_module("pepit_hduality.command.watching.inside")


def _start() -> None:
    given = orders()
    others = [each for each in sys.path if each not in given.get("spools", [os.path.dirname(__file__)])]
    hidden = PathFinder.find_spec(__name__, others)
    if hidden is not None and hidden.loader is not None:
        hidden.loader.exec_module(module_from_spec(hidden))
    if given.get("prefix") != PREFIX:  # another installation of Python, which may lack the package
        return
    if os.environ.pop(MAIN, None):
        sys.excepthook = lambda _, error, __: _inside().report_failure(given, error)
    sys.meta_path.insert(0, _Alarm(given | {"packages": given["packages"] or []}))
    if given["packages"] is None:
        _inside().report_to(given)


if __name__ == "sitecustomize":
    _start()
