"""`dual_of`: the dual of a builder, as a builder."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from pepit_hduality.errors import InputError
from pepit_hduality.model.criteria import Setup
from pepit_hduality.recognition.builders import built, is_model, name_of
from pepit_hduality.solve.models import as_problem, to_model


def dual_of(build: Callable[..., Any], dual_setup: Setup | str | None = None) -> Callable[..., Any]:
    """A function with the arguments of `build`, which returns the H-dual of what that builds as an unsolved `PEP`.

    Args:
        build: Returns a model, or solves one inside. That solve is not run.
        dual_setup: The dual's criteria, if not the paired ones.

    Example:
        >>> import pepit_hduality as hd
        >>> from PEPit.examples.unconstrained_convex_minimization import wc_optimized_gradient
        >>> model = dual_of(wc_optimized_gradient)(L=1, n=4)
        >>> hd.from_model(model).method.isclose(hd.catalog("ogm-g", 4))
        True
    """
    if is_model(build) or not callable(build):
        raise InputError(f"dual_of takes a function, not {type(build).__name__}. For one model, use dualize().")

    @wraps(build, assigned=(), updated=())
    def dual(*arguments: Any, **parameters: Any) -> Any:
        return to_model(as_problem(built(build, *arguments, **parameters)).dual(dual_setup))

    name = name_of(build)
    dual.__name__ = dual.__qualname__ = f"dual_of_{name[:-2]}" if name.endswith("()") else "dual"
    dual.__doc__ = f"The H-dual of what {name.replace('The', 'the', 1)} builds, as an unsolved PEPit model."
    return dual
