"""How objects show themselves. `report` registers the views, and is loaded when the first is needed."""

from collections.abc import Callable
from importlib import import_module

#: For "text" and "markdown", the function that describes an object.
VIEWS: dict[str, Callable[[object], str]] = {}


def _view(kind: str) -> Callable[[object], str]:
    import_module("pepit_hduality.report.notebook")
    return VIEWS[kind]


class Displayed:
    """Gives a class its plain-text report and its notebook view."""

    __slots__ = ()

    def __str__(self) -> str:
        return _view("text")(self)

    def _repr_markdown_(self) -> str:
        return _view("markdown")(self)
